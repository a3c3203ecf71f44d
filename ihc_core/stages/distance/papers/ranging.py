"""Rebut's and Ewecker's distances, which each trust one cue at a time."""

import math

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import LightKind
from ihc_core.stages.distance import cues
from ihc_core.stages.distance.cues import Estimate
from ihc_core.stages.distance.ranging import GLOW, Ranging
from ihc_core.stages.distance.sighting import Sighting

_GROUND_PLANE_REACH_M = 70.0


class Rebut(Ranging):
    def weigh(self, seen: Sighting) -> Estimate:
        if seen.lamps == 2 or seen.kind == LightKind.BODY:
            return self.by_gap(seen)
        if (by_ground := self.by_ground(seen)).inverse > 1 / _GROUND_PLANE_REACH_M:
            return by_ground
        by_light = self.by_light(seen)
        return Estimate(by_light, 0.5 * by_light + 1e-4) if seen.lamps else GLOW


class GroundPlane(Ranging):
    def weigh(self, seen: Sighting) -> Estimate:
        return self.by_ground(seen)


class AlongRoad(Ranging):
    def weigh(self, seen: Sighting) -> Estimate:
        if self._road is None:
            return self.by_ground(seen)
        road, uses_height = self._from_camera(self._road), self._params.method == "road_3d"
        return cues.from_road(seen.azimuth, seen.elevation, road, uses_height)

    def _from_camera(self, road: Floats) -> Floats:
        params, camera = self._params, self._scene.camera
        turn = np.exp(1j * math.radians(params.road_yaw_deg))
        plan = (road[:, 0] + 1j * road[:, 1]) * turn + 1j * (params.road_offset_m - camera.left_m)
        lamp_level = road[:, 2] + params.headlamp_height_m - camera.height_m
        return np.array([plan.real, plan.imag, lamp_level]).T


#: By the value of `distance.method`.
RANGINGS: dict[str, type[Ranging]] = {
    "rebut": Rebut,
    "ground": GroundPlane,
    "road_2d": AlongRoad,
    "road_3d": AlongRoad,
}
