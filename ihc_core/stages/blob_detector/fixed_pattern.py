"""What is fixed on the sensor is no light: logos, burnt-in text and hot pixels.

A car that we follow is nearly fixed too. So a still spot counts as fixed only where no beam reaches,
or if it is one pixel alone, which no lens draws.
"""

import math

import cv2
import numpy as np

from ihc_core.arrays import Bools, Pixels
from ihc_core.records import Spots
from ihc_core.stages.cadence import Cadence
from ihc_core.vision.channels import brightest_channel
from ihc_core.vision.pyramid import Pyramid

#: From this speed on, the scenery at the picture's edges moves.
_MOVING_MPS = 8.0
#: Beyond these slopes from the lens's axis, with room for a mounting that we have not been told.
_ASIDE, _ABOVE = math.tan(math.radians(24)), math.tan(math.radians(15))
#: A place is still if nothing around it has changed by more than these grey levels.
_CHANGE_LEVELS, _AROUND = 24, np.ones((5, 5), np.uint8)
#: A hot pixel's neighbours have less than this share of its light, in so many looks in a row.
_SPILL, _HOT_LOOKS = 0.2, 8
_SMALL_PX = 6


def _lone_pixels(image: Pixels, spots: Spots) -> list[tuple[int, int]]:
    """The places of the spots that are one pixel."""
    (rows,) = ((spots.box[:, 2:] - spots.box[:, :2]).max(axis=1) <= _SMALL_PX).nonzero()
    x, y = np.clip(spots.centre[rows].astype(int), 2, np.subtract(image.shape[1::-1], 3)).T
    steps = np.array([(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (2, 2), (-2, -2)])
    around = brightest_channel(image[y[:, None] + steps[:, 0], x[:, None] + steps[:, 1]]).astype(
        float
    )
    around -= around[:, 5:].min(axis=1, keepdims=True)
    (lone,) = (around[:, 1:5].max(axis=1) < _SPILL * around[:, 0]).nonzero()
    return [(int(x[n]), int(y[n])) for n in lone]


class FixedPattern:
    def __init__(self) -> None:
        self._cadence = Cadence()
        self._earlier: Pixels | None = None
        self._has_changed: Pixels | None = None
        self._lone_looks: dict[tuple[int, int], int] = {}

    def holds(self, spots: Spots, pyramid: Pyramid) -> Bools:
        scene, is_fixed = spots.scene, np.zeros(len(spots.box), bool)
        if not (len(is_fixed) and scene.ego.speed_mps > _MOVING_MPS):
            return is_fixed
        if self._cadence.is_due(scene.t):
            self._look(spots, pyramid)
        if self._has_changed is not None:
            camera, scale = scene.camera, self._has_changed.shape[1] / pyramid.width
            slopes = np.abs(spots.centre - (camera.cx, camera.cy)) / (
                camera.fx * _ASIDE,
                camera.fy * _ABOVE,
            )
            x, y = (
                np.minimum(spots.centre * scale, np.subtract(self._has_changed.shape[::-1], 1))
                .astype(int)
                .T
            )
            is_fixed = (slopes.max(axis=1) > 1) & (self._has_changed[y, x] <= _CHANGE_LEVELS)
        for pixel in (pixel for pixel, looks in self._lone_looks.items() if looks >= _HOT_LOOKS):
            is_fixed |= np.abs(spots.centre - pixel - 0.5).max(axis=1) < 0.6
        return is_fixed

    def _look(self, spots: Spots, pyramid: Pyramid) -> None:
        earlier, self._earlier = self._earlier, pyramid.thumbnail_planes.max(axis=0)
        if earlier is not None and earlier.shape == self._earlier.shape:
            self._has_changed = cv2.dilate(cv2.absdiff(earlier, self._earlier), _AROUND)
        lone = (
            _lone_pixels(pyramid.image, spots)
            if (spots.box[:, 2:] - spots.box[:, :2]).max(axis=1).min() <= _SMALL_PX
            else []
        )
        self._lone_looks = {pixel: self._lone_looks.get(pixel, 0) + 1 for pixel in lone}
