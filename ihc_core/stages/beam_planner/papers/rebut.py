"""Rebut's levelling, in which one angle sets the beam's range."""

import math

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import Hazards
from ihc_core.stages.beam_planner.cutoff import is_dazzled_by_low_beam
from ihc_core.stages.beam_planner.stage import BeamPlanner

_BUMPER_BELOW_LAMPS_M = 0.35


class Rebut(BeamPlanner):
    def cutoffs(self, hazards: Hazards, eyes: Floats) -> Floats:
        """The range ends at each vehicle's bumper, as far as our aim is known."""
        layout, params, aim = self.layout, self.params, self.aim
        distance_m, (forward_m, _, height_m) = hazards.distance_m, layout.position_m[0]
        lamps_m = hazards.scene.camera.height_m + distance_m * np.tan(hazards.elevation_rad)
        rise_m = lamps_m - _BUMPER_BELOW_LAMPS_M - height_m
        angle = np.arctan2(rise_m, np.maximum(distance_m - forward_m, 1))
        angle = angle - math.radians(params.cutoff_margin_deg) - 2 * aim.pitch_sigma_rad
        low = layout.low_cutoff_rad
        angle = np.where(hazards.lamps == 1, np.minimum(angle, low), angle)
        return np.where(
            is_dazzled_by_low_beam(hazards, eyes, layout), angle, np.maximum(angle, low)
        )
