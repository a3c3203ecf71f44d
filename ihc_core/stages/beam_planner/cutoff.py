"""The highest cut-off that stays under the other vehicles."""

import math

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import Aim, Hazards, VehicleKind
from ihc_core.stages.beam_planner import low_beam
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.shadows import zones

_BUMPER_BELOW_LAMPS_M = 0.35


def _is_dazzled_by_low_beam(hazards: Hazards, eyes: Floats) -> Bools:
    """Only for such a driver, as over a crest, is the beam levelled below the low beam."""
    return np.asarray(np.isfinite(eyes) & (low_beam.allowed(hazards) < 1))


def _default(
    hazards: Hazards, eyes: Floats, layout: LedLayout, params: BeamPlannerParams, aim: Aim
) -> Floats:
    where, low = zones(hazards, layout, params, aim), layout.low_cutoff_rad
    margin = math.radians(params.cutoff_margin_deg)
    is_dazzled = _is_dazzled_by_low_beam(hazards, eyes)
    levelled = np.where(is_dazzled, np.minimum(eyes - margin - 2 * aim.pitch_sigma_rad, low), low)
    angle = np.maximum(where.bottom.min(axis=0) - margin, levelled)
    # A lone lamp may be a truck's roof marker, with the driver well below it.
    is_unsure = (hazards.kind == VehicleKind.EXPECTED) | (hazards.lamps == 1)
    return np.where(is_unsure, np.minimum(angle, low), angle)


def _lopez(
    hazards: Hazards, eyes: Floats, layout: LedLayout, params: BeamPlannerParams, aim: Aim
) -> Floats:
    """Parallel to the camera's line of sight. The lamp is lower, so it passes below at any distance."""
    return hazards.elevation_rad


def _rebut(
    hazards: Hazards, eyes: Floats, layout: LedLayout, params: BeamPlannerParams, aim: Aim
) -> Floats:
    """Levelled so that the beam's range ends at each vehicle's bumper, as far as our aim is known."""
    distance_m, (forward_m, _, height_m) = hazards.distance_m, layout.position_m[0]
    lamps_m = hazards.scene.camera.height_m + distance_m * np.tan(hazards.elevation_rad)
    rise_m = lamps_m - _BUMPER_BELOW_LAMPS_M - height_m
    angle = np.arctan2(rise_m, np.maximum(distance_m - forward_m, 1))
    angle = angle - math.radians(params.cutoff_margin_deg) - 2 * aim.pitch_sigma_rad
    low = layout.low_cutoff_rad
    angle = np.where(hazards.lamps == 1, np.minimum(angle, low), angle)
    is_dazzled = _is_dazzled_by_low_beam(hazards, eyes)
    return np.where(is_dazzled, angle, np.maximum(angle, low))


def under(
    hazards: Hazards, eyes: Floats, layout: LedLayout, params: BeamPlannerParams, aim: Aim
) -> float:
    """`eyes` are those of `low_beam.DriversBelow`."""
    policy = {"lopez": _lopez, "rebut": _rebut}.get(params.policy, _default)
    angle = float(policy(hazards, eyes.min(axis=0), layout, params, aim).min())
    if not hazards.scene.camera.calibrated:
        # Angles are a guess, so trust only what lowers the beam, and not below low beam.
        return max(angle - max(hazards.horizon_rad, 0), layout.low_cutoff_rad)
    return max(angle, math.radians(params.min_cutoff_deg))
