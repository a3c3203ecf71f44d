"""The inner loops in OpenCV and NumPy.

This defines what the C files compute, and runs where they could not be compiled.
"""

import cv2
import numpy as np

from ihc_core.arrays import Floats, Ints, Pixels
from ihc_core.vision import boxes
from ihc_core.vision.channels import brightest_channel

#: Above this grey level compression noise would split one lamp into many peaks.
FLAT_TOP = 248
_BRIGHT = 180
_RADII = np.array([0, 1, 2, 3, 4, 6, 8, 11, 15, 21, 30, 44, 64], np.float32)
#: Left, up, right and down come first, in the order of a box's sides.
_DIRECTIONS = np.array(
    [(-1, 0), (0, -1), (1, 0), (0, 1), (-0.7, -0.7), (0.7, -0.7), (0.7, 0.7), (-0.7, 0.7)]
)
_RAYS = np.round(_RADII[:, None, None] * _DIRECTIONS).astype(int)


def outlines(mask: Pixels) -> Ints:
    """The bounding box of every connected region."""
    stats = cv2.connectedComponentsWithStats(mask)[2][1:]
    return np.hstack([stats[:, :2], stats[:, :2] + stats[:, 2:4]])


def smooth(image: Pixels) -> Pixels:
    """The brightest channel, lightly blurred, with a flat top."""
    return np.asarray(np.minimum(cv2.GaussianBlur(brightest_channel(image), (3, 3), 0), FLAT_TOP))


def halve(image: Pixels) -> Pixels:
    size = (max(image.shape[1] // 2, 1), max(image.shape[0] // 2, 1))
    return np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA))


def maxima(plane: Pixels, floor: Pixels, tolerance: int) -> Ints:
    """Boxes around the regions that top their 5×5 neighbourhood, and `floor`, which may be coarser.

    The tolerance joins the ripples along a lane marking into one region. It fades to nothing at
    `_BRIGHT`, where it would join neighbouring lamps instead.
    """
    levels = np.arange(256)
    slack = (tolerance * np.maximum(_BRIGHT - levels, 0) + _BRIGHT // 2) // _BRIGHT
    ceiling = cv2.LUT(
        cv2.dilate(plane, np.ones((5, 5), np.uint8)), (levels - slack).clip(0).astype(np.uint8)
    )
    rows, columns = (
        np.arange(fine) * coarse // fine
        for fine, coarse in zip(plane.shape, floor.shape, strict=True)
    )
    return outlines(
        cv2.compare(plane, cv2.max(ceiling, floor.take(columns, axis=1)[rows]), cv2.CMP_GE)
    )


def grow(plane: Pixels, tops: Ints, min_drop: float) -> Floats:
    """Per top: its box at half height, how far it drops all round, and how clear a peak it is."""
    middle = (tops[:, :2] + tops[:, 2:] - 1) // 2
    where = (_RAYS[:, :, None] + middle).clip(0, np.array(plane.shape[::-1]) - 1)
    rays = plane[where[..., 1], where[..., 0]].astype(np.int16)  # [radius, direction, top]
    peak, lowest = rays[0, 0], np.minimum.accumulate(rays)
    # A ray ends where it meets something brighter, so a ripple on a lamp's flank has no drop.
    valley = np.where(np.maximum.accumulate(rays) > peak + 2, 255, lowest).min(axis=0)
    is_blinding = ((tops[:, 2:] - tops[:, :2]).min(axis=1) > 8) & (peak >= FLAT_TOP)
    drop = np.where(is_blinding, 255, peak - np.sort(valley, axis=0)[-2])
    clarity = np.sqrt(drop * (peak - valley.mean(axis=0) + 1.0)) + peak / 4

    rays, lowest = rays[:, :4], lowest[:, :4]
    ended = (rays <= (peak + lowest[-3].mean(axis=0)) / 2) | (rays > lowest + min_drop)
    ended[-1] = True
    end = np.maximum(ended.argmax(axis=0), 1)
    reach = (_RADII[end] + _RADII[end - 1]).T / 2
    # Along a line or into a neighbour a ray runs on. The opposite ray knows better.
    reach = np.minimum(reach, 1.5 * reach[:, [2, 3, 0, 1]] + 0.5)
    low = np.minimum(middle + 0.5 - reach[:, :2], tops[:, :2])
    high = np.maximum(middle + 0.5 + reach[:, 2:], tops[:, 2:])
    return np.column_stack([low, high, drop, clarity]).astype(np.float32)


def sample(image: Pixels, centre: Floats, side: Floats, cells: int) -> Pixels:
    """[spot, channel, row, column]: a `cells`-square grid over each rectangle of size `side`."""
    channels = image.shape[2] if image.ndim == 3 else 1
    if not len(centre):
        return np.zeros((0, channels, cells, cells), np.uint8)
    steps = (np.arange(cells) + 0.5) / cells - 0.5
    lines = (centre[:, :, None] - 0.5 + side[:, :, None] * steps).astype(np.float32)
    x, y = np.tile(lines[:, 0], cells), np.repeat(lines[:, 1], cells, axis=1)
    sampled = cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return np.ascontiguousarray(sampled.reshape(-1, cells, cells, channels).transpose(0, 3, 1, 2))


def moments(grids: Pixels) -> Floats:
    """Per grid of `sample`: its bright part's centre and spread, in grid sides, then peak and redness."""
    count, channels, cells, _ = grids.shape
    steps = (np.arange(cells) + 0.5) / cells - 0.5
    places = np.array([np.tile(steps, cells), np.repeat(steps, cells)]).T
    flat = grids.reshape(count, channels, cells**2).astype(float)
    value = flat.max(axis=1)
    peak = value.max(axis=1, keepdims=True)
    weight = np.maximum(value - (peak + value.min(axis=1, keepdims=True)) / 2, 0) + 1e-6
    weight /= weight.sum(axis=1, keepdims=True)
    centre = weight @ places
    spread = np.sqrt(np.maximum(weight @ places**2 - centre**2, 0))
    reds, greens = flat[:, -1].sum(axis=1), flat[:, channels // 2].sum(axis=1)
    redness = (reds - greens) / (reds + greens + 1)
    return np.column_stack([centre, spread, peak / 255, redness]).astype(np.float32)


def look_up(planes: Pixels, table: Pixels) -> Pixels:
    """From [..., channel, row, column] to each byte's entry in the table, with the channels last."""
    return np.ascontiguousarray(np.moveaxis(table.take(planes), -3, -1))


def match(lights: Floats, tracks: Floats, limit: float) -> tuple[Ints, Ints]:
    """Lights and tracks matched one to one, cheapest first, among costs below the limit.

    The rows of both are x, y, family, size and colour. Tracks also have a gate, which is a radius,
    and a penalty. The cost is the distance in gates, the two differences and the penalty.
    """
    dx, dy, family, size, colour = np.abs(lights[:, :, None] - tracks[:5, None])
    far = np.sqrt(dx * dx + dy * dy) / tracks[5]
    cost = np.where((far < 1) & (family == 0), far + size + colour + tracks[6], np.inf)
    return boxes.greedy_pairs(cost, limit)
