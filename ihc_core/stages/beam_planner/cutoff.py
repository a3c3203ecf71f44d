"""The highest cut-off that stays under the other vehicles."""

import math

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import Aim, Hazards, VehicleKind
from ihc_core.stages.beam_planner import low_beam
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.shadows import aim_margin, zones

#: From here on, a camera may see a car's two tail lamps as one.
_LAMPS_MERGE_M = 120.0


def is_dazzled_by_low_beam(hazards: Hazards, eyes: Floats, layout: LedLayout) -> Bools:
    """Only for such a driver, as over a crest, is the beam levelled below the low beam."""
    return np.asarray(np.isfinite(eyes) & (low_beam.allowed(hazards, layout) < 1))


def under_each(
    hazards: Hazards, eyes: Floats, layout: LedLayout, params: BeamPlannerParams, aim: Aim
) -> Floats:
    """The three margins are for independent errors, and so add as squares."""
    where, low = zones(hazards, layout, params, aim), layout.low_cutoff_rad
    unsure, chosen = aim_margin(aim.pitch_sigma_rad, params), math.radians(params.cutoff_margin_deg)
    margin = math.hypot(chosen, unsure)
    is_dazzled = is_dazzled_by_low_beam(hazards, eyes, layout)
    levelled = np.where(is_dazzled, np.minimum(eyes - chosen - 2 * aim.pitch_sigma_rad, low), low)
    # A lone lamp may be a truck's roof marker, with the driver well below it. Only a far tail
    # lamp is surely both of a vehicle's own, and even that is not followed above the horizon.
    is_far_ahead = (hazards.kind == VehicleKind.PRECEDING) & (hazards.distance_m > _LAMPS_MERGE_M)
    highest = np.where(hazards.lamps == 1, np.where(is_far_ahead, -margin, low), np.inf)
    highest[hazards.kind == VehicleKind.EXPECTED] = low
    under_lamps = where.bottom.min(axis=0) + unsure - margin
    return np.asarray(np.maximum(np.minimum(under_lamps, highest), levelled))
