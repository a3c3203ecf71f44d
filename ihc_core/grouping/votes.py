"""Each spot votes for the box of its vehicle. Votes that overlap are for the same one."""

from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats, Ints
from ihc_core.vision import boxes

#: Two boxes that overlap by this much, as intersection over union, are one vehicle's.
SAME_VEHICLE = 0.4
#: A far vehicle's box is a few pixels, and no edge is placed better than this.
_BLUR_PX = 1.5


class Votes(NamedTuple):
    box: Floats
    #: How well each box is expected to overlap its vehicle.
    overlap: Floats

    def take(self, rows: Ints) -> "Votes":
        return Votes(self.box.take(rows, 0), self.overlap.take(rows))


def agreement(first: Floats, second: Floats) -> Floats:
    """[first, second]: the overlap of these boxes, without punishing small ones for a pixel."""
    blur = _BLUR_PX * np.array([-1, -1, 1, 1], np.float32)
    return boxes.iou(first + blur, second + blur)


def leaders(agreeing: Floats, weight: Floats) -> Ints:
    """For each vote, the weightiest one that it agrees with and that follows no other itself."""
    leader, is_same = np.full(len(weight), -1), agreeing >= SAME_VEHICLE
    for row in (-weight).argsort(kind="stable").tolist():
        if leader[row] < 0:
            leader[is_same[row] & (leader < 0)] = leader[row] = row
    return leader


def mean_boxes(box: Floats, weight: Floats, group: Ints, count: int) -> Floats:
    """Of each group. One without a vote gets zeros."""
    shares = (group == np.arange(count)[:, None]) * weight
    return np.asarray(shares @ box / (shares.sum(axis=1, keepdims=True) + 1e-12))


def merged(votes: Votes) -> Votes:
    """One box for each vehicle in a single picture, with the best overlap that any of its spots expects."""
    leader = leaders(agreement(votes.box, votes.box), votes.overlap)
    first, group = np.unique(leader, return_inverse=True)
    return Votes(mean_boxes(votes.box, votes.overlap**4, group, len(first)), votes.overlap[first])
