"""A spot's summed light, which goes on growing after its peak has clipped."""

import cv2
import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import GAMMA, Spots
from ihc_core.vision.descriptors import PATCH_CELLS, close_view_px

_LINEAR = ((np.arange(256) / 255) ** GAMMA).astype(np.float32)
_STEPS = np.abs(np.arange(PATCH_CELLS) + 0.5 - PATCH_CELLS / 2) / (PATCH_CELLS / 2)
_RADIUS = np.hypot(_STEPS[:, None], _STEPS).ravel()
#: The sum fades out towards the view's edge, where a neighbour may come and go.
_WINDOW = np.clip(2 * (1 - _RADIUS), 0, 1).astype(np.float32)
_RIM = np.flatnonzero((_RADIUS > 0.9) & (_RADIUS < 1.05))
#: About the noise of one pixel, in saturated pixels.
_LEAST = 0.002


def summed_light(spots: Spots) -> Floats:
    """Over the background, in saturated pixels, from the close view of the `context` descriptor."""
    width_px, height_px = close_view_px(spots.box).T / PATCH_CELLS
    views = spots.patches.reshape(len(spots.box), -1)[:, : 3 * PATCH_CELLS**2]
    light = np.asarray(cv2.LUT(views, _LINEAR)).reshape(-1, 3, PATCH_CELLS**2).sum(axis=1) / 3
    background = np.sort(light[:, _RIM], axis=1)[:, len(_RIM) // 2]
    cells = light @ _WINDOW - background * _WINDOW.sum()
    return np.asarray(np.maximum(cells * width_px * height_px, _LEAST))
