"""The compiled kernels where they were built, and otherwise the plain ones that define them."""

import importlib
import importlib.util

import numpy as np

from ihc_core.arrays import Floats, Ints, Pixels
from ihc_core.vision.kernels import plain

_MAX_CELLS = 32
_NAME = f"{__name__}._compiled"
compiled = importlib.import_module(_NAME) if importlib.util.find_spec(_NAME) else None


def _described(image: Pixels) -> tuple[Pixels, int, int, int]:
    height, width, channels = (*image.shape, 1)[:3]
    if image.dtype != np.uint8 or channels not in (1, 3) or not image.size:
        raise ValueError(f"an image of shape {image.shape} is not 8-bit grey or BGR")
    return np.ascontiguousarray(image), height, width, channels


def _room_for_half(image: Pixels) -> Pixels:
    """Empty for grey, for which OpenCV is as fast, and for odd sizes."""
    height, width, channels = (*image.shape, 1)[:3]
    suits = channels == 3 and not height % 2 and not width % 2
    return np.empty((height // 2 * suits, width // 2, 3), np.uint8)


def smooth_and_halve(image: Pixels) -> tuple[Pixels, Pixels]:
    if compiled is None:
        return plain.smooth(image), plain.halve(image)
    plane, half = np.empty(image.shape[:2], np.uint8), _room_for_half(image)
    compiled.smooth(*_described(image), plane, half)
    return plane, half if half.size else plain.halve(image)


def halve(image: Pixels) -> Pixels:
    half = _room_for_half(image)
    if compiled is None or not half.size:
        return plain.halve(image)
    compiled.halve(_described(image)[0], *half.shape[:2], half)
    return half


def maxima(plane: Pixels, floor: Pixels, tolerance: int) -> Ints:
    if compiled is None:
        return plain.maxima(plane, floor, tolerance)
    # Separate regions cannot lie closer than every second pixel.
    tops = np.empty(((plane.shape[0] // 2 + 1) * (plane.shape[1] // 2 + 1), 4), np.int32)
    return tops[: compiled.maxima(*_described(plane)[:3], *_described(floor)[:3], tolerance, tops)]


def grow(plane: Pixels, tops: Ints, min_drop: float) -> Floats:
    """`tops` come from `maxima` on the same plane."""
    if compiled is None:
        return plain.grow(plane, tops, min_drop)
    grown = np.empty((len(tops), 6), np.float32)
    compiled.grow(*_described(plane)[:3], np.ascontiguousarray(tops, np.int32), min_drop, grown)
    return grown


def sample(image: Pixels, centre: Floats, side: Floats, cells: int) -> Pixels:
    # The compiled one sizes its buffers for a descriptor's grid.
    if compiled is None or not 0 < cells <= _MAX_CELLS:
        return plain.sample(image, centre, side, cells)
    described = _described(image)
    grids = np.empty((len(centre), described[3], cells, cells), np.uint8)
    places = np.ascontiguousarray(np.concatenate([centre, side], axis=1), np.float32)
    compiled.sample(*described, places, cells, grids)
    return grids


def moments(grids: Pixels) -> Floats:
    """`grids` come from `sample`."""
    if compiled is None or grids.shape[2] > _MAX_CELLS:
        return plain.moments(grids)
    measured = np.empty((len(grids), 6), np.float32)
    compiled.moments(grids, *grids.shape[:3], measured)
    return measured


def look_up(planes: Pixels, table: Pixels) -> Pixels:
    if compiled is None or not planes.dtype == table.dtype == np.uint8 or len(table) != 256:
        return plain.look_up(planes, table)
    *count, channels, rows, columns = planes.shape
    looked_up = np.empty((*count, rows, columns, channels), np.uint8)
    compiled.look_up(np.ascontiguousarray(planes), channels, rows * columns, table, looked_up)
    return looked_up


def match(lights: Floats, tracks: Floats, limit: float) -> tuple[Ints, Ints]:
    if compiled is None or (len(lights), len(tracks)) != (5, 7):
        return plain.match(lights, tracks, limit)
    lights, tracks = np.ascontiguousarray(lights, float), np.ascontiguousarray(tracks, float)
    pairs = np.empty((lights.shape[1], 2), np.intp)
    count = compiled.match(lights, lights.shape[1], tracks, tracks.shape[1], limit, pairs)
    return pairs[:count, 0], pairs[:count, 1]
