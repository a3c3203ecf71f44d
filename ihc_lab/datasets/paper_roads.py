"""Simulated pictures for the papers' methods: on a paper's own camera, or on any other."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.canbus.receiver import LampSetting
from ihc_lab.datasets.examples import HEAD, Example
from ihc_lab.datasets.keypoints import KeypointLabels, reflection_keypoints
from ihc_lab.datasets.simulated import headlamps, labels_of, random_road, random_setting
from ihc_lab.sim.camera.families import SEEN
from ihc_lab.sim.camera.renderer import Renderer
from ihc_lab.sim.scenario import draw_scenario
from ihc_lab.sim.world.scene import World

_PICTURES_PER_ROAD = 5
#: How far a calibrated camera may still be off.
_MOUNTING = {"pitch_deg": [-0.5, 0.5], "yaw_deg": [-1, 1], "roll_deg": [-1, 1]}
_CLASSIC_SHARE = 0.65
#: An approach is shown from this long before the vehicle comes into sight, until this long after.
_BEFORE_S, _AFTER_S = 4.0, 2.0
_APPROACH_S = 14.0


@dataclass(frozen=True)
class Roads:
    #: `traffic` mixes everything, `empty` has only reflectors, and `approach` hides a car at first.
    kind: str
    #: A paper's camera, or empty for the classic one and the seen families.
    camera: str = ""


def _camera(name: str, rng: np.random.Generator) -> dict[str, Any]:
    if name:
        return _MOUNTING | {"family": name}
    if rng.random() < _CLASSIC_SHARE:
        return _MOUNTING | {"field_of_view_deg": [45, 56]}
    return _MOUNTING | {"family": list(SEEN), "horizon": [0.48, 0.52]}


def _scenario(roads: Roads, rng: np.random.Generator) -> dict[str, Any]:
    """In dry, clear weather, as in the papers."""
    content = random_road(rng, float(roads.kind == "approach"), has_oddities=False)
    content |= {"wet": False, "visibility_m": [3000, 20_000], "camera": _camera(roads.camera, rng)}
    if roads.kind == "approach":
        content["duration_s"] = _APPROACH_S
    if roads.kind == "empty":
        unlit = [
            f for f in content["scenery"] if f["type"] not in ("posts", "streetlights", "houses")
        ]
        posts = {"type": "posts", "spacing_m": [35, 55], "strength": [0.7, 1.4]}
        content |= {"vehicles": [], "scenery": [posts, *unlit * (rng.random() < 0.5)]}
    return content


@lru_cache(maxsize=1)
def _stage(roads: Roads, seed: int) -> tuple[World, Renderer, float, float]:
    """Also the time at which its pictures begin, and the time between them."""
    world = World(draw_scenario(_scenario(roads, np.random.default_rng(seed)), roads.kind, seed))
    start_s, step_s = 0.0, 1.0
    if roads.kind == "approach" and world.vehicles:
        moments = map(world.at, np.arange(0, _APPROACH_S - _AFTER_S, 0.5).tolist())
        sight_s = next((m.t for m in moments if m.others and m.shows(*m.others[0])), 0.0)
        start_s = max(sight_s - _BEFORE_S, 0.0)
        step_s = (sight_s + _AFTER_S - start_s) / _PICTURES_PER_ROAD
    return world, Renderer(world, headlamps()), start_s, step_s


def _render(
    roads: Roads, seed: int, number: int, earlier_s: float = 0.0
) -> tuple[Pixels, KeypointLabels]:
    world, renderer, start_s, step_s = _stage(roads, seed)
    rng = np.random.default_rng([seed, number])
    moment = world.at(start_s + (number + rng.random()) * step_s - earlier_s)
    setting = random_setting(moment, rng)
    if roads.kind != "traffic" and rng.random() < 0.6:
        setting = LampSetting("high", np.ones_like(setting.duty))
    shot = renderer.render(moment, setting)
    height, width = shot.image.shape[:2]
    lamps = shot.centre[(shot.kind == HEAD) & (shot.centre > 0).all(axis=1)]
    keypoints = lamps[(lamps < (width, height)).all(axis=1)]
    if world.vehicles:
        keypoints = np.vstack([keypoints, reflection_keypoints(renderer.glow_levels(), width)])
    labels = labels_of(shot, renderer, moment, fog=False)
    return shot.image, KeypointLabels(**vars(labels), keypoints=keypoints)


def _render_previous(roads: Roads, seed: int, number: int) -> Pixels:
    return _render(roads, seed, number, 1 / 30)[0]


def paper_examples(roads: Roads, count: int, first_seed: int) -> list[Example]:
    places = (divmod(index, _PICTURES_PER_ROAD) for index in range(count))
    return [
        Example(
            f"seed {first_seed + road}, {n}",
            partial(_render, roads, first_seed + road, n),
            simulated=True,
            load_previous=partial(_render_previous, roads, first_seed + road, n),
        )
        for road, n in places
    ]
