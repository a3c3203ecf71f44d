"""Rebut's and Ewecker's distances, which each trust one cue at a time.

They work in inverse distance, where their errors are near Gaussian.
"""

import math
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.vehicle_classes import CAR
from ihc_core.records import Objects, VehicleKind
from ihc_core.stages.distance import cues
from ihc_core.stages.distance.params import DistanceParams
from ihc_core.stages.distance.sighting import Sightings
from ihc_core.stages.distance.stage import Distance

_GROUND_PLANE_REACH_M = 70.0
_ROWS = np.linspace(0, 1, 9)


class Estimate(NamedTuple):
    """In 1/m."""

    inverse: float
    sigma: float


def from_lamp_gap(gap_rad: float, pixel_rad: float, gap_m: float) -> Estimate:
    """Rebut et al., section II-E."""
    inverse = 2 * math.tan(gap_rad / 2) / gap_m
    return Estimate(
        inverse, math.hypot(cues.GAP_NOISE_PX * pixel_rad / gap_m, cues.GAP_SPREAD * inverse)
    )


def from_ground(depression_rad: float, drop_m: float, pitch_sigma_rad: float) -> Estimate:
    """Where the ray meets a level plane `drop_m` below the camera."""
    drop_m = 0.05 if abs(drop_m) < 0.05 else drop_m
    inverse = math.tan(depression_rad) / drop_m
    sigma = math.hypot(pitch_sigma_rad, cues.LAMP_HEIGHT_SPREAD_M * inverse)
    return Estimate(inverse, sigma / abs(drop_m))


def box_depression(lowest_rad: float, highest_rad: float, centre_rad: float, point: str) -> float:
    """The depression whose ground distance is Ewecker's aggregate over a box's rows."""
    if point == "mean":
        rows = lowest_rad + (highest_rad - lowest_rad) * _ROWS
        return math.atan(1 / np.mean(1 / np.tan(np.maximum(rows, 1e-3))))
    middle = (lowest_rad + highest_rad) / 2
    choices = {"max": highest_rad, "min": lowest_rad, "lowest": lowest_rad, "median": middle}
    return choices.get(point, centre_rad)


def from_road(azimuth_rad: float, elevation_rad: float, road: Floats, use_height: bool) -> Estimate:
    """The point of a centre line that lies nearest the ray (Ewecker's PSD-2D and PSD-3D).

    `road` is [point, xyz] from the camera.
    """
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(road, axis=0), axis=1))])
    steps = np.linspace(0, along[-1], 400)
    points = np.array([np.interp(steps, along, axis) for axis in road.T])
    points[2] *= use_height
    ray = np.array([np.cos(azimuth_rad), np.sin(azimuth_rad), np.tan(elevation_rad) * use_height])
    ahead = ray / np.linalg.norm(ray) @ points
    # Every ray starts on the road, so the first metres would always win.
    miss = np.where(ahead > 10, (points**2).sum(axis=0) - ahead**2, np.inf)
    inverse = 1 / max(math.hypot(*points[:2, miss.argmin()]), cues.NEAREST_M)
    return Estimate(inverse, 0.3 * inverse)


class ByOneCue(Distance):
    def ranges(self, objects: Objects, seen: Sightings, dt: float) -> tuple[Floats, Floats]:
        return OneCue(objects, self.params, self.road).ranges(seen)


class OneCue:
    """For one frame. `road` is the centre line as [point, xyz], from the ground below the camera."""

    def __init__(self, objects: Objects, params: DistanceParams, road: Floats | None) -> None:
        self._camera, self._params, self._road = objects.scene.camera, params, road
        self._horizon_rad = objects.horizon_rad
        self._pitch_sigma = math.hypot(
            math.radians(params.pitch_sigma_deg), objects.horizon_sigma_rad
        )

    def ranges(self, seen: Sightings) -> tuple[Floats, Floats]:
        method = {"rebut": self._rebut, "ground": self._by_ground}.get(
            self._params.method, self._along_road
        )
        inverse, sigma = np.array([method(Sightings(*row)) for row in zip(*seen, strict=True)]).T
        distance_m = 1 / inverse.clip(1 / cues.FARTHEST_M, 1 / cues.NEAREST_M)
        return distance_m, np.minimum(sigma * distance_m, 2.0) * distance_m

    def _rebut(self, seen: Sightings) -> Estimate:
        params, is_glow = self._params, seen.kind == VehicleKind.EXPECTED
        if seen.lamps != 1 and not is_glow:
            gap_m = params.lamp_gap_m if seen.lamps else CAR.width
            return from_lamp_gap(seen.gap, 1 / self._camera.fx, gap_m)
        if (by_ground := self._by_ground(seen)).inverse > 1 / _GROUND_PLANE_REACH_M:
            return by_ground
        is_head = seen.kind == VehicleKind.ONCOMING
        usual = math.radians(params.headlamp_size_deg if is_head else params.taillamp_size_deg)
        by_light = math.pow(seen.light_height * seen.peak / usual, cues.BLOOM_POWER) / 100
        inverse = 1 / cues.GLOW_M if is_glow else by_light
        return Estimate(inverse, 0.5 * inverse + 1e-4)

    def _by_ground(self, seen: Sightings) -> Estimate:
        params, level = self._params, self._horizon_rad
        if not seen.lamps:
            height_m = 0.0
        elif not seen.gap:
            height_m = params.two_wheeler_height_m
        else:
            is_head = seen.kind == VehicleKind.ONCOMING
            height_m = params.headlamp_height_m if is_head else params.taillamp_height_m
        is_body = not seen.lamps and seen.kind != VehicleKind.EXPECTED
        point = "lowest" if is_body else params.box_point
        depression = box_depression(
            level - seen.bottom, level - seen.top, level - seen.elevation, point
        )
        return from_ground(depression, self._camera.height_m - height_m, self._pitch_sigma)

    def _along_road(self, seen: Sightings) -> Estimate:
        params, camera, road = self._params, self._camera, self._road
        if road is None:
            return self._by_ground(seen)
        turn = np.exp(1j * math.radians(params.road_yaw_deg))
        plan = (road[:, 0] + 1j * road[:, 1]) * turn + 1j * (params.road_offset_m - camera.left_m)
        lamp_level = road[:, 2] + params.headlamp_height_m - camera.height_m
        points = np.array([plan.real, plan.imag, lamp_level]).T
        return from_road(seen.azimuth, seen.elevation, points, params.method == "road_3d")
