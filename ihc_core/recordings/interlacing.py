"""Interlaced video, whose even and odd rows were taken at different moments."""

import cv2
import numpy as np

from ihc_core.arrays import Pixels

#: A comb's teeth differ by this many grey levels, and a picture with this many teeth is combed.
_TOOTH_LEVELS, _TEETH = 24, 6


def _is_combed(image: Pixels) -> bool:
    """A thin line or a far lamp makes one tooth. Only motion makes several in a row."""
    grey = image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    step = np.diff(grey.astype(np.int32), axis=0) // (1 if image.dtype == np.uint8 else 16)
    rises, falls = step > _TOOTH_LEVELS, step < -_TOOTH_LEVELS
    turns = (rises[:-1] & falls[1:]) | (falls[:-1] & rises[1:])
    return bool(np.count_nonzero(turns[:-2] & turns[1:-1] & turns[2:]) >= _TEETH)


class Deinterlacer:
    """Many cameras flag whole pictures as interlaced, so the pictures pass until one is combed."""

    def __init__(self) -> None:
        self._has_combed = False

    def __call__(self, image: Pixels, is_top_first: bool = True) -> Pixels:
        """From then on it keeps the first field, which the stamp belongs to."""
        self._has_combed = self._has_combed or (len(image) > 4 and _is_combed(image))
        if not self._has_combed:
            return image
        whole = image.copy()
        field = whole if is_top_first else whole[1:]
        field[1:-1:2] = (field[:-2:2].astype(np.uint32) + field[2::2]) // 2
        if len(field) % 2 == 0:
            field[-1] = field[-2]
        return whole
