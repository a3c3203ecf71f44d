"""Where the working frame lies in the picture that came in, which may be turned or stretched."""

from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Floats

_SAME = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0)


@dataclass(frozen=True)
class Placement:
    #: Two rows of three, from the upright picture's pixels to the input's. Those of the upright
    #: picture are the working frame's times `Scene.input_scale`.
    matrix: tuple[float, ...] = _SAME
    #: The part of the camera's roll that was taken out by turning the picture.
    turned_rad: float = 0.0
    #: False where a driver names a frame whose x, not z, looks ahead.
    is_optical: bool = True

    def to_input(self, points: Floats) -> Floats:
        rows = np.reshape(self.matrix, (2, 3))
        return points if self.matrix == _SAME else np.asarray(points @ rows[:, :2].T + rows[:, 2])

    def from_input(self, points: Floats) -> Floats:
        rows = np.reshape(self.matrix, (2, 3))
        return np.asarray((points - rows[:, 2]) @ np.linalg.inv(rows[:, :2]).T)

    def boxes_to_input(self, boxes: Floats) -> Floats:
        return boxes if self.matrix == _SAME else _around(self.to_input(_corners(boxes)))

    def boxes_from_input(self, boxes: Floats) -> Floats:
        return _around(self.from_input(_corners(boxes)))


def _corners(boxes: Floats) -> Floats:
    return np.asarray(boxes[:, [[0, 1], [2, 1], [2, 3], [0, 3]]])


def _around(corners: Floats) -> Floats:
    return np.hstack([corners.min(axis=1), corners.max(axis=1)])
