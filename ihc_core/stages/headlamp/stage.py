import time
from pathlib import Path

import can

from ihc_core.canbus.signal_map import SignalMap
from ihc_core.config.led_layout import read_layout
from ihc_core.recordings.can_log import CanLog
from ihc_core.records import ENDED, STARTING, Beam, Scene, VehicleState
from ihc_core.stages.headlamp.gate import Gate
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.transmitter import Transmitter
from ihc_core.stages.headlamp.vehicle_data import VehicleData


class Headlamp:
    """From the wanted beam to CAN frames. `now_s` is on the clock of `Scene.arrival_s`."""

    name = "headlamp"

    def __init__(self, params: HeadlampParams) -> None:
        self.params = params
        self.layout = read_layout(params.layout)
        self.signal_map = SignalMap(params.vehicle, params.dbc)
        self.vehicle = VehicleData(self.signal_map)
        self.transmitter = Transmitter(self.layout.is_low.shape[1], params.can_fd)
        self._gate = Gate(self.layout)
        self._plan: Beam | None = None
        self.command = self._gate.decide(None, VehicleState(), 0.0)
        self.fault = self.command.reasons[0]
        speed = self.signal_map.quantities[0].message
        path = Path(params.can_log).expanduser()
        self._log = CanLog(path, speed.frame_id, speed.name) if params.can_log else None

    def configure(self, params: HeadlampParams) -> None:
        self.params = params

    def state(self, now_s: float) -> VehicleState:
        return self.vehicle.state(self.params, now_s)

    def play_log(self, scene: Scene, now_s: float) -> None:
        if self._log and scene.fault not in (STARTING, ENDED):
            for frame, age_s in self._log.until(scene):
                self.vehicle.receive(frame, now_s - age_s)

    def accept(self, plan: Beam, now_s: float) -> list[can.Message]:
        """The frames to send at once. Afterwards `command` is what the gate made of the plan."""
        started = time.perf_counter()
        self._plan = plan
        frames = self._frames(now_s, periodic=False)
        spent = (*plan.scene.stage_s, time.perf_counter() - started)
        self.command = self.command.changed(scene=plan.scene.changed(stage_s=spent))
        return frames

    def tick(self, now_s: float) -> list[can.Message]:
        """The frames of one 20 ms period."""
        return self._frames(now_s, periodic=True)

    def shut_down(self, now_s: float) -> list[can.Message]:
        self.command, self.fault = self._gate.plain(Scene(), "low", "shutdown"), "shutdown"
        frames = self.transmitter.frames(self.command, self.fault, now_s, periodic=True)
        return frames + self.signal_map.output_frames("low")

    def _frames(self, now_s: float, periodic: bool) -> list[can.Message]:
        ego = self.state(now_s)
        self.fault = self._gate.fault(self._plan, ego, now_s)
        self.command = self._gate.decide(self._plan, ego, now_s)
        frames = self.transmitter.frames(self.command, self.fault, now_s, periodic)
        return frames + self.signal_map.output_frames(self.command.beam) if frames else []
