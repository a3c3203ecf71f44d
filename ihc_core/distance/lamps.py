"""Confirmed lights as directions, and their grouping into vehicles."""

from dataclasses import dataclass

import numpy as np

from ihc_core import boxes
from ihc_core.arrays import Floats, Ints
from ihc_core.camera.rays import angles
from ihc_core.distance.params import DistanceParams
from ihc_core.records import LightKind, Lights

_AHEAD_S = 0.02
_NEAREST_M = 3.0


@dataclass(frozen=True)
class Directions:
    """Per light, in radians: (azimuth, elevation), its rate, and the box's (width, height)."""

    at: Floats
    rate: Floats
    size: Floats
    #: [azimuth min, azimuth max, elevation min, elevation max]
    extent: Floats


def directions(lights: Lights) -> Directions:
    points = [lights.centre, lights.centre + lights.velocity * _AHEAD_S]
    points += [lights.box[:, :2], lights.box[:, 2:]]
    at, later, one, other = angles(lights.scene.camera, np.vstack(points)).reshape(4, -1, 2)
    low, high = np.minimum(one, other), np.maximum(one, other)
    extent = np.array([low[:, 0], high[:, 0], low[:, 1], high[:, 1]]).T
    return Directions(at, (later - at) / _AHEAD_S, np.maximum(high - low, 1e-5), extent)


def pair_cost(lights: Lights, seen: Directions, params: DistanceParams, horizon: Floats) -> Floats:
    """Rebut's mean squared difference of features, each in units of its usual spread in a pair.

    Infinite where geometry rules a pair out. `horizon` is its elevation and uncertainty.
    """

    def difference(values: Floats) -> Floats:
        return np.asarray(np.abs(values[:, None] - values))

    pixel = 1 / lights.scene.camera.fx
    gap = difference(seen.at[:, 0]) + 1e-9
    size = np.sqrt(seen.size.prod(axis=1))
    terms = [
        difference(seen.at[:, 1]) / (0.04 * gap + 0.6 * pixel),
        difference(np.log(seen.size[:, 0])) / 0.45,
        difference(np.log(seen.size[:, 1])) / 0.4,
        difference(lights.peak) / 0.25,
        difference(lights.redness) / 0.15,
        difference(lights.unseen_s) / 0.3,
    ]
    cost = sum(term**2 for term in terms) / len(terms) + 0.2 * (lights.kind[:, None] != lights.kind)
    distance_m = params.lamp_gap_m / gap
    elevation = (seen.at[:, None, 1] + seen.at[:, 1]) / 2
    height_m = lights.scene.camera.height_m + distance_m * (elevation - horizon[0])
    misfit = (height_m - 0.8) / (0.25 + distance_m * (horizon[1] + 0.004))
    # Of two fitting partners the nearer is likelier, and no lamp is a speck beside its gap.
    slenderness = gap / np.maximum(size[:, None], size)
    cost += 0.15 * misfit**2 + 0.03 * slenderness + 0.02 * np.maximum(slenderness - 8, 0) ** 2
    is_lamp = lights.kind <= LightKind.TAILLIGHT
    possible = is_lamp[:, None] & is_lamp & (distance_m > _NEAREST_M) & (gap > 1.5 * pixel)
    return np.where(np.triu(possible, 1), cost, np.inf)


def pair_up(cost: Floats, limit: float) -> Ints:
    """[vehicle, 2] rows of its lamps, pairs first. A lone lamp stands in both places."""
    first, second = np.nonzero(cost < limit)
    order = np.argsort(cost[first, second], kind="stable")
    free, pairs = set(range(len(cost))), []
    for one, other in zip(first[order].tolist(), second[order].tolist(), strict=True):
        if one in free and other in free:
            free -= {one, other}
            pairs.append((one, other))
    return np.array(pairs + [(row, row) for row in sorted(free)], np.intp).reshape(-1, 2)


def without_parts(lights: Lights, members: Ints) -> tuple[Ints, Ints]:
    """Drops what is part of a larger vehicle: its plate, third brake light or fog lamps.

    Also gives, for each light, the remaining vehicle that it belongs to.
    """
    one, other = members.T
    outline = np.hstack(
        [
            np.minimum(lights.box[one, :2], lights.box[other, :2]),
            np.maximum(lights.box[one, 2:], lights.box[other, 2:]),
        ]
    )
    gap = np.abs(lights.centre[one, 0] - lights.centre[other, 0])
    body = outline + gap[:, None] * (-0.05, -0.55, 0.05, 0.4)
    width = boxes.sizes(outline)[:, 0]
    inside = boxes.contains(body, lights.centre[one]) & boxes.contains(body, lights.centre[other])
    kind, unseen_s = lights.kind[one], lights.unseen_s[one]
    owner = (width[:, None] > width) & (unseen_s[:, None] <= unseen_s)
    owner &= (kind != LightKind.REFLECTION)[:, None]
    is_whole = ~(inside & owner).any(axis=0)
    holds = (inside & owner)[is_whole] | (np.flatnonzero(is_whole)[:, None] == np.arange(len(one)))
    of_light = np.empty(len(lights.box), np.intp)
    of_light[one] = of_light[other] = holds.argmax(axis=0)
    return members[is_whole], of_light
