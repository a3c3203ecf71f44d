"""Acunzo's experiment: does a classifier for each lighting context beat one for all?"""

from collections.abc import Sequence

import numpy as np
from tqdm import tqdm

from ihc_core.arrays import Floats
from ihc_core.errors import InputError
from ihc_lab.datasets.examples import Example
from ihc_lab.training.papers import haar
from ihc_lab.training.papers.boosting import boost

FOLDS = 5
DETECTION_RATES = (1.0, 0.995, 0.99, 0.98, 0.97)


def _windows(examples: Sequence[Example], pool: Floats) -> tuple[Floats, Floats, Floats]:
    """Filter responses, whether each is a vehicle, and its fold. A picture lies in one fold."""
    rng, windows, is_vehicle, fold = np.random.default_rng(0), [], [], []
    for index, scene in enumerate(haar.read_scenes(examples)):
        vehicles, others = haar.vehicle_windows(scene, rng, 1), haar.other_windows(scene, rng, 12)
        windows += vehicles + others
        is_vehicle += [True] * len(vehicles) + [False] * len(others)
        fold += [index % FOLDS] * (len(vehicles) + len(others))
    return haar.responses(np.array(windows), pool), np.array(is_vehicle), np.array(fold)


def false_alarms(margin: Floats, is_vehicle: Floats, rate: float) -> int:
    threshold = np.quantile(margin[is_vehicle], 1 - rate, method="lower")
    return int((margin[~is_vehicle] >= threshold).sum())


def run(examples: Sequence[Example], rounds: int = 250) -> dict[str, object]:
    """Mean false alarms a fold. Each context's classifier is set to the detection rate on its own."""
    pool, groups = (
        haar.filter_pool(tail_lamps=True),
        [[e for e in examples if e.time_of_day == t] for t in ("day", "dusk")],
    )
    if min(map(len, groups)) < 2 * FOLDS:
        raise InputError(
            f"the experiment needs {2 * FOLDS} day and {2 * FOLDS} dusk pictures, named in an "
            f"index.csv, and has {len(groups[0])} and {len(groups[1])}"
        )
    parts = [_windows(group, pool) for group in groups]
    features, is_vehicle, fold = map(np.concatenate, zip(*parts, strict=True))
    context = np.repeat([0, 1], [len(part[1]) for part in parts])
    counts = np.zeros((2, len(DETECTION_RATES)))
    for held in tqdm(range(FOLDS), "Folds", unit="fold"):
        for row, members in ((0, context >= 0), (1, context == 0), (1, context == 1)):
            train, test = members & (fold != held), members & (fold == held)
            margin = boost(features[train], is_vehicle[train], rounds, real=False).margin(
                features[test]
            )
            counts[row] += [
                false_alarms(margin, is_vehicle[test], rate) / FOLDS for rate in DETECTION_RATES
            ]
    return {
        "vehicles_per_fold": round(is_vehicle.sum() / FOLDS),
        "others_per_fold": round((~is_vehicle).sum() / FOLDS),
        "detection_rates": DETECTION_RATES,
        "one_for_all": counts[0].round(1).tolist(),
        "specialised": counts[1].round(1).tolist(),
    }
