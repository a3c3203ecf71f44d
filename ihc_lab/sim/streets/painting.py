"""Flat shapes in perspective, painted from far to near in cd/m²."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import cv2
import numpy as np
from scipy.ndimage import find_objects

from ihc_core.arrays import Floats, Pixels
from ihc_core.vision.rays import rotation

Point = tuple[float, float, float]
_NEAREST_M = 1.0
#: OpenCV takes corners in whole numbers of 1/2^this pixels.
_SUBPIXEL_BITS = 3


class Part(IntEnum):
    """What a pixel shows."""

    GROUND, SCENERY, BODYWORK, HEADLAMP, TAIL_LAMP, STREET_LIGHT, SIGN = range(7)


@dataclass(frozen=True)
class Viewpoint:
    """A pinhole over a road that bends. Points are x along the road, y to the left and z up."""

    width: int
    height: int
    focal: float
    horizon_row: float
    height_m: float
    yaw_rad: float
    curvature: float

    def project(self, points: Floats) -> tuple[Floats, Floats]:
        """Pixels, and each point's depth."""
        bent = points - (0, 0, self.height_m)
        bent[..., 1] += self.curvature * np.minimum(points[..., 0], 300) * points[..., 0] / 2
        x, y, z = np.moveaxis(bent @ rotation(0, 0, self.yaw_rad), -1, 0)
        scale = self.focal / np.maximum(x, _NEAREST_M)
        return np.stack([self.width / 2 - y * scale, self.horizon_row - z * scale], axis=-1), x


class Plane(NamedTuple):
    """An upright surface. A place on it is a distance along `across`, and a height."""

    x: float
    y: float
    across: tuple[float, float] = (0.0, 1.0)

    def corners(self, u: float, z: float, width: float, height: float) -> list[Point]:
        (dx, dy), half = self.across, width / 2
        ends = [(self.x + dx * (u + s), self.y + dy * (u + s)) for s in (-half, half)]
        low, high = z - height / 2, z + height / 2
        return [(*ends[0], low), (*ends[1], low), (*ends[1], high), (*ends[0], high)]


class Lamps(NamedTuple):
    """Everything that shines, a row each."""

    centre: Floats
    size: Floats
    #: Where a wet road mirrors it.
    mirrored: Floats
    #: Luminance times pixels, per channel.
    flux: Floats
    part: Pixels
    is_seen: Floats


class _Shape(NamedTuple):
    order: float
    corners: Sequence[Point]
    luminance: Floats
    part: Part
    shines: bool
    is_round: bool
    vehicle: int


class Painting:
    def __init__(self) -> None:
        self._shapes: list[_Shape] = []
        #: Shapes are painted from the highest order down, and within one order as they were added.
        self.order = 0.0
        self.part = Part.SCENERY
        #: Counts the vehicles, from 1. Each shape of a vehicle's `part` belongs to the last one.
        self.vehicles = 0

    def surface(self, corners: Sequence[Point], luminance: Floats, is_round: bool = False) -> None:
        self._add(corners, luminance, self.part, False, is_round)

    def light(
        self,
        corners: Sequence[Point],
        luminance: Floats,
        is_round: bool = False,
        part: Part | None = None,
    ) -> None:
        """Unlike a surface, it keeps its summed light when it is smaller than a pixel."""
        self._add(corners, luminance, part or self.part, True, is_round)

    def _add(
        self, corners: Sequence[Point], luminance: Floats, part: Part, shines: bool, is_round: bool
    ) -> None:
        vehicle = self.vehicles * (Part.BODYWORK <= part <= Part.TAIL_LAMP)
        self._shapes.append(_Shape(self.order, corners, luminance, part, shines, is_round, vehicle))

    def paint(self, view: Viewpoint, image: Floats, parts: Pixels) -> tuple[Lamps, Floats]:
        """Paints onto `image`, and writes what each pixel shows into `parts`.

        Gives the lamps, and a box around what can be seen of each vehicle.
        """
        owners = np.zeros(parts.shape, np.int32)
        shapes = sorted(self._shapes, key=lambda shape: -shape.order)
        corners = np.array([shape.corners for shape in shapes]).reshape(-1, 4, 3)
        pixels, depth = view.project(corners)
        low, high = pixels.min(axis=1), pixels.max(axis=1)
        size, centre = high - low, (low + high) / 2
        shines = np.array([shape.shines for shape in shapes], bool)
        covered = np.where(shines, size.prod(axis=1) / (size + 1).prod(axis=1), 1)
        luminance = np.reshape([shape.luminance for shape in shapes], (-1, 3)) * covered[:, None]
        is_in_view = (high > 0).all(axis=1) & (low < (view.width, view.height)).all(axis=1)
        is_in_view &= depth.max(axis=1) > 2 * _NEAREST_M
        outlines = np.round((pixels - 0.5) * 2**_SUBPIXEL_BITS).astype(np.int32)
        for row in np.flatnonzero(is_in_view).tolist():
            shape, outline = shapes[row], outlines[row]
            if shape.is_round:
                after = outline[[1, 2, 3, 0]]
                cut = np.stack([0.7 * outline + 0.3 * after, 0.3 * outline + 0.7 * after], axis=1)
                outline = cut.reshape(8, 2).astype(np.int32)
            cv2.fillConvexPoly(image, outline, luminance[row].tolist(), shift=_SUBPIXEL_BITS)
            cv2.fillConvexPoly(parts, outline, int(shape.part), shift=_SUBPIXEL_BITS)
            cv2.fillConvexPoly(owners, outline, shape.vehicle, shift=_SUBPIXEL_BITS)
        part = np.array([shape.part for shape in shapes], np.uint8)
        column, line = centre.clip(0, (view.width - 1, view.height - 1)).astype(int).T
        mirrored, _ = view.project(corners.mean(axis=1) * (1, 1, -0.7))
        flux = luminance * (size + 1).prod(axis=1)[:, None]
        lamps = Lamps(centre, size, mirrored, flux, part, parts[line, column] == part)
        seen = [(x.start, y.start, x.stop, y.stop) for y, x in filter(None, find_objects(owners))]
        vehicles = np.reshape(seen, (-1, 4)).astype(float)
        return Lamps(*(values[shines & is_in_view] for values in lamps)), vehicles
