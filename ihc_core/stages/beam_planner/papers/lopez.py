"""López's cut-off, parallel to the camera's line of sight."""

from ihc_core.arrays import Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import Aim, Hazards
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.policy import Policy


class Lopez(Policy):
    modes = ("cutoff",)

    def cutoffs(
        self, hazards: Hazards, eyes: Floats, layout: LedLayout, params: BeamPlannerParams, aim: Aim
    ) -> Floats:
        """The lamp is lower than the camera, so its light passes below at any distance."""
        return hazards.elevation_rad
