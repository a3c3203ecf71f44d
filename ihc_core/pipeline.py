"""The seven stages in one process, without ROS. The same frames give the same bytes."""

import math
from dataclasses import dataclass, field
from typing import Any

import can

from ihc_core.assembly import build_stage
from ihc_core.graph import AIM, COMMAND, HEARS, STAGES
from ihc_core.recordings.picture import LONGEST_PAUSE_S, Picture
from ihc_core.records import (
    Aim,
    Beam,
    Frame,
    Hazards,
    Lights,
    Objects,
    Scene,
    Spots,
    Vehicles,
    Zones,
)
from ihc_core.settings import Settings
from ihc_core.settings.run_setup import check_stages
from ihc_core.stages.beam_planner.stage import BeamPlanner
from ihc_core.stages.camera.stage import Camera
from ihc_core.stages.classifier.stage import Classifier
from ihc_core.stages.headlamp.gate import microseconds
from ihc_core.stages.headlamp.stage import Headlamp
from ihc_core.stages.headlamp.transmitter import PERIOD_S
from ihc_core.trace import Entry, Tracer


@dataclass(frozen=True)
class Result:
    """What each stage made of one picture, and the CAN frames sent since the one before."""

    frame: Frame
    spots: Spots
    lights: Lights
    objects: Objects
    hazards: Hazards
    zones: Zones
    command: Beam
    vehicles: Vehicles
    aim: Aim
    can_frames: list[can.Message]
    #: The commands that changed the beam since the picture before, such as the watchdog's.
    changes: list[Beam] = field(default_factory=list)
    #: Each stage's entry, while the pipeline is traced.
    trace: dict[str, Entry] = field(default_factory=dict)


class Pipeline:
    def __init__(self, settings: Settings) -> None:
        self.stages = {name: build_stage(name, getattr(settings, name)) for name in STAGES}
        check_stages(settings)
        if isinstance(classifier := self.stages["classifier"], Classifier):
            classifier.expect(settings.blob_detector.descriptor)
        self.camera: Camera = self.stages["camera"]
        self.headlamp: Headlamp = self.stages["headlamp"]
        #: Like a monotonic clock, this runs on when a looping recording starts again.
        self.now_s = 0.0
        self._t = self._picture_s = 0.0
        self._ticks = 0
        self._pending: list[can.Message] = []
        self._changes: list[Beam] = []
        self._tracers: dict[str, Tracer] = {}

    def start_tracing(self) -> None:
        """Before the first picture. Each result then has its `trace`."""
        self._tracers = {name: Tracer(stage) for name, stage in self.stages.items()}

    def process(self, picture: Picture, delay_s: float = 0.0) -> Result | None:
        """None for a picture that could not be decoded. It comes `delay_s` after it was taken."""
        self._wind_on(picture)
        self.run_until(self._picture_s + delay_s)
        if picture.image is not None:
            self.headlamp.play_log(Scene(t=self._t, stamp_ns=picture.stamp_ns), self._picture_s)
        ego = self.headlamp.state(self.now_s)
        frame = self.camera.admit(picture, ego, self._picture_s, delay_s)
        if frame is None:
            return None
        if isinstance(planner := self.stages["beam_planner"], BeamPlanner):
            planner.external.frames.camera = picture.frame_id
        news = {AIM: self.camera.aim, COMMAND: self.headlamp.command}
        records: list[Any] = [frame]
        for name, stage in list(self.stages.items())[1:-1]:
            for link in HEARS.get(name, ()):
                self._tracers.get(name, stage).hear(news[link])
            records.append(stage.process(records[-1]))
        result = self.command_lamps(records, self.camera.aim)
        result.trace.update({name: tracer.entry() for name, tracer in self._tracers.items()})
        return result

    def skip(self, picture: Picture) -> None:
        """Lets a picture's time pass without looking at it, and without a command."""
        self._wind_on(picture)
        self.camera.skip(picture)
        self.start_clock(self._picture_s)

    def start_clock(self, now_s: float) -> None:
        """Nothing is sent for the time before this."""
        self._ticks = math.ceil(now_s / PERIOD_S)

    def command_lamps(self, records: list[Any], aim: Aim) -> Result:
        """The last stage. `records` are one frame's, from each stage before it."""
        frame, spots, lights, objects, hazards, zones = records
        self._sent(self.headlamp.accept(zones, self.now_s), self.now_s)
        return Result(
            frame,
            spots,
            lights,
            objects,
            hazards,
            zones,
            command=self.headlamp.command,
            vehicles=hazards.confirmed(),
            aim=aim,
            can_frames=self.take_frames(),
            changes=self.take_changes(),
        )

    def _wind_on(self, picture: Picture) -> None:
        t = self.camera.seconds(picture) if picture.image is not None else self._t
        step_s, self._t = t - self._t, t
        self._picture_s += min(step_s, LONGEST_PAUSE_S) if step_s >= 0 else PERIOD_S

    def run_until(self, now_s: float) -> None:
        """Lets time pass, in which the command repeats."""
        while microseconds(due_s := self._ticks * PERIOD_S) < microseconds(now_s):
            self._sent(self.headlamp.tick(due_s), due_s)
            self._ticks += 1
            self._note_change(due_s)
        self.now_s = now_s

    def take_frames(self) -> list[can.Message]:
        frames, self._pending = self._pending, []
        return frames

    def close(self) -> list[can.Message]:
        """The last frames, which command low beam."""
        self.camera.save_aim(is_the_cars=False)
        self._sent(self.headlamp.shut_down(self.now_s), self.now_s)
        self._note_change(self.now_s)
        return self.take_frames()

    def take_changes(self) -> list[Beam]:
        changes, self._changes = self._changes, []
        return changes

    def _note_change(self, now_s: float) -> None:
        if change := self.headlamp.untold_change(now_s):
            self._changes.append(change)

    def _sent(self, frames: list[can.Message], at_s: float) -> None:
        if not self.headlamp.params.listen_only:
            for frame in frames:
                frame.timestamp = at_s
            self._pending += frames
