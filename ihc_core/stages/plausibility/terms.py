"""The evidence about a light, as named terms. `ihc train evidence` fits how much each one counts.

A term is a few measurements. The model turns each term alone into a log-likelihood for each
explanation, and those add up. Only `looks` depends on the classifier.
"""

import math
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.vehicle_classes import CAR
from ihc_core.grouping.lamps import MAX_COST, Pairs
from ihc_core.records import Lights
from ihc_core.stages.plausibility import probe
from ihc_core.stages.plausibility.memory import Memory
from ihc_core.stages.plausibility.own_motion import OwnMotion

_DEGREE = math.pi / 180
#: A hill ahead moves the road's horizon by about this much.
_HILLS_RAD = 0.5 * _DEGREE
#: The scale of a far light's motion.
_SLOW_RPS = 0.2 * _DEGREE
#: No range is told beyond this.
_FARTHEST_M = 600.0
#: Lights within these of each other, across and up, may be a row.
_ROW_ACROSS_RAD = 3 * _DEGREE
_ROW_UP_RAD = 0.3 * _DEGREE
#: Lights within this of each other may be on one far vehicle.
_ONE_VEHICLE_RAD = 1.5 * _DEGREE

#: A term's measurements by name. Each is a number for all lights, or one for each.
Term = dict[str, Floats | float]


class View(NamedTuple):
    """One frame's lights in the car's axes, with what is known of our own motion and aim."""

    lights: Lights
    azimuth: Floats
    #: Above the road's horizon, which is uncertain by `horizon_sigma`.
    elevation: Floats
    horizon_sigma: float
    size_rad: Floats
    logit: Floats
    motion: OwnMotion
    pairs: Pairs
    #: How many of all tracked lights flash, the unseen ones too.
    flashing: float = 0.0

    @property
    def has_partner(self) -> Bools:
        return np.asarray(self.pairs.row != np.arange(len(self.logit)))

    @property
    def speed_mps(self) -> float:
        return max(1.0, self.lights.scene.ego.speed_mps)

    @property
    def curvature_per_m(self) -> float:
        return self.motion.yaw_rate_rps / max(self.speed_mps, 5)

    def leftwards_rps(self, drift_px: Floats) -> Floats:
        return np.asarray(-drift_px / self.lights.scene.camera.fx)


def looks(view: View, memory: Memory) -> Term:
    """What the classifier has made of it, of its partner, and of the other lights."""
    is_lamplike = (memory.recent_logit > -1) & (memory.recent_logit < 4)
    answered = np.add(*probe.answers(memory)).clip(0, 4) * (memory.best_logit > -6)
    return {
        "logit": view.logit / 2,
        "recent_logit": memory.recent_logit / 2,
        "lasting_logit": memory.lasting_logit / 2,
        "best_logit": memory.best_logit / 2,
        "twins_logit": view.has_partner * (memory.recent_logit[view.pairs.row] + 8) / 4,
        "tailness": memory.tailness * 2,
        "watched": memory.seen_s / 0.2,
        "overlap": memory.overlap * 4,
        # With a camera that blooms, posts look like lamps too.
        "lookalikes": (is_lamplike.sum() - is_lamplike) / 3,
        "reflectors_logit": (answered @ memory.best_logit - 6) / (answered.sum() + 1) / 2,
    }


def place(view: View, memory: Memory) -> Term:
    """Lamps lie just under the horizon, on the side to which the road bends, and lower if larger."""
    return {
        "above_horizon": view.elevation / (_HILLS_RAD + view.horizon_sigma),
        "horizon_sigma": view.horizon_sigma / _HILLS_RAD,
        "aside": np.abs(view.azimuth) / (2 * _DEGREE),
        "inside_of_bend": view.azimuth * view.curvature_per_m * 400 / (4 * _DEGREE),
        "bend": abs(view.curvature_per_m) * 400,
        "size": view.size_rad / (0.3 * _DEGREE),
    }


def motion(view: View, memory: Memory) -> Term:
    """A fixed thing streams outwards at a rate that gives its range, and so its place by the road."""
    side, camera = np.sign(view.azimuth), view.lights.scene.camera
    outwards, lasting = (
        view.leftwards_rps(px) * side for px in (memory.drift_x, memory.lasting_drift_x)
    )
    passing_mps = view.speed_mps * (np.abs(np.sin(view.azimuth)) + _DEGREE / 2)
    range_m = 1 / np.maximum(outwards / passing_mps, 1 / _FARTHEST_M)
    beside_m = range_m * np.sin(view.azimuth) - view.curvature_per_m * range_m**2 / 2
    x, y = view.lights.centre.T
    return {
        "outwards": outwards / _SLOW_RPS,
        "lasting_outwards": lasting / _SLOW_RPS,
        "upwards": view.leftwards_rps(memory.lasting_drift_y) / _SLOW_RPS,
        "rate_sigma": np.sqrt(memory.velocity_variance) / camera.fx / _SLOW_RPS,
        "our_turn_outwards": view.motion.yaw_rate_rps * side / (4 * _SLOW_RPS),
        "our_turn_sigma": view.motion.sigma_rps / _SLOW_RPS,
        "has_car_data": float(view.motion.is_measured),
        "passing": passing_mps,
        "nearness_if_fixed": 150 / range_m,
        "beside_if_fixed": beside_m * side / 3,
        "height_if_fixed": camera.height_m + range_m * view.elevation,
        "height_sigma": range_m * (_HILLS_RAD + view.horizon_sigma),
        "moved": np.hypot(x - memory.first_x, y - memory.first_y) * 2,
        "swept": memory.swept_px / 4,
        "followed": memory.frames / 5,
    }


def light(view: View, memory: Memory) -> Term:
    """A reflector grows from nothing, as the fourth power of its nearness. A lamp grows as the square.

    A vehicle's lamp may also come out all at once, where its glow has been.
    """
    outwards = view.leftwards_rps(memory.drift_x) * np.sign(view.azimuth)
    return {
        "growth": probe.growth_per_s(memory) * 3,
        "growth_sigma": np.sqrt(memory.trend_variance) * 3,
        "nearing": outwards / (np.abs(view.azimuth) + _DEGREE) * 6,
        "grown": memory.light - memory.first_light,
        "brightness": memory.light + 2 * math.log(1000 / view.lights.scene.camera.fx),
        "peak": view.lights.peak * 2 - 1,
        "first_peak": memory.first_peak * 2 - 1,
        "is_newcomer": memory.is_newcomer,
        "flicker": np.sqrt(memory.flicker) * 5,
        "unseen_share": 5 - 5 * memory.seen_s / memory.age_s,
        "redness": memory.redness * 5,
        "age": memory.age_s / 0.2,
        "foretold": memory.foretold * 8,
    }


def answer(view: View, memory: Memory) -> Term:
    """How it has answered our own beam. A light far under the horizon is lit by the low beam."""
    fell, rose = probe.answers(memory)
    has_answered = np.tanh(np.abs(fell) + rose)
    return {
        "fell_with_us": fell,
        "rose_with_us": rose,
        "came_with_our_beam": memory.first_rise * 2,
        "in_our_low_beam": has_answered * np.minimum(view.elevation, 0) / _DEGREE,
    }


def company(view: View, memory: Memory) -> Term:
    """A vehicle's lamps come in twos. Posts, studs and chevrons come in rows, and answer alike.

    Roadworks flash in numbers, and a cyclist or a slow vehicle alone.
    """
    partner, leftwards = view.pairs.row, view.leftwards_rps(memory.drift_x)
    gap = view.azimuth - view.azimuth[partner]
    standing_rps = view.speed_mps * gap**2 / CAR.lamp_gap
    across, up = (np.abs(angle[:, None] - angle) for angle in (view.azimuth, view.elevation))
    is_in_row = (across < _ROW_ACROSS_RAD) & (up < _ROW_UP_RAD + across / 8) & (across > 0)
    is_in_row &= np.abs(memory.redness[:, None] - memory.redness) < 0.1
    row, flashes = is_in_row.sum(axis=1), np.minimum(memory.flashes, 1)
    is_beside = (across + up < _ONE_VEHICLE_RAD) & (across > 0)
    return {
        "twin": (gap != 0) * (MAX_COST + 0.3 - view.pairs.cost) * 2,
        "gap": np.abs(gap) / (0.3 * _DEGREE),
        "gap_in_sizes": np.abs(gap) / view.size_rad,
        "widening": (leftwards - leftwards[partner]) * np.sign(gap) / (standing_rps + _SLOW_RPS),
        "row": row / 2,
        "rows_answer": is_in_row @ np.add(*probe.answers(memory)) / (row + 1),
        "brighter_than_row": (row * memory.light - is_in_row @ memory.light) / (row + 1),
        "flashes": memory.flashes * 2,
        "flashes_beside": is_beside @ flashes * 2,
        "others_flashing": view.flashing - flashes,
    }


#: In the order of `records.TERMS`.
_TERMS = {
    "looks": looks,
    "place": place,
    "motion": motion,
    "light": light,
    "probe": answer,
    "company": company,
}


def measure(view: View, memory: Memory) -> dict[str, Term]:
    return {name: term(view, memory) for name, term in _TERMS.items()}


def as_input(terms: dict[str, Term], names: dict[str, list[str]], count: int) -> Floats:
    """[light, measurement], each squeezed to a size near 1. A model names those that it was fitted to."""
    values = [terms[term][name] for term, own in names.items() for name in own]
    table = np.empty((len(values), count), np.float32)
    for row, value in enumerate(values):
        table[row] = value
    return np.asarray(np.arcsinh(table.T, order="C"))
