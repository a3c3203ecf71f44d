"""A scenario file and a seed become one exact drive. `[low, high]` in place of a number is drawn."""

import dataclasses
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ihc_core.config.parameters import changed, declarations, param
from ihc_core.errors import InputError, unknown
from ihc_core.records import STALK_POSITIONS
from ihc_lab.sim.camera.families import CAMERAS, CLASSIC, Look, draw_look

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
    type: str = param(
        "car",
        "A `buggy` is horse-drawn, with two dim lanterns and a strobe",
        choices=("car", "truck", "motorbike", "bicycle", "buggy"),
    )
    fixture: str = param(
        "none",
        "One of FMVSS 108's fixtures, which stands in the middle of its lane, and is scored by that rule",
        choices=("none", "truck", "car", "motorbike"),
    )
    role: str = param("oncoming", "", choices=("oncoming", "preceding", "overtaking", "crossing"))
    distance_m: float = param(
        300.0, "Along the road at the start; negative is behind", "m", (-500, 20_000)
    )
    speed_kmh: float = param(80.0, "At 0 it stands, with its lamps on", "km/h", (0, 250))
    offset_m: float = param(0.0, "Extra offset from its lane, away from ours", "m", (-10, 30))
    lamps: str = param(
        "any",
        "`any` draws halogen or LED. `flashing` is on and off 1 to 4 times a second",
        choices=(
            "any",
            "halogen",
            "led",
            "flickering",
            "one_failed",
            "none",
            "flashing",
            "position",
        ),
    )
    lamp_height_m: float = param(0.0, "Of its lamps; 0 is usual for the type", "m", (0, 3))
    high_beam: bool = param(False, "It drives on high beam until just after it sees us")
    count: int = param(1, "A queue of this many, each behind the one before", "", (1, 30))
    spacing_m: float = param(35.0, "Between the vehicles of a queue", "m", (8, 1000))
    brakes: bool = param(False, "Its brake lights come on now and then")
    crosses_at_s: float = param(
        5.0, "When a crossing vehicle is on the centre line", "s", (0, 3600)
    )


@dataclass(frozen=True)
class Feature:
    type: str = param(
        "posts",
        "",
        choices=(
            "posts",
            "studs",
            "signs",
            "chevrons",
            "streetlights",
            "houses",
            *WALLS,
            "red_posts",
            "stop_signs",
            "lit_signs",
            "farm_lamps",
            "parked_cars",
            "traffic_lights",
            "beacons",
            "flashers",
            "litter",
            "far_lights",
        ),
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
    family: str = param(
        CLASSIC,
        "Draws the camera's look, and whichever of the next six keys are left out",
        choices=CAMERAS,
    )
    width: int = param(960, "", "px", (160, 1920))
    height: int = param(540, "", "px", (120, 1440))
    field_of_view_deg: float = param(50.0, "Horizontal", "deg", (20, 120))
    fps: float = param(30.0, "", "1/s", (10, 120))
    sensor: str = param(
        "any", "`any` is mono on one seed in four", choices=("any", "colour", "mono")
    )
    horizon: float = param(
        0.5,
        "With a family: how far down the horizon lies. The controller is told that pitch",
        "of the height",
        (0.2, 0.8),
    )
    calibrated: bool = param(True, "False tells the controller neither the lens nor that pitch")
    pitch_deg: float = param(
        0.0, "Mounting error, which the controller is not told", "deg", (-10, 10)
    )
    yaw_deg: float = param(0.0, "Likewise", "deg", (-10, 10))
    roll_deg: float = param(0.0, "Likewise", "deg", (-10, 10))
    errors_from_s: float = param(
        0.0, "When the bracket slips into those three errors", "s", (0, 3600)
    )
    focal_error: float = param(
        0.0, "By how much the calibration overstates the focal length", "of it", (-0.2, 0.2)
    )
    delay_s: float = param(0.0, "How long each frame sits in the driver's buffer", "s", (0, 1))


@dataclass(frozen=True)
class LampAim:
    left_yaw_deg: float = param(
        0.0,
        "The left lamp's error, which the controller is not told; positive to the left",
        "deg",
        (-5, 5),
    )
    left_pitch_deg: float = param(0.0, "Likewise; positive down", "deg", (-5, 5))
    right_yaw_deg: float = param(0.0, "The same for the right lamp", "deg", (-5, 5))
    right_pitch_deg: float = param(0.0, "Likewise", "deg", (-5, 5))
    swapped: bool = param(False, "Each lamp obeys the other's mask")
    mirrored: str = param(
        "none",
        "This lamp numbers each row's LEDs from the left",
        choices=("none", "left", "right", "both"),
    )
    dead_left_led: int = param(
        -1, "This LED of the left lamp never lights; -1 for none", "", (-1, 191)
    )


@dataclass(frozen=True)
class CarSpec:
    """How our own car drives, and how well it knows that."""

    kind: str = param(
        "exact",
        "`honest` draws whichever of the next keys are left out",
        choices=("exact", "honest"),
    )
    weave_m: float = param(0.0, "Standard deviation of our place in the lane", "m", (0, 0.6))
    speed_error: float = param(0.0, "By how much it overstates its speed", "of it", (-0.5, 0.5))
    speed_noise_kmh: float = param(0.0, "Standard deviation", "km/h", (0, 10))
    speed_step_kmh: float = param(0.0, "The reported speed comes in such steps", "km/h", (0, 10))
    yaw_rate_error: float = param(0.0, "By how much it overstates its yaw rate", "of it", (-2, 1))
    yaw_rate_bias_dps: float = param(0.0, "Added to the yaw rate", "deg/s", (-10, 10))
    yaw_rate_noise_dps: float = param(0.0, "Standard deviation", "deg/s", (0, 5))
    yaw_rate_step_dps: float = param(0.0, "The yaw rate comes in such steps", "deg/s", (0, 5))
    delay_s: float = param(0.0, "How old the reported motion is", "s", (0, 1))


#: The ranges of an ordinary car's sensors and driver.
_HONEST_CAR = {
    "weave_m": [0.05, 0.2],
    "speed_error": [-0.03, 0.04],
    "speed_noise_kmh": [0.05, 0.3],
    "speed_step_kmh": [0.05, 0.5],
    "yaw_rate_error": [-0.03, 0.03],
    "yaw_rate_bias_dps": [-1, 1],
    "yaw_rate_noise_dps": [0.05, 0.25],
    "yaw_rate_step_dps": [0.02, 0.25],
    "delay_s": [0.01, 0.08],
}


@dataclass(frozen=True)
class Scenario:
    duration_s: float = param(10.0, "", "s", (0.1, 3600))
    stop_at_m: float = param(-1000.0, "End once the first vehicle is this near", "m", (-1000, 1000))
    speed_kmh: float = param(90.0, "Our own speed", "km/h", (0, 250))
    traffic: str = param("right", "The side that we drive on", choices=("right", "left"))
    lane_m: float = param(3.6, "The width of each lane", "m", (2.5, 5))
    visibility_m: float = param(12_000.0, "Under 250 is fog", "m", (30, 100_000))
    wet: bool = param(False, "A wet road mirrors lamps and returns less of our light")
    pitch_deg: float = param(0.1, "Standard deviation of our car's pitching", "deg", (0, 2))
    load_deg: float = param(
        0.0, "A loaded boot lifts camera and lamps together by this much", "deg", (-3, 3)
    )
    sky_cd_m2: float = param(
        0.0, "The sky's luminance: about 0.3 at dusk; 0 draws a night sky", "cd/m²", (0, 5)
    )
    moon_deg: float = param(0.0, "The elevation of a moon ahead; 0 for none", "deg", (0, 30))
    snowfall: float = param(0.0, "From 0 for none to 1 for heavy snow", "", (0, 1))
    paint: float = param(
        1.0, "Scales the lane paint's brightness; new paint has about 4", "", (0, 10)
    )
    lettering: bool = param(False, "Arrows and letters are painted in the lanes")
    wall_m: float = param(
        0.0, "The camera sees only a wall this far ahead, for `ihc calibrate --lamps`", "m", (0, 40)
    )
    variety: bool = param(
        False,
        "Vehicles differ in lamp gap, height and brightness as real ones do, and trucks have rows of markers",
    )
    trim: bool = param(
        False, "Cars and trucks also show reflectors, glints, split tail lamps and fog lamps"
    )
    filmed_with: str = param(
        "our_beam",
        "The beam in the pictures. With `low` or `high` ours has no effect on them, as in a replay",
        choices=("our_beam", "low", "high"),
    )
    min_low_beam_kept: float = param(0.0, "The run fails with a lower `low_beam_kept`", "", (0, 1))
    scored_to_m: float = param(220.0, "Glare counts from 15 m to here", "m", (15, 220))
    latency_s: float = param(
        0.026, "Offline, the time that the controller is taken to need", "s", (0, 1)
    )
    actuator_delay_s: float = param(0.04, "From CAN frame to changed light", "s", (0, 1))
    name: str = ""
    seed: int = 0
    #: Names the file that describes the fixtures.
    assumptions: str = "fmvss108"
    road: tuple[Stretch, ...] = ()
    vehicles: tuple[Actor, ...] = ()
    scenery: tuple[Feature, ...] = ()
    stalk: tuple[StalkMove, ...] = ()
    camera: CameraSpec = CameraSpec()
    lamps: LampAim = LampAim()
    car: CarSpec = CarSpec()

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that one change does not redraw the rest."""
        return np.random.default_rng([self.seed, zlib.crc32(f"{self.name}/{purpose}".encode())])

    def look(self) -> Look:
        """The camera that its family draws."""
        look = draw_look(self.camera.family, self.rng("family"))
        return (
            look
            if self.camera.sensor == "any"
            else dataclasses.replace(look, sensor=self.camera.sensor)
        )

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


def _with_family(scenario: Scenario, given: Mapping[str, Any]) -> Scenario:
    """The family fills the camera's keys that are not `given`."""
    if scenario.camera.family == CLASSIC:
        return scenario
    look = scenario.look()
    width = scenario.camera.width if "width" in given else look.width
    drawn = {key: getattr(look, key) for key in ("field_of_view_deg", "fps", "horizon")}
    drawn |= {"width": width, "height": round(width / look.aspect / 2) * 2}
    camera = dataclasses.replace(
        scenario.camera, **{k: v for k, v in drawn.items() if k not in given}
    )
    return dataclasses.replace(scenario, camera=camera)


def _car(given: Any, rng: np.random.Generator) -> CarSpec:
    given = {"kind": given} if isinstance(given, str) else given
    car = _drawn(CarSpec(), given, "car", rng)
    left_out = {key: span for key, span in _HONEST_CAR.items() if key not in given}
    return _drawn(car, left_out, "car", rng) if car.kind == "honest" else car


def _queued(actors: tuple[Actor, ...]) -> tuple[Actor, ...]:
    return tuple(
        dataclasses.replace(actor, distance_m=actor.distance_m + place * actor.spacing_m, count=1)
        for actor in actors
        for place in range(actor.count)
    )


def draw_scenario(content: Mapping[str, Any], name: str, seed: int) -> Scenario:
    rng = Scenario(name=name, seed=seed).rng("scenario")
    parts: dict[str, Any] = {
        "camera": _drawn(CameraSpec(), content.get("camera") or {}, "camera", rng),
        "lamps": _drawn(LampAim(), content.get("lamps") or {}, "lamps", rng),
    }
    parts["car"] = _car(content.get("car") or {}, Scenario(name=name, seed=seed).rng("car"))
    for key, kind in LISTS.items():
        items = content.get(key) or []
        if not isinstance(items, list) or len(items) > _MAX_ITEMS:
            raise InputError(f"{key} must be a list of at most {_MAX_ITEMS} entries")
        parts[key] = tuple(_drawn(kind(), item, f"{key}[{i}]", rng) for i, item in enumerate(items))
    parts["vehicles"] = _queued(parts["vehicles"])
    known = [*parts, *declarations(Scenario)]
    for key in content:
        if key not in known:
            raise unknown("scenario key", key, known)
    plain = {key: value for key, value in content.items() if key not in parts}
    scenario = _drawn(Scenario(name=name, seed=seed, **parts), plain, "scenario", rng)
    return _with_family(scenario, content.get("camera") or {})
