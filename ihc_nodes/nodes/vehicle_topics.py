"""Vehicle data from other nodes' topics."""

import importlib
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from ihc_core.errors import InputError
from ihc_core.recordings.vehicle_messages import TOPIC_TYPES, Reading, reading_of, wrong_type
from ihc_nodes.nodes.node import IhcNode

#: A bus's frames come in bursts.
_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class VehicleTopics:
    """Subscribes to each topic once its publisher shows which of several types it has."""

    def __init__(self, node: IhcNode, take: Callable[[Reading], None]) -> None:
        self._node, self._take = node, take
        named = {parameter: getattr(node.params, parameter) for parameter in TOPIC_TYPES}
        self._missing = {key: node.resolve_topic_name(name) for key, name in named.items() if name}
        self._timer = node.every(0.2, self._find)

    def _find(self) -> None:
        for parameter, topic in list(self._missing.items()):
            for publisher in self._node.get_publishers_info_by_topic(topic)[:1]:
                if complaint := wrong_type(parameter, topic, publisher.topic_type):
                    raise InputError(complaint)
                package, _, name = publisher.topic_type.split("/")
                try:
                    kind = getattr(importlib.import_module(f"{package}.msg"), name)
                except ImportError as error:
                    raise InputError(f"{topic} needs the ROS package {package}") from error
                self._node.create_subscription(kind, topic, self._on_message, _QOS)
                del self._missing[parameter]
        if not self._missing:
            self._node.destroy_timer(self._timer)

    def _on_message(self, message: Any) -> None:
        self._take(reading_of(message))
