"""Every CAN frame leaves from this one loop, so if it hangs the frames stop."""

import logging
import time
from collections.abc import Callable

import can

from ihc_core.records import ENDED, STARTING, Beam
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.stage import Headlamp
from ihc_core.stages.headlamp.vehicle_data import want_of_speed
from ihc_core.stages.headlamp.wiring import Wiring
from ihc_core.trace import Tracer
from ihc_nodes.bus.errands import Answered, Command, Plan, Status, VehicleReading
from ihc_nodes.recording.can_logging import CanLogging

#: An unchanged command and an unchanged state are repeated this often, for a late subscriber.
_COMMAND_S, _STATE_S = 0.5, 0.1

log = logging.getLogger("ihc")


class BusLoop:
    def __init__(self, params: HeadlampParams, tell: Callable[[object], None]) -> None:
        """`tell` passes something on to the node, and never waits."""
        self._stage, self._tell = Headlamp(params), tell
        self._wiring, self._tracer = Wiring(self._stage), Tracer(self._stage)
        self._log = CanLogging(params.log)
        self._state, self._state_s = "", 0.0
        self._status: Status | None = None
        self._frames = self._without_speed = 0
        self._commanded_s = time.monotonic()

    def take(self, errand: Plan | VehicleReading | HeadlampParams) -> None:
        if isinstance(errand, Plan):
            self._answer(errand)
        elif isinstance(errand, VehicleReading):
            self._stage.vehicle.take(*errand)
        else:
            self._stage.configure(errand)

    def tick(self) -> None:
        stage = self._stage
        for frame in self._wiring.received():
            stage.vehicle.receive(frame, time.monotonic())
        now_s = time.monotonic()
        self._send(stage.tick(now_s))
        problem = self._wiring.problem
        status = Status(f"can_bus: {problem}" if problem else stage.fault, stage.command.beam)
        if status != self._status:
            self._tell(status)
            self._status = status
        if stage.untold_change(now_s) or now_s - self._commanded_s > _COMMAND_S:
            self._announce(stage.command_at(now_s))
        state = stage.state(now_s)
        if repr(state) != self._state or now_s - self._state_s > _STATE_S:
            self._tell(state)
            self._state, self._state_s = repr(state), now_s

    def close(self) -> None:
        self._send(self._stage.shut_down(time.monotonic()))
        self._announce(self._stage.command_at(time.monotonic()))
        self._wiring.close()
        self._log.close()
        if complaint := want_of_speed(self._without_speed, self._frames):
            log.warning("%s", complaint)

    def _answer(self, plan: Plan) -> None:
        now_s, scene, stage = time.monotonic(), plan.zones.scene, self._stage
        if scene.fault == STARTING and self._wiring.is_listening:
            return  # A recording waits for this answer, and so for the bus.
        stage.play_log(scene, min(scene.arrival_s, now_s))
        stage.rivals = plan.rivals
        self._send(stage.accept(plan.zones, now_s))
        self._frames += scene.fault not in (STARTING, ENDED)
        self._without_speed += "no_speed" in stage.command.reasons
        timed = stage.command.scene.changed(latency_s=time.monotonic() - scene.arrival_s)
        self._announce(stage.command.changed(scene=timed))
        self._tell(Answered(scene, self._tracer.took(scene, plan.is_traced)))

    def _announce(self, command: Beam) -> None:
        shown = self._stage.shown.changed(beam=command.beam) if self._stage.layout.pixels else None
        self._tell(Command(command, shown))
        self._commanded_s = time.monotonic()

    def _send(self, frames: list[can.Message]) -> None:
        self._log.add(self._wiring.send(frames))
