"""Each cue to a vehicle's class and range, as a log-likelihood over [vehicle, class, range]."""

import math
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.vehicle_classes import BICYCLE, VehicleClass
from ihc_core.records import VehicleKind, VehicleState
from ihc_core.stages.distance.sighting import Sightings

FARTHEST_M = 1500.0
NEAREST_M = 3.0
#: The ranges that are tried, a tenth apart.
RANGE_M = np.geomspace(NEAREST_M, FARTHEST_M, 64, dtype=np.float32)
_NEARNESS, LOG_RANGE = 1 / RANGE_M, np.log(RANGE_M)
GAP_NOISE_PX = 0.4
GAP_SPREAD = 0.12
#: One wide spot may be two far lamps, or one wide lamp nearby.
_MERGED_SPREAD = 0.35
#: A pair's gap is seldom more than this many times the size of its lamps.
_SLENDER = 5.0
#: A car shows only one lamp this often, when both could be told apart.
_ONE_LAMP = 0.1
#: A lamp saturates, so its light shows as the size of its bloom. Fitted on simulated lamps.
BLOOM_POWER = 1.8
LAMP_HEIGHT_SPREAD_M = 0.18
#: The noise of a drift with our yaw rate and without, and the spread of a class's speeds.
_DRIFT_NOISE_RPS, _UNKNOWN_YAW_RPS, _SPEED_SPREAD = 0.002, 0.025, 0.5
#: A drift is measured over many frames, and so counts as this many looks.
_DRIFT_LOOKS = 2.0
#: A vehicle heads off our own course by about this much.
_HEADING_RAD = 0.015
#: An oncoming lamp passes at least this far aside, and only from this far is it ever dead ahead.
_LANES_APART_M, _ROUND_A_BEND_M = 2.0, 45.0
#: The lamps of a near motor vehicle leave no doubt, so a small light that does is a far one, if any.
_SPECK_RAD, _DOUBTFUL_M = math.radians(0.9), 250.0
#: A glow's brightness says nothing. Those that matter lie around this far ahead.
GLOW_M = 100.0


class Setting(NamedTuple):
    """What holds for all vehicles of a frame. The fields of `classes` are arrays, as [class, 1]."""

    classes: VehicleClass
    pixel_rad: float
    camera_height_m: float
    horizon_rad: float
    horizon_sigma_rad: float
    ego: VehicleState
    #: How large a headlamp and a tail lamp look at 100 m.
    bloom_rad: tuple[float, float]


def _fit(miss: Floats, sigma: Floats | float) -> Floats:
    """Student's t with four degrees of freedom, so that one wild cue does not overrule the others."""
    return np.asarray(-2.5 * np.log1p(np.square(miss / sigma) / 4) - np.log(sigma))


def lamp_gap(seen: Sightings, setting: Setting) -> Floats:
    """Rebut et al., section II-E. One round lamp is a two-wheeler's, or two that are too far to part."""
    classes = setting.classes
    expected = np.where(seen.lamps == 0, classes.width, classes.lamp_gap) * _NEARNESS
    spread = np.where(seen.lamps == 1, _MERGED_SPREAD, GAP_SPREAD)
    spread = spread + GAP_NOISE_PX * setting.pixel_rad / (seen.gap + 1e-6)
    # Without a vote to say otherwise, two specks far apart may be the lamps of two far vehicles.
    slenderness = seen.gap / (seen.light_height + 1e-6) * ((seen.overlap == 0) & (seen.lamps == 2))
    spread = spread + np.clip(slenderness / _SLENDER - 1, 0, 1)
    by_gap = _fit(np.log((seen.gap + 1e-6) / expected), spread)
    unresolved = expected / np.maximum(0.6 * seen.light_width, 1.5 * setting.pixel_rad)
    by_one_lamp = np.log(_ONE_LAMP + 1 / (1 + np.square(np.square(unresolved))))
    return np.where(seen.gap > 0, by_gap, by_one_lamp * (seen.lamps > 0))


def outline(seen: Sightings, setting: Setting) -> Floats:
    """The voted box. Its size gives the range, and its shape the class. From aside, it holds a flank."""
    classes, spread = setting.classes, 0.14 + 0.5 * np.square(1 - seen.overlap)
    width_m = classes.width + classes.length * np.abs(np.sin(seen.azimuth))
    size = np.log(seen.width * seen.height / (width_m * classes.height)) / 2
    shape = np.log(seen.width / seen.height * classes.height / width_m)
    return np.asarray(
        (_fit(size + LOG_RANGE, spread) + _fit(shape, 0.15 + spread)) * (seen.overlap > 0)
    )


def ground(seen: Sightings, setting: Setting) -> Floats:
    """Its lamps, or an outline's foot, lie under the horizon by their drop from our camera."""
    classes, is_body = setting.classes, (seen.lamps == 0) & (seen.kind != VehicleKind.EXPECTED)
    height_m = np.where(
        seen.kind == VehicleKind.ONCOMING, classes.headlamp_height, classes.taillamp_height
    )
    drop_m = setting.camera_height_m - height_m * (seen.lamps > 0)
    depression = setting.horizon_rad - np.where(is_body, seen.bottom, seen.elevation)
    sigma = np.hypot(setting.horizon_sigma_rad, LAMP_HEIGHT_SPREAD_M * _NEARNESS)
    return _fit(depression - drop_m * _NEARNESS, sigma)


def bloom(seen: Sightings, setting: Setting) -> Floats:
    usual = np.where(seen.kind == VehicleKind.ONCOMING, *setting.bloom_rad)
    nearness = np.power(seen.light_height * seen.peak / usual + 1e-6, BLOOM_POWER) / 100
    miss = np.log(nearness / setting.classes.bloom) + LOG_RANGE
    return np.asarray(_fit(miss, setting.classes.bloom_spread) * (seen.lamps > 0))


def drift(seen: Sightings, setting: Setting) -> Floats:
    """What we close on drifts outwards. A faint lamp that drifts fast is near."""
    ego, is_oncoming = setting.ego, seen.kind == VehicleKind.ONCOMING
    if not (ego.speed_mps > 1 and (seen.lamps == 1).any()):
        return np.zeros(1)
    towards_mps = setting.classes.speed_mps * np.where(is_oncoming, 1, -1)
    per_mps = np.sin(seen.azimuth) * _NEARNESS
    # In our own bend, an oncoming vehicle comes round towards us, and one ahead turns with us.
    turning = ego.yaw_rate_or_zero * (1 + towards_mps / ego.speed_mps)
    noise = _DRIFT_NOISE_RPS if math.isfinite(ego.yaw_rate_rps) else _UNKNOWN_YAW_RPS
    noise = noise + 0.5 * np.abs(turning)
    unsure = (np.abs(towards_mps) + 2) * (
        _SPEED_SPREAD * np.abs(per_mps) + _HEADING_RAD * _NEARNESS
    )
    miss = seen.azimuth_rate + turning - (ego.speed_mps + towards_mps) * per_mps
    return np.asarray(_DRIFT_LOOKS * _fit(miss, np.hypot(noise, unsure)) * (seen.lamps == 1))


def place(seen: Sightings, setting: Setting) -> Floats:
    """Where such a thing can be at all. A wide bloom straight ahead is no car at our bumper."""
    is_lone, is_glow = seen.lamps == 1, seen.kind == VehicleKind.EXPECTED
    nearest_m = _LANES_APART_M / np.maximum(
        np.abs(np.sin(seen.azimuth)), _LANES_APART_M / _ROUND_A_BEND_M
    )
    is_passing = is_lone & (seen.kind == VehicleKind.ONCOMING) & (setting.ego.speed_mps > 5)
    is_speck = is_lone & ~seen.is_confirmed & (seen.light_height < _SPECK_RAD)
    is_speck = is_speck & (setting.classes.bloom > BICYCLE.bloom)
    usual = np.where(is_glow, math.log(GLOW_M), math.log(_DOUBTFUL_M))
    too_near = np.maximum(np.log(nearest_m) - LOG_RANGE, 0) * is_passing
    return np.asarray(-30 * too_near - 2 * np.square(LOG_RANGE - usual) * (is_speck | is_glow))


CUES = (lamp_gap, outline, ground, bloom, drift, place)
