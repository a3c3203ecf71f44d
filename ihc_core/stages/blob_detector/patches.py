"""The default descriptor, which is made of pixels."""

import numpy as np

from ihc_core.records import Spots
from ihc_core.vision import boxes, kernels
from ihc_core.vision.descriptors import PATCH_CELLS, close_view_px
from ihc_core.vision.pyramid import Pyramid

_WIDE_VIEW = 3.5


def with_context(spots: Spots, pyramid: Pyramid) -> Spots:
    """A close and a wide view of each spot, and one thumbnail in which the network places them."""
    size = boxes.sizes(spots.box)
    side = close_view_px(spots.box)
    patches = np.empty((len(size), 6, PATCH_CELLS, PATCH_CELLS), np.uint8)
    patches[:, :3] = kernels.sample(pyramid.image, spots.centre, side, PATCH_CELLS)
    patches[:, 3:] = kernels.sample(
        pyramid.half, spots.centre / 2, side * (_WIDE_VIEW / 2), PATCH_CELLS
    )
    place = spots.centre / (pyramid.width / 2, pyramid.height / 2) - 1
    features = np.concatenate([place, np.log(size + 1) - 2, np.log(spots.spread + 0.3)], axis=1)
    return spots.changed(features=features, patches=patches, thumbnail=pyramid.thumbnail_planes)
