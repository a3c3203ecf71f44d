"""Notices a camera that delivers pictures which cannot be trusted."""

from collections import deque

import cv2
import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.records import CameraModel
from ihc_core.stages.cadence import Cadence
from ihc_core.stages.camera import vanishing_point
from ihc_core.stages.camera.misread import misread_as
from ihc_core.vision.channels import brightest_channel
from ihc_core.vision.pyramid import Pyramid

FROZEN_AFTER_S = 0.09
SETTLE_S = 0.3
BLIND_AFTER_S = 1.3
_MIN_DETAIL_LEVELS = 2.0
_MIN_SHARPNESS = 0.45
#: This much fine detail is sharp enough. A near headlamp's bloom can have far more of the coarse.
_SHARP_LEVELS = 16.0
#: So many looks in a row must find a picture misread in the same way.
_MISREAD_LOOKS = 3


UPSIDE_DOWN = (
    "camera_upside_down: picture and mounting disagree, since the road lies at the top: "
    "check camera.roll_deg and /tf_static, and whether the driver turns the picture already"
)
#: Each look votes for or against an upside-down picture, or lets the sum fade.
_CONVINCED = 2.0
_VOTE_LIMITS = (-5.0, 10.0)
_FADES = 0.25
#: The lit road is brighter than the sky by this factor and by these grey levels more.
_BRIGHTER = 1.3
_BRIGHTER_LEVELS = 3.0
#: Lines on the road have at least this many points.
_LINE_POINTS = 14


def upside_down_vote(image: Pixels, camera: CameraModel) -> int:
    """At night the road is the brighter part. A lit sky or tunnel may be too, but has no lane lines."""
    height, width = image.shape[:2]
    middle = image[:: max(height // 36, 1), width // 4 : 3 * width // 4 + 1 : max(width // 32, 1)]
    tenth = len(middle) // 10
    if not tenth:
        return 0
    top, bottom = (np.median(part[tenth : 4 * tenth]) for part in (middle, middle[::-1]))
    if top <= _BRIGHTER * bottom + _BRIGHTER_LEVELS:
        return -int(bottom > _BRIGHTER * top + _BRIGHTER_LEVELS)
    grey = vanishing_point.sample(image)
    flipped = vanishing_point.points_on_lines(cv2.rotate(grey, cv2.ROTATE_180), camera)
    return int(
        flipped >= _LINE_POINTS and flipped > 2 * vanishing_point.points_on_lines(grey, camera)
    )


def detail(image: Pixels) -> tuple[float, float]:
    """The strongest fine and the strongest coarse structure, in grey levels.

    Even an empty road shows edges in our own low beam. A covered lens shows nothing at either
    scale, and a smeared one only the coarse.
    """
    fine = cv2.GaussianBlur(
        brightest_channel(Pyramid(image).thumbnail).astype(np.float32), (3, 3), 0
    )
    coarse = cv2.pyrDown(cv2.pyrDown(fine))
    bands = (level - cv2.GaussianBlur(level, (5, 5), 0) for level in (fine, coarse))
    # Differences down the picture cancel a sensor's column noise.
    strongest = [cv2.norm(band[2:] - band[:-2], cv2.NORM_INF) for band in bands]
    return strongest[0], strongest[1]


class Health:
    def __init__(self) -> None:
        self._previous: Pixels | None = None
        self._frozen_s = self._settling_s = self._blind_s = 0.0
        self._unlooked_s = 0.0
        self._cadence, self._voting = Cadence(periods=2), Cadence(periods=2)
        self._votes, self._is_upside_down = 0.0, False
        self._misread, self._misreading = deque([""], maxlen=_MISREAD_LOOKS), Cadence(periods=20)

    def is_upside_down(self, working: Pixels, camera: CameraModel, t: float) -> bool:
        if self._voting.is_due(t):
            vote = upside_down_vote(working, camera) or -_FADES * np.sign(self._votes)
            self._votes = float(np.clip(self._votes + vote, *_VOTE_LIMITS))
            self._is_upside_down = self._votes >= (_FADES if self._is_upside_down else _CONVINCED)
        return self._is_upside_down

    def fault(self, delivered: Pixels, working: Pixels, t: float, dt: float) -> str:
        previous, self._previous = self._previous, delivered
        self._settling_s -= dt
        if previous is not None and previous.shape != delivered.shape:
            self._settling_s = SETTLE_S
        # Sensor noise makes any two real frames differ, nearly always within the first test.
        repeated = (
            previous is not None
            and np.array_equal(previous[len(previous) // 2], delivered[len(delivered) // 2])
            and np.array_equal(previous, delivered)
        )
        self._frozen_s = self._frozen_s + dt if repeated else 0.0
        self._unlooked_s += dt
        if self._cadence.is_due(t):
            if (
                len(self._misread) < _MISREAD_LOOKS
                or self._misread[-1]
                or self._misreading.is_due(t)
            ):
                self._misread.append(misread_as(working))
            fine, coarse = detail(working)
            is_blind = fine < max(_MIN_DETAIL_LEVELS, min(_MIN_SHARPNESS * coarse, _SHARP_LEVELS))
            self._blind_s, self._unlooked_s = (self._blind_s + self._unlooked_s) * is_blind, 0.0
        if self._settling_s > 0:
            return "camera_resolution_changed"
        if self._misread.count(misread := self._misread[-1]) == _MISREAD_LOOKS and misread:
            return misread
        if self._frozen_s >= FROZEN_AFTER_S:
            return "camera_frozen"
        return "camera_blind" if self._blind_s >= BLIND_AFTER_S else ""
