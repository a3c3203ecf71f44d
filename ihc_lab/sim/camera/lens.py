"""Where a direction lands in the picture of a tilted camera with barrel distortion."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.recordings import calibration
from ihc_core.records import CameraModel
from ihc_core.vision.rays import rotation
from ihc_lab.sim.scenario import CameraSpec

_MAX_CANVAS_WIDTH = 560
#: tan θ = θ (1 + θ²/3 + 2θ⁴/15 + ...), so these make OpenCV's fisheye model a pinhole.
_PINHOLE = np.array([1 / 3, 2 / 15, 17 / 315, 62 / 2835])


@dataclass(frozen=True)
class Canvas:
    """The level pinhole picture on which surfaces are drawn, before the lens bends it."""

    width: int
    height: int
    focal: float
    #: Where level rays land, from its upper edge.
    level_row: float

    def rolled(self, layer: Pixels, roll_rad: float) -> Pixels:
        middle = (self.width / 2 - 0.5, self.level_row - 0.5)
        turn = cv2.getRotationMatrix2D(middle, math.degrees(roll_rad), 1)
        size = (self.width, self.height)
        return np.asarray(cv2.warpAffine(layer, turn, size, borderMode=cv2.BORDER_REPLICATE))


class Lens:
    def __init__(self, spec: CameraSpec, barrel: float) -> None:
        self.width, self.height = spec.width // 2 * 2, spec.height // 2 * 2
        self._k = _PINHOLE * (1 - barrel)
        half_view = math.radians(spec.field_of_view_deg) / 2
        self.focal = self.width / 2 / float(self._bent(np.array(half_view)))
        self._angles = np.linspace(0, 1.45, 600)
        self._radii = self._bent(self._angles) * self.focal
        above_px = (0.5 - spec.horizon) * self.height
        #: Positive looks down. The controller is told this, as an engineer would tell it.
        self.pitch_rad = math.copysign(
            np.interp(abs(above_px), self._radii, self._angles), above_px
        )
        self._axes = rotation(0, self.pitch_rad, 0)
        self.canvas, self._maps = self._canvas()

    def calibration(self, focal_error: float) -> CameraModel:
        focal = self.focal * (1 + focal_error)
        matrix = (focal, 0, (self.width - 1) / 2, 0, focal, (self.height - 1) / 2)
        return calibration.lens(self.width, self.height, matrix, "equidistant", self._k.tolist())

    def project(self, local: Floats, roll_rad: float) -> Floats:
        """Pixels of points in the level, unrolled frame."""
        x, y, z = (local @ rotation(roll_rad, 0, 0) @ self._axes).T
        aside = np.hypot(y, z) + 1e-9
        radius = self._bent(np.minimum(np.arctan2(aside, x), 1.45)) * self.focal
        return np.asarray(np.array([-y, -z]).T * (radius / aside)[:, None] + self._middle)

    def from_canvas(self, layer: Pixels) -> Pixels:
        """At half size or less."""
        return np.asarray(
            cv2.remap(layer, *self._maps, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        )

    @property
    def _middle(self) -> tuple[float, float]:
        return self.width / 2, self.height / 2

    def _bent(self, angle: Floats) -> Floats:
        return np.asarray(angle * np.polyval([*self._k[::-1], 1], angle**2))

    def _canvas(self) -> tuple[Canvas, tuple[Floats, Floats]]:
        columns = min(self.width // 2, _MAX_CANVAS_WIDTH)
        rows = round(columns * self.height / self.width)
        right, down = np.meshgrid(
            *(
                ((np.arange(n) + 0.5) / n - 0.5) * full
                for n, full in ((columns, self.width), (rows, self.height))
            )
        )
        radius = np.hypot(right, down) + 1e-9
        angle = np.interp(radius, self._radii, self._angles)
        aside = np.sin(angle) / radius
        rays = np.stack([np.cos(angle), -right * aside, -down * aside], axis=-1) @ self._axes.T
        across, up = (rays[..., axis] / np.maximum(rays[..., 0], 0.3) for axis in (1, 2))
        reach = min(float(across.max()), 1.5)
        top, bottom = min(float(up.max()), 0.6), max(float(up.min()), -0.7)
        focal = min(self.focal / 2, _MAX_CANVAS_WIDTH / 2 / reach)
        size = 2 * math.ceil(reach * focal), math.ceil((top - bottom) * focal)
        canvas = Canvas(*size, focal, top * focal)
        column, row = canvas.width / 2 - 0.5 - across * focal, canvas.level_row - 0.5 - up * focal
        return canvas, (column.astype(np.float32), row.astype(np.float32))
