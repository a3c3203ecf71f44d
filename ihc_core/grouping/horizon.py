"""Estimates the elevation of the road's horizon while driving."""

import math
import statistics

import numpy as np

from ihc_core.arrays import Ints
from ihc_core.config.vehicle_classes import CAR
from ihc_core.grouping.directions import Directions
from ihc_core.records import Aim, CameraModel, LightKind, Lights

_UNKNOWN_MOUNTING_RAD = math.radians(3.0)
_HILLS_RAD = math.radians(0.3)
#: A car's own lamp height and gap explain this much.
_ODD_CAR_RAD = math.radians(0.6)
_MEMORY_S = 4.0
#: A pitch that is known this well needs no help from the traffic, except on hills.
_AIMED_RAD = math.radians(0.9)
#: Nearer than this, a car's lamp gap gives its distance well enough to place the horizon.
_REACH_M = 150.0


class Horizon:
    def __init__(self, is_aimed: bool) -> None:
        self.elevation_rad = 0.0
        self.is_aimed, self._pitch_rad = is_aimed, math.nan
        self._variance = (_HILLS_RAD if is_aimed else _UNKNOWN_MOUNTING_RAD) ** 2

    @property
    def sigma_rad(self) -> float:
        return math.sqrt(self._variance)

    def as_aimed(self, camera: CameraModel, aim: Aim) -> "Horizon":
        """For a frame with this aim: the same horizon, or a new one if the aim is newly known or lost."""
        is_aimed = aim.pitch_sigma_rad < _AIMED_RAD or (
            camera.calibrated and aim.state == "unknown"
        )
        horizon = self if is_aimed == self.is_aimed else Horizon(is_aimed)
        if not (is_aimed or math.isnan(horizon._pitch_rad)):
            horizon.elevation_rad -= camera.pitch_rad - horizon._pitch_rad
        horizon._pitch_rad = camera.pitch_rad
        return horizon

    def learn(self, lights: Lights, seen: Directions, partner: Ints, dt: float) -> None:
        """A near car's lamp gap gives its distance, and so how far under the horizon its lamps lie.

        Only lights with a `confidence` of 1 or more count.
        """
        azimuth, elevation = seen.at.T
        nearness = np.abs(azimuth - azimuth[partner]) / CAR.lamp_gap
        is_telling = (lights.confidence >= 1) & (lights.unseen_s == 0) & (nearness > 1 / _REACH_M)
        lamps_m = np.where(
            lights.kind == LightKind.HEADLIGHT, CAR.headlamp_height, CAR.taillamp_height
        )
        implied = elevation + (lights.scene.camera.height_m - lamps_m) * nearness
        self.update(implied[is_telling].tolist(), dt)

    def update(self, implied_rad: list[float], dt: float) -> None:
        if self.is_aimed:
            # The mounting is known, so what remains is slope, which passes.
            self.elevation_rad *= math.exp(-dt / _MEMORY_S)
        self._variance += (_HILLS_RAD**2 - min(self._variance, _HILLS_RAD**2)) * dt / _MEMORY_S
        if implied_rad:
            miss = statistics.median(implied_rad) - self.elevation_rad
            # On a steep hill, or once the camera has slipped, it is less sure than it thought.
            self._variance += max(miss**2 - _ODD_CAR_RAD**2, 0) * dt / _MEMORY_S
            gain = self._variance / (self._variance + math.radians(0.3) ** 2 / dt)
            self.elevation_rad += gain * miss
            self._variance *= 1 - gain
