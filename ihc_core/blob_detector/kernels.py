"""The compiled kernels where they were built, and otherwise the plain ones that define them."""

import importlib
import importlib.util

import numpy as np

from ihc_core.arrays import Floats, Ints, Pixels
from ihc_core.blob_detector import plain_kernels

_NAME = "ihc_core.blob_detector._kernels"
compiled = importlib.import_module(_NAME) if importlib.util.find_spec(_NAME) else None


def _described(image: Pixels) -> tuple[Pixels, int, int, int]:
    height, width, channels = (*image.shape, 1)[:3]
    if image.dtype != np.uint8 or channels not in (1, 3) or not image.size:
        raise ValueError(f"an image of shape {image.shape} is not 8-bit grey or BGR")
    return np.ascontiguousarray(image), height, width, channels


def smooth(image: Pixels) -> Pixels:
    if compiled is None:
        return plain_kernels.smooth(image)
    plane = np.empty(image.shape[:2], np.uint8)
    compiled.smooth(*_described(image), plane)
    return plane


def maxima(plane: Pixels, floor: Pixels, tolerance: int) -> Ints:
    if compiled is None:
        return plain_kernels.maxima(plane, floor, tolerance)
    # Separate regions cannot lie closer than every second pixel.
    tops = np.empty(((plane.shape[0] // 2 + 1) * (plane.shape[1] // 2 + 1), 4), np.int32)
    return tops[: compiled.maxima(*_described(plane)[:3], *_described(floor)[:3], tolerance, tops)]


def grow(plane: Pixels, tops: Ints, min_drop: float) -> Floats:
    """`tops` come from `maxima` on the same plane."""
    if compiled is None:
        return plain_kernels.grow(plane, tops, min_drop)
    grown = np.empty((len(tops), 6), np.float32)
    compiled.grow(*_described(plane)[:3], np.ascontiguousarray(tops, np.int32), min_drop, grown)
    return grown


def sample(image: Pixels, centre: Floats, side: Floats, cells: int) -> Pixels:
    if compiled is None:
        return plain_kernels.sample(image, centre, side, cells)
    described = _described(image)
    grids = np.empty((len(centre), described[3], cells, cells), np.uint8)
    places = np.ascontiguousarray(np.concatenate([centre, side], axis=1), np.float32)
    compiled.sample(*described, places, cells, grids)
    return grids
