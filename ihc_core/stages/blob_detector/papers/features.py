"""The papers' hand-made features, for all spots at once.

Each spot is resampled onto one small grid, so that a feature is a single array operation. Lengths
are in pixels of a frame 640 wide.
"""

import cv2
import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import Spots
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.vision import boxes, kernels
from ihc_core.vision.channels import in_colour
from ihc_core.vision.descriptors import MOTION, NAMES, SETTING
from ihc_core.vision.pyramid import Pyramid
from ihc_core.vision.rays import horizon_row

_CELLS = 13
_STEPS = (np.arange(_CELLS) + 0.5) / _CELLS - 0.5
_ACROSS = np.tile(_STEPS, _CELLS)
_DOWN = np.repeat(_STEPS, _CELLS)
_VIEW = 1.6
_IN_BOX = np.maximum(np.abs(_ACROSS), np.abs(_DOWN)) < 0.5 / _VIEW
_MAX_SHIFT_PX = 25
#: The two views of a spot's surroundings, in spot sizes: about its own vehicle, and the street.
_NEAR_VIEW = 4.0
_FAR_VIEW = 14.0
_ABOVE, _BELOW = ((np.abs(_ACROSS) < 0.25) & (sign * _DOWN > 0.15) for sign in (-1, 1))
_BESIDE = (np.abs(_DOWN) < 0.15) & (np.abs(_ACROSS) > 0.15)
_GREY_BINS = 8
_NEIGHBOUR_PX = 25


def _appearance(
    spots: Spots, pyramid: Pyramid, params: BlobDetectorParams, unit: float
) -> dict[str, Floats]:
    size = boxes.sizes(spots.box)
    grids = kernels.sample(pyramid.image, boxes.centres(spots.box), size * _VIEW, _CELLS)
    planes = grids.reshape(len(size), -1, _CELLS**2).transpose(0, 2, 1)
    colour = in_colour(np.ascontiguousarray(planes if planes.shape[2] == 3 else planes[..., 0]))
    hue, saturation, grey = cv2.cvtColor(colour, cv2.COLOR_BGR2HSV_FULL).transpose(2, 0, 1) / 255
    blue, green, red = colour.transpose(2, 0, 1) / 255
    peak = (grey * _IN_BOX).max(axis=1, keepdims=True)
    mask = _IN_BOX & (grey >= np.minimum(params.threshold, 0.7 * peak))

    def mean(values: Floats, over: Floats = mask) -> Floats:
        return np.asarray((values * over).sum(axis=1) / np.maximum(over.sum(axis=-1), 1))

    width, height = size.T * unit
    x, y = _ACROSS * _VIEW * width[:, None], _DOWN * _VIEW * height[:, None]
    x, y = x - mean(x)[:, None], y - mean(y)[:, None]
    xx, yy, xy, radius = mean(x * x), mean(y * y), mean(x * y), np.hypot(x, y)
    skew = np.hypot(xx - yy, 2 * xy)
    fill, halo = mask.sum(axis=1) / _IN_BOX.sum(), mean(grey < params.core_threshold)
    turn = mean(np.exp(2j * np.pi * hue) * saturation)
    return {
        "area": np.log1p(fill * width * height),
        "fill": fill,
        "aspect": np.log((xx + yy + skew + 0.1) / (xx + yy - skew + 0.1)) / 2,
        "angle": np.abs(np.arctan2(2 * xy, xx - yy)) / 2,
        "width": np.log1p(width),
        "height": np.log1p(height),
        "mean_radius": np.log1p(mean(radius)),
        "radius_variance": np.log1p(np.abs(mean(radius**2) - mean(radius) ** 2)),
        "halo": np.log1p(halo * fill * width * height),
        "halo_share": halo,
        "peak": peak[:, 0],
        "mean_grey": mean((blue + green + red) / 3),
        "grey_variance": mean(grey**2) - mean(grey) ** 2,
        "saturated": mean(grey > 0.97),
        "surround": mean(grey, ~_IN_BOX),
        "slope": mean(grey) - mean(grey, ~_IN_BOX),
        "redness": mean(red - green),
        "blueness": mean(blue - green),
        "rim_redness": mean((red - green) / (grey + 0.05), ~_IN_BOX),
        # Hue is measured from cyan, so that red does not straddle the seam.
        "hue": np.angle(-turn) % (2 * np.pi),
        "saturation": mean(saturation),
        "value": mean(grey),
    }


def _relations(centre: Floats, own: dict[str, Floats]) -> dict[str, Floats]:
    """Each spot's best partner on its row, and the line through the spots that look like it."""
    dx, dy = (centre[None] - centre[:, None]).transpose(2, 0, 1)
    size, grey, red = (
        np.abs(own[name][:, None] - own[name]) for name in ("area", "peak", "redness")
    )
    span = np.abs(dx) / np.exp(own["width"])[:, None]
    alike = (size < 1.2) & (grey < 0.3) & (red < 0.15) & ~np.eye(len(centre), dtype=bool)
    level = (np.abs(dy) < 0.15 * np.abs(dx) + 1) & (span < 12) & (dx != 0)
    cost = np.where(
        level, size + 3 * grey + 5 * red + 0.1 * span + np.abs(dy) / (np.abs(dx) + 1) * 8, np.inf
    )
    partner, paired = (np.arange(len(centre)), cost.argmin(axis=1)), level.any(axis=1)
    line = alike & (np.hypot(dx, dy) < 120)
    xx, yy, xy = ((product * line).sum(axis=1) for product in (dx * dx, dy * dy, dx * dy))
    return {
        "buddies": np.log1p((alike & level).sum(axis=1)),
        "pair_across": np.log1p(span[partner]) * paired,
        "pair_gap": np.log1p(np.abs(dx[partner])) * paired,
        "neighbours": np.log((np.maximum(np.abs(dx), np.abs(dy)) < _NEIGHBOUR_PX).sum(axis=1)),
        "rank_from_top": ((dy < 0).sum(axis=1) + 0.5) / len(centre),
        "pair_down": np.log1p(np.abs(dy[partner])) * paired,
        "pair_size": np.where(paired, size[partner], 3),
        "pair_grey": np.where(paired, grey[partner], 1),
        "pair_redness": np.where(paired, red[partner], 0.5),
        "line_slope": np.abs(np.arctan2(2 * xy, xx - yy)) / 2,
        "line_across": np.log1p(np.ptp(dx * line, axis=1)),
        "line_down": np.log1p(np.ptp(dy * line, axis=1)),
    }


def _setting(spots: Spots, pyramid: Pyramid, unit: float) -> dict[str, Floats]:
    """Where each spot lies, and the grey, colour and texture around it."""
    camera, count = spots.scene.camera, len(spots.box)
    horizon = horizon_row(camera) if camera.height else pyramid.height / 2
    side = np.tile(np.sqrt(boxes.sizes(spots.box).prod(axis=1, keepdims=True)) + 2 / unit, 2)
    near, far = (
        kernels.sample(pyramid.image, spots.centre, side * view, _CELLS).reshape(
            count, -1, _CELLS**2
        )
        for view in (_NEAR_VIEW, _FAR_VIEW)
    )
    found = {}
    for prefix, grids in (("", near), ("far_", far)):
        grey = grids.max(axis=1)
        for name, part in (("above", _ABOVE), ("below", _BELOW), ("beside", _BESIDE)):
            found[prefix + name] = np.log(grey[:, part].mean(axis=1) + 4)
    colour = near.mean(axis=2) + 4
    green, grey = colour[:, colour.shape[1] // 2], np.sqrt(near.max(axis=1), dtype=np.float32)
    levels = (grey * (_GREY_BINS / 16)).astype(int) + _GREY_BINS * np.arange(count)[:, None]
    shares = np.bincount(levels.ravel(), minlength=_GREY_BINS * count) / _CELLS**2
    steps = np.diff(grey.reshape(count, _CELLS, _CELLS), axis=1)
    return found | {
        # Stretched near the horizon, where far lamps and far reflectors are a few pixels apart.
        "elevation": np.arcsinh((horizon - spots.centre[:, 1]) * unit / 10),
        "off_centre": np.arcsinh(np.abs(spots.centre[:, 0] - pyramid.width / 2) * unit / 20),
        "wide_redness": np.log(colour[:, -1] / green),
        "wide_blueness": np.log(colour[:, 0] / green),
        "texture": np.abs(steps).mean(axis=(1, 2)),
        "entropy": -(shares * np.log(shares + 1e-9)).reshape(count, -1).sum(axis=1),
    }


def _motion(centre: Floats, earlier: Floats, dt: float) -> dict[str, Floats]:
    step = centre[:, None] - earlier
    now, before = boxes.greedy_pairs(np.hypot(step[..., 0], step[..., 1]), _MAX_SHIFT_PX)
    shift = np.zeros_like(centre)
    shift[now] = step[now, before]
    (shift_x, shift_y), (speed_x, speed_y) = (
        np.arcsinh(shift).T,
        np.arcsinh(np.abs(shift) / dt / 30).T,
    )
    heading = np.arctan2(shift[:, 1], shift[:, 0]) * (np.abs(shift).max(axis=1) > 0.5)
    return dict(zip(MOTION, (shift_x, shift_y, speed_x, speed_y, heading), strict=True))


def describe(
    spots: Spots, pyramid: Pyramid, params: BlobDetectorParams, earlier: Floats, dt: float
) -> Floats:
    """[spot, feature]. `earlier` holds the spots' centres in the frame before."""
    names, unit = NAMES[params.descriptor], 640 / pyramid.width
    if not len(spots.box):
        return np.zeros((0, len(names)))
    found = _appearance(spots, pyramid, params, unit)
    found |= _relations(spots.centre * unit, found)
    if MOTION[0] in names:
        found |= _motion(spots.centre * unit, earlier * unit, dt)
    if SETTING[0] in names:
        found |= _setting(spots, pyramid, unit)
    found |= {"x": spots.centre[:, 0] / pyramid.width, "y": spots.centre[:, 1] / pyramid.height}
    return np.array([found[name] for name in names]).T
