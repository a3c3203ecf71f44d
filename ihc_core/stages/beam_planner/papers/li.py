"""Li's hidden and display states (section 5)."""

import math
from collections import deque

from ihc_core.records import Hazards, VehicleKind, Vehicles
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.stage import BeamPlanner

WINDOW_S = 1.0
#: The share of the window that must agree with a change to high, and to low.
TO_HIGH = 0.8
TO_LOW = 0.3


class Li(BeamPlanner):
    def reset(self) -> None:
        self._displayed = ["returning"]
        self._since_change_s = WINDOW_S
        #: Each frame's length, and whether its hidden state was low.
        self._window: deque[tuple[float, bool]] = deque()
        self._held: list[str] = []
        self._in_town = False
        super().reset()

    def resume(self) -> None:
        super().resume()
        self._displayed = self._displayed or ["returning"]
        self._window.clear()

    def town(self, hazards: Hazards, dt: float) -> list[str]:
        """None here, since the paper's three urban rules are part of its hidden state."""
        return []

    def dip(self, hazards: Hazards, others: list[str], dt: float) -> list[str]:
        return others + self._display(hazards, self.params, dt)

    def _display(self, vehicles: Vehicles, params: BeamPlannerParams, dt: float) -> list[str]:
        """The reasons for the low beam on display. None means high beam."""
        hidden = self._hidden(vehicles, params)
        self._since_change_s += dt
        self._window.append((dt, bool(hidden)))
        while sum(length for length, _ in self._window) > WINDOW_S + dt / 2:
            self._window.popleft()
        if bool(hidden) == bool(self._displayed):
            self._displayed = hidden
        elif self._since_change_s >= WINDOW_S - 1e-6 and (hidden or not len(vehicles.id)):
            agreeing_s = sum(length for length, is_low in self._window if is_low == bool(hidden))
            if agreeing_s >= (TO_LOW if hidden else TO_HIGH) * WINDOW_S - 1e-6:
                self._displayed, self._since_change_s = hidden, 0.0
        return self._displayed

    def _hidden(self, vehicles: Vehicles, params: BeamPlannerParams) -> list[str]:
        scene, streetlights = vehicles.scene, len(vehicles.streetlight_rad)
        kinds = set(vehicles.kind[vehicles.unseen_s == 0].tolist())
        is_slow = scene.ego.speed_mps * 3.6 < params.urban_speed_kmh
        self._in_town = streetlights >= params.streetlights or (
            self._in_town and streetlights > 0 and is_slow
        )
        rules = {
            "oncoming": VehicleKind.ONCOMING in kinds,
            "preceding": VehicleKind.PRECEDING in kinds,
            "lit_street": self._in_town,
            "many_spots": vehicles.spot_count > params.town_spots,
            "ambient_light": scene.brightness * scene.edge_energy > params.town_texture,
        }
        reasons = [reason for reason, holds in rules.items() if holds]
        # In a bend, tail lamps and street lights leave the picture without leaving the road.
        in_bend = abs(scene.ego.steering_rad) > math.radians(params.bend_steering_deg)
        self._held = [
            r for r in ("preceding", "lit_street") if r in reasons or (in_bend and r in self._held)
        ]
        return reasons or (["bend"] if self._held else [])
