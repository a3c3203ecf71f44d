"""Lights that are no vehicle's and yet look like one: signals, beacons, flashers and the moon."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import LightKind
from ihc_lab.sim.scenario import Feature, Scenario
from ihc_lab.sim.world.emitters import AMBER, GREEN, HALOGEN, RED, Emitters
from ihc_lab.sim.world.road import Road

TYPES = ("traffic_lights", "beacons", "flashers")
#: The moon is drawn this far away, and is half a degree wide.
_MOON_M, _MOON_RAD = 5000.0, math.radians(0.52)
_OTHER = LightKind.OTHER


@dataclass(frozen=True)
class _Blinking:
    lights: Emitters
    period_s: float
    #: The share of each period for which a light is on, and where in it each light starts.
    share: float
    phase: Floats | float

    def at(self, t: float) -> Emitters:
        is_on = (t / self.period_s - self.phase) % 1 < self.share
        return replace(self.lights, candela=self.lights.candela * is_on)


class Signals:
    def __init__(self, scenario: Scenario, road: Road) -> None:
        self._road, self._rng = road, scenario.rng("signals")
        self._blinking: list[_Blinking] = []
        azimuth, elevation = self._rng.normal(0, 0.08), math.radians(scenario.moon_deg)
        azimuth += float(road.at(road.heading, 0.0))
        towards = np.array([math.cos(azimuth), math.sin(azimuth), math.tan(elevation)])
        self._moon = towards * _MOON_M if scenario.moon_deg else None
        self._moon_cd = self._rng.uniform(0.01, 0.15) * _MOON_M**2

    def emitters(self, t: float, eye: Floats) -> list[Emitters]:
        lights = [blinking.at(t) for blinking in self._blinking]
        if self._moon is not None:
            # A light is a rectangle, so the disc is drawn in slices.
            up, radius_m = np.linspace(-0.8, 0.8, 5), _MOON_M * _MOON_RAD / 2
            size_m = radius_m * np.column_stack([2 * np.sqrt(1 - up**2), np.full(5, 0.4)])
            place = eye + self._moon + np.outer(up * radius_m, (0, 0, 1))
            share = size_m[:, 0] / size_m[:, 0].sum()
            lights.append(Emitters.of(place, _OTHER, HALOGEN, size_m, self._moon_cd * share))
        return lights

    def add(self, feature: Feature, s: Floats, n: float, height: float) -> None:
        add = {"traffic_lights": self._traffic_lights, "beacons": self._beacons}
        add.get(feature.type, self._flashers)(s, n, height, feature.strength)

    def _traffic_lights(self, s: Floats, n: float, height: float, strength: float) -> None:
        """One head on a pole, and one over the lane."""
        s = s + self._rng.uniform(100, 300)
        phase, candela = np.tile(self._rng.random(len(s)), 2), strength * self._rng.uniform(60, 400)
        heads = np.vstack([self._road.point(s, n, height), self._road.point(s, n / 3, 5.5)])
        for colour, start, share, up_m in (
            (RED, 0, 0.5, 0.3),
            (GREEN, 0.5, 0.42, -0.3),
            (AMBER, 0.92, 0.08, 0),
        ):
            lights = Emitters.of(heads + (0, 0, up_m), _OTHER, colour, (0.2, 0.2), candela)
            self._blinking.append(_Blinking(lights, 50.0, share, phase + start))

    def _beacons(self, s: Floats, n: float, height: float, strength: float) -> None:
        """Red lamps on masts and wind turbines, far off, which flash together."""
        rng, count = self._rng, len(s)
        aside_m, up_m = n * rng.uniform(-0.3, 2, count), height * rng.uniform(0.5, 1.5, count)
        place = self._road.point(s + rng.uniform(800, 2000, count), aside_m, up_m)
        lights = Emitters.of(place, _OTHER, RED, (0.4, 0.4), strength * rng.uniform(100, 2000))
        share = float(rng.choice([0.4, 0.6, 1]))
        self._blinking.append(_Blinking(lights, rng.uniform(1.5, 4), share, rng.random()))

    def _flashers(self, s: Floats, n: float, height: float, strength: float) -> None:
        """Amber lamps at roadworks, which flash in a running row or each by itself."""
        rng, place = self._rng, self._road.point(s, n, height)
        lights = Emitters.of(place, _OTHER, AMBER, (0.18, 0.18), strength * rng.uniform(8, 80))
        phase = np.arange(len(s)) / 6 if rng.random() < 0.5 else rng.random(len(s))
        self._blinking.append(
            _Blinking(lights, rng.uniform(0.7, 1.3), rng.uniform(0.2, 0.6), phase)
        )
