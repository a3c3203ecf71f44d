import math
import time
from typing import TYPE_CHECKING, Any

import can

from ihc_core.canbus.signal_map import SignalMap
from ihc_core.config.led_layout import LedLayout, read_layout
from ihc_core.config.reasons import is_fault
from ihc_core.errors import InputError
from ihc_core.lamps.lamp_map import LampMap
from ihc_core.records import ENDED, STARTING, Beam, Scene, VehicleState, Zones
from ihc_core.stages.headlamp.gate import Gate
from ihc_core.stages.headlamp.mapped_transmitter import MappedTransmitter
from ihc_core.stages.headlamp.outputs import Outputs
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.transmitter import Transmitter
from ihc_core.stages.headlamp.vehicle_data import VehicleData
from ihc_core.trace import beam_digest

if TYPE_CHECKING:
    from ihc_core.stages.headlamp.playback import Playback


def lamp_map_for(params: HeadlampParams, layout: LedLayout) -> LampMap | None:
    """None for our own protocol."""
    name = params.lamp_map or layout.lamp_map
    if layout.pixels and not name:
        raise InputError("a pixel lamp is driven by zones: give --lamp-map, such as ihc_zones")
    return LampMap(name, layout, params.lamp_dbc) if name else None


def transmitter_for(params: HeadlampParams, layout: LedLayout) -> Transmitter | MappedTransmitter:
    if lamp_map := lamp_map_for(params, layout):
        return MappedTransmitter(lamp_map, params.can_fd)
    return Transmitter(layout, params.can_fd, params.base_id)


class Headlamp:
    """From the wanted beam to CAN frames. `now_s` is on the clock of `Scene.arrival_s`."""

    name = "headlamp"

    def __init__(self, params: HeadlampParams) -> None:
        self.params = params
        self.layout = read_layout(params.layout)
        self.signal_map = SignalMap(params.vehicle, params.dbc)
        self.vehicle = VehicleData(self.signal_map)
        self.transmitter = transmitter_for(params, self.layout)
        fd = "vehicle_can_fd" if params.has_two_buses else "can_fd"
        self.outputs = Outputs(self.signal_map.outputs, getattr(params, fd), fd)
        ours = self.transmitter.identifiers.values()
        for message in (output.message for output in self.signal_map.outputs):
            if (message.frame_id, message.is_extended_frame) in ours:
                raise InputError(
                    f"the output {message.name} has an identifier of our own frames, "
                    f"0x{message.frame_id:X}: move ours with headlamp.base_id, or in the lamp's DBC"
                )
        self._gate = Gate(self.layout)
        self._plan: Zones | None = None
        #: Names the nodes, while a link of the live graph has more than one publisher.
        self.rivals = ""
        self._accepted_s = 0.0
        #: The command with the zones that the lamps were sent, where they take zones.
        self.shown = self._gate.decide(None, VehicleState(), 0.0)
        self.command = self._told = self.shown.narrowed_to(Beam)
        self.fault = self.command.reasons[0]
        self._playback: Playback | None = None
        if params.can_log or params.vehicle_bag:
            from ihc_core.stages.headlamp import (
                playback,
            )  # Slow to import, and a car never needs it.

            tracks = playback.tracks_of(params, self.signal_map)
            self._playback = playback.Playback(tracks, self.vehicle)

    def configure(self, params: HeadlampParams) -> None:
        self.params = params

    def state(self, now_s: float) -> VehicleState:
        return self.vehicle.state(self.params, now_s)

    def play_log(self, scene: Scene, arrival_s: float) -> None:
        """Brings recorded vehicle data up to this picture."""
        if self._playback and scene.fault not in (STARTING, ENDED):
            self._playback.follow(scene, arrival_s)

    def accept(self, plan: Zones, now_s: float) -> list[can.Message]:
        """The frames to send at once. Afterwards `command` is what the gate made of the plan."""
        started = time.perf_counter()
        if self.rivals and not plan.scene.fault:
            plan = plan.changed(scene=plan.scene.changed(fault=f"second_publisher {self.rivals}"))
        self._plan = plan
        frames = self._frames(now_s, periodic=False)
        spent = (*plan.scene.stage_s, time.perf_counter() - started)
        self.command = self.command.changed(scene=plan.scene.changed(stage_s=spent))
        self._told, self._accepted_s = self.command, now_s
        return frames

    def side_inputs(self) -> dict[str, Any]:
        """Just after `accept`: when that was, what the gate knew of the car, and what it gave."""
        now_s = self._accepted_s
        known = {"now_s": now_s, "ego": vars(self.state(now_s)), "rivals": self.rivals}
        return known | {"beam": beam_digest(self.command)}

    def tick(self, now_s: float) -> list[can.Message]:
        """The frames of one 20 ms period."""
        return self._frames(now_s, periodic=True)

    def untold_change(self, now_s: float) -> Beam | None:
        """The command, once, if it has changed without a new plan."""
        if self.command.is_like(self._told):
            return None
        self._told = self.command
        return self.command_at(now_s)

    def command_at(self, now_s: float) -> Beam:
        """The standing command, with the last frame's clocks run on to this moment."""
        scene = self._plan.scene if self._plan else Scene(index=-1, arrival_s=now_s)
        passed_s = now_s - scene.arrival_s if 0 <= now_s - scene.arrival_s < math.inf else 0.0
        stamp_ns = scene.stamp_ns + round(passed_s * 1e9)
        clocks = {"t": scene.t + passed_s, "stamp_ns": stamp_ns, "arrival_s": now_s}
        scene = scene.changed(**clocks, ego=self.state(now_s), stage_s=(), latency_s=0.0)
        return self.command.changed(scene=scene)

    def shut_down(self, now_s: float) -> list[can.Message]:
        self.shown, self.fault = self._gate.plain(Scene(), "low", "shutdown"), "shutdown"
        self.command = self.shown.narrowed_to(Beam)
        frames = self.transmitter.frames(self.shown, self.fault, now_s, periodic=True)
        return frames + self.outputs.low_beam()

    def _frames(self, now_s: float, periodic: bool) -> list[can.Message]:
        if self._playback:
            self._playback.run_on(now_s)
        ego = self.state(now_s)
        self.fault = self._gate.fault(self._plan, ego, now_s)
        wanted = self._gate.decide(self._plan, ego, now_s)
        shown = (
            self.transmitter.expressed(wanted)
            if wanted.beam != "low" or wanted.mode == "cutoff"
            else wanted
        )
        if shown is None:
            self.fault = "lamp_cannot_express"
            shown = self._gate.plain(wanted.scene, "low", self.fault)
        self.shown, self.command = shown, shown.narrowed_to(Beam)
        frames = self.transmitter.frames(shown, self.fault, now_s, periodic)
        is_faulty = any(map(is_fault, (self.fault, *shown.reasons)))
        return frames + self.outputs.frames(self.command.beam, now_s, periodic, is_faulty)
