"""Owns the bus. Every frame leaves from this one loop, so if it hangs the frames stop."""

import logging
import time
from pathlib import Path
from typing import Any

import can
from rclpy.qos import qos_profile_sensor_data

from ihc_core.canbus.bus import BusLink
from ihc_core.errors import InputError
from ihc_core.graph import COMMAND, PLAN, VEHICLE_STATE
from ihc_core.outputs.lines import LineFile, candump_lines
from ihc_core.records import Beam
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.stage import Headlamp
from ihc_core.stages.headlamp.transmitter import PERIOD_S
from ihc_nodes.node import IhcNode

log = logging.getLogger("ihc")


class HeadlampNode(IhcNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        params: HeadlampParams = self.params
        self.stage = Headlamp(params)
        self._bus = BusLink(params, list(self.stage.signal_map.messages)) if params.can else None
        self._log = LineFile(Path(params.log)) if params.log else None
        self._send_command = self.sender(COMMAND)
        self._send_state = self.sender(VEHICLE_STATE, depth=1)
        self._published, self._published_s = "", 0.0
        self._twist: Any = None
        self.subscribe(PLAN, self._on_plan)
        self.every(PERIOD_S, self._tick)
        if params.twist_topic:
            self._twist = self.every(0.2, self._find_twist)
        if params.steering_topic:
            from std_msgs.msg import Float64

            topic = params.steering_topic
            self.create_subscription(Float64, topic, self._on_steering, qos_profile_sensor_data)

    def configure(self, params: HeadlampParams) -> None:
        self.stage.configure(params)

    def close(self) -> None:
        self._send(self.stage.shut_down(time.monotonic()))
        for opened in (self._bus, self._log):
            if opened:
                opened.close()

    def _on_plan(self, plan: Beam) -> None:
        now_s = time.monotonic()
        self.stage.play_log(plan.scene, now_s)
        self._send(self.stage.accept(plan, now_s))
        latency_s = time.monotonic() - plan.scene.arrival_s
        command = self.stage.command
        self._send_command(command.changed(scene=command.scene.changed(latency_s=latency_s)))

    def _tick(self) -> None:
        for frame in self._bus.received() if self._bus else ():
            self.stage.vehicle.receive(frame, time.monotonic())
        now_s = time.monotonic()
        self._send(self.stage.tick(now_s))
        state = self.stage.state(now_s)
        if repr(state) != self._published or now_s - self._published_s > 0.1:
            self._send_state(state)
            self._published, self._published_s = repr(state), now_s
        problem = f"can_bus: {self._bus.problem}" if self._bus and self._bus.problem else ""
        self.report(problem or self.stage.fault, self.stage.command.beam)

    def _send(self, frames: list[can.Message]) -> None:
        if self.params.listen_only:
            return
        sent = self._bus.send(frames) if self._bus else frames
        if len(sent) < len(frames):
            self.stage.transmitter.start_over()
        if self._log and sent:
            for frame in sent:
                frame.timestamp = time.time()
            try:
                self._log.write(candump_lines(sent))
            except InputError as error:  # A full disk must not take the headlamps with it.
                log.error("%s; driving on without the log", error)
                self._log = None

    def _find_twist(self) -> None:
        from geometry_msgs.msg import Twist, TwistStamped, TwistWithCovarianceStamped
        from nav_msgs.msg import Odometry

        known = {
            kind.__name__: kind
            for kind in (Twist, TwistStamped, TwistWithCovarianceStamped, Odometry)
        }
        topic = self.resolve_topic_name(self.params.twist_topic)
        for publisher in self.get_publishers_info_by_topic(topic)[:1]:
            kind = known.get(publisher.topic_type.rpartition("/")[2])
            if kind is None:
                raise InputError(f"{topic} carries {publisher.topic_type}, not a Twist or Odometry")
            self.create_subscription(kind, topic, self._on_twist, qos_profile_sensor_data)
            self.destroy_timer(self._twist)

    def _on_twist(self, message: Any) -> None:
        while hasattr(message, "twist"):
            message = message.twist
        self.stage.vehicle.note("speed", message.linear.x, time.monotonic())
        self.stage.vehicle.note("yaw_rate", message.angular.z, time.monotonic())

    def _on_steering(self, message: Any) -> None:
        self.stage.vehicle.note("steering", message.data, time.monotonic())
