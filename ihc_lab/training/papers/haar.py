"""Acunzo's detectors: AdaBoost on Haar-like features, bootstrapped on its own false alarms."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from tqdm import tqdm

from ihc_core.arrays import Floats, Pixels
from ihc_core.config.settings import Settings
from ihc_core.errors import InputError
from ihc_core.stages.blob_detector import bodies
from ihc_core.stages.blob_detector.bodies import WINDOW, WINDOW_MARGIN, WINDOW_STEP
from ihc_core.vision import boxes
from ihc_core.vision.pyramid import Pyramid
from ihc_lab.datasets.examples import BOX_LABELS, Example
from ihc_lab.scoring.daytime import card_scores
from ihc_lab.training.export import export
from ihc_lab.training.job import Job
from ihc_lab.training.papers.boosting import StumpModule, Stumps, boost

PURPOSE = "Acunzo's boosted Haar-like detector of vehicles, for one lighting context."
_PATTERNS = ([[1, -1]], [[1], [-1]], [[1, -2, 1]], [[1], [-2], [1]], [[1, -1], [-1, 1]])
_POOL, _TAIL_LAMP_POOL = 2000, 400
_BOOTSTRAPS = 3
_FLAT_LEVELS = 4.0


@dataclass(frozen=True)
class Labelled:
    image: Pixels
    vehicles: Floats


def read_scenes(examples: Sequence[Example]) -> list[Labelled]:
    loaded = (example.load() for example in tqdm(examples, "Reading", unit="image", mininterval=2))
    return [Labelled(Pyramid(image).half, labels.vehicles / 2) for image, labels in loaded]


def filter_pool(tail_lamps: bool) -> Floats:
    """[filter, plane, row, column]. A tail-lamp filter sums redness in two mirrored patches."""
    rng = np.random.default_rng(0)
    pool = np.zeros((_POOL + _TAIL_LAMP_POOL * tail_lamps, 2, WINDOW, WINDOW), np.float32)
    for index, planes in enumerate(pool):
        pattern = np.array(_PATTERNS[rng.integers(len(_PATTERNS))] if index < _POOL else [[1]])
        largest = WINDOW // np.array(pattern.shape) if index < _POOL else (5, 5)
        block = np.kron(pattern, np.ones(rng.integers(1, np.add(largest, 1))))
        top, left = rng.integers(0, WINDOW - np.array(block.shape) + 1)
        planes[int(index >= _POOL), top : top + len(block), left : left + block.shape[1]] = (
            block / block.size
        )
        planes[1] += planes[1, :, ::-1].copy()
    return pool


def responses(windows: Floats, pool: Floats) -> Floats:
    flat = windows.reshape(len(windows), -1)
    return np.asarray(
        flat
        @ pool.reshape(len(pool), -1).T
        / (windows[:, 0].std(axis=(1, 2))[:, None] + _FLAT_LEVELS)
    )


def _window(image: Pixels, box: Floats) -> Floats:
    x0, y0, x1, y1 = np.round(boxes.grown(box[None], WINDOW_MARGIN)[0]).clip(0).astype(int)
    return bodies.window_planes(
        cv2.resize(image[y0:y1, x0:x1], (WINDOW, WINDOW), interpolation=cv2.INTER_AREA)
    )


def vehicle_windows(scene: Labelled, rng: np.random.Generator, copies: int) -> list[Floats]:
    """Vehicles seen from behind or in front, each shifted as a scan would meet it, and mirrored."""
    (across, down), windows = boxes.sizes(scene.vehicles).T, []
    for box in scene.vehicles[
        (across >= 0.03 * scene.image.shape[1]) & (across > 0.8 * down) & (across < 1.6 * down)
    ]:
        for copy in range(copies):
            jitter = rng.uniform(-0.05, 0.05, 4) * (box[2] - box[0]) * (copies > 1)
            windows.append(_window(scene.image, box + jitter)[..., :: 1 - 2 * (copy % 2)])
    return windows


def other_windows(
    scene: Labelled, rng: np.random.Generator, count: int, detector: nn.Module | None = None
) -> list[Floats]:
    """Windows that hold no vehicle: random ones, or the worst false alarms of `detector`."""
    found = []
    for planes, cell, corner in bodies.scan_levels(scene.image):
        shape = (np.array(planes.shape[1:]) - WINDOW) // WINDOW_STEP + 1
        score = (
            rng.random(shape) if detector is None else detector(torch.from_numpy(planes)).numpy()
        )
        row, column = np.unravel_index(np.argsort(-score, axis=None)[:12], score.shape)
        clear = (
            boxes.iou(bodies.window_boxes(row, column, cell, corner), scene.vehicles) < 0.25
        ).all(axis=1)
        for r, c in list(zip(row[clear], column[clear], strict=True))[:2]:
            window = planes[:, r * WINDOW_STEP :, c * WINDOW_STEP :][:, :WINDOW, :WINDOW]
            found.append((score[r, c] if detector else rng.random(), window.copy()))
    return [window for _, window in sorted(found, key=lambda entry: -entry[0])[:count]]


class Scanner(nn.Module):
    """Every window of one scale at once: the chosen filters are one convolution."""

    def __init__(self, stumps: Stumps, pool: Floats) -> None:
        super().__init__()
        filters = pool[stumps.feature]
        self.filters = torch.from_numpy(filters[:, : 2 if filters[:, 1].any() else 1].copy())
        self.stumps = StumpModule(stumps)

    def forward(self, planes: Tensor) -> Tensor:
        grey = planes[None, :1]
        mean, square = (
            functional.avg_pool2d(power, WINDOW, WINDOW_STEP) for power in (grey, grey * grey)
        )
        contrast = torch.sqrt((square - mean * mean).clamp(min=0)) + _FLAT_LEVELS
        response = functional.conv2d(
            planes[None, : self.filters.shape[1]], self.filters, stride=WINDOW_STEP
        )
        votes = (response > self.stumps.threshold[:, None, None] * contrast).float()
        margin = functional.conv2d(votes, self.stumps.step[None, :, None, None]) + self.stumps.base
        # A frame has thousands of windows for each vehicle, which training did not.
        return torch.sigmoid(margin - 3)[0, 0]


def fit(positives: list[Floats], negatives: list[Floats], pool: Floats, rounds: int) -> Stumps:
    is_vehicle = np.arange(len(positives) + len(negatives)) < len(positives)
    return boost(responses(np.array(positives + negatives), pool), is_vehicle, rounds, real=False)


def train(job: Job) -> dict[str, str]:
    time_of_day, rng = (
        "dusk" if "low_light" in job.model.stem else "day",
        np.random.default_rng(job.seed),
    )
    scenes, pool = read_scenes(job.real("train", time_of_day)), filter_pool(time_of_day == "dusk")
    positives = [window for scene in scenes for window in vehicle_windows(scene, rng, 4)]
    if not positives:
        raise InputError(
            f"the data has no vehicles in pictures that its index.csv calls {time_of_day}"
        )
    negatives: list[Floats] = []
    detector = None
    for _ in tqdm(range(1 + _BOOTSTRAPS), "Bootstrapping", unit="round"):
        with torch.no_grad():
            negatives += [
                window for scene in scenes for window in other_windows(scene, rng, 6, detector)
            ]
        detector = Scanner(fit(positives, negatives, pool, job.steps), pool)
    assert detector is not None
    free = {"planes": {1: "rows", 2: "columns"}}
    export(
        detector,
        {"planes": torch.zeros(2, 40, 40)},
        free,
        ["score"],
        {"role": "detector"},
        job.model,
    )
    names = ("blob_detector.daylight_model", "blob_detector.low_light_model")
    settings = Settings().with_values(dict.fromkeys(names, job.model))
    return {"Labels": BOX_LABELS, **card_scores(settings, job.real("val", time_of_day))}
