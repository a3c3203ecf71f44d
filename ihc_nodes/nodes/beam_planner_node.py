"""The beam planner, which also takes objects from outside the graph."""

import importlib
import time
from collections import deque
from typing import Any

from rclpy.qos import qos_profile_sensor_data

from ihc_core.errors import InputError
from ihc_core.graph import VEHICLES
from ihc_core.recordings.mounting import TF_STATIC
from ihc_core.records import Record
from ihc_core.stages.beam_planner.object_lists import OBJECT_TYPES
from ihc_core.stages.beam_planner.stage import BeamPlanner
from ihc_nodes.nodes.handover import Handover
from ihc_nodes.nodes.messages import message_type
from ihc_nodes.nodes.rivals import UNKNOWN_NODE
from ihc_nodes.nodes.stage_node import StageNode
from ihc_nodes.nodes.transforms import STATIC_QOS, tf_message


class BeamPlannerNode(StageNode):
    def __init__(self, name: str, handover: Handover) -> None:
        super().__init__(name, handover)
        #: When each of our own last frames arrived, by which their vehicles are known again.
        self._arrivals_s: deque[float] = deque(maxlen=64)
        #: A list waits for our next frame.
        self._waiting: deque[tuple[Any, float]] = deque(maxlen=64)
        self._writers = self.every(0.2, self._find_writers)
        if self.params.objects_topic and not self.params.objects_bag:
            self._finding = self.every(0.2, self._find_objects)
            if kind := tf_message():
                transforms = self.stage.external.frames.transforms
                self.create_subscription(kind, TF_STATIC, transforms.add, STATIC_QOS)

    def on_record(self, given: Record) -> None:
        self._arrivals_s.append(given.scene.arrival_s)
        if isinstance(self.stage, BeamPlanner):
            self.stage.external.frames.camera = self.frame_id
            while self._waiting:
                message, arrival_s = self._waiting.popleft()
                self._take(message, arrival_s)
        super().on_record(given)

    def _take(self, message: Any, arrival_s: float) -> None:
        scene = getattr(message, "scene", None)
        if not (scene and scene.stage_s and scene.arrival_s in self._arrivals_s):
            self.stage.external.take(message, self.params, arrival_s)

    def _listen(self, kind: Any, topic: str) -> None:
        def keep(message: Any) -> None:
            self._waiting.append((message, time.monotonic()))

        self.create_subscription(kind, topic, keep, qos_profile_sensor_data)

    def _find_writers(self) -> None:
        """Listening costs `distance` a message a frame, so we wait until another node writes the list."""
        writers = self.get_publishers_info_by_topic(self.resolve_topic_name(VEHICLES.topic))
        if {writer.node_name for writer in writers} - {"distance", UNKNOWN_NODE}:
            self._listen(message_type(VEHICLES), VEHICLES.topic)
            self.destroy_timer(self._writers)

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
