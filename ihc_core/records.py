"""What the stages hand to each other. Each record has a ROS message with the same field names.

Arrays hold one row per spot, light or vehicle. Pixel coordinates are the working frame's, with
pixel i covering [i, i + 1). Angles follow REP 103: azimuth to the left, elevation up.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints, Pixels

CONTEXTS = ("daylight", "low_light", "night", "saturation")
BEAMS = ("low", "high", "adaptive")
MODES = ("switch", "cutoff", "matrix")
#: The steps of an LED's duty above zero.
LEVELS = 15
#: A grey level raised to this power is about proportional to the light received.
GAMMA = 2.2
STALK_POSITIONS = ("auto", "low", "high", "flash", "off")
#: Faults of the two frames that open and close a recording, which hold no picture.
STARTING, ENDED = "starting", "ended"
#: What a tracked light may be. The last two are vehicles.
EXPLANATIONS = ("reflector", "fixed_lamp", "oncoming", "preceding")
#: The kinds of evidence for and against a vehicle, and last what is assumed before any.
TERMS = ("looks", "place", "motion", "light", "probe", "company", "prior")

#: Confirmed vehicles are numbered from 1, and doubts from here.
FIRST_DOUBT_ID = 2**31

_R = TypeVar("_R", bound="Record")


class LightKind:
    """Plain numbers, not an enum: NumPy takes three times as long to compare with a member."""

    HEADLIGHT, TAILLIGHT, STREETLIGHT, REFLECTION, OTHER = range(5)
    #: Not a light: a whole vehicle's outline, found by day or at dusk.
    BODY = 5
    NAMES = ("headlight", "taillight", "streetlight", "reflection", "other", "body")


class VehicleKind:
    ONCOMING, PRECEDING, EXPECTED = range(3)
    #: Only for a zone: it is there for no known vehicle.
    NONE = 3
    NAMES = ("oncoming", "preceding", "expected")


def _array(
    *shape: int, dtype: type = np.float32, per_row: bool = True, otherwise: Any = None
) -> Any:
    """Rows that are left out get `otherwise`, which may be a function of the record."""
    empty: Floats = np.zeros((0, *shape), dtype)
    return field(
        default_factory=lambda: empty,
        metadata={"shape": shape, "dtype": dtype, "per_row": per_row, "otherwise": otherwise},
    )


class _Layout(NamedTuple):
    """Of a record's arrays: each one's type, those with a row per item, and those of real numbers."""

    dtypes: dict[str, np.dtype[Any]]
    rows: list[str]
    reals: list[str]


def _find_layout(record: Any) -> _Layout:
    arrays = {
        name: spec.metadata for name, spec in record.__dataclass_fields__.items() if spec.metadata
    }
    return _Layout(
        {name: np.dtype(array["dtype"]) for name, array in arrays.items()},
        [name for name, array in arrays.items() if array["per_row"]],
        [name for name, array in arrays.items() if array["dtype"] is np.float32],
    )


_layout: Callable[[type], _Layout] = cache(_find_layout)


@dataclass(frozen=True)
class VehicleState:
    """Our own car. NaN means unknown."""

    speed_mps: float = math.nan
    steering_rad: float = math.nan
    yaw_rate_rps: float = math.nan
    stalk: str = "auto"

    @property
    def yaw_rate_or_zero(self) -> float:
        return 0.0 if math.isnan(self.yaw_rate_rps) else self.yaw_rate_rps


@dataclass(frozen=True)
class CameraModel:
    """The lens, in OpenCV's convention, and where the camera sits on the car."""

    width: int = 0
    height: int = 0
    fx: float = 1.0
    fy: float = 1.0
    cx: float = 0.0
    cy: float = 0.0
    model: str = "plumb_bob"
    distortion: tuple[float, ...] = ()
    calibrated: bool = False
    height_m: float = 1.3
    left_m: float = 0.0
    pitch_rad: float = 0.0
    yaw_rad: float = 0.0
    roll_rad: float = 0.0


@dataclass(frozen=True)
class Aim:
    """The camera's aim on the car. The defaults stand until one has been heard."""

    state: str = "unknown"
    yaw_rad: float = 0.0
    pitch_rad: float = 0.0
    yaw_sigma_rad: float = math.radians(1)
    pitch_sigma_rad: float = math.radians(1)
    lift_rad: float = 0.0

    def in_degrees(self) -> dict[str, Any]:
        angles = {
            name[:-3] + "deg": round(math.degrees(v), 3)
            for name, v in vars(self).items()
            if name != "state"
        }
        return {"state": self.state, **angles}


class _Changeable:
    def _typed(self, values: dict[str, Any]) -> dict[str, Any]:
        return values

    def _copy(self, values: dict[str, Any]) -> Self:
        copy = object.__new__(type(self))
        object.__setattr__(copy, "__dict__", self.__dict__ | values)
        return copy

    def changed(self, **values: Any) -> Self:
        """Like `dataclasses.replace`, which is too slow to call dozens of times a frame."""
        copy = self._copy(self._typed(values))
        if len(copy.__dict__) > len(self.__dict__):
            raise TypeError(f"{type(self).__name__} has no {values.keys() - vars(self).keys()}")
        return copy


@dataclass(frozen=True)
class Scene(_Changeable):
    """What is known of a frame apart from its pixels. It travels with every result."""

    index: int = 0
    t: float = 0.0
    stamp_ns: int = 0
    arrival_s: float = 0.0
    fault: str = ""
    bad_frames: int = 0
    input_scale: float = 1.0
    context: str = "night"
    brightness: float = 0.0
    ambient: float = 0.0
    edge_energy: float = 0.0
    camera: CameraModel = CameraModel()
    ego: VehicleState = VehicleState()
    stage_s: tuple[float, ...] = ()
    latency_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Record(_Changeable):
    scene: Scene

    def __post_init__(self) -> None:
        """Raises `ValueError` unless each array has a row for every item, or may be left out."""
        own, rows = self._typed(self.__dict__), _layout(type(self)).rows
        count = len(own[rows[0]]) if rows else 0
        for name in (name for name in rows if len(own[name]) != count):
            array = self.__dataclass_fields__[name].metadata
            if len(own[name]) or (fill := array["otherwise"]) is None:
                raise ValueError(
                    f"it has {count} rows of {rows[0]}, and {len(own[name])} of {name}"
                )
            fill = fill(self) if callable(fill) else fill
            own[name] = np.full((count, *array["shape"]), fill, array["dtype"])

    def _typed(self, values: dict[str, Any]) -> dict[str, Any]:
        """Arrays take their wire type, so that a live run and a replay see the same numbers."""
        dtypes = _layout(type(self)).dtypes
        for name, value in values.items():
            if name in dtypes:
                values[name] = np.asarray(value, dtypes[name])
        return values

    def take(self, rows: Ints) -> Self:
        """The same record with only the rows that have these numbers."""
        own = vars(self)
        return self._copy({name: own[name].take(rows, 0) for name in _layout(type(self)).rows})

    def joined(self, other: Self) -> Self:
        """This record, with the other's rows after its own."""
        own, others, names = vars(self), vars(other), _layout(type(self)).rows
        return self._copy({name: np.concatenate([own[name], others[name]]) for name in names})

    def narrowed_to(self, kind: type[_R]) -> _R:
        """The same values as a record of a parent class, without the fields that this one adds."""
        narrow = object.__new__(kind)  # Its arrays have their types already.
        vars(narrow).update({name: vars(self)[name] for name in kind.__dataclass_fields__})
        return narrow

    def is_finite(self) -> bool:
        own = self.__dict__
        numbers = [own[name] for name in _layout(type(self)).reals]
        return not numbers or math.isfinite(np.add.reduce(np.concatenate(numbers, axis=None)))


@dataclass(frozen=True, eq=False)
class Frame(Record):
    image: Pixels = _array(dtype=np.uint8, per_row=False)


@dataclass(frozen=True, eq=False)
class Spots(Record):
    box: Floats = _array(4)
    centre: Floats = _array(2)
    spread: Floats = _array(2)
    peak: Floats = _array()
    redness: Floats = _array()
    descriptor: str = ""
    features: Floats = _array(per_row=False)
    patches: Pixels = _array(dtype=np.uint8, per_row=False)
    thumbnail: Pixels = _array(dtype=np.uint8, per_row=False)
    body_box: Floats = _array(4, per_row=False)
    body_score: Floats = _array(per_row=False)


def _flux_by_its_looks(lights: "Lights") -> Floats:
    area = 4 * np.pi * (lights.spread + 0.3).prod(axis=1)
    return np.asarray(area * np.abs(lights.peak) ** GAMMA)


@dataclass(frozen=True, eq=False)
class Lights(Record):
    """Classified spots, with the summed light of each and its vote for the box of its vehicle."""

    box: Floats = _array(4)
    centre: Floats = _array(2)
    spread: Floats = _array(2)
    peak: Floats = _array()
    redness: Floats = _array()
    kind: Ints = _array(dtype=np.uint8)
    score: Floats = _array(otherwise=1)
    vehicle_score: Floats = _array()
    confidence: Floats = _array(otherwise=attrgetter("vehicle_score"))
    id: Ints = _array(dtype=np.uint32, otherwise=0)
    velocity: Floats = _array(2, otherwise=0)
    unseen_s: Floats = _array(otherwise=0)
    spot_count: int = 0
    fog: float = 0.0
    flux: Floats = _array(otherwise=_flux_by_its_looks)
    vote: Floats = _array(4, otherwise=attrgetter("box"))
    overlap: Floats = _array(otherwise=attrgetter("vehicle_score"))
    has_votes: bool = False


@dataclass(frozen=True, eq=False)
class Objects(Lights):
    """Every tracked light with the evidence about it, and the vehicles that own them.

    A reported light of a kind that is no vehicle's has a `confidence` above zero if it may be one.
    """

    is_reported: Bools = _array(dtype=np.uint8, otherwise=1)
    object_id: Ints = _array(dtype=np.uint32, otherwise=0)
    is_main: Bools = _array(dtype=np.uint8, otherwise=0)
    partner_id: Ints = _array(dtype=np.uint32, otherwise=0)
    pair_cost: Floats = _array(otherwise=0)
    explanations: Floats = _array(len(EXPLANATIONS), otherwise=0)
    shares: Floats = _array(len(TERMS), otherwise=0)
    is_backstop: Bools = _array(dtype=np.uint8, otherwise=0)
    is_grouped: bool = False
    horizon_rad: float = 0.0
    horizon_sigma_rad: float = 0.0
    probe_rad: Floats = _array(per_row=False)
    snow: float = 0.0
    owner: Ints = _array(dtype=np.uint32, otherwise=0)
    vehicle_id: Ints = _array(dtype=np.uint32, per_row=False)
    vehicle_kind: Ints = _array(dtype=np.uint8, per_row=False)
    vehicle_probability: Floats = _array(per_row=False)
    vehicle_box: Floats = _array(4, per_row=False)
    vehicle_overlap: Floats = _array(per_row=False)
    vehicle_lamps: Floats = _array(4, per_row=False)
    vehicle_span: Floats = _array(4, per_row=False)
    vehicle_velocity: Floats = _array(2, per_row=False)
    vehicle_unseen_s: Floats = _array(per_row=False)

    @property
    def probability(self) -> Floats:
        """That each is a vehicle's light. Unlike `confidence` it is calibrated, and never rounded up."""
        return np.asarray(self.explanations[:, 2:].sum(axis=1))

    def reported(self) -> "Objects":
        return self.take(self.is_reported.nonzero()[0])


@dataclass(frozen=True, eq=False)
class Vehicles(Record):
    id: Ints = _array(dtype=np.uint32)
    kind: Ints = _array(dtype=np.uint8)
    box: Floats = _array(4)
    lamps: Ints = _array(dtype=np.uint8)
    distance_m: Floats = _array()
    distance_sigma_m: Floats = _array()
    range_rate_mps: Floats = _array(otherwise=0)
    azimuth_rad: Floats = _array()
    elevation_rad: Floats = _array()
    half_width_rad: Floats = _array()
    azimuth_rate_rps: Floats = _array(otherwise=0)
    elevation_rate_rps: Floats = _array(otherwise=0)
    unseen_s: Floats = _array(otherwise=0)
    sign_rad: Floats = _array(4, per_row=False)
    streetlight_rad: Floats = _array(2, per_row=False)
    horizon_rad: float = 0.0
    spot_count: int = 0
    fog: float = 0.0


@dataclass(frozen=True, eq=False)
class Hazards(Vehicles):
    """Vehicles, and lights that may be."""

    probability: Floats = _array(otherwise=1)
    #: As in `Objects`, with the ids of all the lights that this frame shows.
    probe_rad: Floats = _array(per_row=False)
    snow: float = 0.0
    light_id: Ints = _array(dtype=np.uint32, per_row=False)
    #: Where the road leads: from -1 for surely right, to 1 for surely left.
    road_lean: float = 0.0

    @property
    def is_confirmed(self) -> Bools:
        return np.asarray(self.probability >= 1)

    def confirmed(self) -> Vehicles:
        return self.take(self.is_confirmed.nonzero()[0]).narrowed_to(Vehicles)


@dataclass(frozen=True, eq=False)
class Beam(Record):
    """The beam that `headlamp` commands."""

    beam: str = "low"
    mode: str = "switch"
    reasons: tuple[str, ...] = ()
    cutoff_rad: float = math.nan
    left: Floats = _array(per_row=False)
    right: Floats = _array(per_row=False)

    @property
    def answers_a_frame(self) -> bool:
        """False for a command that `headlamp` gave between frames, as its watchdog does."""
        return bool(self.scene.stage_s)

    def is_like(self, other: "Beam") -> bool:
        """Whether both ask for the same light, for the same reasons."""
        return (
            (self.beam, self.mode, self.reasons) == (other.beam, other.mode, other.reasons)
            and (self.mode != "cutoff" or self.cutoff_rad == other.cutoff_rad)
            and self.left.tobytes() + self.right.tobytes()
            == other.left.tobytes() + other.right.tobytes()
        )


@dataclass(frozen=True, eq=False)
class Zones(Beam):
    """A wanted beam, with the zones where its light may not go, or only so much."""

    #: [zone, lamp, (right, left, bottom, top)], with every margin in it.
    bounds_rad: Floats = _array(2, 4)
    duty: Floats = _array(otherwise=0)
    id: Ints = _array(dtype=np.uint32, otherwise=0)
    kind: Ints = _array(dtype=np.uint8, otherwise=VehicleKind.NONE)
    distance_m: Floats = _array(otherwise=0)
    azimuth_rate_rps: Floats = _array(otherwise=0)

    def is_sound(self) -> bool:
        """Whether every zone has all its values, each within its range."""
        rows = {len(vars(self)[name]) for name in _layout(Zones).rows}
        spans = self.bounds_rad[..., 1::2] - self.bounds_rad[..., ::2]
        return (
            len(rows) == 1
            and self.is_finite()
            and bool((spans >= 0).all() and (abs(self.duty - 0.5) <= 0.5).all())
        )
