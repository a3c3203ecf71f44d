"""The distance stage, with the road that a map may supply, and the list of vehicles for other stacks."""

import time
from typing import Any

import numpy as np
from nav_msgs.msg import Path
from rclpy.qos import qos_profile_sensor_data

from ihc_core.graph import VEHICLES
from ihc_core.records import Record
from ihc_nodes.nodes.handover import Handover
from ihc_nodes.nodes.messages import message_type, to_message
from ihc_nodes.nodes.stage_node import StageNode

_ROAD_STALE_S = 1.0


class DistanceNode(StageNode):
    def __init__(self, name: str, handover: Handover) -> None:
        super().__init__(name, handover)
        self._road_s = 0.0
        self._vehicles = self.publisher(message_type(VEHICLES), VEHICLES.topic, 16)
        self.create_subscription(Path, "road", self.on_road, qos_profile_sensor_data)

    def on_road(self, path: Any) -> None:
        points = np.array(
            [(p.pose.position.x, p.pose.position.y, p.pose.position.z) for p in path.poses]
        )
        usable = len(points) > 1 and np.isfinite(points).all()
        self.stage.road, self._road_s = points if usable else None, time.monotonic()

    def on_record(self, given: Record) -> None:
        if time.monotonic() - self._road_s > _ROAD_STALE_S:
            self.stage.road = None
        hazards = super().on_record(given)
        if self._vehicles.get_subscription_count():
            self._vehicles.publish(to_message(hazards.confirmed(), None, self.frame_id))
