"""Labelled pictures from random simulated roads."""

from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.canbus.receiver import LampSetting
from ihc_core.config.led_layout import read_layout
from ihc_lab.datasets.examples import (
    KINDS,
    NO_OUTLINE,
    Example,
    PointLabels,
)
from ihc_lab.sim.camera.families import SEEN
from ihc_lab.sim.camera.renderer import Renderer, Shot
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scenario import draw_scenario
from ihc_lab.sim.world.scene import Moment, World

#: The share of roads that are laid out to hide a car behind a bend or a crest.
HIDDEN_SHARE = 0.35
_CLASSIC_SHARE = 0.2
#: The share of vehicles that are bicycles or buggies at their own pace.
_SLOW_SHARE = 0.1
_PICTURES_PER_ROAD = 5
#: Role: its share, and the ranges of its distance at the start and of its speed.
_ROLES = {
    "oncoming": (0.48, (70, 1100), [45, 90]),
    "preceding": (0.32, (25, 650), [45, 90]),
    "overtaking": (0.08, (5, 15), [85, 115]),
    "crossing": (0.12, (90, 300), [15, 40]),
}
_SIZES = ((960, 540, 50), (960, 540, 50), (1280, 720, 60), (752, 480, 40), (640, 360, 55))


def _vehicle(rng: np.random.Generator, has_oddities: bool) -> dict[str, Any]:
    role = str(rng.choice(list(_ROLES), p=[share for share, _, _ in _ROLES.values()]))
    _, distances_m, speeds_kmh = _ROLES[role]
    may_stand = has_oddities and role != "overtaking"
    lamps = ["any"] * 8 + ["one_failed", "flickering"]
    if has_oddities:
        lamps = ["any"] * 14 + ["one_failed", "flickering"] * 2 + ["flashing", "position"] * 2
    kind = rng.choice(["car", "truck", "motorbike", "bicycle"], p=[0.55, 0.15, 0.25, 0.05])
    distance_m = np.exp(rng.uniform(*np.log(distances_m)))
    if may_stand and rng.random() < _SLOW_SHARE:
        kind, speeds_kmh = rng.choice(["bicycle", "buggy"]), [8, 25]
        distance_m = rng.uniform(50, 300)
    return {
        "role": role,
        "type": kind,
        "distance_m": distance_m,
        "speed_kmh": 0 if may_stand and rng.random() < 0.06 else speeds_kmh,
        "crosses_at_s": [0, 4],
        "offset_m": rng.choice([0, 0, 0, 3.6, rng.uniform(4, 16) if role == "oncoming" else -3.6]),
        "count": [1] * 6 + [2, 3, 5],
        "spacing_m": [20, 70],
        "high_beam": [False] * 5 + [True],
        "lamps": lamps,
        "brakes": [False, False, True],
    }


def random_camera(rng: np.random.Generator) -> dict[str, Any]:
    """Never of an unseen family."""
    mounting = {"pitch_deg": [-3, 3], "yaw_deg": [-4, 4], "roll_deg": [-2, 2]}
    if rng.random() > _CLASSIC_SHARE:
        return mounting | {"family": [*SEEN, "automotive_mono", "plain_colour"]}
    width, height, view = _SIZES[rng.integers(len(_SIZES))]
    return mounting | {
        "width": width,
        "height": height,
        "field_of_view_deg": [0.85 * view, 1.15 * view],
    }


def _oddities(rng: np.random.Generator) -> dict[str, Any]:
    return {
        "car": "honest",
        "trim": bool(rng.random() < 0.7),
        "paint": np.exp(rng.uniform(np.log(0.7), np.log(5))),
        "lettering": bool(rng.random() < 0.15),
        "moon_deg": rng.uniform(1, 8) * (rng.random() < 0.06),
        "snowfall": rng.uniform(0.2, 1) * (rng.random() < 0.02),
    }


def random_road(
    rng: np.random.Generator, hidden_share: float, has_oddities: bool = True
) -> dict[str, Any]:
    """A scenario that mixes everything the simulator has, or all but what drivers complain of."""
    turn, hilly = str(rng.choice(["left", "right"])), rng.random() < 0.3
    road: list[dict[str, Any]] = [
        {"length_m": [40, 350], "turn": ["none", "none", "left", "right"], "radius_m": radius}
        | ({"grade_percent": [-6, 6]} if hilly else {})
        for radius in np.exp(rng.uniform(np.log(80), np.log(900), rng.integers(0, 5)))
    ]
    vehicles = [_vehicle(rng, has_oddities) for _ in range(rng.choice([0, 1, 1, 2, 3, 4]))]
    chances = {"posts": 0.75, "studs": 0.25, "signs": 0.5, "chevrons": 0.5, "guardrail": 0.35}
    chances |= {"trees": 0.4, "bank": 0.08, "barrier": 0.08, "streetlights": 0.12, "houses": 0.15}
    chances |= {"red_posts": 0.12, "stop_signs": 0.2, "lit_signs": 0.15, "farm_lamps": 0.25}
    if has_oddities:
        chances |= {"parked_cars": 0.07, "traffic_lights": 0.08, "beacons": 0.08, "flashers": 0.05}
        chances |= {"litter": 0.6, "far_lights": 0.5}
    scenery: list[dict[str, Any]] = [
        {"type": kind, "side": ["both", "both", "left", "right"], "strength": [0.5, 1.5]}
        | ({"spacing_m": [25, 60]} if kind == "posts" else {})
        | ({"strength": [0.5, 7], "spacing_m": [4, 18]} if has_oddities and kind == "studs" else {})
        | ({"from_m": [30, 200], "to_m": [200, 350]} if kind in ("parked_cars", "flashers") else {})
        | ({"spacing_m": [70, 250]} if kind == "signs" else {})
        | ({"strength": [0.3, 3], "spacing_m": [5, 40]} if kind in ("litter", "far_lights") else {})
        | ({"offset_m": [6, 16], "height_m": [3, 14]} if kind == "trees" else {})
        | (
            {"from_m": [-100, 300], "spacing_m": [25, 90], "height_m": [4.5, 10]}
            if "street" in kind
            else {}
        )
        for kind, chance in chances.items()
        if rng.random() < chance
    ]
    if has_oddities and rng.random() < 0.3:  # Reflectors along a rail or a barrier.
        along = {"offset_m": [3.8, 6], "height_m": [0.4, 0.9], "spacing_m": [8, 30]}
        scenery.append({"type": "studs", "side": ["left", "right"], "strength": [0.5, 4]} | along)
    if rng.random() < hidden_share:
        hidden: dict[str, Any] = {
            "distance_m": [170, 440],
            "speed_kmh": [50, 90],
            "high_beam": [False, True],
        }
        hidden |= {"type": ["car"] * 4 + ["motorbike"] * 2 + ["truck"]}
        vehicles = [hidden] * int(rng.random() < 0.8)
        road = [{"length_m": [40, 170]}, {"length_m": 500, "turn": turn, "radius_m": [90, 400]}]
        if rng.random() < 0.4:
            road = [
                {"length_m": [40, 110], "grade_percent": [2, 6]},
                {"length_m": [150, 320], "grade_percent": [-6, -2]},
            ]
        else:
            scenery.append(
                {"type": ["trees", "trees", "bank"], "side": turn, "offset_m": [5.5, 10]}
            )
    return {
        "duration_s": 5,
        "speed_kmh": [50, 100],
        "traffic": ["right", "left"],
        "variety": True,
        **(_oddities(rng) if has_oddities else {}),
        "sky_cd_m2": rng.uniform(0.03, 0.5) * (rng.random() < 0.1),
        "wet": bool(rng.random() < 0.12),
        "visibility_m": np.exp(
            rng.uniform(*np.log((50, 220) if rng.random() < 0.06 else (1500, 25_000)))
        ),
        "camera": random_camera(rng),
        "road": road,
        "vehicles": vehicles,
        "scenery": scenery,
    }


@cache
def headlamps() -> Headlamps:
    return Headlamps(read_layout("matrix84"))


@lru_cache(maxsize=1)
def _stage(seed: int, hidden_share: float) -> tuple[World, Renderer]:
    world = World(
        draw_scenario(random_road(np.random.default_rng(seed), hidden_share), "random", seed)
    )
    return world, Renderer(world, headlamps())


def empty_road(seed: int) -> Pixels:
    """An unlit road in our low beam, with its horizon in the middle."""
    content = {"camera": {"width": 640, "height": 360}, "scenery": [{"type": "posts"}] * (seed % 2)}
    world, low = (
        World(draw_scenario(content, "empty", seed)),
        headlamps().layout.is_low.astype(float),
    )
    return Renderer(world, headlamps()).render(world.at(0), LampSetting("low", low)).image


def random_setting(moment: Moment, rng: np.random.Generator) -> LampSetting:
    """Shadows fall on vehicles and on empty road alike, so that a shadow proves nothing."""
    layout, choice = headlamps().layout, rng.random()
    if choice < 0.05:  # Nor must a lit road.
        return LampSetting("low", np.zeros(layout.is_low.shape))
    if choice < 0.3:
        return LampSetting("low", layout.is_low.astype(float))
    duty = np.ones(layout.is_low.shape)
    spots = [moment.car.to_local(pose.origin) for _, pose in moment.others] if choice > 0.7 else []
    azimuths = [np.arctan2(y, x) for x, y, _ in spots] + [rng.normal(0, 0.1)] * (
        0.55 < choice < 0.8
    )
    for azimuth in azimuths:
        near = np.abs(layout.cells_rad[..., :2].mean(axis=2) - azimuth) < rng.uniform(0.015, 0.07)
        duty[near & ~layout.is_low] = 0
    return LampSetting("adaptive", duty)


def labels_of(shot: Shot, renderer: Renderer, moment: Moment, fog: bool) -> PointLabels:
    allowed = shot.kind[:, None] == np.arange(len(KINDS))
    glow, place = renderer.glow_share(), renderer.emergence(moment)
    clear, faint = (np.count_nonzero(glow > share) for share in (90, 40))
    emergence = place if clear >= 25 or not len(place) else None if faint else place[:0]
    ahead = moment.view.eye.to_local(moment.car.to_world(np.array([[1e5, 0, 0]])))
    outlines = {n: box for n, box in renderer.outlines(moment).items() if n in shot.owner}
    return PointLabels(
        *(shot.centre, shot.size / 2 + 1, allowed),
        vehicles=np.reshape([*outlines.values()], (-1, 4)),
        outline=np.reshape([outlines.get(n, NO_OUTLINE) for n in shot.owner.tolist()], (-1, 4)),
        glow=glow,
        fog=fog,
        emergence=emergence,
        horizon=float(renderer.project(moment, ahead)[0, 1]),
    )


def _render(
    seed: int, number: int, hidden_share: float, earlier_s: float = 0.0
) -> tuple[Pixels, PointLabels]:
    world, renderer = _stage(seed, hidden_share)
    rng = np.random.default_rng([seed, number])
    moment = world.at(number + rng.random() - earlier_s)
    shot = renderer.render(moment, random_setting(moment, rng))
    return shot.image, labels_of(shot, renderer, moment, world.scenario.is_foggy)


def _render_previous(seed: int, number: int, hidden_share: float) -> Pixels:
    return _render(seed, number, hidden_share, 1 / 30)[0]


def simulated_examples(
    count: int, first_seed: int, hidden_share: float = HIDDEN_SHARE
) -> list[Example]:
    places = (divmod(index, _PICTURES_PER_ROAD) for index in range(count))
    return [
        Example(
            f"seed {first_seed + road}, {n}",
            partial(_render, first_seed + road, n, hidden_share),
            simulated=True,
            load_previous=partial(_render_previous, first_seed + road, n, hidden_share),
        )
        for road, n in places
    ]
