"""Plays recorded vehicle data in step with the pictures."""

import itertools
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from ihc_core.canbus.signal_map import SignalMap
from ihc_core.errors import InputError
from ihc_core.recordings.bag_messages import Bag
from ihc_core.recordings.can_log import CanLog
from ihc_core.recordings.vehicle_messages import TOPIC_TYPES, Reading, wrong_type
from ihc_core.recordings.vehicle_tracks import LogTrack, TopicTrack, Track, announced
from ihc_core.records import Scene
from ihc_core.stages.headlamp.gate import STALE_S
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.vehicle_data import VehicleData

#: Log formats round their times differently, and that must not decide which frame a picture sees.
_ROUNDING_S = 2e-4
#: Data whose time falls back by more than this has started again.
_LOOP_S = 0.25
#: Pictures that loop with it do so within this time.
_RUN_ON_S = 1.0


def tracks_of(params: HeadlampParams, signal_map: SignalMap) -> list[Track]:
    @cache
    def bag() -> Bag | None:
        return Bag(Path(params.vehicle_bag).expanduser()) if params.vehicle_bag else None

    tracks: list[Track] = []
    for parameter in TOPIC_TYPES:
        if (topic := getattr(params, parameter)) and (opened := bag()):
            if topic not in opened.topics:
                raise InputError(f"{opened.path} has no topic {topic}")
            if complaint := wrong_type(parameter, topic, opened.topics[topic].type):
                raise InputError(complaint)
            tracks.append(TopicTrack(opened, topic, params.can_offset_s))
    if params.can_log:
        needed = None if params.twist_topic and tracks else signal_map.speed_message
        can_log = CanLog(Path(params.can_log).expanduser(), needed, params.can_channel)
        tracks.append(LogTrack(can_log, params.can_offset_s, bag))
    return tracks


class _Player:
    def __init__(self, track: Track, first_s: float) -> None:
        self._track, self._shift_s = track, announced(track, first_s).shift_s
        self.name = track.name
        self._next: tuple[float, Reading] | None = None
        self._played_s = -math.inf
        self._start(track.samples())

    def until(self, stamp_s: float) -> Iterator[tuple[Reading, float]]:
        """What is not yet played up to this stamp, each with its age then."""
        now_s = stamp_s - self._shift_s
        while self._next and self._next[0] <= now_s + _ROUNDING_S:
            # Data that starts again waits for the pictures to do so.
            if self._next[0] < self._played_s - _LOOP_S:
                if now_s < self._played_s + _RUN_ON_S:
                    return
                raise InputError(
                    f"the clock of {self.name} goes back from {self._played_s:.2f} to "
                    f"{self._next[0]:.2f} s while the pictures run on: export it with a time that does not wrap"
                )
            self._played_s, reading = self._next
            yield reading, now_s - self._played_s
            self._next = next(self._samples, None)

    def rewind(self) -> None:
        """To where the data starts again too, or else to its beginning."""
        for sample in itertools.chain(filter(None, [self._next]), self._samples):
            if sample[0] < self._played_s - _LOOP_S:
                self._next, self._played_s = sample, -math.inf
                return
            self._played_s = sample[0]
        self._start(self._track.samples())

    def _start(self, samples: Iterator[tuple[float, Reading]]) -> None:
        self._samples, self._next, self._played_s = samples, next(samples, None), -math.inf


class Playback:
    def __init__(self, tracks: list[Track], vehicle: VehicleData) -> None:
        self._tracks, self._vehicle = tracks, vehicle
        self._players: list[_Player] = []
        self._stamp_s = self._arrival_s = -math.inf

    def follow(self, scene: Scene, arrival_s: float) -> None:
        """Plays up to a picture, which arrived at this time of the gate's clock."""
        stamp_s = scene.stamp_ns / 1e9
        if not self._players:
            self._players = [_Player(track, stamp_s - scene.t) for track in self._tracks]
        elif stamp_s < self._stamp_s:
            self._vehicle.forget()
            for player in self._players:
                player.rewind()
        self._stamp_s, self._arrival_s = stamp_s, arrival_s
        self.run_on(arrival_s)

    def run_on(self, now_s: float) -> None:
        """The car goes on reporting between two pictures."""
        ahead_s = min(max(now_s - self._arrival_s, 0.0), STALE_S)
        for player in self._players:
            for reading, age_s in player.until(self._stamp_s + ahead_s):
                self._vehicle.take(reading, self._arrival_s + ahead_s - age_s)
            if problem := self._vehicle.check.problem(self._arrival_s):
                raise InputError(f"{player.name} cannot be true: {problem}")
