"""Short drives on random simulated roads, with each spot labelled, for what learns from time."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ihc_core.arrays import Bools
from ihc_core.canbus.receiver import LampSetting
from ihc_core.config.led_layout import read_layout
from ihc_core.config.settings import Settings
from ihc_core.recordings.picture import Picture
from ihc_core.records import Aim, Spots, VehicleState
from ihc_core.stages.blob_detector.stage import BlobDetector
from ihc_core.stages.camera.stage import Camera
from ihc_core.vision import boxes
from ihc_lab.datasets.examples import HEAD, KINDS, TAIL, PointLabels
from ihc_lab.datasets.simulated import random_road
from ihc_lab.sim.camera.renderer import Renderer
from ihc_lab.sim.lamps.car import in_scenario
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scenario import Scenario, draw_scenario
from ihc_lab.sim.scoring.controllers import fixed
from ihc_lab.sim.world.scene import Moment, World

FRAMES_PER_DRIVE = 90
_SHADOW_RAD = 0.025


@dataclass(frozen=True)
class LabelledSpots:
    spots: Spots
    aim: Aim
    is_lamp: Bools


def _scenario(seed: int) -> Scenario:
    rng = np.random.default_rng(seed)
    content: dict[str, Any] = random_road(rng, hidden_share=0.1) | {
        "visibility_m": [2000, 20_000],
        "pitch_deg": [0.03, 0.25],
    }
    for feature in content["scenery"]:
        # Roads differ in width, so that where a post stands must prove little.
        feature |= {"offset_m": [3.8, 9]} if "posts" in feature["type"] else {}
    content["camera"] |= {"calibrated": [True, True, False], "yaw_deg": [-2, 2]}
    return draw_scenario(content, "drive", seed)


def _shading(moment: Moment, lamps: Headlamps) -> LampSetting:
    layout, duty = lamps.layout, np.ones(lamps.layout.is_low.shape)
    for x, y, _ in (moment.car.to_local(p.origin) for v, p in moment.others if moment.shows(v, p)):
        near = np.abs(
            layout.cells_rad[..., :2].mean(axis=2) - math.atan2(y, x)
        ) < _SHADOW_RAD + 1 / max(x, 5)
        duty[near & ~layout.is_low] = 0
    return LampSetting("adaptive", duty)


def labelled_drive(seed: int) -> Iterator[LabelledSpots]:
    """Filmed with shadows, or with someone else's beam; with and without the car's own data."""
    scenario, lamps = _scenario(seed), Headlamps(read_layout("matrix84"))
    world, rng = World(scenario), scenario.rng("drive")
    renderer, beam = Renderer(world, lamps), str(rng.choice(["low", "high", "shadows", "shadows"]))
    settings = in_scenario(Settings(), scenario, renderer.mounting_pitch_deg)
    camera = Camera(dataclasses.replace(settings.camera, context="night"))
    detector, has_data = BlobDetector(settings.blob_detector), rng.random() < 0.6
    lens = renderer.camera if scenario.camera.calibrated else None
    for t in (np.arange(FRAMES_PER_DRIVE) / scenario.camera.fps).tolist():
        moment = world.at(t)
        shot = renderer.render(
            moment, _shading(moment, lamps) if beam == "shadows" else fixed(beam, lamps)
        )
        ego = (
            VehicleState(world.speed_mps, math.nan, moment.yaw_rate_rps)
            if has_data
            else VehicleState(25.0)
        )
        frame = camera.admit(Picture(round(t * 1e9), shot.image, calibration=lens), ego, t)
        assert frame is not None
        spots = detector.process(frame)
        if len(spots.box):
            labels = PointLabels(
                shot.centre, shot.size / 2 + 1, shot.kind[:, None] == np.arange(len(KINDS))
            )
            found = boxes.around(spots.centre, boxes.sizes(spots.box)) * frame.scene.input_scale
            is_lamp = labels.targets(shot.image, found).allowed[:, [HEAD, TAIL]].any(axis=1)
            yield LabelledSpots(spots, camera.aim, np.asarray(is_lamp))
