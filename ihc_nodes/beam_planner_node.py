"""The beam planner, which also takes objects from outside the graph."""

import importlib
import math
import time
from collections import deque
from typing import Any

from rclpy.qos import qos_profile_sensor_data

from ihc_core.errors import InputError, one_line
from ihc_core.graph import VEHICLES, Link
from ihc_core.recordings.mounting import TF_STATIC
from ihc_core.records import Record
from ihc_core.stages.beam_planner.object_lists import OBJECT_TYPES
from ihc_nodes.handover import Handover
from ihc_nodes.messages import from_message, message_type
from ihc_nodes.plain_input import PlainInput
from ihc_nodes.stage_node import StageNode
from ihc_nodes.transforms import STATIC_QOS, tf_message

#: Without our own hazards for this long, whole records on /ihc/vehicles are planned for by themselves.
_OWN_SILENT_S = 0.5


class BeamPlannerNode(StageNode):
    def __init__(self, name: str, handover: Handover) -> None:
        #: When each of our own last frames arrived, by which their vehicles are known again.
        self._arrivals_s: deque[float] = deque(maxlen=64)
        self._own_s = -math.inf
        self._waiting: deque[tuple[Any, float]] = deque(maxlen=64)
        super().__init__(name, handover)
        if self.params.objects_topic and not self.params.objects_bag:
            self._finding = self.every(0.2, self._find_objects)
            if kind := tf_message():
                transforms = self.stage.external.frames.transforms
                self.create_subscription(kind, TF_STATIC, transforms.add, STATIC_QOS)

    def take_plain(self, link: Link) -> None:
        PlainInput(self, link, lambda: self._listen(message_type(VEHICLES), VEHICLES.topic))

    def on_record(self, given: Record) -> None:
        self._arrivals_s.append(given.scene.arrival_s)
        self._own_s = time.monotonic()
        self.stage.external.frames.camera = self.frame_id
        while self._waiting:
            message, arrival_s = self._waiting.popleft()
            if not (
                hasattr(message, "scene")
                and message.scene.stage_s
                and message.scene.arrival_s in self._arrivals_s
            ):
                self.stage.external.take(message, self.params, arrival_s)
        super().on_record(given)

    def _listen(self, kind: Any, topic: str) -> Any:
        return self.create_subscription(kind, topic, self._on_objects, qos_profile_sensor_data)

    def _on_objects(self, message: Any) -> None:
        """A list waits for our next frame. An older bag's whole records stand in for our frames."""
        is_whole = hasattr(message, "scene") and (message.scene.arrival_s or message.scene.t)
        if not (is_whole and time.monotonic() - self._own_s > _OWN_SILENT_S):
            self._waiting.append((message, time.monotonic()))
            return
        try:
            self.frame_id = message.header.frame_id or self.frame_id
            super().on_record(from_message(message))
        except ValueError as error:
            self.report(f"malformed message on {VEHICLES.topic}: {one_line(error)}")

    def _find_objects(self) -> None:
        """Subscribes once a publisher shows which of the types the topic has."""
        topic = self.resolve_topic_name(self.params.objects_topic)
        for publisher in self.get_publishers_info_by_topic(topic)[:1]:
            package, _, name = publisher.topic_type.split("/")
            if f"{package}/{name}" not in OBJECT_TYPES:
                raise InputError(
                    f"{topic} carries {publisher.topic_type}, and objects come as {' or '.join(OBJECT_TYPES)}"
                )
            try:
                self._listen(getattr(importlib.import_module(f"{package}.msg"), name), topic)
            except ImportError as error:
                raise InputError(f"{topic} needs the ROS package {package}") from error
            self.destroy_timer(self._finding)
