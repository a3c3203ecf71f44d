"""The highest cut-off that stays under the other vehicles."""

import math

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import Aim, Hazards, VehicleKind, Vehicles
from ihc_core.stages.beam_planner import low_beam
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.shadows import zones

_BUMPER_BELOW_LAMPS_M = 0.35


def _default(hazards: Hazards, layout: LedLayout, params: BeamPlannerParams, aim: Aim) -> Floats:
    where, low = zones(hazards, layout, params, aim), layout.low_cutoff_rad
    margin, eyes = (
        math.radians(params.cutoff_margin_deg),
        low_beam.eyes_rad(hazards, layout, params, aim).min(axis=0),
    )
    # Levelling below the low beam is for eyes that it would dazzle, as over a crest.
    is_dazzled = (
        low_beam.may_dim(hazards, aim)
        & (eyes < low + low_beam.CUTOFF_BLUR_RAD)
        & (low_beam.allowed(hazards) < 1)
    )
    levelled = np.where(is_dazzled, np.minimum(eyes - margin - 2 * aim.pitch_sigma_rad, low), low)
    angle = np.maximum(where.bottom.min(axis=0) - margin, levelled)
    # A lone lamp may be a truck's roof marker, with the driver well below it.
    is_unsure = (hazards.kind == VehicleKind.EXPECTED) | (hazards.lamps == 1)
    return np.where(is_unsure, np.minimum(angle, low), angle)


def _lopez(vehicles: Vehicles, layout: LedLayout, params: BeamPlannerParams) -> float:
    """Parallel to the camera's line of sight. The lamp is lower, so it passes below at any distance."""
    return float(vehicles.elevation_rad.min())


def _rebut(vehicles: Vehicles, layout: LedLayout, params: BeamPlannerParams) -> float:
    """Levelled so that the beam's range ends at the nearest vehicle's bumper."""
    nearest = vehicles.distance_m.argmin()
    distance_m, (forward_m, _, height_m) = vehicles.distance_m[nearest], layout.position_m[0]
    lamps_m = vehicles.scene.camera.height_m + distance_m * math.tan(
        vehicles.elevation_rad[nearest]
    )
    return math.atan2(lamps_m - _BUMPER_BELOW_LAMPS_M - height_m, max(distance_m - forward_m, 1))


def under(hazards: Hazards, layout: LedLayout, params: BeamPlannerParams, aim: Aim) -> float:
    if paper := {"lopez": _lopez, "rebut": _rebut}.get(params.policy):
        angle = paper(hazards, layout, params)
    else:
        angle = float(_default(hazards, layout, params, aim).min())
    if not hazards.scene.camera.calibrated:
        # Angles are a guess, so trust only what lowers the beam, and not below low beam.
        return max(angle - max(hazards.horizon_rad, 0), layout.low_cutoff_rad)
    return max(angle, math.radians(params.min_cutoff_deg))
