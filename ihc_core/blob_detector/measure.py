"""What every spot needs whichever way it was found: its exact centre, extent and colour."""

import numpy as np

from ihc_core import boxes
from ihc_core.arrays import Floats
from ihc_core.blob_detector import kernels
from ihc_core.blob_detector.pyramid import Pyramid
from ihc_core.records import Scene, Spots

_CELLS = 11
_STEPS = (np.arange(_CELLS) + 0.5) / _CELLS - 0.5
_X, _Y = np.tile(_STEPS, _CELLS), np.repeat(_STEPS, _CELLS)
_MOMENTS = np.array([_X**0, _X, _Y, _X**2, _Y**2], np.float32).T


def measure(scene: Scene, pyramid: Pyramid, box: Floats) -> Spots:
    if not len(box):
        return Spots(scene)
    middle, side = boxes.centres(box), boxes.sizes(box) * 1.15 + 1.5
    grids = kernels.sample(pyramid.image, middle, side, _CELLS).reshape(len(box), -1, _CELLS**2)
    value = grids.max(axis=1).astype(np.float32)
    peak = value.max(axis=1, keepdims=True)
    base = (peak + value.min(axis=1, keepdims=True)) / 2
    sums = (np.maximum(value - base, 0) + 1e-6) @ _MOMENTS
    moments = sums[:, 1:] / sums[:, :1]
    offset = moments[:, :2]
    colour = grids.sum(axis=2, dtype=np.float32)
    reds, greens = colour[:, -1], colour[:, colour.shape[1] // 2]
    return Spots(
        scene,
        box=box,
        centre=middle + offset * side,
        spread=np.sqrt(np.maximum(moments[:, 2:] - offset**2, 0)) * side,
        peak=peak[:, 0] / 255,
        redness=(reds - greens) / (reds + greens + 1),
    )
