"""What Ewecker's network sees of each box."""

import cv2
import numpy as np

from ihc_core.records import Spots
from ihc_core.vision import boxes, kernels
from ihc_core.vision.descriptors import CROP_CELLS
from ihc_core.vision.pyramid import Pyramid

_CLOSE_VIEW = 1.2
#: The view that is alike for every box, as shares of the frame's width.
_FIXED_VIEW = np.array([0.2, 0.1])
#: At this width a pixel is about one cell of that view, so that no small light falls between cells.
_COARSE_WIDTH = 160


def with_crops(spots: Spots, pyramid: Pyramid) -> Spots:
    """A grey crop four times each box (Ewecker et al., section 4.1)."""
    side = 4 * boxes.sizes(spots.box)
    return spots.changed(patches=kernels.sample(pyramid.grey, spots.centre, side, CROP_CELLS))


def with_views(spots: Spots, pyramid: Pyramid) -> Spots:
    """The paper's enlarged crop, then the box itself, then its part of the road."""
    spots, size = with_crops(spots, pyramid), boxes.sizes(spots.box)
    scale = _COARSE_WIDTH / pyramid.width
    rows = max(round(pyramid.height * scale), 1)
    coarse = cv2.resize(pyramid.grey, (_COARSE_WIDTH, rows), interpolation=cv2.INTER_AREA)
    fixed = np.broadcast_to(_FIXED_VIEW * _COARSE_WIDTH, size.shape)
    views = (
        kernels.sample(pyramid.grey, boxes.centres(spots.box), _CLOSE_VIEW * size, CROP_CELLS),
        kernels.sample(coarse, spots.centre * scale, fixed, CROP_CELLS),
    )
    return spots.changed(patches=np.concatenate([spots.patches, *views], axis=1))
