"""From 16-bit pictures, of which a sensor may use only 10, 12 or 14 bits, to 8."""

import cv2
import numpy as np

from ihc_core.arrays import Pixels

_DEPTHS = (10, 12, 14, 16)
#: Many sensors put their registers and statistics into up to this many rows at the top and bottom.
_EMBEDDED_ROWS = 4


class BitDepth:
    def __init__(self) -> None:
        self._seen = 0

    def eight_bits(self, image: Pixels, configured: int, declared: int) -> Pixels:
        """A depth of 0 is unknown. The source's `declared` one holds until a pixel exceeds it."""
        if image.dtype == np.uint8:
            return image
        rows = _EMBEDDED_ROWS * (len(image) > 4 * _EMBEDDED_ROWS)
        needed = max(int(image[rows : len(image) - rows].max()).bit_length(), declared)
        self._seen = max(self._seen, next(bits for bits in _DEPTHS if bits >= needed))
        white = 2 ** (configured or self._seen) - 1
        grey: Pixels = cv2.convertScaleAbs(image, alpha=255 / white)
        for edge, inner in ((slice(rows), rows), (slice(len(image) - rows, None), -rows - 1)):
            if image[edge].max(initial=0) > white:
                grey[edge] = grey[inner]
        return grey
