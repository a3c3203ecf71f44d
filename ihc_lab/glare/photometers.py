"""The photometers on a simulated fixture, which read between the camera's frames too."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ihc_core.canbus.receiver import LampSetting
from ihc_lab.glare import rule
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scoring.controllers import fixed
from ihc_lab.sim.world.scene import World

#: They begin this far before the range, so that the filter has settled.
_EARLIER_M = 5.0


class Photometers:
    def __init__(self, world: World, lamps: Headlamps) -> None:
        self._world, self._lamps, self._low = world, lamps, fixed("low", lamps)
        self._fixture = next((v for v in world.vehicles if v.actor.fixture != "none"), None)
        self._count, self._rows = 0, list[tuple[Any, ...]]()

    def read_until(self, until_s: float, setting_at: Callable[[float], LampSetting]) -> None:
        while self._fixture and (t := self._count / rule.LEAST_RATE_HZ) < until_s:
            self._count, setting = self._count + 1, setting_at(t)
            car, (_, pitch_rad, _) = self._world.car_at(t)
            places = car.to_local(self._fixture.pose(t).to_world(self._fixture.watchers()))
            away_m = np.linalg.norm(places - self._lamps.layout.position_m.mean(axis=0), axis=1)
            if away_m[0] < self._world.scenario.scored_to_m + _EARLIER_M:
                lux, low = self._lamps.lux_of_each([setting, self._low], places)
                aimed = self._lamps.high_beam_cd(setting, places)[0] / away_m**2
                self._rows.append((t, away_m[0], -math.degrees(pitch_rad), lux, low, lux - aimed))

    def result(self) -> dict[str, Any] | None:
        """None without a fixture, or if the run never came into its range."""
        scenario, fixture = self._world.scenario, self._fixture
        if not (fixture and self._rows and self._rows[-1][1] < scenario.scored_to_m):
            return None
        kind = "oncoming" if fixture.faces_us else "preceding"
        bend = next((each for each in scenario.road if each.turn != "none"), None)
        return rule.judged(
            rule.Readings(*map(np.array, zip(*self._rows, strict=True))), kind, scenario.scored_to_m
        ) | {
            "speed_kmh": round(scenario.speed_kmh, 1),
            "radius_m": bend and round(bend.radius_m),
            "lane_m": round(scenario.lane_m, 2),
        }
