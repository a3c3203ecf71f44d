"""The evidence that a light is a vehicle's, as named terms. `ihc train evidence` fits their weights.

Only the looks come from the classifier. The rest is geometry, which is the same on every camera.
"""

import math
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.stages.plausibility.memory import Memory
from ihc_core.vision import kernels

_DEGREE = math.pi / 180
#: A hill ahead moves the road's horizon by about this much.
_HILLS_RAD = 0.7 * _DEGREE
#: What a far lamp's measured motion is uncertain by.
_JITTER_RPS = 0.25 * _DEGREE
#: Two lamps of one car, from 800 m to 10 m.
_GAP_RAD = (0.1 * _DEGREE, 8 * _DEGREE)
#: How far apart they usually are, and how far from level: per gap, and at least.
_GAP_IN_SIZES, _TILT, _LEVEL_RAD = 12.0, 0.05, 0.03 * _DEGREE
#: Fainter looks than this are no one's twin unless red or saturated, which keeps the comparison small.
_TWIN_LOOK, SATURATED = -6.0, 0.96


class View(NamedTuple):
    """One frame's lights, in the car's axes, and what is known of our own motion and aim."""

    azimuth: Floats
    elevation: Floats
    size_rad: Floats
    #: The widest disc around its centre. A patch of lit road is large, but flat, or brightest at its edge.
    core_rad: Floats
    peak: Floats
    look: Floats
    speed_mps: float
    yaw_rate_rps: float
    is_yaw_measured: bool
    pitch_sigma_rad: float


class Twins(NamedTuple):
    #: From 0 to 1: how much a light and its best match are like the two lamps of one vehicle.
    likeness: Floats
    row: Floats


NAMES = (
    *("look", "recent_look", "lasting_look", "best_look", "watched", "newcomer"),
    *("peak", "redness"),
    *("above_horizon", "aside", "inside_of_bend", "bend", "yaw_measured"),
    *("outwards", "streams", "climbs", "off_course"),
    *("twin", "twins_look"),
)


def twins(view: View, memory: Memory) -> Twins:
    """A vehicle's lamps are level, alike, and move together."""
    likeness, partner = np.zeros(len(view.look)), np.arange(len(view.look))
    is_striking = (memory.redness > 0.2) | (view.peak > SATURATED)
    (rows,) = ((memory.recent_look > _TWIN_LOOK) | is_striking).nonzero()
    if len(rows) > 1:
        alike = [np.log(view.size_rad) / 0.4, view.peak / 0.2, memory.redness / 0.15]
        places = [view.azimuth, view.elevation, memory.leftwards, _GAP_IN_SIZES * view.size_rad]
        columns = np.array(places + alike).take(rows, 1)
        cost, best = kernels.twins(columns, _GAP_RAD, _TILT, _LEVEL_RAD, 2 * _JITTER_RPS)
        likeness[rows], partner[rows] = np.exp(cost / -4), rows[best]
    return Twins(likeness, partner)


def outwards_rps(view: View, memory: Memory) -> Floats:
    """Whatever stands still drifts away from the point that we drive at. A crossing car does not."""
    return np.asarray(memory.leftwards * np.sign(view.azimuth))


def streams_per_m(view: View, memory: Memory) -> Floats:
    """If it stands still, one over how far beside our path: 0.15 to 0.4 for a post.

    An oncoming car drifts twice as fast as a post in its place would, and one ahead hardly at all.
    """
    passing = view.speed_mps * np.sin(view.azimuth) ** 2
    return np.asarray(outwards_rps(view, memory) / (passing + _JITTER_RPS * 3))


def off_course_rps(view: View, memory: Memory) -> Floats:
    """Its motion across the line from the point that we drive at. Scenery has none."""
    across = memory.leftwards * view.elevation - memory.upwards * view.azimuth
    return np.asarray(np.abs(across) / (np.hypot(view.azimuth, view.elevation) + _DEGREE))


def table(view: View, memory: Memory, paired: Twins) -> Floats:
    """[light, term], in the order of `NAMES`, each of a size near 1."""
    curvature = view.yaw_rate_rps / max(view.speed_mps, 5) * 400
    looks = np.array([view.look, memory.recent_look, memory.lasting_look, memory.best_look]) / 4
    unbounded = (
        memory.age_s / 0.2,
        memory.is_newcomer,
        view.peak * 2 - 1,
        memory.redness * 3,
        view.elevation / (_HILLS_RAD + view.pitch_sigma_rad),
        np.abs(view.azimuth) / (2 * _DEGREE),
        view.azimuth * (curvature / (4 * _DEGREE)),
        abs(curvature),
        view.is_yaw_measured,
        outwards_rps(view, memory) / (2 * _JITTER_RPS),
        streams_per_m(view, memory) * 4,
        memory.upwards / (2 * _JITTER_RPS),
        off_course_rps(view, memory) / (2 * _JITTER_RPS),
    )
    columns = np.empty((len(NAMES), len(view.look)), np.float32)
    columns[: len(looks)] = looks
    for row, term in enumerate(unbounded, len(looks)):
        columns[row] = term
    np.arcsinh(columns[len(looks) : -2], out=columns[len(looks) : -2])
    columns[-2], columns[-1] = paired.likeness, paired.likeness * looks[1].take(paired.row)
    return columns.T.copy()
