"""Finds each vehicle's two main lamps among its lights."""

from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats, Ints
from ihc_core.config.vehicle_classes import CAR
from ihc_core.records import Lights
from ihc_core.vision import boxes

MAX_COST = 1.5
#: Within a pair, of the logarithms of width and height, of peak, of redness and of the time unseen.
_SPREADS = np.array([[0.45], [0.4], [0.25], [0.15], [0.3]])
#: Of the logarithm of a pair's gap over its vehicle's width.
_GAP_SPREAD = 0.5


class Pairs(NamedTuple):
    #: Each light's partner, as a row. A lone light is its own.
    row: Ints
    cost: Floats


def unlikeness(lights: Lights) -> Floats:
    """[light, light]: Rebut's mean squared difference of features, in units of their spread in a pair."""
    (x, y), size = lights.centre.T, np.log(boxes.sizes(lights.box) + 1e-3).T
    features = np.array([*size, lights.peak, lights.redness, lights.unseen_s]) / _SPREADS
    tilt = (y[:, None] - y) / (0.04 * np.abs(x[:, None] - x) + 0.6)
    squares = np.square(features[:, None] - features[:, :, None]).sum(axis=0) + tilt * tilt
    return np.asarray(squares / (len(features) + 1))


def main_lamps(lights: Lights, vehicle: Ints, box: Floats) -> Pairs:
    """Two lights that are alike, level, bright, low, and about as far apart as the vehicle is wide.

    `vehicle` is each light's row in `box`.
    """
    pairs, (x, y) = Pairs(np.arange(len(vehicle)), np.zeros(len(vehicle))), lights.centre.T
    gap_px = x[:, None] - x
    one, other = ((vehicle[:, None] == vehicle) & (gap_px > 1.5) & (lights.peak > 0)).nonzero()
    if not len(one):
        return pairs
    left, top, right, bottom = box.take(vehicle[one], 0).T
    misfit = np.log(gap_px[one, other] / (right - left) * (CAR.width / CAR.lamp_gap)) / _GAP_SPREAD
    cost = unlikeness(lights)[one, other] + 0.15 * misfit**2
    # A truck's roof markers are a pair too, and so are a car's reflectors.
    rank = cost - lights.peak[one] + (bottom - y[one]) / (bottom - top)
    paired: set[int] = set()
    for offer in rank.argsort().tolist():
        first, second = one[offer], other[offer]
        if cost[offer] < MAX_COST and vehicle[first] not in paired and lights.peak[first] > 0:
            paired.add(vehicle[first])
            pairs.row[first], pairs.row[second] = second, first
            pairs.cost[first] = pairs.cost[second] = cost[offer]
    return pairs
