"""Ewecker's search for the extractor's four parameters, as if the classifier made no mistake."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import optuna

from ihc_core.arrays import Floats
from ihc_core.records import Scene
from ihc_core.stages.blob_detector.measure import measure
from ihc_core.stages.blob_detector.papers import extractors
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.vision import boxes
from ihc_core.vision.pyramid import Pyramid
from ihc_lab.datasets.examples import Example, lit
from ihc_lab.datasets.keypoints import KeypointLabels
from ihc_lab.datasets.paper_roads import Roads, paper_examples
from ihc_lab.progress import progress_bar
from ihc_lab.scoring.pvdn_metric import BoxMetric

_TRIALS, _SIMULATED, _REAL = 50, 100, 40
_FIRST_TUNING_SEED = 100
#: A picture with its keypoints, or with the boxes of its lit vehicles.
Labelled = tuple[Pyramid, Floats]


def best_possible(pictures: Sequence[Labelled], params: BlobDetectorParams) -> dict[str, float]:
    """PVDN's figures when exactly the boxes that hold a keypoint are accepted."""
    metric = BoxMetric()
    for pyramid, keypoints in pictures:
        found = extractors.ewecker(pyramid, params)
        metric.add(found[boxes.contains(found, keypoints).any(axis=1)], keypoints)
    return metric.figures()


def _reached(pictures: Sequence[Labelled], params: BlobDetectorParams) -> float:
    """The share of lit vehicles that hold the centre of any box."""
    held: list[bool] = []
    for pyramid, vehicles in pictures:
        spots = measure(Scene(), pyramid, extractors.ewecker(pyramid, params))
        held += [inside.any() for inside in boxes.contains(vehicles, spots.centre)]
    return float(np.mean(held)) if held else 1.0


def run(
    examples: Sequence[Example], start: BlobDetectorParams, trials: int = _TRIALS
) -> dict[str, object]:
    """The paper's q·F on its simulated camera, times the share of real vehicles that are reached."""
    night = [example for example in examples if example.time_of_day == "night"]
    loaded = (example.load() for example in night[:: max(len(night) // _REAL, 1)])
    real = [(Pyramid(image), own.vehicles[lit(image, own.vehicles)]) for image, own in loaded]
    drawn = paper_examples(Roads("approach", "ewecker"), _SIMULATED, _FIRST_TUNING_SEED)
    simulated = [
        (Pyramid(image), labels.keypoints)
        for image, labels in (example.load() for example in drawn)
        if isinstance(labels, KeypointLabels) and len(labels.keypoints)
    ]
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    for _ in progress_bar(range(trials), "Searching", unit="trial"):
        trial = study.ask()
        # Wider than the paper's table 2, whose best values find no glow in our pictures.
        params = dataclasses.replace(
            start,
            sensitivity=trial.suggest_float("sensitivity", 0.05, 0.75, step=0.05),
            window_px=trial.suggest_int("window_px", 5, 63, step=2),
            min_deviation=trial.suggest_float("min_deviation", 0, 0.012, step=0.001),
            gap_px=trial.suggest_int("gap_px", 1, 9),
        )
        figures, reached = best_possible(simulated, params), _reached(real, params)
        trial.set_user_attr("found", {"f": figures["f"], "q": figures["q"], "real": reached})
        study.tell(trial, 1 - figures["q"] * figures["f"] * reached)
    return {"best": study.best_params, "best_possible": study.best_trial.user_attrs["found"]}
