"""A planner with a motorway beam: at speed, it fades the sides and keeps the light on the road.

ihc sim demo --stage beam_planner=examples/motorway_beam.py:MotorwayBeam
"""

import numpy as np

from ihc_core import BeamPlanner, Hazards, Zones, param


class MotorwayBeam(BeamPlanner):
    class Params:
        motorway_kmh: float = param(
            110.0, "The beam is narrow from this speed on", "km/h", (0, 250)
        )
        narrow_deg: float = param(8.0, "Half the width of the narrow beam", "deg", (1, 30))
        fade_s: float = param(1.0, "The sides fade in this time", "s", (0.1, 10))

    def reset(self) -> None:
        super().reset()
        self.sides = 1.0

    def step(self, hazards: Hazards, dt: float) -> Zones:
        plan = super().step(hazards, dt)
        is_fast = hazards.scene.ego.speed_mps * 3.6 >= self.params.motorway_kmh
        self.sides = np.clip(self.sides + (-dt if is_fast else dt) / self.params.fade_s, 0, 1)
        if plan.mode != "matrix" or plan.beam == "low" or self.sides == 1:
            return plan
        azimuth_deg = np.degrees(self.layout.cells_rad[..., :2].mean(axis=2))
        is_aside = (np.abs(azimuth_deg) > self.params.narrow_deg) & ~self.layout.is_low
        # Taking light away keeps every shadow that our planner has made.
        left, right = np.minimum([plan.left, plan.right], np.where(is_aside, self.sides, 1))
        return plan.changed(
            beam="adaptive", reasons=(*plan.reasons, "motorway"), left=left, right=right
        )
