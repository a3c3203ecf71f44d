"""Acunzo's experiment: does a classifier for each lighting context beat one for all?"""

from collections.abc import Sequence

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.errors import InputError
from ihc_core.records import CONTEXTS
from ihc_lab.datasets.examples import Example
from ihc_lab.progress import progress_bar
from ihc_lab.training.papers import haar, haar_windows

FOLDS = 5
DETECTION_RATES = (1.0, 0.995, 0.99, 0.98, 0.97)
_CONTEXTS = CONTEXTS[:2]
_OTHERS_PER_PICTURE = 12


def false_alarms(margin: Floats, is_vehicle: Bools, rate: float) -> int:
    threshold = np.quantile(margin[is_vehicle], 1 - rate, method="lower")
    return int((margin[~is_vehicle] >= threshold).sum())


def run(examples: Sequence[Example], rounds: int = 250) -> dict[str, object]:
    """Mean false alarms a fold. As in the paper, one threshold serves both specialised classifiers."""
    scenes = [s for s in haar_windows.read_scenes(examples, *_CONTEXTS) if s.shares.argmax() < 2]
    rng, windows, rows, pictures = np.random.default_rng(0), [], [], [0, 0]
    for scene in progress_bar(scenes, "Cutting windows", unit="image", mininterval=2):
        vehicles, others = haar_windows.first_windows(scene, 1, _OTHERS_PER_PICTURE, rng)
        own = int(scene.shares.argmax())
        windows += vehicles + others
        # A picture lies in one fold.
        rows += [
            (n < len(vehicles), own, pictures[own] % FOLDS) for n in range(len(vehicles + others))
        ]
        pictures[own] += bool(vehicles)
    if min(pictures) < 2 * FOLDS:
        raise InputError(
            f"the experiment needs {2 * FOLDS} day and {2 * FOLDS} dusk pictures with a vehicle "
            f"ahead, and has {pictures[0]} and {pictures[1]}"
        )
    label, context, fold = np.array(rows).T
    binned, is_vehicle = haar_windows.binned_features(windows), label > 0
    margins = np.zeros((2, len(label)))
    for held in progress_bar(range(FOLDS), "Folds", unit="fold"):
        for row, members in ((0, context >= 0), (1, context == 0), (1, context == 1)):
            train, test = members & (fold != held), members & (fold == held)
            trees = haar.fit(binned.rows(train), is_vehicle[train], rounds, context[train].any())
            margins[row, test] = trees.margin(binned)[test]
    counts = np.mean(
        [
            [[false_alarms(m[test], is_vehicle[test], r) for r in DETECTION_RATES] for m in margins]
            for test in fold == np.arange(FOLDS)[:, None]
        ],
        axis=0,
    )
    return {
        "vehicles_per_fold": round(is_vehicle.sum() / FOLDS),
        "others_per_fold": round((~is_vehicle).sum() / FOLDS),
        "detection_rates": DETECTION_RATES,
        "one_for_all": counts[0].round(1).tolist(),
        "specialised": counts[1].round(1).tolist(),
    }
