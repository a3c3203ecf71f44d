"""Drives on random roads with the product at the lamps, so that a model sees what our own shadows do."""

import dataclasses
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.pipeline import Pipeline, Result
from ihc_core.recordings.picture import Picture
from ihc_core.settings import Settings
from ihc_lab.datasets.examples import Example, PointLabels
from ihc_lab.datasets.simulated import headlamps, labels_of, random_road
from ihc_lab.sim.camera.renderer import Renderer, Shot
from ihc_lab.sim.lamps.car import Car, in_scenario
from ihc_lab.sim.scenario import Scenario, draw_scenario
from ihc_lab.sim.scoring.controllers import fixed
from ihc_lab.sim.world.scene import Moment, World

#: The drive for single pictures is slow and short: these frames of it are kept.
_FPS, _KEPT_FRAMES = 10, (8, 11, 14, 17, 20, 23)


class Step(NamedTuple):
    result: Result
    shot: Shot
    renderer: Renderer
    moment: Moment


def random_drive(seed: int) -> dict[str, Any]:
    """A random road, with a camera that is mounted about as well as a user would."""
    content = random_road(np.random.default_rng(seed), hidden_share=0.1)
    content |= {"visibility_m": [2000, 20_000], "pitch_deg": [0.03, 0.25]}
    for feature in content["scenery"]:
        # Roads differ in width, so that where a post stands must prove little.
        feature |= {"offset_m": [3.8, 7]} if "posts" in feature["type"] else {}
    content["camera"] |= {"yaw_deg": [-1, 1], "pitch_deg": [-1, 1], "roll_deg": [-1, 1]}
    return content


def drive(scenario: Scenario, settings: Settings) -> Iterator[Step]:
    """With a fixed speed in the settings, the controller gets none of the car's own data."""
    world, lamps = World(scenario), headlamps()
    renderer, car = Renderer(world, lamps), Car(world, lamps.layout)
    pipeline = Pipeline(in_scenario(settings, scenario, renderer.mounting_pitch_deg))
    lens = renderer.camera if scenario.camera.calibrated else None
    filmed = None if scenario.filmed_with == "our_beam" else fixed(scenario.filmed_with, lamps)
    for t in world.times().tolist():
        moment, setting = world.at(t), car.lamps(t)
        shot = renderer.render(moment, filmed or setting)
        pipeline.run_until(t)
        for frame in car.frames(moment) if settings.headlamp.speed_kmh < 0 else ():
            pipeline.headlamp.vehicle.receive(frame, t)
        result = pipeline.process(Picture(round(t * 1e9), shot.image, calibration=lens))
        assert result is not None
        for frame in result.can_frames:
            car.receive(frame, frame.timestamp + scenario.latency_s)
        yield Step(result, shot, renderer, moment)


@lru_cache(maxsize=1)
def _pictures(seed: int, settings: Settings) -> list[tuple[Pixels, PointLabels]]:
    scenario = draw_scenario(random_drive(seed), "closed loop", seed)
    camera = dataclasses.replace(scenario.camera, fps=_FPS)
    scenario = dataclasses.replace(
        scenario, camera=camera, duration_s=(_KEPT_FRAMES[-1] + 1) / _FPS
    )
    return [
        (step.shot.image, labels_of(step.shot, step.renderer, step.moment, fog=False))
        for index, step in enumerate(drive(scenario, settings))
        if index in _KEPT_FRAMES
    ]


def _picture(seed: int, number: int, settings: Settings) -> tuple[Pixels, PointLabels]:
    return _pictures(seed, settings)[number]


def closed_loop_examples(count: int, first_seed: int, settings: Settings) -> list[Example]:
    places = (divmod(index, len(_KEPT_FRAMES)) for index in range(count))
    return [
        Example(
            f"drive {first_seed + n}, {k}",
            partial(_picture, first_seed + n, k, settings),
            simulated=True,
        )
        for n, k in places
    ]
