"""The highest cut-off that stays under the other vehicles."""

import math

import numpy as np

from ihc_core.config.led_layout import LedLayout
from ihc_core.records import VehicleKind, Vehicles
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.shadows import zones

_BUMPER_BELOW_LAMPS_M = 0.35


def _default(vehicles: Vehicles, layout: LedLayout, params: BeamPlannerParams) -> float:
    where, low = zones(vehicles, layout, params), layout.low_cutoff_rad
    margin = math.radians(params.cutoff_margin_deg)
    # Levelling below the low beam is for eyes that it would reach, as over a crest.
    levelled = np.minimum(where.eyes.min(axis=0) - margin, low)
    angle = np.maximum(where.bottom.min(axis=0) - margin, levelled)
    # A lone lamp may be a truck's roof marker, with the driver well below it.
    is_unsure = (vehicles.kind == VehicleKind.EXPECTED) | (vehicles.lamps == 1)
    return float(np.where(is_unsure, np.minimum(angle, low), angle).min())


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


def under(vehicles: Vehicles, layout: LedLayout, params: BeamPlannerParams) -> float:
    angle = {"lopez": _lopez, "rebut": _rebut}.get(params.policy, _default)(
        vehicles, layout, params
    )
    if not vehicles.scene.camera.calibrated:
        # The camera's pitch is a guess, so trust only what lowers the beam, and not below low beam.
        return max(angle - max(vehicles.horizon_rad, 0), layout.low_cutoff_rad)
    return max(angle, math.radians(params.min_cutoff_deg))
