"""What every spot needs whichever way it was found: its exact centre, extent and colour."""

import numpy as np

from ihc_core import boxes
from ihc_core.arrays import Floats
from ihc_core.blob_detector.pyramid import Pyramid, sample_grids
from ihc_core.records import Scene, Spots

_CELLS = 11
_STEPS = ((np.arange(_CELLS) + 0.5) / _CELLS - 0.5).astype(np.float32)


def measure(scene: Scene, pyramid: Pyramid, box: Floats) -> Spots:
    if not len(box):
        return Spots(scene)
    middle, side = boxes.centres(box), boxes.sizes(box) * 1.15 + 1.5
    grids = sample_grids(pyramid.image, middle, side, _CELLS).reshape(len(box), _CELLS**2, -1)
    blue, red = grids[..., 0], grids[..., -1]
    green = grids[..., grids.shape[2] // 2]
    value = np.maximum(np.maximum(blue, green), red).astype(np.float32)
    peak = value.max(axis=1, keepdims=True)
    base = (peak + value.min(axis=1, keepdims=True)) / 2
    weight = (np.maximum(value - base, 0) + 1e-6).reshape(-1, _CELLS, _CELLS)
    profiles = np.stack([weight.sum(axis=1), weight.sum(axis=2)], axis=1)
    profiles /= profiles.sum(axis=2, keepdims=True)
    offset = profiles @ _STEPS
    variance = np.maximum(profiles @ _STEPS**2 - offset**2, 0)
    reds, greens = red.sum(axis=1, dtype=np.float32), green.sum(axis=1, dtype=np.float32)
    return Spots(
        scene,
        box=box,
        centre=middle + offset * side,
        spread=np.sqrt(variance) * side,
        peak=peak[:, 0] / 255,
        redness=(reds - greens) / (reds + greens + 1),
    )
