"""The default extractor: local maxima over a local threshold, on a fine and a coarse level.

The fine level keeps everything from a four-pixel tail lamp to a saturated headlamp, whose flat
top counts as one peak. The coarse level adds soft glows that have no peak of their own.
"""

import cv2
import numpy as np

from ihc_core import boxes
from ihc_core.arrays import Floats, Ints, Pixels
from ihc_core.blob_detector.params import BlobDetectorParams
from ihc_core.blob_detector.pyramid import Pyramid, brightest_channel

#: Above this grey level compression noise would split one lamp into many peaks.
_FLAT_TOP = 248
_BRIGHT = 180
_FAINT_SPOTS = 48
_CLEAR = 85
_MAX_RUNS = 20_000
_RADII = np.array([0, 1, 2, 3, 4, 6, 8, 11, 15, 21, 30, 44, 64], np.float32)
#: Left, up, right and down come first, in the order of a box's sides.
_DIRECTIONS = np.array(
    [(-1, 0), (0, -1), (1, 0), (0, 1), (-0.7, -0.7), (0.7, -0.7), (0.7, 0.7), (-0.7, 0.7)]
)
_RAYS = np.round(_RADII[:, None, None] * _DIRECTIONS).astype(np.int16)
_WINDOW = np.ones((5, 5), np.uint8)


def outlines(mask: Pixels) -> Ints:
    """The bounding box of every connected region of a sparse mask."""
    contours, family = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    if not contours:
        return np.zeros((0, 4), np.int32)
    points = np.concatenate(contours)[:, 0]
    starts = np.cumsum([0, *map(len, contours[:-1])])
    corners = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts) + 1
    outer: Ints = np.hstack(corners)[family[0, :, 3] < 0]
    return outer


def _maxima(smooth: Pixels, floor: Pixels, tolerance: int) -> Ints:
    """The tolerance joins the ripples along a lane marking into one region.

    It fades to nothing at `_BRIGHT`, where it would join neighbouring lamps instead.
    """
    ceiling = cv2.dilate(smooth, _WINDOW)
    if tolerance:
        lowered = cv2.convertScaleAbs(ceiling, alpha=1 + tolerance / _BRIGHT, beta=-tolerance)
        cv2.min(ceiling, lowered, dst=ceiling)
    cv2.max(ceiling, floor, dst=ceiling)
    mask = cv2.compare(smooth, ceiling, cv2.CMP_GE)
    rows = mask[::8]
    if 4 * np.count_nonzero(rows[:, 1:] != rows[:, :-1]) > _MAX_RUNS:
        # Noise. Keep only what is solid, so that the time stays bounded.
        mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN, _WINDOW[:2, :2])
    return outlines(mask)


def _grow(smooth: Pixels, tops: Ints, min_drop: float, limit: int) -> Floats:
    """Boxes at half height for the `limit` clearest peaks."""
    if not len(tops):
        return np.zeros((0, 4), np.float32)
    middle = (tops[:, :2] + tops[:, 2:] - 1) // 2
    if len(tops) > 8 * limit:
        brightest = np.argsort(smooth[middle[:, 1], middle[:, 0]], kind="stable")[-8 * limit :]
        tops, middle = tops[brightest], middle[brightest]
    where = _RAYS[:, :, None] + middle.astype(np.int16)
    rays = cv2.remap(
        smooth, where.reshape(-1, len(tops), 2), None, cv2.INTER_NEAREST, None, cv2.BORDER_REPLICATE
    ).reshape(where.shape[:3])  # [radius, direction, peak]
    rays = rays.astype(np.int16)
    peak = rays[0, 0]
    lowest = np.minimum.accumulate(rays)
    # A ray ends where it meets something brighter, so a ripple on a lamp's flank has no drop.
    valley = np.where(np.maximum.accumulate(rays) > peak + 2, 255, lowest).min(axis=0)
    drop = peak - np.sort(valley, axis=0)[-2]
    blinding = ((tops[:, 2:] - tops[:, :2]).min(axis=1) > 8) & (peak >= _FLAT_TOP)
    drop = np.where(blinding, 255, drop)
    clarity = np.sqrt(np.maximum(drop, 0) * (peak - valley.mean(axis=0) + 1.0).clip(1)) + peak / 4
    keep = np.flatnonzero(drop >= min_drop)
    keep = keep[np.argsort(-clarity[keep], kind="stable")[:limit]]
    # Faint spots matter on a dark road. Among many bright ones they only cost time.
    keep = keep[(np.arange(len(keep)) < _FAINT_SPOTS) | (clarity[keep] > _CLEAR)]

    rays, lowest = rays[:, :4, keep], lowest[:, :4, keep]
    half_height = (peak[keep] + lowest[-3].mean(axis=0)) / 2
    ended = (rays <= half_height) | (rays > lowest + min_drop)
    ended[-1] = True
    end = np.maximum(ended.argmax(axis=0), 1)
    reach = (_RADII[end] + _RADII[end - 1]).T / 2
    # Along a line or into a neighbour a ray runs on. The opposite ray knows better.
    reach = np.minimum(reach, 1.5 * reach[:, [2, 3, 0, 1]] + 0.5)
    centre, tops = middle[keep] + 0.5, tops[keep]
    low = np.minimum(centre - reach[:, :2], tops[:, :2])
    high = np.maximum(centre + reach[:, 2:], tops[:, 2:])
    return np.hstack([low, high]).astype(np.float32)


def extract(pyramid: Pyramid, params: BlobDetectorParams) -> Floats:
    small = brightest_channel(pyramid.thumbnail)
    background = cv2.blur(small, (11, 11))
    floor = cv2.convertScaleAbs(background, alpha=1.08, beta=params.min_contrast)
    size = (pyramid.width, pyramid.height)
    floor = cv2.resize(cv2.min(floor, _FLAT_TOP), size, interpolation=cv2.INTER_NEAREST)
    smooth = cv2.GaussianBlur(pyramid.value, (3, 3), 0)
    cv2.threshold(smooth, _FLAT_TOP, 0, cv2.THRESH_TRUNC, dst=smooth)
    tops = _maxima(smooth, floor, 8)
    lamps = _grow(smooth, tops, params.min_contrast * 0.7, params.max_spots)
    if not params.max_glows:
        return lamps

    soft = cv2.GaussianBlur(small, (7, 7), 0)
    floor = cv2.add(cv2.blur(small, (41, 31)), params.min_glow_contrast)
    tops = _maxima(soft, floor, 0)
    glows = _grow(soft, tops, params.min_glow_contrast - 1, 8 * params.max_glows)
    glows *= np.tile(np.divide(size, small.shape[::-1]), 2).astype(np.float32)
    # A lamp blurs into a glow of its own, which is nothing new.
    known = boxes.contains(boxes.grown(lamps, 0.25, size[0] / 200), boxes.centres(glows))
    glows = glows[~known.any(axis=0)]
    repeats = np.triu(boxes.contains(boxes.grown(glows, 0.2), boxes.centres(glows)), 1).any(axis=0)
    return np.vstack([lamps, glows[~repeats][: params.max_glows]])
