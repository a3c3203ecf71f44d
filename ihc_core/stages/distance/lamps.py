"""Confirmed lights as directions, and their grouping into vehicles."""

import math
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.records import Hazards, LightKind, Lights
from ihc_core.stages.distance.cues import NEAREST_M
from ihc_core.stages.distance.horizon import Horizon
from ihc_core.stages.distance.params import DistanceParams
from ihc_core.vision import boxes
from ihc_core.vision.rays import angles

_AHEAD_S = 0.02
_RATE_NOISE_PX_PER_S, _FASTEST_MPS = 60.0, 90.0
_DOUBT_COST = 0.6
#: A truck's markers are this far above its lamps, and beside them.
_MARKERS_M = np.array([-1.5, -3.5, 1.5, 0])
_STRANGERS_S, _ALIKE = 2.0, 0.5
#: Of the logarithms of width and height, of peak, of redness and of the time unseen.
_PAIR_SPREADS = np.array([[0.45], [0.4], [0.25], [0.15], [0.3]])
#: A vehicle's lesser lights are at most this many times as high as its lamps.
_PART_HEIGHT = 1.4
#: In lamp gaps.
_BODY_AROUND_LAMPS = np.array([-0.05, -0.55, 0.05, 0.4])


class Directions(NamedTuple):
    """Per light, in radians: (azimuth, elevation), its rate, and the box's (width, height)."""

    at: Floats
    rate: Floats
    size: Floats
    #: [azimuth min, azimuth max, elevation min, elevation max]
    extent: Floats


def directions(lights: Lights) -> Directions:
    points = [lights.centre, lights.centre + lights.velocity * _AHEAD_S]
    points += [lights.box[:, :2], lights.box[:, 2:]]
    at, later, one, other = angles(lights.scene.camera, np.concatenate(points)).reshape(4, -1, 2)
    low, high = np.minimum(one, other), np.maximum(one, other)
    extent = np.array([low[:, 0], high[:, 0], low[:, 1], high[:, 1]]).T
    return Directions(at, (later - at) / _AHEAD_S, np.maximum(high - low, 1e-5), extent)


def pair_cost(lights: Lights, seen: Directions, params: DistanceParams, horizon: Horizon) -> Floats:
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
    distance_m = params.lamp_gap_m / gap
    above = (elevation[:, None] + elevation) / 2 - horizon.elevation_rad
    height_m = lights.scene.camera.height_m + distance_m * above
    misfit = (height_m - 0.8) / (0.25 + distance_m * (horizon.sigma_rad + 0.004))
    # Of two fitting partners the nearer is likelier, and neither lamp is a speck beside its gap.
    size = np.sqrt(seen.size[:, 0] * seen.size[:, 1])
    slenderness = 2 * gap / (size[:, None] + size)
    cost += 0.15 * misfit**2 + 0.03 * slenderness + 0.02 * np.maximum(slenderness - 8, 0) ** 2
    # Among many reflectors, two are often level by chance.
    cost += _DOUBT_COST * ((lights.confidence[:, None] < 1) | (lights.confidence < 1))
    is_lamp, rows = lights.kind <= LightKind.TAILLIGHT, np.arange(len(gap))
    possible = is_lamp[:, None] & is_lamp & (rows[:, None] < rows)
    return np.where(possible & (distance_m > NEAREST_M) & (gap > 1.5 * pixel), cost, np.inf)


class Strangers:
    """Lamps that have lately moved as no car's two can, such as a crossing car's and another's."""

    def __init__(self) -> None:
        self._until_s: dict[frozenset[int], float] = {}

    def separate(
        self, cost: Floats, lights: Lights, seen: Directions, params: DistanceParams
    ) -> None:
        """Rules their pairs out in `cost`."""
        t, ids, kinds = lights.scene.t, lights.id.tolist(), lights.kind.tolist()
        azimuths, rates = seen.at[:, 0].tolist(), seen.rate[:, 0].tolist()
        self._until_s = {pair: until for pair, until in self._until_s.items() if until > t}
        noise = _RATE_NOISE_PX_PER_S / lights.scene.camera.fx
        first, second = (cost < 2 * params.max_pair_cost).nonzero()
        for one, other in zip(first.tolist(), second.tolist(), strict=True):
            gap, pair = azimuths[one] - azimuths[other], frozenset((ids[one], ids[other]))
            widening = (rates[one] - rates[other]) * math.copysign(1, gap)
            fastest = _FASTEST_MPS * gap**2 / params.lamp_gap_m
            # A car that faces us does not recede.
            slowest = 0 if kinds[one] == kinds[other] == LightKind.HEADLIGHT else -fastest
            if not slowest - noise < widening < fastest + noise:
                self._until_s[pair] = t + _STRANGERS_S
            elif abs(widening) < _ALIKE * noise:
                # A lamp that splits from its twin, or comes out of hiding, seems to jump at first.
                self._until_s.pop(pair, None)
            if pair in self._until_s:
                cost[one, other] = np.inf


def pair_up(cost: Floats, limit: float) -> Ints:
    """[vehicle, 2] rows of its lamps, pairs first. A lone lamp stands in both places."""
    first, second = (cost < limit).nonzero()
    order = cost[first, second].argsort(kind="stable")
    free, pairs = set(range(len(cost))), []
    for one, other in zip(first[order].tolist(), second[order].tolist(), strict=True):
        if one in free and other in free:
            free -= {one, other}
            pairs.append((one, other))
    return np.array(pairs + [(row, row) for row in sorted(free)], np.intp).reshape(-1, 2)


def outlines(lights: Lights, members: Ints) -> Floats:
    """The box around each vehicle's lights."""
    one, other = lights.box.take(members.T, 0)
    return np.concatenate([np.minimum(one, other)[:, :2], np.maximum(one, other)[:, 2:]], axis=1)


def wholes(lights: Lights, members: Ints, outline: Floats) -> tuple[Ints, Ints]:
    """The vehicles that are no part of a larger one: its plate, third brake light or fog lamps.

    Also gives, for each light, which of those it belongs to.
    """
    one, other = members.T
    x = lights.centre[:, 0]
    body = outline + np.abs(x[one] - x[other])[:, None] * _BODY_AROUND_LAMPS
    covers, width = boxes.contains(body, lights.centre), outline[:, 2] - outline[:, 0]
    unseen_s = lights.unseen_s[one]
    owns = covers.take(one, 1) & covers.take(other, 1) & (width[:, None] > width)
    owns &= (unseen_s[:, None] <= unseen_s) & (lights.kind[one] != LightKind.REFLECTION)[:, None]
    sureness = lights.confidence[members].max(axis=1)
    owns &= sureness[:, None] >= sureness
    # Lamps of two vehicles can pass for one near car, whose shadow would miss whoever is between.
    height, rate = lights.box[:, 3] - lights.box[:, 1], lights.velocity[:, 0]
    owns &= height[members].min(axis=1) < _PART_HEIGHT * height[members].min(axis=1)[:, None]
    slip = np.abs(rate[one] + rate[other] - (rate[one] + rate[other])[:, None])
    owns &= slip < (2 * _RATE_NOISE_PX_PER_S + np.abs(rate[one] - rate[other]))[:, None]
    (rows,) = (~owns.any(axis=0)).nonzero()
    owns[rows, rows] = True
    of_light = np.empty(len(x), np.intp)
    of_light[one] = of_light[other] = owns.take(rows, 0).argmax(axis=0)
    return rows, of_light


def on_vehicles(lights: Lights, hazards: Hazards) -> Bools:
    """Which lights lie on a confirmed vehicle or in its flare, and so are no street lights."""
    is_sure = (hazards.probability >= 1) & (hazards.lamps > 0)
    box, scale = hazards.box[is_sure], lights.scene.camera.fx / hazards.distance_m[is_sure]
    flare = boxes.sizes(box)[:, 1:] * (-1, -1, 1, 1)
    return np.asarray(
        boxes.contains(box + flare + scale[:, None] * _MARKERS_M, lights.centre).any(axis=0)
    )
