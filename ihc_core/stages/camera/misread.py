"""Notices pictures that cannot be one camera's view of a road, whatever they came from."""

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels

#: Each fault, with its cause and the way out. A replay refuses such an input.
WAYS_OUT = {
    "camera_two_views": "each picture holds two views: cut out one of them",
    "camera_wrong_encoding": "the pictures are green or purple all over, as when YUYV is labelled "
    "UYVY (yuv422): correct the encoding",
}
_SIZE = 64, 32
#: Two halves are one view twice if they correlate by this much, and have this much detail, in grey levels.
_ALIKE, _LEAST_DETAIL = 0.9, 1.5
#: No light makes most of a picture greener or more purple than this, in grey levels.
_MOST_CAST = 60


def _repeats(grey: Floats) -> bool:
    """Sideways. What each row has in common, such as the horizon, is taken out first."""
    first, second = (half - half.mean(axis=1, keepdims=True) for half in np.hsplit(grey, 2))
    spread = float(first.std()), float(second.std())
    together = float((first * second).mean())
    return min(spread) > _LEAST_DETAIL and together > _ALIKE * spread[0] * spread[1]


def misread_as(image: Pixels) -> str:
    """One of `WAYS_OUT`, or nothing."""
    step = max(image.shape[1] // 256, 1)
    small = cv2.resize(image[::step, ::step], _SIZE, interpolation=cv2.INTER_AREA).astype(
        np.float32
    )
    if small.ndim == 3:
        blue, green, red = cv2.split(small)
        cast = np.maximum(green - np.maximum(red, blue), np.minimum(red, blue) - green)
        if np.median(cast) > _MOST_CAST:
            return "camera_wrong_encoding"
        small = green
    return "camera_two_views" * (_repeats(small) or _repeats(small.T))
