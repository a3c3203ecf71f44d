"""Objects from another stack. They come at any rate, expire, and only ever add shadows."""

import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.errors import InputError
from ihc_core.recordings.mounting import StaticTransforms
from ihc_core.records import Hazards, Scene, VehicleKind
from ihc_core.stages.beam_planner.object_lists import OBJECT_TYPES, Columns, Frames, columns_of
from ihc_core.stages.beam_planner.params import BeamPlannerParams

#: What an object is taken to be where its list does not say: a car that comes towards us.
_HALF_WIDTH_M = 0.9
_LAMP_HEIGHT_M = 0.7
_SPEED_MPS = 25.0
_DISTANCE_ERROR = 0.1
_FIRST_ID = 2**30
#: Marks them as not seen by our camera, so that none can make the low beam give way.
_LEAST_UNSEEN_S = 1e-3
#: A newer object stands for an older one that reaches beyond it by less than a shadow's margin, and
#: whose distance differs by less than this share.
_SAME_RAD, _SAME_DISTANCE = math.radians(0.3), 0.2

log = logging.getLogger("ihc")


def _as_hazards(columns: Columns, scene: Scene, age_s: float) -> Hazards:
    distance_m, azimuth = columns["distance_m"], columns["azimuth_rad"]
    zeros = np.zeros(len(distance_m))

    def given(name: str, otherwise: Floats | float) -> Floats:
        values = columns.get(name, zeros + math.nan)
        return np.where(np.isnan(values), otherwise, values)

    kind = given("kind", VehicleKind.ONCOMING)
    kind = np.where(kind <= VehicleKind.EXPECTED, kind, VehicleKind.ONCOMING)
    closing_mps = (max(0.0, scene.ego.speed_mps) + _SPEED_MPS) * (kind != VehicleKind.PRECEDING)
    rate = given("azimuth_rate_rps", closing_mps * np.sin(azimuth) / np.maximum(distance_m, 10))
    height_m = np.maximum(given("height_m", 0), _LAMP_HEIGHT_M)
    half_width = given("half_width_rad", 0)
    # It may have stayed where it was, or have moved on since. The shadow covers both.
    moved = rate * age_s / 2
    return Hazards(
        scene,
        id=zeros,
        kind=kind,
        box=np.zeros((len(zeros), 4)),
        lamps=zeros,
        distance_m=distance_m,
        distance_sigma_m=np.abs(given("distance_sigma_m", _DISTANCE_ERROR * distance_m)),
        range_rate_mps=given("range_rate_mps", -closing_mps),
        azimuth_rad=azimuth + moved,
        elevation_rad=given(
            "elevation_rad", np.arctan2(height_m - scene.camera.height_m, distance_m)
        ),
        half_width_rad=np.where(half_width > 0, half_width, _HALF_WIDTH_M / distance_m)
        + np.abs(moved),
        azimuth_rate_rps=rate,
        elevation_rate_rps=zeros,
        unseen_s=zeros + max(age_s, _LEAST_UNSEEN_S),
        probability=zeros + 1,
    )


def _is_replaced(older: Columns, newer: Columns) -> Bools:
    old, new = (_as_hazards(columns, Scene(), 0) for columns in (older, newer))
    beyond = np.abs(old.azimuth_rad[:, None] - new.azimuth_rad)
    beyond += old.half_width_rad[:, None] - new.half_width_rad
    apart = np.maximum(beyond, np.abs(old.elevation_rad[:, None] - new.elevation_rad))
    is_as_far = np.abs(old.distance_m[:, None] / new.distance_m - 1) < _SAME_DISTANCE
    return np.asarray(((apart < _SAME_RAD) & is_as_far).any(axis=1))


class ExternalObjects:
    """Neither DDS nor a bag says who published a list. So a list replaces only what it shows anew."""

    def __init__(self, params: BeamPlannerParams) -> None:
        #: Each list that still counts, or None for one that was not understood, and when it came,
        #: on the clock of `Scene.arrival_s`.
        self._lists: list[tuple[Columns | None, float]] = []
        self._complaint = ""
        self.frames = Frames()
        self._recorded = _Recorded(params) if params.objects_bag and params.objects_topic else None
        if self._recorded:
            self.frames.transforms = self._recorded.transforms()

    @property
    def reasons(self) -> list[str]:
        """For low beam."""
        return ["objects_not_understood"] * any(columns is None for columns, _ in self._lists)

    def take(self, message: Any, params: BeamPlannerParams, arrival_s: float) -> None:
        try:
            newer = columns_of(message, self.frames, params)
        except ValueError as error:
            if str(error) != self._complaint:
                log.warning("low beam, as a list of objects is not understood: %s", error)
            self._complaint = str(error)
            self._lists = [*(each for each in self._lists if each[0]), (None, arrival_s)]
            return
        kept: list[tuple[Columns | None, float]] = []
        for older, at_s in self._lists:
            if older is None:
                kept.append((older, at_s))
            elif (stays := ~_is_replaced(older, newer)).any():
                kept.append(({name: values[stays] for name, values in older.items()}, at_s))
        self._lists = kept + [(newer, arrival_s)] * bool(len(newer["distance_m"]))

    def as_json(self) -> dict[str, Any]:
        return {
            str(number): [columns and {name: v.tolist() for name, v in columns.items()}, arrival_s]
            for number, (columns, arrival_s) in enumerate(self._lists)
        }

    def restore(self, lists: dict[str, Any]) -> None:
        self._lists = [
            (columns and {name: np.array(values) for name, values in columns.items()}, arrival_s)
            for columns, arrival_s in lists.values()
        ]

    def added_to(self, hazards: Hazards, params: BeamPlannerParams) -> Hazards:
        scene, own = hazards.scene, len(hazards.id)
        self.frames.camera_left_m = scene.camera.left_m
        for message, age_s in self._recorded.until(scene.stamp_ns) if self._recorded else ():
            self.take(message, params, scene.arrival_s - age_s)
        self._lists = [
            (c, at_s) for c, at_s in self._lists if scene.arrival_s - at_s <= params.objects_hold_s
        ]
        for columns, arrival_s in self._lists:
            if columns:
                hazards = hazards.joined(
                    _as_hazards(columns, scene, max(scene.arrival_s - arrival_s, 0))
                )
        if len(hazards.id) > own:
            hazards.id[own:] = _FIRST_ID + np.arange(len(hazards.id) - own)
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

    def transforms(self) -> StaticTransforms:
        from ihc_core.recordings.bags import static_transforms

        return static_transforms(self._bag, "")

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
