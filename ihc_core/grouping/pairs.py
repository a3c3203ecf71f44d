"""Finds the two lamps of each vehicle."""

import math
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats, Ints
from ihc_core.grouping.directions import Directions
from ihc_core.grouping.horizon import Horizon
from ihc_core.records import LightKind, Lights, Scene
from ihc_core.vision.kernels import twin

#: An ordinary car's: the gap between its lamps, and their height.
LAMP_GAP_M = 1.35
LAMP_HEIGHT_M = 0.8
MAX_COST = 1.5
_NEAREST_M = 3.0
RATE_NOISE_PX_PER_S = 60.0
_FASTEST_MPS = 90.0
#: Among many reflectors, two are often level by chance. And a pair tends to stay one.
_DOUBT_COST = 0.6
_STAYING_GAIN = 0.4
_STRANGERS_S = 2.0
_ALIKE = 0.5
#: Of the logarithms of width and height, of peak, of redness and of the time unseen.
_PAIR_SPREADS = np.array([[0.45], [0.4], [0.25], [0.15], [0.3]])


class Pairs(NamedTuple):
    #: Each light's partner, as a row. A lone light is its own.
    row: Ints
    cost: Floats


class _Lamp(NamedTuple):
    azimuth: float
    rate: float
    kind: int


@twin
def cost_pairs(lights: Lights, seen: Directions, lamp_gap_m: float, horizon: Horizon) -> Floats:
    """Rebut's mean squared difference of features, each in units of its usual spread in a pair.

    Infinite where geometry rules a pair out.
    """
    pixel, (azimuth, elevation) = 1 / lights.scene.camera.fx, seen.at.T
    features = np.array([*np.log(seen.size).T, lights.peak, lights.redness, lights.unseen_s])
    features /= _PAIR_SPREADS
    gap = np.abs(azimuth[:, None] - azimuth) + 1e-9
    tilt = (elevation[:, None] - elevation) / (0.04 * gap + 0.6 * pixel)
    squares = np.square(features[:, None] - features[:, :, None]).sum(axis=0) + tilt * tilt
    cost = squares / (len(features) + 1) + 0.2 * (lights.kind[:, None] != lights.kind)
    distance_m = lamp_gap_m / gap
    above = (elevation[:, None] + elevation) / 2 - horizon.elevation_rad
    height_m = lights.scene.camera.height_m + distance_m * above
    misfit = (height_m - LAMP_HEIGHT_M) / (0.25 + distance_m * (horizon.sigma_rad + 0.004))
    # Of two fitting partners the nearer is likelier, and neither lamp is a speck beside its gap.
    size = np.sqrt(seen.size[:, 0] * seen.size[:, 1])
    slenderness = 2 * gap / (size[:, None] + size)
    cost += 0.15 * misfit**2 + 0.03 * slenderness + 0.02 * np.maximum(slenderness - 8, 0) ** 2
    cost += _DOUBT_COST * ((lights.confidence[:, None] < 1) | (lights.confidence < 1))
    is_lamp, rows = lights.kind <= LightKind.TAILLIGHT, np.arange(len(gap))
    possible = is_lamp[:, None] & is_lamp & (rows[:, None] < rows)
    return np.where(possible & (distance_m > _NEAREST_M) & (gap > 1.5 * pixel), cost, np.inf)


class Pairing:
    def __init__(self) -> None:
        self._paired: set[frozenset[int]] = set()
        #: Until when two lamps are kept apart that have moved as no car's two can.
        self._strangers: dict[frozenset[int], float] = {}

    def pair(
        self,
        lights: Lights,
        seen: Directions,
        horizon: Horizon,
        lamp_gap_m: float = LAMP_GAP_M,
        max_cost: float = MAX_COST,
    ) -> Pairs:
        """The most alike first. A light's `confidence` is 1 if it is confirmed."""
        t, ids, count = lights.scene.t, lights.id.tolist(), len(lights.id)
        self._strangers = {pair: until for pair, until in self._strangers.items() if until > t}
        cost, offers = cost_pairs(lights, seen, lamp_gap_m, horizon), []
        ones, others = (cost < max_cost + _STAYING_GAIN).nonzero()
        lamps = list(
            map(_Lamp, seen.at[:, 0].tolist(), seen.rate[:, 0].tolist(), lights.kind.tolist())
        )
        for offer, one, other in zip(
            cost[ones, others].tolist(), ones.tolist(), others.tolist(), strict=True
        ):
            pair = frozenset((ids[one], ids[other]))
            self._watch(pair, lamps[one], lamps[other], lights.scene, lamp_gap_m)
            if pair not in self._strangers:
                offers.append((offer - _STAYING_GAIN * (pair in self._paired), one, other))
        rows, costs, self._paired = list(range(count)), [0.0] * count, set()
        for offer, one, other in sorted(offers):
            if offer < max_cost and rows[one] == one and rows[other] == other:
                rows[one], rows[other] = other, one
                costs[one] = costs[other] = offer
                self._paired.add(frozenset((ids[one], ids[other])))
        return Pairs(np.array(rows, int), np.array(costs))

    def _watch(
        self, pair: frozenset[int], one: _Lamp, other: _Lamp, scene: Scene, gap_m: float
    ) -> None:
        """Notes lamps that part too fast for one car, such as a crossing car's and another's."""
        gap, noise = one.azimuth - other.azimuth, RATE_NOISE_PX_PER_S / scene.camera.fx
        widening = (one.rate - other.rate) * math.copysign(1, gap)
        fastest = _FASTEST_MPS * gap**2 / gap_m
        # A car that faces us does not recede.
        slowest = 0 if one.kind == other.kind == LightKind.HEADLIGHT else -fastest
        if not slowest - noise < widening < fastest + noise:
            self._strangers[pair] = scene.t + _STRANGERS_S
        elif abs(widening) < _ALIKE * noise:
            # A lamp that splits from its twin, or comes out of hiding, seems to jump at first.
            self._strangers.pop(pair, None)


def members_of(partner: Ints) -> Ints:
    """[group, 2]: the rows of each pair, and twice the row of each lone light."""
    (first,) = (np.arange(len(partner)) <= partner).nonzero()
    return np.array([first, partner[first]]).T


def outlines(lights: Lights, members: Ints) -> Floats:
    """The box around each group's lights."""
    one, other = lights.box.take(members.T, 0)
    return np.concatenate([np.minimum(one, other)[:, :2], np.maximum(one, other)[:, 2:]], axis=1)
