"""What every node shares: declared parameters that change live, topics and diagnostics."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.parameter import Parameter

from ihc_core.config.parameters import Declaration, changed, declarations
from ihc_core.config.settings import Settings
from ihc_core.errors import InputError, one_line
from ihc_core.graph import NAMESPACE, Link
from ihc_nodes.messages import from_message, message_type, to_message

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
#: How far a recorder may fall behind. A stage takes only the newest message.
HISTORY = 64
RECORDER_READY = f"{NAMESPACE}/_recorder_ready"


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

    def __init__(self, name: str) -> None:
        super().__init__(
            name, namespace=NAMESPACE, automatically_declare_parameters_from_overrides=True
        )
        given = {
            key: parameter.value
            for key, parameter in self.get_parameters_by_prefix("").items()
            if not key.startswith(_ROS_OWN)
        }
        self.params: Any = changed(getattr(Settings.load(), name, _NoParams()), given, name)
        self._declared = declarations(self.params)
        for key, declared in self._declared.items():
            if key in given:
                self.undeclare_parameter(key)
            value = getattr(self.params, key)
            self.declare_parameter(key, value, _descriptor(declared), ignore_override=True)
        self.add_pre_set_parameters_callback(self._widen_numbers)
        self.add_on_set_parameters_callback(self._on_parameters)
        self._diagnostics = self.publisher(DiagnosticArray, "/diagnostics", 10)
        self._status: tuple[bytes, str] = (DiagnosticStatus.OK, "starting")
        self.every(1.0, self._publish_status)

    def configure(self, params: Any) -> None:
        """Applies changed parameters, or raises `InputError`."""

    def close(self) -> None:
        """Runs once, however the node ends."""

    def every(self, period_s: float, callback: Callable[[], None]) -> Any:
        """On the monotonic clock, so it goes on when /clock stops."""
        return self.create_timer(period_s, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def sender(self, link: Link, depth: int = HISTORY) -> Callable[[Any], None]:
        """A function that publishes a record."""
        publisher, message = (
            self.publisher(message_type(link), link.topic, depth),
            message_type(link)(),
        )
        return lambda record: publisher.publish(to_message(record, message))

    def publisher(self, kind: Any, topic: str, depth: int) -> Any:
        """Without rclpy's warnings about QoS, which lengthen every wait for a message."""
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, depth, event_callbacks=events)

    def subscribe(self, link: Link, callback: Callable[[Any], None], depth: int = 1) -> Any:
        """With a depth of one, a stage that falls behind drops old frames and never queues."""

        def convert(message: Any) -> None:
            try:
                record = from_message(message)
            except ValueError as error:
                self.report(f"malformed message on {link.topic}: {one_line(error)}")
            else:
                callback(record)

        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        return self.create_subscription(
            message_type(link), link.topic, convert, depth, event_callbacks=events
        )

    def report(self, problem: str, healthy: str = "ok") -> None:
        """A change goes to /diagnostics at once."""
        status = (DiagnosticStatus.ERROR, problem) if problem else (DiagnosticStatus.OK, healthy)
        if status != self._status:
            self._status = status
            self._publish_status()

    def _publish_status(self) -> None:
        level, text = self._status
        name = self.get_fully_qualified_name()
        status = DiagnosticStatus(level=level, name=name, message=text, hardware_id="ihc")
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
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)
