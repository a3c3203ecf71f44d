"""Acunzo's detectors: AdaBoost on Haar-like features, bootstrapped on its own false alarms."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from ihc_core.arrays import Bools, Pixels
from ihc_core.errors import InputError
from ihc_core.settings import Settings
from ihc_core.stages.blob_detector.papers.haar_scan import PLANES, WINDOW, levels
from ihc_core.vision import boxes
from ihc_core.vision.onnx_model import OnnxModel
from ihc_lab.datasets.examples import BOX_LABELS
from ihc_lab.progress import progress_bar
from ihc_lab.scoring.daytime import card_scores
from ihc_lab.training.export import export
from ihc_lab.training.job import Job
from ihc_lab.training.papers import haar_windows
from ihc_lab.training.papers.boosting import Binned, Trees, TreesModule, boost, looked_up
from ihc_lab.training.papers.haar_windows import OFF_VEHICLE, PLACES, Labelled

PURPOSE = "Acunzo's boosted Haar-like detector of vehicles, for one lighting context."
_DEPTH, _SEARCHED, _SHRINKAGE = 3, 100, 0.4
#: The share of the rounds that each detector gets. All but the last only gather false alarms.
_BOOTSTRAPS = (0.04, 0.12, 0.3, 1.0)
#: From each picture: copies of a vehicle, random windows, and false alarms in each bootstrap.
_COPIES, _RANDOM, _FALSE_ALARMS = 2, 5, 20
#: After so many trees, only the best of every so many windows goes on.
_CASCADE = ((12, 4), (48, 5), (200, 4))
#: Boosting to the end overstates the odds. This spreads the scores between 0 and 1.
MARGIN_PER_LOGIT = 3.0


class Scanner(nn.Module):
    """Every window of one scale at once. It gives the promising ones, by number, and their scores."""

    def __init__(self, trees: Trees) -> None:
        super().__init__()
        ends = [0, *(count for count, _ in _CASCADE if count < len(trees.vote)), len(trees.vote)]
        self.parts = [TreesModule(trees.part(slice(*pair))) for pair in pairwise(ends)]

    def forward(self, channels: Tensor) -> tuple[Tensor, Tensor]:
        maps = haar_windows.filtered(channels)
        (rows, columns), flat = maps.shape[2:], maps.flatten()
        corner = torch.arange(rows - PLACES + 1)[:, None] * columns
        corner = (corner + torch.arange(columns - PLACES + 1)).flatten()

        def values(corners: Tensor, feature: Tensor) -> Tensor:
            which, place = feature // PLACES**2, feature % PLACES**2
            offset = (which * rows + place // PLACES) * columns + place % PLACES
            return looked_up(flat, offset[:, None] + corners)

        window, total = torch.arange(corner.shape[0]), self.parts[0].margin(partial(values, corner))
        for part, (_, one_in) in zip(self.parts[1:], _CASCADE, strict=False):
            total, best = total.topk((total.shape[0] + one_in - 1) // one_in)
            window = window[best]
            total = total + part.margin(partial(values, corner[window]))
        return window, torch.sigmoid(total / MARGIN_PER_LOGIT)


def fit(binned: Binned, is_vehicle: Bools, rounds: int, tail_lamps: bool) -> Trees:
    """Vehicles and the rest start with equal weight."""
    weight = np.where(is_vehicle, 1 / is_vehicle.sum(), 1 / (~is_vehicle).sum())
    if not tail_lamps:
        binned = Binned(binned.codes[: haar_windows.WITHOUT_TAIL_LAMPS], binned.edges)
    return boost(binned, is_vehicle, weight, rounds, _DEPTH, _SEARCHED, _SHRINKAGE)


def _save(trees: Trees, path: Path) -> None:
    export(
        Scanner(trees),
        {"channels": torch.zeros(PLANES, 2 * WINDOW, 3 * WINDOW, dtype=torch.uint8)},
        {"channels": {1: "rows", 2: "columns"}},
        ["window", "score"],
        {"role": "detector"},
        path,
    )


def _false_alarms(scene: Labelled, detector: OnnxModel) -> list[Pixels]:
    """The surest, and at most three of a scale, which are often of one thing."""
    found = []
    for level in levels(scene.image):
        window, score = detector.run({"channels": level.planes}).values()
        order = np.argsort(-score)[:100]
        overlap = boxes.iou(level.boxes(window[order]), scene.vehicles)
        for row in order[(overlap < OFF_VEHICLE).all(axis=1)][:6:2]:
            found.append((-score[row], haar_windows.cut(level, int(window[row]))))
    return [window for _, window in sorted(found, key=lambda entry: entry[0])[:_FALSE_ALARMS]]


def bootstrap(scenes: Sequence[Labelled], job: Job, tail_lamps: bool) -> int:
    """Writes the model, and gives the number of windows with a vehicle."""
    rng, vehicles, others = np.random.default_rng(job.seed), [], []
    for scene in progress_bar(scenes, "Cutting windows", unit="image", mininterval=2):
        for view in (scene, scene.mirrored()):
            positives, negatives = haar_windows.first_windows(view, _COPIES, _RANDOM, rng)
            vehicles += positives
            others += negatives
    if not vehicles or not others:
        raise InputError(f"the data has no vehicle ahead in the lighting of {job.model.stem}")
    for number, share in enumerate(progress_bar(_BOOTSTRAPS, "Bootstrapping", unit="round")):
        if number:
            detector = OnnxModel(str(job.model), "detector")
            for scene in scenes[number % 2 :: 2]:
                others += _false_alarms(scene.mirrored() if number > 2 else scene, detector)
        binned = haar_windows.binned_features(vehicles + others)
        is_vehicle = np.arange(len(vehicles) + len(others)) < len(vehicles)
        trees = fit(binned, is_vehicle, max(round(share * job.steps), 2), tail_lamps)
        _save(trees, job.model)
    return len(vehicles)


def train(job: Job) -> dict[str, str]:
    is_dusk = "low_light" in job.model.stem
    scenes = haar_windows.read_scenes(job.real("train"), "low_light" if is_dusk else "daylight")
    count = bootstrap(scenes, job, tail_lamps=is_dusk)
    names = ("blob_detector.daylight_model", "blob_detector.low_light_model")
    settings = Settings().with_values(dict.fromkeys(names, job.model))
    return {
        "Labels": BOX_LABELS,
        "Learnt from": f"{count:,} windows of vehicles, in the {len(scenes):,} pictures of its clusters",
        **card_scores(settings, job.real("val", "dusk" if is_dusk else "day")),
    }
