"""The default descriptor, which is made of pixels."""

import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.records import Spots
from ihc_core.vision import boxes, kernels
from ihc_core.vision.descriptors import PATCH_CELLS, close_view_px
from ihc_core.vision.pyramid import Pyramid

_WIDE_VIEW = 3.5
#: A light is blue if that channel is this many times as bright as the others, and these grey levels more.
_BLUE, _BLUE_LEVELS = 1.5, 15


def _blue_as_red(spots: Spots, patches: Pixels) -> Spots:
    """Changes the patches too. A blue light is a tail lamp in swapped colours, or an emergency vehicle's."""
    middle = slice(PATCH_CELLS // 2 - 2, PATCH_CELLS // 2 + 2)
    blue, green, red = patches[:, :3, middle, middle].mean(axis=(2, 3)).T
    (rows,) = (blue > _BLUE * np.maximum(green, red) + _BLUE_LEVELS).nonzero()
    if not len(rows):
        return spots
    patches[rows] = patches[rows][:, [2, 1, 0, 5, 4, 3]]
    redness = spots.redness.copy()
    redness[rows] = kernels.moments(np.ascontiguousarray(patches[rows, :3]))[:, 5]
    return spots.changed(redness=redness)


def with_context(spots: Spots, pyramid: Pyramid) -> Spots:
    """A close and a wide view of each spot, and one thumbnail in which the network places them."""
    size = boxes.sizes(spots.box)
    side = close_view_px(spots.box)
    patches = np.empty((len(size), 6, PATCH_CELLS, PATCH_CELLS), np.uint8)
    patches[:, :3] = kernels.sample(pyramid.image, spots.centre, side, PATCH_CELLS)
    patches[:, 3:] = kernels.sample(
        pyramid.half, spots.centre / 2, side * (_WIDE_VIEW / 2), PATCH_CELLS
    )
    spots = _blue_as_red(spots, patches)
    place = spots.centre / (pyramid.width / 2, pyramid.height / 2) - 1
    features = np.concatenate([place, np.log(size + 1) - 2, np.log(spots.spread + 0.3)], axis=1)
    return spots.changed(features=features, patches=patches, thumbnail=pyramid.thumbnail_planes)
