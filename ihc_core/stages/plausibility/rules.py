"""What physics says about a light, whatever any model does. There is no network in here."""

import math

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.stages.plausibility import terms
from ihc_core.stages.plausibility.memory import Memory
from ihc_core.stages.plausibility.terms import Twins, View

_DEGREE = math.pi / 180
#: Lamps lie within this of the horizon: from a car 4 m ahead, to one on a steep hill.
_ROAD_BAND_RAD = (-9 * _DEGREE, 11 * _DEGREE)
#: The same on ordinary roads, for what is shaded on its shape alone.
_NEAR_HORIZON_RAD = 3.5 * _DEGREE
#: The second is half our lane, over our camera's height above other lamps.
_UNDER_RAD, _LANE_PER_HEIGHT = 1.5 * _DEGREE, 2.5
_RED, _CLEAR, _TWIN, _SAME = 0.25, 0.4, 0.65, 0.95
#: From a bloom that is in doubt, to one that can only be a headlamp.
_BLOOM_RAD, _BLOOM_LOG_ODDS = (0.6 * _DEGREE, 3 * _DEGREE), (-1.0, 3.0)
#: Two alike are seldom reflectors, so they may be smaller.
_PAIRED_BLOOM_RAD = 0.3 * _DEGREE
_RED_PAIR_LOG_ODDS = -1.0
#: Motion says nothing sooner.
_WATCHED_S = 0.25
_SUDDEN_S = 0.4
_CLIMBS_RPS = 0.25 * _DEGREE
_POST_RAD, _STREAMS_RPS = 1.3 * _DEGREE, 0.5 * _DEGREE
#: Reflectors stand 2 to 9 m beside our path.
_ROADSIDE_PER_M = (0.11, 0.5)
_STILL_PX, _LAMP_GAP_M = 0.7, 1.4
#: No vehicle stays on one pixel while our turning changes this much, for this long.
_TURNED_RPS, _STUCK_S, _HOT_PIXEL_PX = 2 * _DEGREE, 3.0, 5.0
#: A street lamp is at most this far above us. It may stream this much slower than we expect.
_LAMP_POST_M, _SLOWER = 12.0, 8.0


def is_off_the_road(view: View) -> Bools:
    """In the sky, or on our own bonnet."""
    low, high = _ROAD_BAND_RAD
    doubt = 2 * view.pitch_sigma_rad
    return np.asarray((view.elevation < low - doubt) | (view.elevation > high + doubt))


def note_stillness(centre: Floats, view: View, memory: Memory, dt: float) -> None:
    x, y = centre.T
    moved = (np.hypot(x - memory.anchor_x, y - memory.anchor_y) > _STILL_PX) | (memory.age_s == 0)
    memory.anchor_x[moved], memory.anchor_y[moved] = x[moved], y[moved]
    memory.still_s[:] = (memory.still_s + dt) * ~moved
    for extreme, pick in ((memory.least_yaw_rps, np.minimum), (memory.most_yaw_rps, np.maximum)):
        extreme[:] = np.where(moved, view.yaw_rate_rps, pick(extreme, view.yaw_rate_rps))


def is_part_of_the_camera(view: View, memory: Memory, focal_px: float) -> Bools:
    """Burnt-in text, a bonnet's edge or a hot pixel. A car that keeps its distance is none of them."""
    is_aside = np.abs(view.elevation) > 2 * (_NEAR_HORIZON_RAD + view.pitch_sigma_rad)
    has_turned = (memory.most_yaw_rps - memory.least_yaw_rps > _TURNED_RPS) & view.is_yaw_measured
    is_stuck = has_turned & (memory.still_s > _STUCK_S) & (view.size_rad * focal_px < _HOT_PIXEL_PX)
    return np.asarray((is_aside & (memory.still_s > _WATCHED_S)) | is_stuck)


def passes_overhead(view: View, memory: Memory) -> Bools:
    """As a street lamp must. Text, the moon and the markers of a truck ahead do not."""
    away = np.hypot(view.azimuth, view.elevation)
    least_rps = view.speed_mps * away * view.elevation / _LAMP_POST_M / _SLOWER
    has_moved = memory.still_s < memory.age_s - 1e-6
    is_fast = has_moved & (np.hypot(memory.leftwards, memory.upwards) > least_rps)
    return np.asarray(is_fast | (view.elevation < _DEGREE) | (view.speed_mps < 1))


def climbs(view: View, memory: Memory) -> Bools:
    """Lamps are below our camera, so they sink as they come. A sign is above it, and rises."""
    rises = memory.upwards > np.maximum(_CLIMBS_RPS, 0.08 * np.abs(memory.leftwards))
    is_above = view.elevation > _DEGREE - 2 * view.pitch_sigma_rad
    return np.asarray(rises & is_above & (memory.age_s > _WATCHED_S))


def streams_past(view: View, memory: Memory) -> Bools:
    return np.asarray(terms.outwards_rps(view, memory) > _STREAMS_RPS)


def is_a_sign(view: View, memory: Memory, is_climbing: Bools) -> Bools:
    """Far above the horizon, and rising further."""
    is_high = view.elevation > _NEAR_HORIZON_RAD + view.pitch_sigma_rad
    return np.asarray(is_high & (is_climbing | (memory.age_s < _WATCHED_S)))


def lies_on_the_road(view: View) -> Bools:
    """A lamp this far under the horizon would be a few metres away: beside us, with a tall bloom."""
    under = -view.elevation - _UNDER_RAD - 2 * view.pitch_sigma_rad
    is_in_our_lane = np.abs(view.azimuth) < -view.elevation * _LANE_PER_HEIGHT
    return np.asarray(under > view.core_rad / 2 * ~is_in_our_lane)


def stands_by_the_road(view: View, memory: Memory) -> Bools:
    nearness, (far, near) = terms.streams_per_m(view, memory), _ROADSIDE_PER_M
    return np.asarray((nearness > far) & (nearness < near) & (memory.age_s > _WATCHED_S))


def is_a_steady_pair(memory: Memory, paired: Twins) -> Bools:
    """A grey camera shows no red, but a far car's lamps stay alike and keep their place."""
    is_steady = (memory.age_s > 2 * _WATCHED_S) & (np.abs(memory.leftwards) < _CLIMBS_RPS)
    return np.asarray(is_steady & (paired.likeness > _SAME))


def keeps_its_distance(view: View, memory: Memory, paired: Twins) -> Bools:
    """A near pair that widens less than a standing car's would is driving our way."""
    gap = view.azimuth - view.azimuth[paired.row]
    widens_rps = (memory.leftwards - memory.leftwards[paired.row]) * np.sign(gap)
    standing_rps = view.speed_mps * gap**2 / _LAMP_GAP_M
    is_telling = (paired.likeness > _TWIN) & (standing_rps > _CLIMBS_RPS) & (memory.age_s > 0.1)
    return np.asarray(is_telling & (widens_rps < standing_rps / 2))


def comes_suddenly(view: View, memory: Memory) -> Bools:
    """A reflector grows from nothing as we near it. A lamp comes out of hiding at its full brightness."""
    is_new = (memory.is_newcomer > 0) & (memory.age_s < _SUDDEN_S) & (memory.reflects <= 0)
    return np.asarray(is_new & (view.peak > terms.SATURATED))


def backstop(view: View, memory: Memory, paired: Twins, is_cleared: Bools) -> Floats:
    """The least log-odds of a saturated bloom or a red pair near the horizon, until it is cleared."""
    is_open = np.abs(view.elevation) < _NEAR_HORIZON_RAD + 2 * view.pitch_sigma_rad + view.size_rad
    is_open &= (memory.reflects <= 0) & ~is_cleared
    least_rad = np.where(paired.likeness > _TWIN, _PAIRED_BLOOM_RAD, _BLOOM_RAD[0])
    is_bloom = is_open & (view.peak > terms.SATURATED) & (view.core_rad > least_rad)
    # A small one that stands alone and streams past is a post in our own beam.
    is_post = (view.core_rad < _POST_RAD) & (paired.likeness < _TWIN)
    is_bloom &= ~(is_post & streams_past(view, memory))
    is_red = (memory.redness > _RED) & (view.peak > _CLEAR)
    is_red_pair = is_open & is_red & (paired.likeness > _TWIN)
    is_red_pair |= is_open & is_a_steady_pair(memory, paired)
    is_red_pair &= ~stands_by_the_road(view, memory)
    least = np.where(is_red_pair, _RED_PAIR_LOG_ODDS, -np.inf)
    return np.where(is_bloom, np.interp(view.core_rad, _BLOOM_RAD, _BLOOM_LOG_ODDS), least)
