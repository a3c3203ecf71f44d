"""PVDN's kind of label for a simulated picture: one point on each light of an oncoming vehicle."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_lab.datasets.examples import PointLabels

#: A reflection reaches as far as it adds the first number of grey levels, about twice the noise.
#: It is labelled if it somewhere adds the second.
_FAINT_LEVELS, _VISIBLE_LEVELS = 2, 8
#: In a picture 640 wide: patches this close are one reflection, and a smaller one is not labelled.
_JOINED_PX, _LEAST_AREA_PX = 5, 6


@dataclass(frozen=True)
class KeypointLabels(PointLabels):
    #: Each headlamp, and the brightest place of each reflection.
    keypoints: Floats = field(default_factory=lambda: np.zeros((0, 2)))


def reflection_keypoints(levels: Pixels, width: int) -> Floats:
    """`levels` is the grey that other vehicles add, at any size. Points are for this `width`."""
    levels = cv2.resize(levels, (640, round(640 * len(levels) / levels.shape[1])))
    faint = (levels >= _FAINT_LEVELS).view(np.uint8)
    joined = cv2.morphologyEx(faint, cv2.MORPH_CLOSE, np.ones((_JOINED_PX,) * 2, np.uint8))
    count, region = cv2.connectedComponents(joined)
    visible_px = np.bincount(region[levels >= _VISIBLE_LEVELS], minlength=count)
    smooth = cv2.GaussianBlur(levels.astype(np.float32), (5, 5), 0)
    points = [
        cv2.minMaxLoc(smooth, (region == n).view(np.uint8))[3]
        for n in range(1, count)
        if visible_px[n] >= _LEAST_AREA_PX
    ]
    return np.asarray((np.array(points, float).reshape(-1, 2) + 0.5) * width / 640)
