"""Makes a picture upright, with square pixels and of a size to work on. Its lens changes to match."""

import dataclasses
import math

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.records import CameraModel

#: The models have learnt from cameras that lean, or have oblong pixels, by about this much.
_LEAST_TURN_DEG = 5.0
_LEAST_STRETCH = 0.05
_QUARTER_TURNS = {1: cv2.ROTATE_90_CLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_COUNTERCLOCKWISE}


def _turn(degrees: float, about: Floats, to: Floats) -> Floats:
    """Clockwise on the screen. Pixel i covers [i, i + 1)."""
    cos, sin = np.round([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))], 15)
    turn = np.array([[cos, -sin], [sin, cos]])
    return np.vstack([np.column_stack([turn, to - turn @ about]), (0, 0, 1)])


class Upright:
    def __init__(
        self, size: tuple[int, int], pixel_aspect: float, roll_deg: float, max_side_px: int
    ) -> None:
        """`pixel_aspect` is a pixel's width over its height."""
        aspect = pixel_aspect if abs(math.log(pixel_aspect)) > _LEAST_STRETCH else 1.0
        square = np.multiply(size, (max(aspect, 1), max(1 / aspect, 1)))
        shrink = min(max_side_px / square.max(), 1.0)
        self._resized = max(round(square[0] * shrink), 1), max(round(square[1] * shrink), 1)
        quarters = round(roll_deg / 90)
        rest_deg = roll_deg - 90 * quarters
        self._quarters, self._rest_deg = quarters % 4, rest_deg * (abs(rest_deg) > _LEAST_TURN_DEG)
        self.turned_deg = 90 * quarters + self._rest_deg
        self.is_on_its_side = bool(quarters % 2)
        self.size = self._resized[:: -1 if self.is_on_its_side else 1]
        #: Pixels of the upright picture for each one of the working frame.
        self.scale = float(square[0] / self._resized[0])
        middle = np.divide(self.size, 2)
        self._stretch = np.divide(self._resized, size)
        self._by_quarters = _turn(90 * quarters, np.divide(self._resized, 2), middle)
        self._by_rest = _turn(self._rest_deg, middle, middle)
        self._is_plain = aspect == 1 and not self.turned_deg

    def to_input(self) -> tuple[float, ...] | None:
        """As `Placement.matrix`. None for a picture that is at most shrunk."""
        whole = self._by_rest @ self._by_quarters @ np.diag([*self._stretch, 1])
        inverse = np.linalg.inv(np.diag([self.scale, self.scale, 1]) @ whole)
        return None if self._is_plain else tuple(inverse[:2].ravel().round(9).tolist())

    def lens(self, given: CameraModel) -> CameraModel:
        """From that of the picture as it comes in."""
        turn = self._by_rest @ self._by_quarters
        cx, cy, _ = turn @ (*(np.add((given.cx, given.cy), 0.5) * self._stretch), 1)
        fx, fy = np.multiply((given.fx, given.fy), self._stretch)[
            :: -1 if self.is_on_its_side else 1
        ].tolist()
        distortion = given.distortion
        if self.turned_deg and given.model != "equidistant" and len(distortion) >= 4:
            # The two tangential terms turn as a vector. The rare terms from the ninth on are dropped.
            p2, p1 = (turn[:2, :2] @ distortion[3:1:-1]).tolist()
            distortion = (*distortion[:2], p1, p2, *distortion[4:8])
        return dataclasses.replace(
            given, width=self.size[0], height=self.size[1], fx=fx, fy=fy,
            cx=float(cx) - 0.5, cy=float(cy) - 0.5, distortion=distortion,
        )  # fmt: skip

    def picture(self, image: Pixels) -> Pixels:
        if image.shape[1::-1] != self._resized:
            how = cv2.INTER_AREA if self._stretch.max() <= 1 else cv2.INTER_LINEAR
            image = cv2.resize(image, self._resized, interpolation=how)
        if self._quarters:
            image = cv2.rotate(image, _QUARTER_TURNS[self._quarters])
        if self._rest_deg:
            # OpenCV counts from a pixel's middle, and so turns about a point half a pixel less far.
            middle = np.divide(self.size, 2) - 0.5
            image = cv2.warpAffine(image, _turn(self._rest_deg, middle, middle)[:2], self.size)
        return image
