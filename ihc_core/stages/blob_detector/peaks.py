"""The default extractor: local maxima over a local threshold, on a fine and a coarse level.

The fine level keeps everything from a four-pixel tail lamp to a saturated headlamp, whose flat
top counts as one peak. The coarse level adds soft glows that have no peak of their own.
"""

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.records import Scene, Spots
from ihc_core.stages.blob_detector.measure import measure
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.stages.cadence import Cadence
from ihc_core.vision import boxes, kernels
from ihc_core.vision.kernels.plain import FLAT_TOP
from ihc_core.vision.pyramid import Pyramid

_RIPPLE_LEVELS = 8
_FAINT_SPOTS = 48
#: The clarity of a spot that is always kept, in a picture whose clearest is a saturated lamp's.
_CLEAR = 85
_SATURATED = 290


def _clearest(plane: Pixels, floor: Pixels, tolerance: int, min_drop: float, limit: int) -> Floats:
    tops = kernels.maxima(plane, floor, tolerance)
    if len(tops) > 8 * limit:
        x, y = ((tops[:, :2] + tops[:, 2:] - 1) // 2).T
        tops = tops[np.argsort(plane[y, x], kind="stable")[-8 * limit :]]
    grown = kernels.grow(plane, tops, min_drop)
    grown = grown.compress(grown[:, 4] >= min_drop, axis=0)
    grown = grown.take((-grown[:, 5]).argsort(kind="stable")[:limit], axis=0)
    # Faint spots matter on a dark road. Among many bright ones they only cost time.
    exposure = min(max(float(grown[:, 5].max(initial=0)) / _SATURATED, 0.5), 1)
    return grown[: max(_FAINT_SPOTS, np.count_nonzero(grown[:, 5] > _CLEAR * exposure)), :4]


def _lamps(plane: Pixels, small: Pixels, params: BlobDetectorParams) -> Floats:
    floor = cv2.convertScaleAbs(cv2.blur(small, (11, 11)), alpha=1.08, beta=params.min_contrast)
    return _clearest(
        plane, cv2.min(floor, FLAT_TOP), _RIPPLE_LEVELS, params.min_contrast * 0.7, params.max_spots
    )


def _glows(pyramid: Pyramid, small: Pixels, lamps: Floats, params: BlobDetectorParams) -> Floats:
    soft = cv2.GaussianBlur(small, (7, 7), 0)
    floor = cv2.add(cv2.blur(small, (41, 31)), params.min_glow_contrast)
    glows = _clearest(soft, floor, 0, params.min_glow_contrast - 1, 8 * params.max_glows)
    glows *= np.array(
        [pyramid.width / small.shape[1], pyramid.height / small.shape[0]] * 2, np.float32
    )
    # A lamp blurs into a glow of its own, which is nothing new.
    known = boxes.contains(boxes.grown(lamps, 0.25, pyramid.width / 200), boxes.centres(glows))
    glows = glows[~known.any(axis=0)]
    # Every glow holds its own centre, so the first that does tells a repeat from an original.
    holds = boxes.contains(boxes.grown(glows, 0.2), boxes.centres(glows))
    originals = glows[holds.argmax(axis=0) == np.arange(len(glows))] if len(glows) else glows
    return originals[: params.max_glows]


class Peaks:
    def __init__(self) -> None:
        self._glows: Floats = np.zeros((0, 4), np.float32)
        self._cadence = Cadence()

    def extract(self, scene: Scene, pyramid: Pyramid, params: BlobDetectorParams) -> Spots:
        plane, small = pyramid.smoothed, pyramid.thumbnail_planes.max(axis=0)
        lamps = _lamps(plane, small, params)
        if not params.max_glows:
            return measure(scene, pyramid, lamps)
        if self._cadence.is_due(scene.t):  # Glows are wide and slow, so a box serves a few frames.
            self._glows = _glows(pyramid, small, lamps, params)
        spots = measure(scene, pyramid, np.concatenate([lamps, self._glows]))
        # A glow that has caught a lamp in its box centres on it, and looks like a far larger lamp.
        is_new = np.ones(len(spots.box), bool)
        is_new[len(lamps) :] = ~boxes.contains(lamps, spots.centre[len(lamps) :]).any(axis=0)
        return spots.take(is_new.nonzero()[0])
