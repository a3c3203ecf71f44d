"""What every node shares: declared parameters that change live, topics and diagnostics."""

import itertools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile

from ihc_core.config.parameters import Declaration, changed, declarations
from ihc_core.config.retired import is_retired
from ihc_core.errors import InputError, one_line
from ihc_core.graph import FRAME_ID, NAMESPACE, Link
from ihc_core.settings import Settings
from ihc_core.settings.parameter_files import ROS_OWN
from ihc_nodes.dds import dds_ports
from ihc_nodes.dds.hearing import CHECK_S, Hearing
from ihc_nodes.nodes.handover import ALONE, Handover
from ihc_nodes.nodes.messages import from_message, message_type, to_message
from ihc_nodes.nodes.tuning import Tuning
from ihc_nodes.starting.processes import chosen_stages, graph_folder

#: How far a recorder may fall behind. A stage takes only the newest message.
HISTORY = 64
RECORDER_READY = "_recorder_ready"
#: What the camera knows of its input beyond the frames, as JSON, for the recorder.
INPUT_NOTES = "_input"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclass(frozen=True)
class _NoParams:
    """For a node outside the product's graph."""


def _descriptor(declared: Declaration) -> Any:
    unit = f" [{declared.unit}]" if declared.unit else ""
    descriptor = ParameterDescriptor(
        description=declared.description + unit,
        additional_constraints=declared.allowed,
        read_only=not declared.live,
    )
    if declared.limits and isinstance(declared.default, float):
        low, high = map(float, declared.limits)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif declared.limits:
        low, high = map(int, declared.limits)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    return descriptor


class IhcNode(Node):  # type: ignore[misc]
    #: Set to end the process.
    done = False
    #: The camera's frame, which each node takes from its input and gives to its output.
    frame_id = FRAME_ID
    follows_frame_id = True

    def __init__(self, name: str, handover: Handover = ALONE) -> None:
        super().__init__(
            name, namespace=NAMESPACE, automatically_declare_parameters_from_overrides=True
        )
        if folder := graph_folder():
            dds_ports.note_own(folder)
        self._handover = handover
        self._outlets: dict[Link, Any] = {}
        given = {
            key: parameter.value
            for key, parameter in self.get_parameters_by_prefix("").items()
            if not key.startswith(ROS_OWN)
        }
        defaults = getattr(Settings.load(stages=chosen_stages(name)), name, _NoParams())
        self._declared, self._tuning = declarations(defaults), Tuning(name)
        for key in given:
            self.undeclare_parameter(key)
        self.params: Any = changed(defaults, self._own(given) | self._tuning.values, name)
        for key, declared in self._declared.items():
            value = getattr(self.params, key)
            self.declare_parameter(key, value, _descriptor(declared), ignore_override=True)
        self.add_pre_set_parameters_callback(self._widen_numbers)
        self.add_on_set_parameters_callback(self._on_parameters)
        self._diagnostics = self.publisher(DiagnosticArray, "/diagnostics", 10)
        self._status: tuple[bytes, str] = (DiagnosticStatus.OK, "starting")
        self.every(1.0, self._publish_status)
        self._hearing = Hearing(folder, name) if folder else None
        if self._hearing:
            self.every(CHECK_S, self._hearing.check)

    def _own(self, given: dict[str, Any]) -> dict[str, Any]:
        """Without the keys that a file's wildcards give to this node and mean for others."""
        others = given.keys() - self._declared.keys()
        for flag, value in itertools.pairwise(sys.argv) if others else ():
            if flag == "--params-file":
                Settings().with_file(Path(value), self.get_namespace())  # Refuses a slip.
            elif flag in ("-p", "--param") and self._declared:
                others.discard(value.partition(":=")[0].rpartition(":")[2])
        return {
            key: value
            for key, value in given.items()
            if key not in others and not is_retired(f"{self.get_name()}.{key}")
        }

    def configure(self, params: Any) -> None:
        """Applies changed parameters, or raises `InputError`."""

    def details(self) -> dict[str, Any]:
        """Values for /diagnostics."""
        return {}

    def close(self) -> None:
        """Runs once, however the node ends."""

    def every(self, period_s: float, callback: Callable[[], None]) -> Any:
        """On the monotonic clock, so it goes on when /clock stops."""
        return self.create_timer(period_s, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def sender(self, link: Link, depth: int | QoSProfile = HISTORY) -> Callable[[Any], None]:
        """A function that passes a record on: first within this process, and then on its topic."""
        publisher = self._outlets[link] = self.publisher(message_type(link), link.topic, depth)
        message = message_type(link)()
        is_always_wanted = depth is LATCHED or not self._handover.carries(link)

        def send(record: Any) -> None:
            self._handover.give(link, record, self.frame_id)
            if self._hearing:
                self._hearing.sent(link.topic)
            if is_always_wanted or publisher.get_subscription_count():
                publisher.publish(to_message(record, message, self.frame_id))

        return send

    def has_reached(self, link: Link, nodes: set[str]) -> bool:
        """Whether these nodes have all that was sent. DDS joins each topic in its own time."""
        if self._handover.carries(link):
            return True
        publisher = self._outlets[link]
        known = self.get_subscriptions_info_by_topic(publisher.topic_name)
        return bool(
            nodes <= {subscription.node_name for subscription in known}
            and publisher.get_subscription_count() >= len(known)
            and publisher.wait_for_all_acked(Duration())
        )

    def publisher(self, kind: Any, topic: str, depth: int | QoSProfile) -> Any:
        """Without rclpy's warnings about QoS, which lengthen every wait for a message."""
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, depth, event_callbacks=events)

    def subscribe(
        self, link: Link, callback: Callable[[Any], None], depth: int | QoSProfile = 1
    ) -> Any:
        """With a depth of one, a stage that falls behind drops old frames and never queues."""

        def take(record: Any, frame_id: str | None) -> None:
            if frame_id is not None and self.follows_frame_id:
                self.frame_id = frame_id or FRAME_ID
            callback(record)

        def convert(message: Any) -> None:
            if self._hearing:
                self._hearing.heard(link.topic)
            try:
                record = from_message(message)
            except ValueError as error:
                self.report(f"malformed message on {link.topic}: {one_line(error)}")
            else:
                take(record, message.header.frame_id if hasattr(message, "header") else None)

        if self._handover.carries(link):
            return self._handover.listen(link, take)
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        return self.create_subscription(
            message_type(link), link.topic, convert, depth, event_callbacks=events
        )

    def depend_on(self, link: Link, callback: Callable[[Any], None]) -> None:
        """Subscribes to what this node cannot work without. If that stays unheard, it restarts."""
        self.subscribe(link, callback)
        if self._hearing and not self._handover.carries(link):
            self._hearing.expect(link.topic)

    def report(self, problem: str, healthy: str = "ok", warning: str = "") -> None:
        """A change goes to /diagnostics at once."""
        status = (DiagnosticStatus.ERROR, problem) if problem else (DiagnosticStatus.OK, healthy)
        if warning and not problem:
            status = DiagnosticStatus.WARN, warning
        if status != self._status:
            self._status = status
            self._publish_status()

    def _publish_status(self) -> None:
        level, text = self._status
        name = self.get_fully_qualified_name()
        status = DiagnosticStatus(level=level, name=name, message=text, hardware_id="ihc")
        status.values = [
            KeyValue(key=key, value=str(value)) for key, value in self.details().items()
        ]
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def _widen_numbers(self, parameters: list[Any]) -> list[Any]:
        """Lets 50 stand for 50.0, before rclpy compares types."""

        def widened(parameter: Any) -> Any:
            value: object
            try:
                value = self._declared[parameter.name].check(parameter.name, parameter.value)
            except (KeyError, InputError):
                is_real = isinstance(getattr(self.params, parameter.name, None), float)
                whole = type(parameter.value) is int
                value = float(parameter.value) if is_real and whole else None
            return parameter if value is None else Parameter(parameter.name, value=value)

        return [p if p.value is None else widened(p) for p in parameters]

    def _on_parameters(self, parameters: list[Any]) -> Any:
        values = {p.name: p.value for p in parameters if p.name in self._declared}
        try:
            if None in values.values():
                raise InputError("a parameter cannot be unset")
            if values:
                params = changed(self.params, values, self.get_name())
                self.configure(params)
                self.params = params
                self._tuning.keep({key: getattr(params, key) for key in values})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)
