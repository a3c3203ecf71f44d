"""Drives a recorded run again: each stage takes the frames that it took, and hears what it heard.

A live stage may have heard the aim of a later frame than the one that it worked on. So the camera
runs ahead as far as the others ask of it.
"""

import logging
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import can

from ihc_core.assembly import build_stage, reconfigured
from ihc_core.assembly.plug_ins import EXTERNAL
from ihc_core.graph import STAGES
from ihc_core.pipeline import Pipeline, Result
from ihc_core.recordings.drives import TracedFrame
from ihc_core.recordings.picture import LONGEST_PAUSE_S
from ihc_core.records import Aim, Scene, Spots, VehicleState
from ihc_core.settings import Settings
from ihc_core.trace import EVENTS, TRACE, Entry, Tracer, beam_digest, heard_commands
from ihc_lab.runs.traced import Traced, TracedDrive

_ORDER = list(STAGES)
#: The camera runs no further ahead than this many frames.
_REACH = 64

log = logging.getLogger("ihc")


@dataclass
class _Step:
    recorded: TracedFrame
    #: By stage: what it gives this time, and its new entry.
    records: dict[str, Any] = field(default_factory=dict)
    trace: dict[str, Entry] = field(default_factory=dict)
    aim: Aim = field(default_factory=Aim)

    def was_taken_by(self, name: str) -> bool:
        """If a later stage had it, this one had too, even where its own entry was lost."""
        return not self.recorded.entries.keys().isdisjoint(_ORDER[_ORDER.index(name) :])


class Retrace(Pipeline):
    def __init__(
        self, bag: Traced, settings: Settings, chosen: Collection[str], from_pictures: bool = False
    ) -> None:
        """The parameters named in `chosen` keep their values in `settings`, whatever was recorded."""
        self.settings = settings.with_values(bag.values(bag.about["parameters"], settings, chosen))
        if settings.headlamp.can_log and "headlamp.speed_kmh" not in chosen:
            self.settings = self.settings.with_values({"headlamp.speed_kmh": -1})
            chosen = {*chosen, "headlamp.speed_kmh"}
        bag.say_what_has_changed(self.settings)
        super().__init__(self.settings)
        self._bag, self._chosen, self._in_force = bag, chosen, self.settings
        #: Whether the stages up to the classifier are left out, for what they gave in the drive.
        self.has_lights = (
            isinstance(bag, TracedDrive)
            and bag.has_the_lights_for(self.settings)
            and not from_pictures
        )
        if isinstance(bag, TracedDrive) and not (self.has_lights or from_pictures):
            log.info(
                "a stage up to the classifier is changed, so this replays the compressed pictures"
            )
        self._external = {node for node, own in bag.plug_ins.items() if own["name"] == EXTERNAL}
        self._unread = enumerate(bag.frames())
        self._steps: dict[int, _Step] = {}
        #: By stage: the place of its next frame, and the inputs that still hold.
        self._next = dict.fromkeys(STAGES, 0)
        self._inputs: dict[str, Entry] = {name: {} for name in STAGES}
        #: What the camera's aim is this time, by what it was.
        self._aims = {Aim(): Aim()}
        self._origin_s: float | None = None
        self._decided = 0
        self.parameter_changes: list[dict[str, Any]] = []
        #: The times of the frames whose beam is not the recorded one, and of those that the recorder lost.
        self.differing_s: list[float] = []
        self.lost_s: list[float] = []

    def steps(self) -> Iterator[Result | dict[str, Any]]:
        """A result for each frame that was decided, and the records of each one that was dropped."""
        place = 0
        while step := self._step(place):
            for name in STAGES:
                self._run(name, place)
            if result := step.records.get("headlamp"):
                result.trace.update(step.trace)
                yield result
            elif step.records:
                yield {STAGES[name][1].topic: r for name, r in step.records.items()} | {
                    TRACE: step.trace
                }
            del self._steps[place]
            place += 1

    def _step(self, place: int) -> _Step | None:
        while place not in self._steps and (found := next(self._unread, None)):
            self._steps[found[0]] = _Step(found[1])
        return self._steps.get(place)

    def _run(self, name: str, until: int) -> None:
        while self._next[name] <= until and (step := self._step(self._next[name])):
            place, self._next[name] = self._next[name], self._next[name] + 1
            if name != "camera":
                self._run(before := _ORDER[_ORDER.index(name) - 1], place)
            if step.was_taken_by(name):
                entry = step.recorded.entries.get(name)
                if name in self._external:  # It left no trace.
                    entry = {"aim": self._inputs["camera"]["aim"]}
                self._follow_events(name, entry or {})
                if entry is None or (name == "camera" and self._lacks_picture(step)):
                    self.lost_s.append(self._t)
                if name == "camera":
                    self._admit(step)
                elif self.has_lights and name in ("blob_detector", "classifier"):
                    pass
                elif before in step.records and self._inputs[name]:
                    self._take(name, step, step.records[before], entry or {}, place)
                if name in step.records and name in self._tracers:
                    step.trace[name] = self._tracers[name].entry()

    def _follow_events(self, name: str, entry: Entry) -> None:
        self._inputs[name] |= {key: value for key, value in entry.items() if key not in EVENTS}
        if "params" not in entry:
            return
        earlier = vars(getattr(self._in_force, name))
        self._in_force = self._in_force.with_values(
            self._bag.values({name: entry["params"]}, self.settings, self._chosen)
        )
        params = getattr(self._in_force, name)
        self.parameter_changes += [
            {"name": f"{name}.{key}", "value": value, "after_frames": self._decided}
            for key, value in vars(params).items()
            if value != earlier[key]
        ]
        if not entry.get("started"):
            self.stages[name] = reconfigured(self.stages[name], params)
            if self._tracers:
                self._tracers[name].stage = self.stages[name]
            return
        self.stages[name] = build_stage(name, params)
        self.camera, self.headlamp = self.stages["camera"], self.stages["headlamp"]
        if self._tracers:
            self._tracers[name] = Tracer(self.stages[name])

    def _lacks_picture(self, step: _Step) -> bool:
        scene = step.recorded.entries.get("camera", {}).get("scene")
        is_known = "origin" in self._inputs["camera"]
        return not (
            scene and is_known and (scene["fault"] or step.recorded.image.size or self.has_lights)
        )

    def _car_state(self, recorded: dict[str, Any], scene: Scene, now_s: float) -> VehicleState:
        """A log that the user gives wins over what was recorded."""
        if self.settings.headlamp.can_log:
            self.headlamp.play_log(scene, scene.arrival_s)
        else:
            self.headlamp.vehicle.recorded = VehicleState(**recorded)
        return self.headlamp.state(now_s)

    def _admit(self, step: _Step) -> None:
        if self._lacks_picture(step):
            return
        inputs = self._inputs["camera"]
        scene, standing = Scene(**inputs["scene"]), self.headlamp.vehicle.recorded
        ego, self._t = self._car_state(inputs["ego"], scene, scene.arrival_s), scene.t
        self.headlamp.vehicle.recorded = standing or self.headlamp.vehicle.recorded
        if self.has_lights:
            self._recall(step, inputs, ego)
        else:
            step.records["camera"] = self.camera.readmit(inputs, step.recorded.image, ego)
        step.aim = self._aims[Aim(**inputs["aim"])] = self.camera.aim

    def _recall(self, step: _Step, inputs: Entry, ego: VehicleState) -> None:
        step.records["camera"] = frame = self.camera.recall(inputs, step.recorded.image)
        if lights := step.recorded.lights:
            is_as_recorded = repr(ego) == repr(VehicleState(**inputs["ego"]))
            scene = lights.scene if is_as_recorded else lights.scene.changed(ego=ego)
            step.records["camera"] = frame.changed(scene=scene)
            step.records |= {
                "blob_detector": Spots(scene),
                "classifier": lights.changed(scene=scene),
            }

    def _take(self, name: str, step: _Step, given: Any, entry: Entry, place: int) -> None:
        stage, inputs = self.stages[name], self._inputs[name]
        if name == "headlamp":
            step.records[name] = self._command(step, inputs)
            return
        listener = self._tracers.get(name, stage)
        listener.hear(self._aim_that_was(Aim(**inputs["aim"]), place))
        # The pictures show the beam of the drive, whatever is chosen now.
        for command in heard_commands(entry):
            listener.hear(command)
        stage.restore(inputs)
        step.records[name] = stage.process(given)

    def _aim_that_was(self, recorded: Aim, place: int) -> Aim:
        for ahead in range(place, place + _REACH):
            if recorded in self._aims:
                break
            self._run("camera", ahead)
        return self._aims.setdefault(recorded, recorded)

    def _command(self, step: _Step, inputs: Entry) -> Result:
        scene = step.records["beam_planner"].scene
        if self._origin_s is None:
            self._origin_s = scene.arrival_s - scene.t
            self.start_clock(scene.arrival_s)
        elif inputs["now_s"] - self.now_s > LONGEST_PAUSE_S:
            self.start_clock(scene.arrival_s)
        self.run_until(inputs["now_s"])
        self._car_state(inputs["ego"], scene, self.now_s)
        self.headlamp.rivals = inputs.get("rivals", "")
        result = self.command_lamps([step.records[name] for name in _ORDER[:-1]], step.aim)
        self.differing_s += [scene.t] * (beam_digest(result.command) != inputs["beam"])
        self._decided += 1
        return result

    def _sent(self, frames: list[can.Message], at_s: float) -> None:
        """The drive's clock was its computer's own."""
        super()._sent(frames, at_s - (self._origin_s or 0.0))
