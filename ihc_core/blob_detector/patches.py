"""Descriptors made of pixels, for the networks."""

import dataclasses

import numpy as np

from ihc_core import boxes
from ihc_core.blob_detector.pyramid import Pyramid, sample_grids
from ihc_core.records import Spots

PATCH_CELLS = 16
CROP_CELLS = 24
_WIDE_VIEW = 3.5


def with_context(spots: Spots, pyramid: Pyramid) -> Spots:
    """A close and a wide view of each spot, and one thumbnail in which the network places them."""
    size = boxes.sizes(spots.box)
    side = np.maximum(1.6 * np.sqrt(size.prod(axis=1, keepdims=True)), PATCH_CELLS).repeat(2, 1)
    views = [
        sample_grids(pyramid.image, spots.centre, side, PATCH_CELLS),
        sample_grids(pyramid.half, spots.centre / 2, side * (_WIDE_VIEW / 2), PATCH_CELLS),
    ]
    patches = np.empty((len(size), 2, 3, PATCH_CELLS, PATCH_CELLS), np.uint8)
    for index, view in enumerate(views):
        patches[:, index] = view[:, None] if view.ndim == 3 else view.transpose(0, 3, 1, 2)
    place = spots.centre / (pyramid.width, pyramid.height) * 2 - 1
    return dataclasses.replace(
        spots,
        features=np.hstack([place, np.log(size + 1) - 2, np.log(spots.spread + 0.3)]),
        patches=patches.reshape(-1, 6, PATCH_CELLS, PATCH_CELLS),
        thumbnail=np.ascontiguousarray(pyramid.thumbnail.transpose(2, 0, 1)),
    )


def with_crops(spots: Spots, pyramid: Pyramid) -> Spots:
    """A grey crop four times each box (Ewecker et al., section 4.1)."""
    crops = sample_grids(pyramid.grey, spots.centre, 4 * boxes.sizes(spots.box), CROP_CELLS)
    return dataclasses.replace(spots, patches=crops[:, None])
