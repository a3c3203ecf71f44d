"""Objects from another stack. They come at any rate, expire, and only ever add shadows."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.errors import InputError
from ihc_core.records import Hazards, Scene, VehicleKind
from ihc_core.stages.beam_planner.params import BeamPlannerParams

OBJECT_TYPES = ("vision_msgs/Detection3DArray", "ihc/Vehicles")
#: What an object is taken to be where its list does not say: a car that comes towards us.
_HALF_WIDTH_M = 0.9
_LAMP_HEIGHT_M = 0.7
_SPEED_MPS = 25.0
_DISTANCE_ERROR = 0.1
#: A shadow reaches from an object's lamps to more than this above them, which covers a face on top.
_UNDER_THE_TOP_M = 0.9
#: Detections of these classes have no eyes.
_THINGS = ("sign", "cone", "barrier", "pole", "light", "tree", "debris")
_FIRST_ID = 2**30
#: Marks them as not seen by our camera, so that none can make the low beam give way.
_LEAST_UNSEEN_S = 1e-3

#: Columns by the names of `Hazards`: those that every list has, and those that it may have.
Columns = dict[str, Floats]
_NEEDED = ("distance_m", "azimuth_rad")
_MORE = (
    "kind",
    "distance_sigma_m",
    "range_rate_mps",
    "elevation_rad",
    "half_width_rad",
    "azimuth_rate_rps",
)


def columns_of(message: Any, params: BeamPlannerParams) -> Columns:
    """From a message of one of `OBJECT_TYPES`, live or from a bag. Raises `ValueError`."""
    if hasattr(message, "detections"):
        columns = _from_detections(message.detections, params)
    else:
        given = {name: np.array(list(getattr(message, name)), float) for name in _NEEDED + _MORE}
        columns = {name: v for name, v in given.items() if len(v) or name in _NEEDED}
    if len({len(values) for values in columns.values()}) > 1:
        raise ValueError(
            "its arrays differ in length: leave one empty, or give it for every object"
        )
    is_usable = np.isfinite(list(columns.values())).all(axis=0)
    is_usable &= (columns["distance_m"] > 0) & (np.abs(columns["azimuth_rad"]) < math.pi / 2)
    return {name: values[is_usable] for name, values in columns.items()}


def _from_detections(detections: Any, params: BeamPlannerParams) -> Columns:
    rows = []
    for detection in detections:
        guesses = [getattr(result, "hypothesis", result) for result in detection.results]
        best = max(guesses, key=lambda guess: guess.score, default=None)
        if not any(thing in str(getattr(best, "class_id", "")).lower() for thing in _THINGS):
            at, size, turn = (
                detection.bbox.center.position,
                detection.bbox.size,
                detection.bbox.center.orientation,
            )
            yaw = 2 * math.atan2(turn.z, turn.w)
            rows.append(
                (at.x - params.objects_forward_m, at.y, at.z + size.z / 2, size.x, size.y, yaw)
            )
    x, y, top_m, length_m, width_m, yaw = np.reshape(rows, (-1, 6)).T
    distance_m, azimuth = np.hypot(x, y), np.arctan2(y, x)
    across_m = np.abs(length_m * np.sin(yaw - azimuth)) + np.abs(width_m * np.cos(yaw - azimuth))
    return {
        "distance_m": distance_m,
        "azimuth_rad": azimuth,
        "half_width_rad": np.arctan2(across_m / 2, distance_m),
        "height_m": top_m + params.objects_origin_height_m - _UNDER_THE_TOP_M,
    }


def _as_hazards(columns: Columns, scene: Scene, age_s: float, first_id: int) -> Hazards:
    distance_m, azimuth = columns["distance_m"], columns["azimuth_rad"]
    zeros = np.zeros(len(distance_m))
    kind = columns.get("kind", zeros).clip(0, VehicleKind.EXPECTED)
    closing_mps = (max(0.0, scene.ego.speed_mps) + _SPEED_MPS) * (kind != VehicleKind.PRECEDING)
    rate = columns.get(
        "azimuth_rate_rps", closing_mps * np.sin(azimuth) / np.maximum(distance_m, 10)
    )
    height_m = np.maximum(columns.get("height_m", zeros), _LAMP_HEIGHT_M)
    # It may have stayed where it was, or have moved on since. The shadow covers both.
    moved = rate * age_s / 2
    return Hazards(
        scene,
        id=first_id + np.arange(len(zeros)),
        kind=kind,
        box=np.zeros((len(zeros), 4)),
        lamps=zeros,
        distance_m=distance_m,
        distance_sigma_m=columns.get("distance_sigma_m", _DISTANCE_ERROR * distance_m),
        range_rate_mps=columns.get("range_rate_mps", -closing_mps),
        azimuth_rad=azimuth + moved,
        elevation_rad=columns.get(
            "elevation_rad", np.arctan2(height_m - scene.camera.height_m, distance_m)
        ),
        half_width_rad=columns.get("half_width_rad", _HALF_WIDTH_M / distance_m) + np.abs(moved),
        azimuth_rate_rps=rate,
        elevation_rate_rps=zeros,
        unseen_s=zeros + max(age_s, _LEAST_UNSEEN_S),
        probability=zeros + 1,
    )


class ExternalObjects:
    def __init__(self, params: BeamPlannerParams) -> None:
        #: By its source: the newest list, and when it came, on the clock of `Scene.arrival_s`.
        self._lists: dict[str, tuple[Columns, float]] = {}
        self._recorded = _Recorded(params) if params.objects_bag and params.objects_topic else None

    def take(self, source: str, columns: Columns, arrival_s: float) -> None:
        self._lists[source] = columns, arrival_s

    def as_json(self) -> dict[str, Any]:
        return {
            source: [{name: values.tolist() for name, values in columns.items()}, arrival_s]
            for source, (columns, arrival_s) in self._lists.items()
        }

    def added_to(self, hazards: Hazards, params: BeamPlannerParams) -> Hazards:
        scene = hazards.scene
        for message, age_s in self._recorded.until(scene.stamp_ns) if self._recorded else ():
            self.take(message.header.frame_id, columns_of(message, params), scene.arrival_s - age_s)
        for source, (columns, arrival_s) in list(self._lists.items()):
            if (age_s := scene.arrival_s - arrival_s) > params.objects_hold_s:
                del self._lists[source]
            elif len(columns["distance_m"]):
                first_id = _FIRST_ID + len(hazards.id)
                hazards = hazards.joined(_as_hazards(columns, scene, max(age_s, 0), first_id))
        return hazards


class _Recorded:
    """Plays a bag's lists in step with its pictures, by their header stamps."""

    def __init__(self, params: BeamPlannerParams) -> None:
        # It is slow to import, and a car never needs it.
        from ihc_core.recordings.bag_messages import Bag

        self._bag, self._topic = Bag(Path(params.objects_bag).expanduser()), params.objects_topic
        if self._topic not in self._bag.topics:
            raise InputError(f"{self._bag.path} has no topic {self._topic}")
        if (kind := self._bag.topics[self._topic].type.replace("/msg/", "/")) not in OBJECT_TYPES:
            raise InputError(
                f"{self._topic} carries {kind}, and objects come as {' or '.join(OBJECT_TYPES)}"
            )
        self._played_ns: float = math.inf

    def until(self, stamp_ns: int) -> Iterator[tuple[Any, float]]:
        """The lists that are not yet played up to this stamp, each with its age then."""
        if stamp_ns < self._played_ns:
            self._messages = self._stamped()
            self._next = next(self._messages, None)
        self._played_ns = stamp_ns
        while self._next and self._next[0] <= stamp_ns:
            yield self._next[1], (stamp_ns - self._next[0]) / 1e9
            self._next = next(self._messages, None)

    def _stamped(self) -> Iterator[tuple[int, Any]]:
        for message in self._bag.messages([self._topic]):
            if not isinstance(message.content, InputError):
                stamp = message.content.header.stamp
                yield stamp.sec * 10**9 + stamp.nanosec or message.recorded_ns, message.content
