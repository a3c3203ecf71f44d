"""Drives on random simulated roads, with each spot labelled, for what learns from time.

The beam follows a script that knows the truth. It shades and dims vehicles and scenery alike, so
that where our light falls proves nothing, and only a light's answer to it does.
"""

import dataclasses
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ihc_core.arrays import Floats, Ints
from ihc_core.canbus.receiver import LampSetting
from ihc_core.recordings.picture import Picture
from ihc_core.records import Aim, Beam, Spots, VehicleState
from ihc_core.settings import Settings
from ihc_core.stages.blob_detector.stage import BlobDetector
from ihc_core.stages.camera.stage import Camera
from ihc_core.vision import boxes
from ihc_lab.datasets.closed_loop import random_drive
from ihc_lab.datasets.examples import KINDS, OTHER, STREET, PointLabels
from ihc_lab.datasets.simulated import headlamps, random_road
from ihc_lab.sim.camera.renderer import Renderer, Shot
from ihc_lab.sim.lamps.car import Car, in_scenario
from ihc_lab.sim.scenario import Scenario, draw_scenario
from ihc_lab.sim.scoring.controllers import fixed
from ihc_lab.sim.world.scene import Moment, World

FRAMES_PER_DRIVE = 160
#: A replay without the car's data assumes such a speed.
_ASSUMED_MPS = 26.0
_RAMP_S, _WATCH_S = 0.25, 0.3


@dataclass(frozen=True)
class LabelledSpots:
    spots: Spots
    aim: Aim
    #: The answer to this frame. None where the pictures show someone else's beam.
    command: Beam | None
    #: Each spot's `LightKind`, in which a street light stands for every fixed lamp.
    kind: Ints


def _winding(content: dict[str, Any], seed: int) -> dict[str, Any]:
    """Bends with chevrons, where reflectors pass for lamps most. Random roads have too few."""
    turns = ("left", "right") if seed % 4 < 2 else ("right", "left")
    straight = {"length_m": [20, 260]}
    bends = [{"length_m": [90, 260], "turn": turn, "radius_m": [110, 500]} for turn in turns]
    scenery = [each for each in content["scenery"] if each["type"] != "chevrons"]
    return {
        "road": [straight, bends[0], straight, bends[1]],
        "scenery": [*scenery, {"type": "chevrons", "strength": [0.5, 1.5]}],
        "vehicles": content["vehicles"] * (seed % 2),
    }


def _hiding(content: dict[str, Any], seed: int) -> dict[str, Any]:
    """A vehicle comes out from behind a bend or a crest. Random roads have too few such moments."""
    hiding = random_road(np.random.default_rng(seed), hidden_share=1)
    return {
        "road": hiding["road"],
        "scenery": hiding["scenery"],
        "vehicles": [vehicle | {"distance_m": [170, 330]} for vehicle in hiding["vehicles"]],
    }


def _faint(content: dict[str, Any], seed: int) -> dict[str, Any]:
    """Road users whose lamps are no brighter than a reflector. Random roads have too few."""
    slow = {"distance_m": [40, 190], "speed_kmh": [8, 28], "offset_m": [-1.3, 1.5]}
    roles = {"role": ["oncoming", "preceding"]}
    choices = (
        slow | roles | {"type": "bicycle", "lamps": ["any", "flashing"]},
        slow | roles | {"type": "buggy"},
        {"distance_m": [150, 400], "speed_kmh": [30, 80], "lamps": "position"},
    )
    return {"vehicles": [choices[seed % len(choices)]]}


def _as_it_comes(content: dict[str, Any], seed: int) -> dict[str, Any]:
    return {}


#: Each kind of road, and what it changes in a random one.
ROADS = {"random": _as_it_comes, "winding": _winding, "hiding": _hiding, "faint": _faint}


def _scenario(seed: int, road: str) -> Scenario:
    content = random_drive(seed)
    content |= ROADS[road](content, seed)
    content |= {"duration_s": 9, "speed_kmh": [45, 115], "snowfall": 0}
    content["camera"] |= {"calibrated": [True, True, True, False]}
    content["filmed_with"] = ["our_beam"] * 5 + ["high", "high", "low"]
    content["actuator_delay_s"] = [0.01, 0.07]
    scenario = draw_scenario(content, "drive", seed)
    return dataclasses.replace(scenario, vehicles=()) if seed % 8 == 0 else scenario


class _ScriptedBeam:
    def __init__(self, scenario: Scenario) -> None:
        self._rng, self._layout = scenario.rng("beam"), headlamps().layout
        self._azimuth = self._layout.cells_rad[..., :2].mean(axis=2)
        self._duty = self._layout.is_low.astype(float)
        self._seen_s: dict[int, float] = {}
        #: Each is its end, its azimuth, its half width and its duty.
        self._dimmed: list[tuple[float, float, float, float]] = []

    def duty(self, moment: Moment, dt: float) -> Floats:
        rng, t = self._rng, moment.t
        if rng.random() < dt / 1.2:
            duty = rng.choice([0, rng.uniform(0.5, 0.75), rng.uniform(0.5, 0.75)])
            self._dimmed.append(
                (t + rng.uniform(0.3, 0.7), rng.normal(0, 0.05), rng.uniform(0.02, 0.05), duty)
            )
        zones = [zone[1:] for zone in self._dimmed if zone[0] > t]
        for vehicle, pose in moment.others:
            if moment.shows(vehicle, pose):
                shaded_s = self._seen_s.setdefault(vehicle.number, t + rng.exponential(1.5))
                x, y, _ = moment.car.to_local(pose.origin)
                zones += [(math.atan2(y, x), 0.025 + 1 / max(x, 5), 0)] * (t >= shaded_s)
        wanted = np.full(self._duty.shape, float(t > _WATCH_S))
        for azimuth, half_width, duty in zones:
            wanted[np.abs(self._azimuth - azimuth) < half_width] *= duty
        gently = np.clip(wanted, self._duty - 2 * dt, self._duty + dt / _RAMP_S)
        self._duty = np.where(self._layout.is_low, 1, gently * (wanted > 0))
        return self._duty


def _kinds(shot: Shot, spots: Spots) -> Ints:
    is_fixed_lamp = (shot.owner < 0) & ~shot.is_reflector
    kind = np.where(is_fixed_lamp & (shot.kind == OTHER), STREET, shot.kind)
    labels = PointLabels(shot.centre, shot.size / 2 + 1, kind[:, None] == np.arange(len(KINDS)))
    found = boxes.around(spots.centre, boxes.sizes(spots.box)) * spots.scene.input_scale
    return (
        labels.targets(shot.image, found).allowed.argmax(axis=1) if len(found) else np.zeros(0, int)
    )


def labelled_drive(seed: int, settings: Settings, road: str) -> Iterator[LabelledSpots]:
    """Filmed with our own beam or with someone else's, and with or without the car's own data."""
    scenario, lamps = _scenario(seed, road), headlamps()
    world, beam = World(scenario), _ScriptedBeam(scenario)
    renderer, car = Renderer(world, lamps), Car(world, lamps.layout)
    settings = in_scenario(settings, scenario, renderer.mounting_pitch_deg)
    camera = Camera(dataclasses.replace(settings.camera, context="night"))
    detector, is_ours = BlobDetector(settings.blob_detector), scenario.filmed_with == "our_beam"
    has_data = scenario.rng("drive").random() < (0.9 if is_ours else 0.4)
    lens = renderer.camera if scenario.camera.calibrated else None
    setting = fixed("low" if is_ours else scenario.filmed_with, lamps)
    travelling: deque[tuple[float, LampSetting]] = deque()
    for t in (np.arange(FRAMES_PER_DRIVE) / scenario.camera.fps).tolist():
        while travelling and travelling[0][0] <= t:
            setting = travelling.popleft()[1]
        moment, ego = world.at(t), VehicleState(_ASSUMED_MPS)
        shot = renderer.render(moment, setting)
        if has_data:
            speed_kmh, yaw_rate_dps = car.reported_motion(t)
            ego = VehicleState(speed_kmh / 3.6, math.nan, math.radians(yaw_rate_dps))
        frame = camera.admit(Picture(round(t * 1e9), shot.image, calibration=lens), ego, t)
        assert frame is not None
        spots, command = detector.process(frame), None
        if is_ours:
            duty = beam.duty(moment, 1 / scenario.camera.fps)
            command = Beam(spots.scene, "adaptive", "matrix", (), math.nan, *duty)
            shown_s = t + scenario.latency_s + scenario.actuator_delay_s
            travelling.append((shown_s, LampSetting("adaptive", duty)))
        yield LabelledSpots(spots, camera.aim, command, _kinds(shot, spots))
