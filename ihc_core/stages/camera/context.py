"""The lighting context: daylight, low_light, night or saturation (Acunzo et al.)."""

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.records import CONTEXTS
from ihc_core.stages.camera.papers.acunzo import nearest_cluster
from ihc_core.stages.camera.params import CameraParams

BINS = 51
GLANCE_SIZE = (128, 72)
_SHARES = np.array([0.1, 0.25, 0.5, 0.75])
_LOG_LEVELS = np.log(np.arange(257) + 4.0)
#: The brightness score must pass a border by this much before the context follows.
_MARGIN = 0.5
_SATURATION_ENDS_S = 0.5
_ORDER = ("night", "low_light", "daylight")
#: A paper's method takes the model's outputs and the standing context, and gives the next.
_PAPERS = {"clusters": nearest_cluster}


def glance(image: Pixels) -> Pixels:
    """A small grey sample of the frame, enough for its statistics."""
    small = cv2.resize(image, GLANCE_SIZE, interpolation=cv2.INTER_NEAREST)
    return np.asarray(small if small.ndim == 2 else cv2.cvtColor(small, cv2.COLOR_BGR2GRAY))


def statistics(grey: Pixels) -> tuple[Floats, Floats]:
    """The paper's histogram of the lower two thirds, and the default's further cues.

    Those are quantiles of the road and of the sky. One blinding lamp does not move them.
    """
    third = len(grey) // 3
    sky, road = (
        cv2.calcHist([part], [0], None, [256], [0, 256]).ravel()
        for part in (grey[:third], grey[third:])
    )
    histogram = road[:255].reshape(BINS, 5).sum(axis=1)
    histogram[-1] += road[255]
    cues = [
        _LOG_LEVELS[np.searchsorted(total, _SHARES * total[-1])]
        for total in (road.cumsum(), sky.cumsum())
    ]
    return histogram / histogram.sum(), np.concatenate(cues).astype(np.float32)


class ContextSwitch:
    """`outputs` are the context model's: see `ihc_lab.training.default.context_switch`."""

    def __init__(self) -> None:
        self.context = ""
        self._pending_s = 0.0

    def update(self, outputs: dict[str, Floats], params: CameraParams, dt: float) -> str:
        if params.context in CONTEXTS:
            self.context = params.context
        elif paper := _PAPERS.get(params.context):
            self.context = paper(outputs, self.context)
        else:
            self._follow(self._seen(outputs), params, dt)
        return self.context

    def _seen(self, outputs: dict[str, Floats]) -> str:
        if outputs["saturated"]:
            return "saturation"
        above = outputs["above"]  # The score's lead over the borders of night and of day.
        if self.context in _ORDER:
            above = above + np.where(np.arange(2) < _ORDER.index(self.context), _MARGIN, -_MARGIN)
        return _ORDER[int((above > 0).sum())]

    def _follow(self, seen: str, params: CameraParams, dt: float) -> None:
        self._pending_s = 0.0 if seen == self.context else self._pending_s + dt
        if not self.context or seen == "saturation":
            wait_s = 0.0
        elif self.context == "saturation":
            wait_s = _SATURATION_ENDS_S
        else:
            darker = _ORDER.index(seen) < _ORDER.index(self.context)
            wait_s = params.darken_s if darker else params.brighten_s
        if self._pending_s >= wait_s and seen != self.context:
            is_step = self.context in _ORDER and seen in _ORDER
            self.context = (
                "low_light" if is_step and "low_light" not in (seen, self.context) else seen
            )
            self._pending_s = 0.0
