"""A scenario file and a seed become one exact drive. `[low, high]` in place of a number is drawn."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ihc_core.config.parameters import changed, declarations, param
from ihc_core.errors import InputError, unknown
from ihc_core.records import STALK_POSITIONS

T = TypeVar("T")

#: `ihc sim` scores from the first seed on, tuning stays below it, training starts at the second.
FIRST_SCORING_SEED, FIRST_TRAINING_SEED = 9000, 1_000_000
WALLS = ("guardrail", "barrier", "trees", "bank")
_MAX_ITEMS = 200


@dataclass(frozen=True)
class Stretch:
    length_m: float = param(200.0, "Length of this stretch", "m", (5, 20_000))
    turn: str = param("none", "Direction of the bend", choices=("none", "left", "right"))
    radius_m: float = param(250.0, "Radius of the bend", "m", (12, 10_000))
    grade_percent: float = param(0.0, "Slope reached at the stretch's end", "%", (-8, 8))


@dataclass(frozen=True)
class Actor:
    type: str = param("car", "", choices=("car", "truck", "motorbike", "bicycle"))
    role: str = param("oncoming", "", choices=("oncoming", "preceding", "overtaking", "crossing"))
    distance_m: float = param(
        300.0, "Along the road at the start; negative is behind", "m", (-500, 20_000)
    )
    speed_kmh: float = param(80.0, "", "km/h", (0, 250))
    offset_m: float = param(0.0, "Extra offset from its lane, away from ours", "m", (-10, 30))
    lamps: str = param(
        "any",
        "`any` draws halogen or LED",
        choices=("any", "halogen", "led", "flickering", "one_failed"),
    )
    high_beam: bool = param(False, "It drives on high beam until just after it sees us")
    brakes: bool = param(False, "Its brake lights come on now and then")
    crosses_at_s: float = param(
        5.0, "When a crossing vehicle is on the centre line", "s", (0, 3600)
    )


@dataclass(frozen=True)
class Feature:
    type: str = param(
        "posts",
        "",
        choices=("posts", "studs", "signs", "chevrons", "streetlights", "houses", *WALLS),
    )
    side: str = param("both", "", choices=("both", "left", "right"))
    from_m: float = param(0.0, "Where it begins along the road", "m", (-100, 100_000))
    to_m: float = param(100_000.0, "Where it ends", "m", (0, 100_000))
    offset_m: float = param(0.0, "From the centre line; 0 is usual for the type", "m", (0, 100))
    height_m: float = param(0.0, "0 is usual for the type", "m", (0, 30))
    spacing_m: float = param(
        0.0, "Between items, or between gaps in a wall; 0 is usual", "m", (0, 2000)
    )
    strength: float = param(1.0, "Scales its light or reflectance", "", (0, 10))


@dataclass(frozen=True)
class StalkMove:
    at_s: float = param(0.0, "When the driver moves the stalk", "s", (0, 3600))
    position: str = param("auto", "", choices=STALK_POSITIONS)


@dataclass(frozen=True)
class CameraSpec:
    width: int = param(960, "", "px", (160, 1920))
    height: int = param(540, "", "px", (120, 1440))
    field_of_view_deg: float = param(50.0, "Horizontal", "deg", (20, 100))
    fps: float = param(30.0, "", "1/s", (10, 120))
    sensor: str = param(
        "any", "`any` is mono on one seed in four", choices=("any", "colour", "mono")
    )
    pitch_deg: float = param(
        0.0, "Mounting error, which the controller is not told", "deg", (-10, 10)
    )
    yaw_deg: float = param(0.0, "Likewise", "deg", (-10, 10))


@dataclass(frozen=True)
class Scenario:
    duration_s: float = param(10.0, "", "s", (0.1, 3600))
    stop_at_m: float = param(-1000.0, "End once the first vehicle is this near", "m", (-1000, 1000))
    speed_kmh: float = param(90.0, "Our own speed", "km/h", (0, 250))
    traffic: str = param("right", "The side that we drive on", choices=("right", "left"))
    visibility_m: float = param(12_000.0, "Under 250 is fog", "m", (30, 100_000))
    wet: bool = param(False, "A wet road mirrors lamps and returns less of our light")
    pitch_deg: float = param(0.1, "Standard deviation of our car's pitching", "deg", (0, 2))
    scored_to_m: float = param(220.0, "Glare counts from 15 m to here", "m", (15, 220))
    latency_s: float = param(
        0.026, "Offline, the time that the controller is taken to need", "s", (0, 1)
    )
    actuator_delay_s: float = param(0.04, "From CAN frame to changed light", "s", (0, 1))
    name: str = ""
    seed: int = 0
    road: tuple[Stretch, ...] = ()
    vehicles: tuple[Actor, ...] = ()
    scenery: tuple[Feature, ...] = ()
    stalk: tuple[StalkMove, ...] = ()
    camera: CameraSpec = CameraSpec()

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that one change does not redraw the rest."""
        return np.random.default_rng([self.seed, zlib.crc32(f"{self.name}/{purpose}".encode())])

    @property
    def is_foggy(self) -> bool:
        return self.visibility_m < 250


LISTS: dict[str, Any] = {"road": Stretch, "vehicles": Actor, "scenery": Feature, "stalk": StalkMove}


def _drawn(blank: T, given: Any, where: str, rng: np.random.Generator) -> T:
    if not isinstance(given, Mapping):
        raise InputError(f"{where} must hold 'key: value' entries, not {given!r}")
    values = {}
    for key, value in given.items():
        declared = declarations(blank).get(key)
        if declared and isinstance(value, list):
            options: list[Any] = [declared.check(f"{where}.{key}", item) for item in value]
            if isinstance(declared.default, float) and len(options) == 2:
                value = rng.uniform(*sorted(options))
            elif options and not isinstance(declared.default, float):
                value = options[rng.integers(len(options))]
        values[key] = "off" if key == "position" and value is False else value
    return changed(blank, values, where)


def draw_scenario(content: Mapping[str, Any], name: str, seed: int) -> Scenario:
    rng = Scenario(name=name, seed=seed).rng("scenario")
    parts: dict[str, Any] = {
        "camera": _drawn(CameraSpec(), content.get("camera") or {}, "camera", rng)
    }
    for key, kind in LISTS.items():
        items = content.get(key) or []
        if not isinstance(items, list) or len(items) > _MAX_ITEMS:
            raise InputError(f"{key} must be a list of at most {_MAX_ITEMS} entries")
        parts[key] = tuple(_drawn(kind(), item, f"{key}[{i}]", rng) for i, item in enumerate(items))
    known = [*parts, *declarations(Scenario)]
    for key in content:
        if key not in known:
            raise unknown("scenario key", key, known)
    plain = {key: value for key, value in content.items() if key not in parts}
    return _drawn(Scenario(name=name, seed=seed, **parts), plain, "scenario", rng)
