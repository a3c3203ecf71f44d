"""Acunzo's sliding window, over planes that show grey, tail lamps and the directions of edges."""

from dataclasses import dataclass

import cv2
import numpy as np

from ihc_core.arrays import Floats, Ints, Pixels
from ihc_core.vision import boxes
from ihc_core.vision.channels import in_colour

#: A window's side in cells, the part of it that the vehicle fills, and a cell's side in pixels.
WINDOW = 14
VEHICLE = 10
_CELL_PX = 2
_ASPECT = 1.2
_DIRECTIONS = 6
_UNSIGNED = (np.arange(256) % _DIRECTIONS).astype(np.uint8)
#: Grey, edge strength and its directions, then redness.
PLANES = 3 + _DIRECTIONS
#: Vehicle widths scanned, and the band of their centres, as fractions of the image.
_WIDTHS = 0.04 * 1.19 ** np.arange(13)
_BAND = (0.2, 0.28, 0.8, 0.7)
#: Differences of logarithms are contrasts, which hold under any exposure.
_LOG_GREY = np.round(72 * np.log(1 + np.arange(256) / 8)).astype(np.uint8)
#: An edge is weighed against those around it, but never as if they were weaker than this.
_FLAT_LEVELS = 4.0


@dataclass(frozen=True)
class Level:
    #: [plane, row, column]
    planes: Pixels
    #: The image's pixels in a cell, and the place of the first cell.
    cell: Floats
    corner: Floats

    @property
    def windows(self) -> tuple[int, int]:
        """Rows and columns. A window's number counts along the rows."""
        return self.planes.shape[1] - WINDOW + 1, self.planes.shape[2] - WINDOW + 1

    def boxes(self, numbers: Ints) -> Floats:
        """The vehicles that these windows would hold."""
        row, column = np.divmod(numbers, self.windows[1])
        centre = (np.array([column, row]).T + WINDOW / 2) * self.cell + self.corner
        return boxes.around(centre, np.broadcast_to(self.cell * VEHICLE, centre.shape))


def _planes(colour: Pixels) -> Pixels:
    grey = cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY)
    size = (grey.shape[1] // _CELL_PX, grey.shape[0] // _CELL_PX)
    strength, angle = cv2.cartToPolar(
        *(cv2.Sobel(grey, cv2.CV_32F, *order, ksize=1) for order in ((1, 0), (0, 1)))
    )
    edges = cv2.convertScaleAbs(strength / (cv2.blur(strength, (11, 11)) + _FLAT_LEVELS), alpha=80)
    direction = cv2.LUT(cv2.convertScaleAbs(angle, alpha=_DIRECTIONS / np.pi), _UNSIGNED)
    log_grey = cv2.LUT(grey, _LOG_GREY)
    redness = cv2.subtract(cv2.LUT(cv2.extractChannel(colour, 2), _LOG_GREY), log_grey)
    directed = (edges * (direction == number) for number in range(_DIRECTIONS))
    planes = (log_grey, edges, *directed, cv2.multiply(redness, 3))
    return np.array([cv2.resize(plane, size, interpolation=cv2.INTER_AREA) for plane in planes])


def levels(image: Pixels) -> list[Level]:
    """One for each size of vehicle that fits into the image."""
    colour, size, found = in_colour(image), np.array(image.shape[1::-1]), []
    for width in _WIDTHS * size[0]:
        window = np.array([width, width / _ASPECT]) * WINDOW / VEHICLE
        low = np.maximum(size * _BAND[:2] - window / 2, 0).astype(int)
        high = np.minimum(size * _BAND[2:] + window / 2, size).astype(int)
        cells = np.round((high - low) / window * WINDOW).astype(int)
        if cells.min() >= WINDOW:
            band = colour[low[1] : high[1], low[0] : high[0]]
            band = cv2.resize(band, (cells * _CELL_PX).tolist(), interpolation=cv2.INTER_AREA)
            found.append(Level(_planes(band), (high - low) / cells, low))
    return found
