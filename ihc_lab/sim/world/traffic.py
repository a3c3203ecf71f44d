"""Other road users: where they are, their lamps, and their drivers' eyes and mirrors."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import LightKind
from ihc_core.vision.rays import rotation
from ihc_lab.sim.lamps.photometry import other_high_beam, other_low_beam
from ihc_lab.sim.scenario import Actor, Scenario
from ihc_lab.sim.world import emitters
from ihc_lab.sim.world.emitters import Emitters
from ihc_lab.sim.world.fixtures import fixture
from ihc_lab.sim.world.road import Road

BICYCLE_LAMP_CD = 150.0


@dataclass(frozen=True)
class Build:
    """Metres. `eyes_back` is from the front."""

    length: float
    width: float
    height: float
    lamp_gap: float
    headlamp_height: float
    taillamp_height: float
    eye_height: float
    eyes_back: float


BUILDS = {
    "car": Build(4.4, 1.8, 1.45, 1.35, 0.68, 0.85, 1.12, 2.2),
    "truck": Build(10.0, 2.5, 3.6, 1.9, 0.9, 1.0, 2.3, 1.0),
    "motorbike": Build(2.1, 0.6, 1.5, 0.0, 0.85, 0.85, 1.35, 0.9),
    "bicycle": Build(1.8, 0.45, 1.7, 0.0, 0.9, 0.75, 1.6, 0.7),
    "buggy": Build(4.5, 1.5, 2.1, 1.5, 1.25, 1.2, 1.7, 3.2),
}
#: A buggy's lanterns, and its strobe with the share of the time for which that is on.
_LANTERN_CD, _STROBE_CD, _STROBE_SHARE = (8.0, 40.0), 150.0, 0.15


@dataclass(frozen=True)
class Pose:
    s: float
    origin: Floats
    #: Its columns are the body's axes in the world.
    axes: Floats

    def to_world(self, points: Floats) -> Floats:
        return np.asarray(points @ self.axes.T + self.origin)

    def to_local(self, points: Floats) -> Floats:
        return np.asarray((points - self.origin) @ self.axes)


class Vehicle:
    """Its frame stands on the ground under the end that faces us, with x the way it drives."""

    def __init__(self, actor: Actor, number: int, scenario: Scenario, road: Road) -> None:
        self.actor, self.number, self._road = actor, number, road
        self._our_speed_mps = scenario.speed_kmh / 3.6
        rng = scenario.rng(f"vehicle {number}")
        self.build = build = BUILDS[actor.type]
        self.faces_us = actor.role in ("oncoming", "crossing")
        self._front = 0.0 if self.faces_us else build.length
        self._gap = build.lamp_gap * rng.uniform(0.9, 1.1)
        self._heights = np.array([build.headlamp_height, build.taillamp_height]) + rng.uniform(
            -0.08, 0.08
        )
        is_led = actor.lamps in ("led", "flickering") or (
            actor.lamps != "halogen" and rng.random() < 0.5
        )
        self._white: tuple[float, ...] = emitters.LED if is_led else emitters.HALOGEN
        self._sides = np.array([1.0, -1.0] if self._gap else [0.0])
        if actor.lamps == "one_failed" and self._gap:
            self._sides = rng.choice(self._sides, 1)
        self._stray_cd, self._tail_cd = rng.uniform(300, 900), rng.uniform(4, 12)
        self._aim_deg, self._phase = rng.normal(0, 0.15), rng.uniform(0, 100)
        self._tail_size = rng.uniform(0.1, 0.3), rng.uniform(0.06, 0.14)
        self._wander_m = rng.uniform(-0.3, 0.3)
        self.reflectance = rng.uniform(0.02, 0.25)
        self.dips_at_s = math.inf if actor.high_beam else -math.inf
        self._markers = np.array([[0, side * 1.1, 3.3] for side in (1, -1)])
        self._marker_colour = self._white if self.faces_us else emitters.RED
        self._lamp_size, self._has_plate = (0.15, 0.1), actor.type != "bicycle"
        if scenario.variety:
            self._vary(scenario.rng(f"variety {number}"))
        if actor.lamp_height_m:
            self._heights = np.full(2, actor.lamp_height_m)
        odd = scenario.rng(f"odd lamps {number}")
        self._flashes_hz, self._position_cd = odd.uniform(1, 4), odd.uniform(6, 40)
        if actor.lamps == "position" and odd.random() < 0.5:
            self._white = emitters.AMBER
        self._is_dim = actor.lamps == "position" or actor.type == "buggy"
        if actor.type == "buggy":
            self._position_cd = odd.uniform(*_LANTERN_CD)
            self._white = emitters.AMBER if odd.random() < 0.5 else emitters.HALOGEN
        has_trim = scenario.trim and actor.type in ("car", "truck") and not self._is_dim
        self._trim = self._drawn_trim(scenario.rng(f"trim {number}")) if has_trim else []

    def _vary(self, rng: np.random.Generator) -> None:
        """From a city car to a van, within the heights and intensities that lamp rules allow."""
        self._gap = self.build.lamp_gap * rng.uniform(0.72, 1.22)
        self._heights = np.array([rng.uniform(0.52, 1.05), rng.uniform(0.55, 1.35)])
        self._stray_cd, self._tail_cd = np.exp(rng.uniform(np.log((120, 2.5)), np.log((1800, 20))))
        self._aim_deg = rng.normal(0, 0.3)
        self._lamp_size = rng.uniform(0.08, 0.3), rng.uniform(0.04, 0.18)
        self._tail_size = rng.uniform(0.07, 0.5), rng.uniform(0.04, 0.3)
        if rng.random() < 0.6:
            top, side = rng.uniform(2.8, 3.9), self.build.width / 2
            roof = [[0, y, top] for y in (-1.1, -0.2, 0, 0.2, 1.1)]
            flank = [[self._front - x, y, 0.9] for x in (2, 5, 8) for y in (-side, side)]
            self._markers = np.array(roof + flank)
            self._marker_colour = emitters.AMBER if self.faces_us else emitters.RED

    def _drawn_trim(self, rng: np.random.Generator) -> list[dict[str, Any]]:
        """Lights beside the main lamps, as the arguments of `Emitters.of`, in its own frame."""

        def pair(gap: float, z: float, colour: Any, **light: float) -> dict[str, Any]:
            places = np.array([[0, side * gap / 2, z] for side in (1, -1)])
            return {"position": places, "colour": colour, "size_m": (0.12, 0.05), **light}

        width, tail_z = self.build.width, float(self._heights[1])
        if self.faces_us:
            choices = [pair(0.8 * self._gap, 0.35, self._white, candela=rng.uniform(20, 200))]
        else:
            choices = [
                pair(0.85 * width, 0.4, emitters.RED, retro=rng.uniform(0.03, 0.3)),
                pair(
                    rng.uniform(0.45, 0.7) * self._gap, tail_z, emitters.RED, candela=self._tail_cd
                ),
            ]
        for _ in range(3):
            place = np.array([0, rng.uniform(-0.45, 0.45) * width, rng.uniform(0.3, 1.3)])
            size = rng.uniform(0.05, 0.6), rng.uniform(0.03, 0.15)
            retro = rng.uniform(0.003, 0.04)
            choices.append(
                {"position": place, "colour": emitters.WHITE, "size_m": size, "retro": retro}
            )
        return [part for part in choices if rng.random() < 0.5]

    def outline(self) -> Floats:
        """The eight corners of its body, in its own frame."""
        build = self.build
        ends, half = (self._front - build.length, self._front), build.width / 2
        return np.array([(x, y, z) for x in ends for y in (-half, half) for z in (0, build.height)])

    def pose(self, t: float) -> Pose:
        actor, road = self.actor, self._road
        speed, ours = actor.speed_kmh / 3.6, road.our_lane_m
        away = -math.copysign(1, ours)
        s = actor.distance_m + speed * t * {"oncoming": -1, "crossing": 0}.get(actor.role, 1)
        n, turn = ours, 0.0
        if actor.role == "oncoming":
            n, turn = -ours, math.pi
        elif actor.role == "crossing":
            n, turn = away * speed * (t - actor.crosses_at_s), away * math.pi / 2
        elif actor.role == "overtaking":
            merged = min(max((s - self._our_speed_mps * t - 25) / 30, 0), 1)
            n = -ours * math.cos(math.pi * merged)
        n += away * actor.offset_m + self._wander_m
        pitch = -float(road.at(road.grade, s)) * math.cos(turn)
        return Pose(s, road.point(s, n), rotation(0, pitch, float(road.at(road.heading, s)) + turn))

    def watchers(self) -> Floats:
        """Eyes if it faces us, otherwise its mirrors, in its own frame."""
        build = self.build
        x, z = self._front - build.eyes_back, build.eye_height
        if self.faces_us:
            seat = math.copysign(0.21 * build.width, -self._road.our_lane_m) * (self._gap > 0)
            return np.array([[x, seat, z]])
        reach = build.width / 2 + 0.08
        mirrors = [[x + 0.5, side * reach, z - 0.13] for side in (1, -1)]
        return np.array(mirrors + [[x + 0.4, 0, z + 0.08]] * (self.actor.type == "car"))

    def main_lamps(self) -> Floats:
        """The headlamps or tail lamps on the end that faces us, in its own frame."""
        height = self._heights[0 if self.faces_us else 1]
        return np.array([[0, side * self._gap / 2, height] for side in self._sides])

    def body(self) -> Floats:
        """The lower corners of the cross-section that hides what is behind it."""
        x = -1.0 if self.faces_us else 1.0
        if self.actor.role == "crossing":
            return np.array([[-0.3, 0, 0], [-self.build.length + 0.3, 0, 0]])
        return np.array([[x, -self.build.width / 2, 0], [x, self.build.width / 2, 0]])

    def beam_lux(self, local: Floats, t: float) -> Floats:
        """What its headlamps put on points in its own frame."""
        x, y, z = local[..., 0], local[..., 1], local[..., 2] - float(self._heights[0])
        flat = x * x + y * y + 1.0
        azimuth, elevation = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.sqrt(flat)))
        candela = other_low_beam(azimuth, elevation - self._aim_deg, self._stray_cd)
        if t < self.dips_at_s:
            candela += other_high_beam(azimuth, elevation)
        strength = 0.03 if self.actor.type == "bicycle" else len(self._sides)
        strength *= self.actor.lamps != "none" and not self._is_dim and self._is_on(t)
        return np.asarray(strength * candela / (flat + z * z))

    def _is_on(self, t: float) -> bool:
        return self.actor.lamps != "flashing" or (t * self._flashes_hz + self._phase) % 1 < 0.5

    def lights(self, pose: Pose, t: float, eye: Floats) -> Emitters:
        """Its lamps as they look from `eye`."""
        if self.actor.lamps == "none":
            return Emitters.joined([])
        to_eye = pose.to_local(eye)
        off_axis = math.degrees(
            math.atan2(abs(to_eye[1]), to_eye[0] * (1 if self.faces_us else -1))
        )
        # An exposure can fall between the pulses of a dimmed LED.
        is_dark = self.actor.lamps == "flickering" and math.sin(t * 47 + self._phase) > 0.35
        pulse, parts = 0.03 if is_dark else float(self._is_on(t)), []

        def add(local: Floats, kind: int, colour: Any, size: Any, **light: float) -> None:
            parts.append(
                Emitters.of(
                    pose.to_world(np.array(local)), kind, colour, size, owner=self.number, **light
                )
            )

        lamps, build, wide = self.main_lamps(), self.build, math.exp(-((off_axis / 55) ** 2))
        kind = LightKind.HEADLIGHT if self.faces_us else LightKind.TAILLIGHT
        if self.faces_us:
            candela = float(self.beam_lux(to_eye, t)) * float(to_eye @ to_eye) / len(lamps)
            candela = BICYCLE_LAMP_CD * wide if self.actor.type == "bicycle" else candela
            candela = self._position_cd * wide if self._is_dim else candela
            add(lamps, kind, self._white, self._lamp_size, candela=candela * pulse)
        else:
            braking = self.actor.brakes and (t + self._phase) % 4 < 1.2
            candela = (self._tail_cd * pulse + 70 * braking) * wide
            add(lamps, kind, emitters.RED, self._tail_size, candela=candela)
            if braking and self.actor.type == "car":
                add(np.array([0.3, 0, 1.35]), kind, emitters.RED, (0.3, 0.03), candela=30 * wide)
            if self._has_plate:
                plate = (0.5, 0.11) if self._gap else (0.18, 0.18)
                add(
                    np.array([0, 0, 0.55]),
                    kind,
                    emitters.WHITE,
                    plate,
                    candela=0.15,
                    retro=0.12 * wide,
                )
        if self.actor.type == "buggy" and (t * self._flashes_hz + self._phase) % 1 < _STROBE_SHARE:
            top = np.array([0, 0, build.height])
            add(top, kind, emitters.LED, (0.1, 0.1), candela=_STROBE_CD)
        for part in self._trim:
            light = {name: part[name] * wide for name in ("candela", "retro") if name in part}
            add(part["position"], kind, part["colour"], part["size_m"], **light)
        if self.actor.type == "truck":
            add(self._markers, kind, self._marker_colour, (0.07, 0.05), candela=5 * wide)
        if self.actor.role == "crossing":
            side = math.copysign(build.width / 2, to_eye[1])
            add(
                np.array([-build.length, side, 0.85]),
                LightKind.TAILLIGHT,
                emitters.RED,
                (0.15, 0.08),
                candela=2,
            )
        return Emitters.joined(parts)


class StandingFixture(Vehicle):
    """Lamps and photometers on a stand, with no number plate."""

    def __init__(self, actor: Actor, number: int, scenario: Scenario, road: Road) -> None:
        self._assumed = assumed = fixture(actor.fixture, scenario.assumptions)
        is_beside = actor.role != "oncoming" and assumed.same_direction_lane == "beside"
        kind = "motorbike" if actor.fixture == "motorbike" else "car"
        own = {
            "type": kind,
            "speed_kmh": 0.0,
            "lamps": assumed.lamps,
            "offset_m": scenario.lane_m * is_beside,
        }
        super().__init__(replace(actor, **own), number, scenario, road)  # type: ignore[arg-type]
        self._gap = assumed.headlamp_gap_m if self.faces_us else assumed.taillamp_gap_m
        self._sides = np.array([1.0, -1.0] if self._gap else [0.0])
        self._heights = np.full(2, assumed.lamp_height_m)
        self._stray_cd, self._tail_cd = assumed.glare_cd, assumed.tail_cd
        self._wander_m = self._aim_deg = 0.0
        self._has_plate, self._trim = False, []

    def watchers(self) -> Floats:
        places = self._assumed.eyes_m if self.faces_us else self._assumed.mirrors_m
        return np.array([[0, left_m, height_m] for left_m, height_m in places])
