"""López's cut-off, parallel to the camera's line of sight."""

from ihc_core.arrays import Floats
from ihc_core.records import Hazards
from ihc_core.stages.beam_planner.stage import BeamPlanner


class Lopez(BeamPlanner):
    def cutoffs(self, hazards: Hazards, eyes: Floats) -> Floats:
        """The lamp is lower than the camera, so its light passes below at any distance."""
        return hazards.elevation_rad
