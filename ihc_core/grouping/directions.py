"""Lights as directions in the car's axes."""

from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats, Ints
from ihc_core.records import Lights
from ihc_core.vision.rays import angles

_AHEAD_S = 0.02
_LEAST_SIZE_RAD = 1e-5


class Directions(NamedTuple):
    """Per light, in radians: (azimuth, elevation), its rate, and the box's (width, height)."""

    at: Floats
    rate: Floats
    size: Floats
    #: [azimuth min, azimuth max, elevation min, elevation max]
    extent: Floats

    def take(self, rows: Ints) -> "Directions":
        return Directions(*(values.take(rows, 0) for values in self))


def directions(lights: Lights) -> Directions:
    later = lights.centre + lights.velocity * _AHEAD_S
    points = np.concatenate([lights.centre, later, lights.box[:, :2], lights.box[:, 2:]])
    at, later, one, other = angles(lights.scene.camera, points).reshape(4, -1, 2)
    low, high = np.minimum(one, other), np.maximum(one, other)
    extent = np.array([low[:, 0], high[:, 0], low[:, 1], high[:, 1]]).T
    return Directions(at, (later - at) / _AHEAD_S, np.maximum(high - low, _LEAST_SIZE_RAD), extent)
