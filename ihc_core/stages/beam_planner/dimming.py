"""Zones that are dimmed and not shaded: bright signs, probed lights, and where a bend comes out."""

import math

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.lamps.zones import zones_for
from ihc_core.records import Aim, Hazards, Scene, Vehicles, Zones
from ihc_core.stages.beam_planner import matrix
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.shadows import IN_A_BEND_RAD, Bounds

#: Neither has a known distance, so each lamp sees it as if from this far.
_SIGN_M = 50.0
_PROBED_M = 150.0
#: A probe dims to this duty, and reaches this far to each side beyond the uncertainty of our aim.
PROBE_DUTY = 0.6
_PROBE_RAD = math.radians(0.3)
#: No glare calls for this dimming, so it changes no faster than this, in duty a second.
_GENTLY_PER_S = 1.6
#: A dimmed sign may no longer look like one, and the next of a row follows soon.
_SIGN_HOLD_S = 0.5
#: A driver who comes out of a bend does so between these azimuths, and is lit until our lamps can answer.
#: At this duty, that stays under the glare limit.
_BEND_EXIT_DEG, BEND_EXIT_DUTY = (6.0, 14.0), 0.4
#: The road must lean this far for that dimming to begin, and to go on.
_LEANS, _STILL_LEANS = 0.2, 0.12
#: The posts that showed the bend fade once we dim on them, so it goes on for this long without them.
_BEND_HOLD_S = 1.0


def _from_lamps(
    extent_rad: Floats, distance_m: float, vehicles: Vehicles, position_m: Floats
) -> Bounds:
    camera = vehicles.scene.camera
    aside, up = ((position_m[:, 1:] - (camera.left_m, camera.height_m)) / distance_m).T[..., None]
    right, left, bottom, top = extent_rad.T
    return Bounds(right - aside, left - aside, bottom - up, top - up)


def on_signs(vehicles: Vehicles, position_m: Floats) -> Bounds:
    return _from_lamps(vehicles.sign_rad, _SIGN_M, vehicles, position_m)


def on_probes(azimuth_rad: Floats, vehicles: Vehicles, position_m: Floats, aim: Aim) -> Bounds:
    reach, height = _PROBE_RAD + aim.yaw_sigma_rad / 2, math.radians(1)
    extent = np.outer(azimuth_rad, (1, 1, 0, 0)) + (-reach, reach, -height, height)
    return _from_lamps(extent, _PROBED_M, vehicles, position_m)


def on_bend_exit(side: int, vehicles: Vehicles, position_m: Floats) -> Bounds:
    right, left = sorted(side * each for each in _BEND_EXIT_DEG)
    return _from_lamps(np.radians([[right, left, -0.5, 1.0]]), _PROBED_M, vehicles, position_m)


class _Fade:
    """An LED follows slowly both ways, and waits `hold_s` before it rises."""

    def __init__(self, shape: tuple[int, ...], hold_s: float) -> None:
        self._duty, self._waited_s, self._hold_s = np.ones(shape), np.zeros(shape), hold_s

    def follow(self, wanted: Floats, dt: float) -> Floats:
        if wanted.tobytes() == self._duty.tobytes():
            self._waited_s.fill(0)
            return self._duty
        self._waited_s = np.where(wanted <= self._duty, 0, self._waited_s + dt)
        step = _GENTLY_PER_S * dt
        rise = step * (self._waited_s > self._hold_s)
        self._duty = wanted.clip(self._duty - step, self._duty + rise)
        return np.asarray(self._duty)


class Dimming:
    def __init__(self, layout: LedLayout) -> None:
        self._layout = layout
        #: The last frame's.
        self.zones = Zones(Scene())
        self._signs = _Fade(layout.is_low.shape, _SIGN_HOLD_S)
        self._others = _Fade(layout.is_low.shape, hold_s=0)
        #: 1 while a bend comes out on the left, -1 on the right, and otherwise 0.
        self._bend_side, self._straight_s = 0, 0.0

    def is_at_bend_exit(self, given: Hazards, dt: float) -> Bools:
        side = self._follow_bend(given, dt)
        return np.asarray(given.azimuth_rad * side > IN_A_BEND_RAD)

    def _follow_bend(self, given: Hazards, dt: float) -> int:
        lean = given.road_lean
        self._straight_s = (self._straight_s + dt) * (lean * self._bend_side < _STILL_LEANS)
        if abs(lean) > _LEANS:
            self._bend_side, self._straight_s = int(math.copysign(1, lean)), 0.0
        elif self._straight_s > _BEND_HOLD_S:
            self._bend_side = 0
        return self._bend_side

    def duty(
        self, given: Hazards, params: BeamPlannerParams, aim: Aim, dt: float
    ) -> tuple[Floats, list[str]]:
        """The most that each LED may have in a bend, on signs and in probes, and which of those."""
        layout = self._layout
        on_sign = on_probe = np.zeros(layout.is_low.shape, bool)
        self.zones = Zones(given.scene)
        if len(given.sign_rad) and params.sign_duty < 1:
            on_sign = self._zone(on_signs(given, layout.position_m), params.sign_duty)
        if len(given.probe_rad):
            on_probe = self._zone(
                on_probes(given.probe_rad, given, layout.position_m, aim), PROBE_DUTY
            )
        swung = 1 - params.bend_swing * matrix.bend_fade(given.scene.ego, layout)
        if self._follow_bend(given, dt):
            where = on_bend_exit(self._bend_side, given, layout.position_m)
            swung = np.where(self._zone(where, BEND_EXIT_DUTY), BEND_EXIT_DUTY, swung)
        others = np.minimum(swung, np.where(on_probe, PROBE_DUTY, 1))
        signs = self._signs.follow(np.where(on_sign, params.sign_duty, 1.0), dt)
        notes = ["sign"] * bool((signs < 1).any()) + ["probe"] * bool(on_probe.any())
        notes += ["bend_exit"] * bool(self._bend_side)
        return np.minimum(signs, self._others.follow(others, dt)), notes

    def _zone(self, where: Bounds, duty: float) -> Bools:
        """Adds these to the zones, and gives the LEDs that they cover."""
        self.zones = self.zones.joined(zones_for(self.zones, where.as_rows(), duty))
        return matrix.covered(where, self._layout)
