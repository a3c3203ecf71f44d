"""The last safety gate: against too much light for others, and too little for our own driver.

It has no parameters, so nothing can switch it off.
"""

import math

import numpy as np

from ihc_core.config.led_layout import LedLayout
from ihc_core.config.low_beam_floor import LEAST_SHARE, LEAST_SIGHT_S, LowBeamFloor
from ihc_core.records import BEAMS, LEVELS, MODES, Scene, VehicleState, Zones

#: With one command period on top, low beam is on the bus within 200 ms of the last good frame.
STALE_S = 0.14
#: A camera's usual delay from exposure to delivery, which does not count towards staleness.
CAMERA_DELAY_S = 0.06
MANUAL = {"low": "manual_low", "high": "manual_high", "flash": "flash", "off": "automatic_off"}


def microseconds(seconds: float) -> float:
    """Whole ones. Two clocks that show the same moment may differ in their last bits."""
    return round(seconds * 1e6, 0)


class Gate:
    def __init__(self, layout: LedLayout) -> None:
        self._layout, self._floor = layout, LowBeamFloor(layout)
        self._last: tuple[Zones | None, Zones | None] = (None, None)

    def fault(self, plan: Zones | None, ego: VehicleState, now_s: float) -> str:
        """Why the plan cannot be trusted, or an empty string."""
        if plan is None:
            return "no_plan"
        allowed_s = STALE_S + min(max(plan.scene.latency_s, 0.0), CAMERA_DELAY_S)
        if (
            not 0
            <= microseconds(now_s) - microseconds(plan.scene.arrival_s)
            <= microseconds(allowed_s)
        ):
            return "stale_plan"
        if plan.scene.fault:
            return plan.scene.fault
        if (command := self._for_the_bus(plan)) is None:
            return "invalid_plan"
        if not (math.isfinite(ego.speed_mps) and math.isfinite(plan.scene.ego.speed_mps)):
            return "no_speed"
        return self._too_little_light(command, ego)

    def decide(self, plan: Zones | None, ego: VehicleState, now_s: float) -> Zones:
        scene = plan.scene if plan else Scene()
        if ego.stalk in MANUAL:
            beam = "high" if ego.stalk in ("high", "flash") else "low"
            return self.plain(scene, beam, MANUAL[ego.stalk])
        fault = self.fault(plan, ego, now_s) or "unknown_stalk" * (ego.stalk != "auto")
        command = None if fault or plan is None else self._for_the_bus(plan)
        return command or self.plain(scene, "low", fault)

    def plain(self, scene: Scene, beam: str, reason: str) -> Zones:
        """A fault may name its culprit, after a space."""
        left, right = self._layout.is_low | (beam == "high")
        return Zones(scene, beam, "switch", tuple(reason.split(" ")), math.nan, left, right)

    def _too_little_light(self, command: Zones, ego: VehicleState) -> str:
        floor, sight_m = self._floor, ego.speed_mps * LEAST_SIGHT_S
        if command.mode == "cutoff" and command.cutoff_rad < floor.lowest_cutoff_rad(
            sight_m=sight_m
        ):
            return "cutoff_too_low"
        if floor.share(np.array([command.left, command.right])) < LEAST_SHARE:
            return "low_beam_too_dim"
        return ""

    def _for_the_bus(self, plan: Zones) -> Zones | None:
        """None if the plan is invalid. Each plan is examined once, however often it is sent."""
        if plan is not self._last[0]:
            self._last = plan, self._rounded(plan) if self._is_valid(plan) else None
        return self._last[1]

    @staticmethod
    def _rounded(plan: Zones) -> Zones:
        """Down, so that the bus never carries more light than was planned."""
        left, right = np.floor(np.array([plan.left, plan.right]) * LEVELS + 1e-4) / LEVELS
        return plan.changed(left=left, right=right)

    def _is_valid(self, plan: Zones) -> bool:
        if not plan.left.shape == plan.right.shape == self._layout.is_low.shape[1:]:
            return False
        duty = np.array([plan.left, plan.right])
        return bool(
            plan.beam in BEAMS
            and plan.mode in MODES
            and 0 <= duty.min() <= duty.max() <= 1
            and plan.is_sound()
            and (plan.mode != "cutoff" or abs(plan.cutoff_rad) < math.pi / 2)
            and (plan.beam != "low" or not duty[~self._layout.is_low].any())
        )
