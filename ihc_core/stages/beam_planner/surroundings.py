"""Reasons for low beam that have nothing to do with other vehicles."""

import math

from ihc_core.records import Hazards, Scene, Vehicles
from ihc_core.stages.beam_planner.params import BeamPlannerParams

#: A street light this far above the horizon is about 130 m away, or nearer.
_OVERHEAD_RAD = math.radians(2.5)
_LIT_HOLD_S = 2.0
_LIT_HOLD_M = 60.0
#: A street lamp is overhead for seconds, and a passing truck's roof marker for less than this.
_STAYS_S = 0.4
#: Each time that lamps come back within this time of the high beam's return, the hold doubles.
_SPARSE_S = 12.0
_MOST_DOUBLINGS = 2
_FOG_FALLS_S = 0.5
_FOG_LIFTS_S = 3.0
#: Frames must look this much like snow for the first time. The beam stays low for the second.
_SNOWING = 0.6
_SNOW_FALLS_S = 0.25
_SNOW_ENDS_S = 6.0


def _is_dark(scene: Scene) -> bool:
    return scene.context in ("night", "low_light")


class Surroundings:
    """Daylight, low speed and the weather, which hold under every policy."""

    def __init__(self) -> None:
        self._slow = self._foggy = False
        self._fog: float | None = None
        self._snow = self._snowy_s = 0.0

    def reasons(self, vehicles: Hazards, params: BeamPlannerParams, dt: float) -> list[str]:
        scene = vehicles.scene
        self._snow += (vehicles.snow - self._snow) * min(dt / _SNOW_FALLS_S, 1)
        # Our low beam shows fewer flakes than the high beam did.
        is_snowing = self._snow > _SNOWING / (3 if self._snowy_s > 0 else 1)
        self._snowy_s = _SNOW_ENDS_S if is_snowing else self._snowy_s - dt
        limit_kmh = params.min_speed_kmh + params.speed_hysteresis_kmh * self._slow
        self._slow = scene.ego.speed_mps * 3.6 < limit_kmh - 1e-6
        self._fog = vehicles.fog if self._fog is None else self._fog
        memory_s = _FOG_LIFTS_S if self._foggy and vehicles.fog < self._fog else _FOG_FALLS_S
        self._fog += (vehicles.fog - self._fog) * min(dt / memory_s, 1)
        self._foggy = self._fog > params.fog_probability * (0.3 if self._foggy else 1)
        found = {scene.context: not _is_dark(scene), "low_speed": self._slow, "fog": self._foggy}
        found["snow"] = self._snowy_s > 0
        return [reason for reason, holds in found.items() if holds]


class StreetLighting:
    def __init__(self) -> None:
        #: How long the low beam is still held, or below zero since when it no longer is.
        self._lit_s, self._overhead_s, self._doublings = -math.inf, 0.0, 0
        self._lit_by = "lit_street"

    def reasons(self, vehicles: Vehicles, params: BeamPlannerParams, dt: float) -> list[str]:
        scene = vehicles.scene
        self._lit_s -= dt
        if _is_dark(scene) and self._is_lit(vehicles, params, dt):
            if self._lit_s <= 0:
                is_back = self._lit_s > -_SPARSE_S
                self._doublings = min(self._doublings + 1, _MOST_DOUBLINGS) * is_back
            hold_s = max(_LIT_HOLD_M / max(scene.ego.speed_mps, 1), _LIT_HOLD_S)
            self._lit_s = min(hold_s, 3 * _LIT_HOLD_S) * 2**self._doublings
        return [self._lit_by] * (_is_dark(scene) and self._lit_s > 0)

    def _is_lit(self, vehicles: Vehicles, params: BeamPlannerParams, dt: float) -> bool:
        """Counting spots would dip on every motorway. Only lamps that we are about to pass count."""
        overhead = int(
            (vehicles.streetlight_rad[:, 1] > vehicles.horizon_rad + _OVERHEAD_RAD).sum()
        )
        is_town_speed = vehicles.scene.ego.speed_mps * 3.6 < params.urban_speed_kmh
        self._overhead_s = min(max(self._overhead_s + (dt if overhead else -dt / 2), 0), _STAYS_S)
        one_will_do = is_town_speed and (self._lit_s > 0 or self._overhead_s >= _STAYS_S)
        enough = overhead >= (1 if one_will_do else params.streetlights)
        is_bright = vehicles.scene.ambient > params.ambient_limit
        if enough or (is_bright and self._lit_s <= 0):
            # A bright sky with no lamp in it is dusk.
            is_dusk = not len(vehicles.streetlight_rad) and vehicles.scene.context == "low_light"
            self._lit_by = "ambient_light" if is_dusk else "lit_street"
        return enough or is_bright
