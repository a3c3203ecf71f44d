"""What `ihc check` says of the vehicle data and the buses."""

import contextlib
import itertools
import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

import can

from ihc_core.canbus import protocol, socketcan
from ihc_core.canbus.bus import waiting_frames
from ihc_core.canbus.dbc_files import load_dbc
from ihc_core.canbus.link import Port
from ihc_core.canbus.protocol import Identifier, identifier_of
from ihc_core.canbus.signal_map import SignalMap
from ihc_core.config.led_layout import read_layout
from ihc_core.errors import InputError, one_line
from ihc_core.recordings.can_formats import read_frames
from ihc_core.recordings.can_log import CanLog
from ihc_core.recordings.picture import Picture
from ihc_core.recordings.sources import is_device
from ihc_core.records import Scene
from ihc_core.settings import Settings
from ihc_core.settings.run_setup import with_speed
from ihc_core.stages.camera.source import open_input
from ihc_core.stages.headlamp.mapped_transmitter import MappedTransmitter
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.playback import tracks_of
from ihc_core.stages.headlamp.stage import Headlamp, transmitter_for
from ihc_core.stages.headlamp.vehicle_data import VehicleData
from ihc_core.stages.headlamp.wiring import MOVE_OURS, car_port, lamp_port, ways_out
from ihc_lab.cli.check_camera import NotSet

_LISTEN_S, _PICTURES = 1.5, 1800


@contextlib.contextmanager
def _without_notes() -> Iterator[None]:
    """The check's own lines say the same."""
    logging.disable(logging.INFO)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _listen(port: Port, is_ours: bool) -> list[can.Message]:
    """A bus that we will send on is opened as it will be then, so that a refusal shows."""
    frames: list[can.Message] = []
    with port.open(silent=not is_ours) as bus:
        until_s = time.monotonic() + _LISTEN_S
        while time.monotonic() < until_s:
            time.sleep(0.01)
            try:
                for frame in waiting_frames(bus):
                    frame.timestamp = time.monotonic() - until_s
                    frames.append(frame)
            except (can.CanError, OSError) as error:
                raise InputError(f"{port.spec} failed: {one_line(error)}") from error
    return frames


class VehicleChecks:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._given = settings, settings.headlamp
        source = settings.camera.source
        self._is_recording = bool(source) and not is_device(source)
        self._heard: dict[Port, list[can.Message]] = {}
        self._has_speed = False

    def steps(self) -> list[Callable[[], str]]:
        given = self._given
        is_recorded = self._is_recording or given.can_log or given.vehicle_bag
        recorded = [self.speed, self.clocks] if is_recorded and not car_port(given) else []
        return [*recorded, self.bus, self.identifiers]

    @cached_property
    def _params(self) -> HeadlampParams:
        with _without_notes():
            return with_speed(self._settings, is_live=not self._is_recording).headlamp

    @cached_property
    def _map(self) -> SignalMap:
        return SignalMap(self._given.vehicle, self._given.dbc)

    def speed(self) -> str:
        params = self._params
        with _without_notes():
            tracks = tracks_of(params, self._map)
        self._has_speed = True
        if params.speed_kmh >= 0 > self._given.speed_kmh:
            raise NotSet(
                f"none, so {params.speed_kmh:g} km/h is assumed: give --speed or --can-log"
            )
        if params.speed_kmh >= 0:
            return f"fixed at {params.speed_kmh:g} km/h"
        for track in tracks:
            vehicle, lowest, highest = VehicleData(self._map), math.inf, -math.inf
            for time_s, reading in track.samples():
                vehicle.take(reading, time_s)
                if problem := vehicle.check.problem(time_s):
                    raise InputError(f"{track.name} cannot be true: {problem}")
                if math.isfinite(kmh := vehicle.state(params, time_s).speed_mps * 3.6):
                    lowest, highest = min(lowest, kmh), max(highest, kmh)
            if lowest <= highest:
                is_twist = track.name == params.twist_topic
                signal = "" if is_twist else f"{self._map.speed_message.name} in "
                return f"from {signal}{track.name}, {lowest:.0f} to {highest:.0f} km/h"
        names = " and ".join(track.name for track in tracks)
        raise InputError(f"no speed in {names} is valid: each is flagged as faulty, or impossible")

    def clocks(self) -> str:
        if not self._has_speed:
            raise NotSet("not checked without vehicle data")
        with _without_notes():
            tracks = tracks_of(self._params, self._map)
        if not tracks:
            return "the pictures' is the only one"
        if not self._is_recording:
            raise NotSet("give the recording as INPUT to see how they align")
        pictures = open_input(self._settings.camera).pictures
        first = next((picture for picture in pictures if picture.image is not None), None)
        if first is None:
            raise NotSet("not checked without a picture")
        aligned = [(track.name, track.align(first.stamp_ns / 1e9)) for track in tracks]
        text = "; ".join(f"{name} is aligned {alignment.how}" for name, alignment in aligned)
        self._require_a_speed(itertools.chain([first], itertools.islice(pictures, _PICTURES)))
        if any(alignment.is_guess for _, alignment in aligned):
            raise NotSet(text)
        return text

    def _require_a_speed(self, pictures: Iterable[Picture]) -> None:
        """Plays the data beside the pictures, as a replay does."""
        with _without_notes():
            headlamp, known, first_ns = Headlamp(self._params), [], None
            for picture in (picture for picture in pictures if picture.image is not None):
                first_ns = picture.stamp_ns if first_ns is None else first_ns
                t = (picture.stamp_ns - first_ns) / 1e9
                headlamp.play_log(Scene(t=t, stamp_ns=picture.stamp_ns), t)
                known.append(math.isfinite(headlamp.state(t).speed_mps))
        if 2 * sum(known) < len(known):
            raise InputError(
                f"only {sum(known)} of the first {len(known)} pictures get a speed: is --can-offset right?"
            )

    def bus(self) -> str:
        params = self._given
        lamps, car = lamp_port(params), car_port(params)
        headlamp = Headlamp(params) if car or not self._is_recording else None
        if car is None or headlamp is None:
            raise NotSet("none, so commands are only logged: give --can")
        for port in dict.fromkeys(filter(None, (lamps, car))):
            is_ours = bool(ways_out(headlamp, port)) and not params.listen_only
            self._heard[port] = _listen(port, is_ours)
        for port, frames in self._heard.items():
            errors = [socketcan.error_of(frame) for frame in frames if frame.is_error_frame]
            if any(errors):
                raise InputError(f"{port.spec}: {max(errors)}")
        for frame in self._heard[car]:
            headlamp.vehicle.receive(frame, frame.timestamp)
        state, heard = headlamp.state(0.0), f"{len(self._heard[car])} frames in {_LISTEN_S} s"
        if math.isfinite(state.speed_mps):
            return f"{heard}; {state.speed_mps * 3.6:.0f} km/h, stalk {state.stalk}"
        if topic := params.twist_topic or params.can_topic:
            return f"{heard}; the speed is to come from {topic}"
        raise InputError(f"{heard}, and no speed among them: is --vehicle right?")

    def identifiers(self) -> str:
        """Whether the buses, the log or the DBC show anyone else on an identifier of ours."""
        params = self._given
        transmitter = transmitter_for(params, read_layout(params.layout))
        ours = set(transmitter.identifiers.values())
        searched = [port.spec for port in self._heard]
        for port, frames in self._heard.items():
            ways = ways_out(Headlamp(params), port)
            for taken in (identifier_of(f) for f in frames if not f.is_error_frame):
                if taken in ways:
                    raise self._taken(f"0x{taken[0]:X} is in use on {port.spec}", ways[taken])
        # A lamp map's frames are in the car's own logs and DBC, as sent by the camera that we replace.
        if not (params.has_two_buses or isinstance(transmitter, MappedTransmitter)):
            for name, taken_by in (*self._in_log(ours), *self._in_dbc(ours)):
                searched.append(name)
                if taken_by:
                    raise self._taken(f"{name} uses {', '.join(taken_by)}, as we do", MOVE_OURS)
        span = f"0x{min(ours)[0]:X} to 0x{max(ours)[0]:X}"
        if not searched:
            raise NotSet(f"{span} are ours: give the bus, a log or a DBC to see if they are free")
        return f"{span} are free in {' and '.join(searched)}"

    def _taken(self, finding: str, way_out: str) -> Exception:
        kind = NotSet if self._given.listen_only else InputError
        return kind(f"{finding}, so nothing would be sent on that bus: {way_out}")

    def _in_log(self, ours: set[Identifier]) -> Iterator[tuple[str, list[str]]]:
        params, path = self._given, Path(self._given.can_log).expanduser()
        if not params.can_log or not self._params.can_log:  # It may name a bag.
            return
        try:
            with _without_notes():
                frames = CanLog(path, self._map.speed_message, params.can_channel).frames()
        except InputError:  # The line on speed says why. Any channel may be the car's.
            frames = read_frames(path)
        # A log of an earlier drive holds our own frames, which their checksums show.
        taken = {
            frame.arbitration_id
            for frame in frames
            if identifier_of(frame) in ours and not protocol.is_intact(frame, params.base_id)
        }
        yield path.name, [f"0x{number:X}" for number in sorted(taken)]

    def _in_dbc(self, ours: set[Identifier]) -> Iterator[tuple[str, list[str]]]:
        path = Path(self._given.dbc).expanduser()
        path, database = (
            (path, load_dbc(path)) if path.is_file() else (self._map.dbc, self._map.database)
        )
        others = [m for m in database.messages if m.name not in protocol.identifiers()]
        taken = [m for m in others if (m.frame_id, m.is_extended_frame) in ours]
        if self._given.dbc or self._given.vehicle != HeadlampParams.vehicle:
            yield path.name, [f"0x{message.frame_id:X} for {message.name}" for message in taken]
