"""Owns the bus. Every frame leaves from this one loop, so if it hangs the frames stop."""

import logging
import time

import can
import numpy as np
from sensor_msgs.msg import Image

from ihc_core.graph import COMMAND, VEHICLE_STATE, ZONES
from ihc_core.lamps.zones import as_pixels
from ihc_core.records import ENDED, STARTING, Beam, Zones
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.stage import Headlamp
from ihc_core.stages.headlamp.transmitter import PERIOD_S
from ihc_core.stages.headlamp.vehicle_data import want_of_speed
from ihc_core.stages.headlamp.wiring import Wiring
from ihc_nodes.nodes.node import IhcNode
from ihc_nodes.nodes.rivals import Rivals
from ihc_nodes.nodes.vehicle_topics import VehicleTopics
from ihc_nodes.nodes.viewer import image_message
from ihc_nodes.recording.can_logging import CanLogging
from ihc_nodes.recording.tracing import Tracing

#: Without plans the command is repeated this often, for a subscriber that joins late.
_REPEAT_S = 0.5

log = logging.getLogger("ihc")


class HeadlampNode(IhcNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        params: HeadlampParams = self.params
        self.stage = Headlamp(params)
        self._wiring, self._tracing = Wiring(self.stage), Tracing(self, self.stage)
        self._log = CanLogging(params.log)
        self._send_command = self.sender(COMMAND)
        self._send_state = self.sender(VEHICLE_STATE, depth=1)
        self._published, self._published_s = "", 0.0
        self._frames = self._without_speed = 0
        self._commanded_s = time.monotonic()
        self.depend_on(ZONES, self._on_plan)
        self._rivals = Rivals(self)
        self._pixels = self.publisher(Image, "pixels", 1) if self.stage.layout.pixels else None
        self.every(PERIOD_S, self._tick)
        self._topics = None if params.vehicle_bag else VehicleTopics(self, self.stage.vehicle)

    def configure(self, params: HeadlampParams) -> None:
        self.stage.configure(params)

    def close(self) -> None:
        self._send(self.stage.shut_down(time.monotonic()))
        self._publish(self.stage.command_at(time.monotonic()))
        self._wiring.close()
        self._log.close()
        if complaint := want_of_speed(self._without_speed, self._frames):
            log.warning("%s", complaint)

    def _on_plan(self, plan: Zones) -> None:
        now_s, scene = time.monotonic(), plan.scene
        if scene.fault == STARTING and self._wiring.is_listening:
            return  # A recording waits for this answer, and so for the bus.
        self.stage.play_log(scene, min(scene.arrival_s, now_s))
        self.stage.rivals = self._rivals.names(scene)
        self._send(self.stage.accept(plan, now_s))
        self._frames += scene.fault not in (STARTING, ENDED)
        self._without_speed += "no_speed" in self.stage.command.reasons
        latency_s = time.monotonic() - plan.scene.arrival_s
        command = self.stage.command
        self._publish(command.changed(scene=command.scene.changed(latency_s=latency_s)))
        self._tracing.took(scene)

    def _tick(self) -> None:
        for frame in self._wiring.received():
            self.stage.vehicle.receive(frame, time.monotonic())
        now_s = time.monotonic()
        self._send(self.stage.tick(now_s))
        if self.stage.untold_change(now_s) or now_s - self._commanded_s > _REPEAT_S:
            self._publish(self.stage.command_at(now_s))
        state = self.stage.state(now_s)
        if repr(state) != self._published or now_s - self._published_s > 0.1:
            self._send_state(state)
            self._published, self._published_s = repr(state), now_s
        problem = self._wiring.problem
        self.report(f"can_bus: {problem}" if problem else self.stage.fault, self.stage.command.beam)

    def _publish(self, command: Beam) -> None:
        self._send_command(command)
        self._commanded_s = time.monotonic()
        if (
            (grid := self.stage.layout.pixels)
            and self._pixels
            and self._pixels.get_subscription_count()
        ):
            shown = self.stage.shown.changed(beam=command.beam)
            # As the driver sees them, with the left lamp's above the right's.
            picture = np.vstack(list(255 * as_pixels(shown, grid)[:, ::-1, ::-1])).astype(np.uint8)
            self._pixels.publish(image_message(picture, command.scene, self.frame_id))

    def _send(self, frames: list[can.Message]) -> None:
        self._log.add(self._wiring.send(frames))
