"""Rebut's pairing of lamps. It stands in for votes, after a paper's method or a model that has none."""

import math
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.vehicle_classes import CAR
from ihc_core.grouping.directions import Directions
from ihc_core.grouping.horizon import Horizon
from ihc_core.grouping.lamps import MAX_COST, Pairs, unlikeness
from ihc_core.grouping.votes import Votes
from ihc_core.records import LightKind, Lights, Scene
from ihc_core.vision import boxes

_LAMP_HEIGHT_M = (CAR.headlamp_height + CAR.taillamp_height) / 2
_NEAREST_M = 3.0
_RATE_NOISE_PX_PER_S = 60.0
_FASTEST_MPS = 90.0
#: Among many reflectors, two are often level by chance. And a pair tends to stay one.
_DOUBT_COST = 0.6
_STAYING_GAIN = 0.4
_STRANGERS_S = 2.0
_ALIKE = 0.5
#: A car's body around its lamps, in lamp gaps, and how well such a box and a lone lamp's own fit.
_BODY = np.array([-0.05, -0.55, 0.05, 0.4])
_PAIR_OVERLAP, _LONE_OVERLAP = 0.6, 0.2


class _Lamp(NamedTuple):
    azimuth: float
    rate: float
    kind: int


def cost_pairs(lights: Lights, seen: Directions, lamp_gap_m: float, horizon: Horizon) -> Floats:
    """Infinite where geometry rules a pair out."""
    pixel, (azimuth, elevation) = 1 / lights.scene.camera.fx, seen.at.T
    gap = np.abs(azimuth[:, None] - azimuth) + 1e-9
    cost = unlikeness(lights) + 0.2 * (lights.kind[:, None] != lights.kind)
    distance_m = lamp_gap_m / gap
    above = (elevation[:, None] + elevation) / 2 - horizon.elevation_rad
    height_m = lights.scene.camera.height_m + distance_m * above
    misfit = (height_m - _LAMP_HEIGHT_M) / (0.25 + distance_m * (horizon.sigma_rad + 0.004))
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
        lamp_gap_m: float = CAR.lamp_gap,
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
        gap, noise = one.azimuth - other.azimuth, _RATE_NOISE_PX_PER_S / scene.camera.fx
        widening = (one.rate - other.rate) * math.copysign(1, gap)
        fastest = _FASTEST_MPS * gap**2 / gap_m
        # A car that faces us does not recede.
        slowest = 0 if one.kind == other.kind == LightKind.HEADLIGHT else -fastest
        if not slowest - noise < widening < fastest + noise:
            self._strangers[pair] = scene.t + _STRANGERS_S
        elif abs(widening) < _ALIKE * noise:
            # A lamp that splits from its twin, or comes out of hiding, seems to jump at first.
            self._strangers.pop(pair, None)


def as_votes(lights: Lights, pairs: Pairs) -> Votes:
    """Both lamps of a pair vote for a car's box around them, and any other light for its own."""
    other, gap_px = lights.box[pairs.row], np.abs(lights.centre[:, 0] - lights.centre[pairs.row, 0])
    box = boxes.union(lights.box, other) + gap_px[:, None] * _BODY
    is_whole = (gap_px > 0) | (lights.kind == LightKind.BODY)
    return Votes(box, np.where(is_whole, _PAIR_OVERLAP, _LONE_OVERLAP))
