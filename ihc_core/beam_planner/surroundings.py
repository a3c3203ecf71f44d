"""Reasons for low beam that have nothing to do with other vehicles."""

from ihc_core.beam_planner.params import BeamPlannerParams
from ihc_core.records import Vehicles


class Surroundings:
    def __init__(self) -> None:
        self._slow = False

    def reasons(self, vehicles: Vehicles, params: BeamPlannerParams, dt: float) -> list[str]:
        scene = vehicles.scene
        limit_kmh = params.min_speed_kmh + params.speed_hysteresis_kmh * self._slow
        self._slow = scene.ego.speed_mps * 3.6 < limit_kmh - 1e-6
        found = {
            scene.context: scene.context in ("daylight", "saturation"),
            "low_speed": self._slow,
        }
        return [reason for reason, holds in found.items() if holds]
