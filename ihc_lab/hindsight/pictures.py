"""Pictures for a person who checks hindsight: close-ups, and a sheet of them."""

from collections.abc import Sequence

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.vision import boxes
from ihc_core.vision.channels import in_colour

_CLOSE_UP_PX = (240, 135)
_COLUMNS = 6


def close_up(image: Pixels, box: Floats, caption: str = "") -> Pixels:
    scale = _CLOSE_UP_PX[0] / max(image.shape[1] / 8, 3 * (box[2] - box[0]))
    shift = np.divide(_CLOSE_UP_PX, 2) - boxes.centres(box[None])[0] * scale
    tile = cv2.warpAffine(
        in_colour(image), np.column_stack([np.eye(2) * scale, shift]), _CLOSE_UP_PX
    )
    x0, y0, x1, y1 = np.round(box * scale + np.tile(shift, 2)).astype(int).tolist()
    cv2.putText(
        tile, caption, (4, 14), cv2.FONT_HERSHEY_SIMPLEX, 0.4, (120, 230, 255), 1, cv2.LINE_AA
    )
    return np.asarray(cv2.rectangle(tile, (x0 - 4, y0 - 4), (x1 + 4, y1 + 4), (85, 85, 255)))


def contact_sheet(tiles: Sequence[Pixels], title: str) -> Pixels:
    width, height = _CLOSE_UP_PX
    sheet = np.full(
        (30 + -(-len(tiles) // _COLUMNS) * (height + 2), _COLUMNS * (width + 2), 3), 60, np.uint8
    )
    cv2.putText(
        sheet, title, (6, 20), cv2.FONT_HERSHEY_SIMPLEX, 0.55, (255, 255, 255), 1, cv2.LINE_AA
    )
    for place, tile in enumerate(tiles):
        row, column = divmod(place, _COLUMNS)
        sheet[30 + row * (height + 2) :, column * (width + 2) :][:height, :width] = tile
    return sheet
