"""The four papers' ways of finding spots. Each gives boxes in the frame's pixels."""

import cv2
import numpy as np

from ihc_core.arrays import Floats, Ints, Pixels
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.vision.kernels.plain import outlines
from ihc_core.vision.pyramid import Pyramid

_EWECKER_WIDTH = 640
_SATURATED = 250
_REACH_PX = 48


def _components(mask: Pixels) -> tuple[Ints, Ints, Ints]:
    """Each pixel's label, and each component's box and area."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    return labels, np.hstack([stats[1:, :2], stats[1:, :2] + stats[1:, 2:4]]), stats[1:, 4]


def _largest(box: Ints, limit: int) -> Floats:
    area = (box[:, 2:] - box[:, :2]).prod(axis=1)
    return box[np.argsort(-area, kind="stable")[:limit]].astype(np.float32)


def _above(plane: Pixels, fraction: float) -> Pixels:
    return np.asarray(cv2.threshold(plane, fraction * 255, 255, cv2.THRESH_BINARY)[1])


def lopez(pyramid: Pyramid, params: BlobDetectorParams) -> Floats:
    return _largest(outlines(_above(pyramid.value, params.threshold)), params.max_spots)


def li(pyramid: Pyramid, params: BlobDetectorParams) -> Floats:
    """A halo that holds a core, and is neither tiny nor huge."""
    labels, box, area = _components(_above(pyramid.value, params.threshold))
    has_core = (
        np.bincount(labels[pyramid.value > params.core_threshold * 255], minlength=len(box) + 1)[1:]
        > 0
    )
    share = area / pyramid.value.size
    return _largest(
        box[has_core & (share >= params.min_area) & (share <= params.max_area)], params.max_spots
    )


def rebut(pyramid: Pyramid, params: BlobDetectorParams) -> Floats:
    """Saturated or pyramid-shaped maxima, grown four ways until the grey rises again or dies away."""
    plane = np.minimum(cv2.GaussianBlur(pyramid.value, (3, 3), 0), _SATURATED)
    window = np.ones((5, 5), np.uint8)
    is_top = (plane == cv2.dilate(plane, window)) & (plane > params.threshold * 255)
    slopes = cv2.subtract(plane, cv2.blur(plane, (7, 7))) >= params.min_contrast
    tops = outlines((is_top & (slopes | (plane == _SATURATED))).view(np.uint8))
    middle = (tops[:, :2] + tops[:, 2:] - 1) // 2
    brightest = np.argsort(-plane[middle[:, 1], middle[:, 0]].astype(int), kind="stable")[
        : params.max_spots
    ]
    middle = middle[brightest]
    ways = np.array([(-1, 0), (0, -1), (1, 0), (0, 1)])
    where = (middle[:, None] + np.arange(_REACH_PX)[:, None, None, None] * ways).clip(
        0, (pyramid.width - 1, pyramid.height - 1)
    )
    profile = plane[where[..., 1], where[..., 0]].astype(int)  # [step, spot, way]
    lowest = np.minimum.accumulate(profile)
    ended = (profile > lowest + 2) | (profile < 0.4 * profile[0])
    ended[-1] = True
    reach = np.maximum(ended.argmax(axis=0) - 1, 0)
    return np.hstack([middle - reach[:, :2], middle + reach[:, 2:] + 1]).astype(np.float32)


def dynamic_threshold(intensity: Floats, sensitivity: float, window_px: int) -> Floats:
    """Equation 1 of Ewecker et al. with the sign of the authors' program; the printed one marks all."""
    mean = cv2.blur(intensity, (window_px, window_px))
    deviation = intensity - mean
    return np.asarray(mean * (1 + sensitivity * (1 - deviation / (1 - deviation + 0.001))))


def ewecker(pyramid: Pyramid, params: BlobDetectorParams) -> Floats:
    """Without the program's size filter, which drops the far and the near lamps that matter here."""
    scale = max(pyramid.width / _EWECKER_WIDTH, 1.0)
    size = (round(pyramid.width / scale), max(round(pyramid.height / scale), 1))
    small = cv2.resize(pyramid.grey, size, interpolation=cv2.INTER_AREA)
    intensity = cv2.GaussianBlur(
        cv2.normalize(small, None, 0, 1, cv2.NORM_MINMAX, cv2.CV_32F), (5, 5), 2
    )
    mask = (intensity > dynamic_threshold(intensity, params.sensitivity, params.window_px)).view(
        np.uint8
    )
    # Two pixels that are `gap_px` apart touch once each has grown into a square of that side.
    gap = params.gap_px
    grown = cv2.dilate(
        np.pad(mask, ((0, gap), (0, gap))), np.ones((gap, gap), np.uint8), anchor=(gap - 1, gap - 1)
    )
    box = _largest(outlines(grown) - (0, 0, gap - 1, gap - 1), 8 * params.max_spots).astype(int)
    patches = (intensity[y0:y1, x0:x1] for x0, y0, x1, y1 in box.tolist())
    deviation = np.array([cv2.norm(p - cv2.mean(p)[0], cv2.NORM_L1) / p.size for p in patches])
    order = np.argsort(-deviation, kind="stable")[: params.max_spots]
    return np.asarray(box[order[deviation[order] >= params.min_deviation]] * scale, np.float32)
