"""From López's four boosted classifiers to a confidence (equations 1 and 2, figure 6)."""

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.records import LightKind

#: The classifiers are for small and other headlights, then small and other tail lights.
#: Each row holds the thresholds t-, t0 and t+, and the weights from each of them upwards.
PAPER_THRESHOLDS = np.tile([-2.0, 0.0, 1.0], (4, 1))
WEIGHTS = np.array([[0, 0.5, 1], [0, 1, 1.5], [0, 0.25, 0.5], [0, 0.25, 1]])
#: The box of a tail lamp beyond about 150 m on the paper's camera, scaled to a width of 640.
_SMALL_BOX_PX = 20


def is_small(size: Floats) -> Bools:
    """`size` is each spot's width and height in a frame 640 wide."""
    return np.asarray(size.prod(axis=1) < _SMALL_BOX_PX)


def weights(margins: Floats, thresholds: Floats) -> Floats:
    """`margins` is [spot, classifier]. The classifier that is surest of a vehicle decides."""
    best = margins.argmax(axis=1)
    passed = (margins.max(axis=1, keepdims=True) >= thresholds[best]).sum(axis=1)
    return np.asarray(np.where(passed > 0, WEIGHTS[best, passed - 1], 0))


def scores(margins: Floats) -> Floats:
    """A Real AdaBoost margin is half the log-odds."""
    result = np.zeros((len(margins), 5))
    is_vehicle = (1 + np.tanh(margins.max(axis=1))) / 2
    result[np.arange(len(margins)), margins.argmax(axis=1) // 2] = is_vehicle
    result[:, LightKind.OTHER] = 1 - is_vehicle
    return result
