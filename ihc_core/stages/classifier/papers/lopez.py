"""From López's four boosted classifiers to a confidence (equations 1 and 2, figure 6)."""

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.records import LightKind
from ihc_core.stages.classifier.params import ClassifierParams
from ihc_core.vision.onnx_model import OnnxModel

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


class MarginReader:
    def __init__(self, model: OnnxModel, params: ClassifierParams) -> None:
        # The classifiers learn as if lamps were as common as the rest. This undoes that.
        self._balance = np.array(model.contract.get("balance", 0))
        is_refitted = params.thresholds == "refitted"
        self._thresholds = (
            np.array(model.contract["thresholds"]) if is_refitted else PAPER_THRESHOLDS
        )

    def read(self, outputs: dict[str, Floats]) -> tuple[Floats, Floats]:
        margins = outputs["margins"] - self._balance
        given = outputs["scores"] if "scores" in outputs else scores(margins)
        return given, weights(margins, self._thresholds)
