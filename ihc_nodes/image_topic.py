"""Pictures from a ROS image topic, whatever its type and reliability."""

import os
import time
from collections.abc import Callable
from typing import Any

import rclpy
from cv_bridge import CvBridge
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError
from ihc_core.recordings import encodings
from ihc_core.recordings.calibration import camera_info_topic, from_camera_info
from ihc_core.recordings.picture import Picture
from ihc_core.records import CameraModel
from ihc_nodes.node import IhcNode

_TYPES = {"sensor_msgs/msg/Image": Image, "sensor_msgs/msg/CompressedImage": CompressedImage}


def image_from(message: Any, bridge: Any) -> Pixels:
    """cv_bridge's copies disagree on padded rows, 16 bits and byte order, and agree on bytes.

    So it is asked for rows of bytes, and the core, which also reads bags, gives them meaning.
    """
    if isinstance(message, CompressedImage):
        return encodings.from_compressed(message)
    encodings.check_layout(message)
    step = message.step
    as_bytes = Image(height=message.height, width=step, step=step, encoding="8UC1")
    as_bytes.data = message.data
    return encodings.from_rows(message, bridge.imgmsg_to_cv2(as_bytes))


class ImageTopic:
    def __init__(
        self, node: IhcNode, topic: str, deliver: Callable[[Picture, float], None]
    ) -> None:
        self._node, self._deliver, self._bridge = node, deliver, CvBridge()
        self._topic = node.resolve_topic_name("/" + topic.lstrip("/"))
        self._subscription: Any = None
        self._offer: tuple[str, bool] | None = None
        self._calibration: CameraModel | None = None
        self._stamp_ns = 0
        info = camera_info_topic(self._topic)
        node.create_subscription(CameraInfo, info, self._on_info, qos_profile_sensor_data)
        node.every(0.2, self._match_publishers)

    @property
    def found(self) -> bool:
        return self._offer is not None

    def _match_publishers(self) -> None:
        """Best effort loses large images and reliable refuses best-effort publishers, so ask."""
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        if not publishers:
            return
        reliable = all(p.qos_profile.reliability == ReliabilityPolicy.RELIABLE for p in publishers)
        offer = publishers[0].topic_type, reliable
        if offer == self._offer:
            return
        if offer[0] not in _TYPES:
            raise InputError(f"{self._topic} carries {offer[0]}, not Image or CompressedImage")
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        self._offer = offer
        self._subscription = self._node.create_subscription(
            _TYPES[offer[0]], self._topic, self._on_image, QoSProfile(depth=1, reliability=policy)
        )

    def _on_info(self, message: Any) -> None:
        if not getattr(self._node.params, "calibration", ""):
            self._calibration = from_camera_info(message)

    def _on_image(self, message: Any) -> None:
        arrival_s = time.monotonic()
        stamp_ns = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
        unstamped, self._stamp_ns = stamp_ns in (0, self._stamp_ns), stamp_ns
        stamp_ns = time.time_ns() if unstamped else stamp_ns
        try:
            picture = Picture(stamp_ns, image_from(message, self._bridge), "", self._calibration)
        except InputError as error:
            picture = Picture(stamp_ns, None, str(error))
        self._deliver(picture, arrival_s)


def sample_topic(topic: str, count: int, timeout_s: float = 8.0) -> list[Picture]:
    """Up to `count` pictures, for a look at a camera without the graph."""
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    pictures: list[Picture] = []
    rclpy.init(args=[])
    try:
        node, deadline = IhcNode("_check"), time.monotonic() + timeout_s
        ImageTopic(node, topic, lambda picture, _: pictures.append(picture))
        while len(pictures) < count and time.monotonic() < deadline:
            rclpy.spin_once(node, timeout_sec=0.1)
    finally:
        rclpy.try_shutdown()
    if not pictures:
        raise InputError(
            f"nothing arrived on {topic} in {timeout_s:g} s: check the name and ROS_DOMAIN_ID"
        )
    return pictures
