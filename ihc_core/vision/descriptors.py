"""How a spot is described: what `blob_detector` gives, and the classifier's model takes."""

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.vision import boxes

PATCH_CELLS = 16
CROP_CELLS = 24
#: The views in each version of `ewecker`. An older model reads the first.
CROP_VIEWS = (1, 3)
_POSITION = ("x", "y")
_BRIGHTNESS = ("mean_grey", "grey_variance")
_SHAPE = ("area", "fill", "aspect", "angle", "mean_radius", "radius_variance", "halo", "halo_share")
_RELATIONS = ("buddies", "pair_across", "pair_down", "line_slope", "line_across", "line_down")
_COLOUR = ("hue", "saturation", "value")
MOTION = ("shift_x", "shift_y", "speed_x", "speed_y", "heading")
_LOPEZ = (
    *("area", "fill", "aspect", "width", "height", "mean_radius", "radius_variance"),
    *("peak", "mean_grey", "grey_variance", "saturated", "surround", "slope"),
    *("redness", "blueness", "rim_redness", "saturation"),
    *("pair_across", "pair_down", "pair_size", "pair_grey", "pair_redness"),
)
# Rebut et al. select from a long list that they do not print. This is ours.
_REBUT = tuple(dict.fromkeys((*_LOPEZ, *_SHAPE, *_COLOUR, "buddies")))
SETTING = (
    *("elevation", "off_centre", "pair_gap", "neighbours", "rank_from_top"),
    *("above", "below", "beside", "far_above", "far_below", "far_beside"),
    *("wide_redness", "wide_blueness", "texture", "entropy"),
)
#: Descriptor: each version of its features, in the order of a model's input. A version only appends
#: to the one before, so an older model reads the first columns.
VERSIONS: dict[str, list[tuple[str, ...]]] = {
    "li": [(*_POSITION, *_BRIGHTNESS, *_SHAPE, *_RELATIONS, *_COLOUR, *MOTION)],
    "lopez": [_LOPEZ, (*_LOPEZ, *SETTING)],
    "rebut": [_REBUT, (*_REBUT, *SETTING)],
}
NAMES = {descriptor: versions[-1] for descriptor, versions in VERSIONS.items()}


def close_view_px(box: Floats) -> Floats:
    """The width and height that the close view of the `context` descriptor covers."""
    size = boxes.sizes(box)
    return np.asarray(np.maximum(1.6 * np.sqrt(size * size[:, ::-1]), PATCH_CELLS))
