"""Pictures from a ROS image topic, whatever its type and reliability."""

import importlib
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import rclpy
from cv_bridge import CvBridge
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo as CameraInfoMessage
from sensor_msgs.msg import CompressedImage, Image

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError
from ihc_core.recordings import encodings, stamps
from ihc_core.recordings.camera_info import CameraInfo, info_topics, is_rectified
from ihc_core.recordings.image_messages import IMAGE_TYPES, RAW_TYPE, Shot, Unpacker, picture_of
from ihc_core.recordings.mounting import TF_STATIC, StaticTransforms
from ihc_core.recordings.picture import Picture
from ihc_core.stages.camera.params import CameraParams
from ihc_nodes.dds.shared_memory import other_users
from ihc_nodes.nodes.frame_age import FrameAge
from ihc_nodes.nodes.node import IhcNode
from ihc_nodes.nodes.transforms import STATIC_QOS, tf_message

#: A lost video packet spoils every frame up to the next key frame, so whatever may be video queues.
_QUEUE_DEPTH = 60
#: How long the first images wait for a `CameraInfo` whose publisher is there.
_INFO_PATIENCE_S = 1.0


def image_from(message: Any, bridge: Any) -> Pixels:
    """cv_bridge's copies disagree on padded rows, 16 bits and byte order, and agree on bytes.

    So it is asked for rows of bytes, and the core, which also reads bags, gives them meaning.
    """
    if isinstance(message, CompressedImage):
        return encodings.from_compressed(message)
    encodings.check_layout(message)
    rows, step = encodings.byte_rows(message)
    as_bytes = Image(height=rows, width=step, step=step, encoding="8UC1")
    as_bytes.data = message.data
    return encodings.from_rows(message, bridge.imgmsg_to_cv2(as_bytes))


def _image_type(topic: str, kind: str) -> Any:
    if kind not in IMAGE_TYPES:
        raise InputError(
            f"{topic} carries {kind}, not Image, CompressedImage, CompressedVideo or FFMPEGPacket"
        )
    package, _, name = kind.partition("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError) as error:
        raise InputError(f"{topic} carries {kind}: install the ROS package {package}") from error


class ImageTopic:
    def __init__(
        self, node: IhcNode, params: CameraParams, deliver: Callable[[Picture, float], None]
    ) -> None:
        self._node, self._deliver = node, deliver
        self._topic = node.resolve_topic_name("/" + params.topic.lstrip("/"))
        self._unpacker = Unpacker(partial(image_from, bridge=CvBridge()))
        self._tally = stamps.Tally(name=self._topic)
        self._clock = stamps.Clock(self._tally)
        self._age = FrameAge() if params.count_stamp_age else None
        #: Stamps for frames without one are on the wall clock, which may then be set unnoticed.
        self._to_wall_ns = time.time_ns() - time.monotonic_ns()
        #: Topic: what its subscription was made for, and the subscription.
        self._subscriptions: dict[str, tuple[object, Any]] = {}
        self._info: CameraInfo | None = None
        self._first_s: float | None = None
        self._passed_over = 0
        self._needs_info = not params.calibration
        self._transforms = StaticTransforms(params.base_frame)
        if kind := tf_message():
            # A car in a namespace may keep its transforms there.
            outer = node.get_namespace().rpartition("/")[0]
            for topic in {TF_STATIC, outer + TF_STATIC}:
                node.create_subscription(kind, topic, self._transforms.add, STATIC_QOS)
        node.every(0.2, self._match_publishers)

    @property
    def found(self) -> bool:
        return self._topic in self._subscriptions

    def why_silent(self) -> str:
        if not self._node.count_publishers(self._topic):
            return "nobody publishes it"
        return other_users() or "its publisher is silent, or in a container with another /dev/shm"

    def _match_publishers(self) -> None:
        for topic in info_topics(self._topic):
            if publishers := self._node.get_publishers_info_by_topic(topic):
                # A driver may publish its calibration once, for all who come later.
                kept = {p.qos_profile.durability for p in publishers}
                durability = kept.pop() if len(kept) == 1 else DurabilityPolicy.VOLATILE
                self._subscribe(topic, CameraInfoMessage, self._on_info, publishers, 1, durability)
                break
        if publishers := self._node.get_publishers_info_by_topic(self._topic):
            kind = publishers[0].topic_type.replace("/msg/", "/")
            depth = 1 if kind == RAW_TYPE else _QUEUE_DEPTH
            callback = partial(self._on_image, kind)
            self._subscribe(
                self._topic, _image_type(self._topic, kind), callback, publishers, depth
            )

    def _subscribe(
        self,
        topic: str,
        kind: Any,
        callback: Callable[..., None],
        publishers: list[Any],
        depth: int,
        durability: Any = DurabilityPolicy.VOLATILE,
    ) -> None:
        """Best effort loses large images and reliable refuses best-effort publishers, so ask."""
        reliable = all(p.qos_profile.reliability == ReliabilityPolicy.RELIABLE for p in publishers)
        offer = kind, reliable, durability
        earlier, subscription = self._subscriptions.get(topic, (None, None))
        if offer == earlier:
            return
        if subscription is not None:
            self._node.destroy_subscription(subscription)
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=depth, reliability=policy, durability=durability)
        self._subscriptions[topic] = (
            offer,
            self._node.create_subscription(kind, topic, callback, qos),
        )

    def _on_info(self, message: Any) -> None:
        self._info = CameraInfo.of(message)

    def _awaits_info(self, now_s: float) -> bool:
        self._first_s = self._first_s or now_s
        is_missing = self._needs_info and self._info is None
        is_early = is_missing and now_s - self._first_s < _INFO_PATIENCE_S
        return is_early and any(map(self._node.count_publishers, info_topics(self._topic)))

    def _waiting(self) -> Iterator[Any]:
        """The messages that are queued. Not every DDS says when one came, so all are taken at once."""
        _, subscription = self._subscriptions[self._topic]
        with subscription.handle:
            for _ in range(_QUEUE_DEPTH):
                if (
                    taken := subscription.handle.take_message(subscription.msg_type, False)
                ) is None:
                    return
                yield taken[0]

    def _on_image(self, kind: str, first: Any) -> None:
        shots: list[Shot] = []
        for message in (first, *(() if kind == RAW_TYPE else self._waiting())):
            taken_ns = time.monotonic_ns() + self._to_wall_ns
            if newer := self._unpacker.add(kind, message, taken_ns, self._info):
                self._passed_over, shots = self._passed_over + len(shots), newer
        now_s, wall_s, rectified = time.monotonic(), time.time(), is_rectified(self._topic)
        if self._awaits_info(now_s):
            self._passed_over = 0
            return
        for shot in shots:
            stamp_ns = self._clock.stamp((shot.header_ns, shot.taken_ns))
            age_s = self._age.of(shot.header_ns, wall_s, now_s) if self._age else 0.0
            known = {"captured_s": now_s - age_s, "mended_stamps": self._tally.mended}
            known["lost"], self._passed_over = self._passed_over, 0
            self._deliver(picture_of(shot, stamp_ns, rectified, self._transforms, **known), now_s)


def sample_topic(
    params: CameraParams, count: int, timeout_s: float = 8.0
) -> tuple[list[Picture], list[float]]:
    """Up to `count` pictures and their ages, for a look at a camera without the graph."""
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    pictures: list[Picture] = []
    ages_s: list[float] = []

    def keep(picture: Picture, arrival_s: float) -> None:
        pictures.append(picture)
        ages_s.append(arrival_s - (picture.captured_s or arrival_s))

    rclpy.init(args=[])
    try:
        node, deadline = IhcNode("_check"), time.monotonic() + timeout_s
        topic = ImageTopic(node, params, keep)
        while len(pictures) < count and time.monotonic() < deadline:
            rclpy.spin_once(node, timeout_sec=0.1)
        if not pictures:
            cause = topic.why_silent() if topic.found else "check the name and ROS_DOMAIN_ID"
            raise InputError(f"nothing arrived on {params.topic} in {timeout_s:g} s: {cause}")
    finally:
        rclpy.try_shutdown()
    return pictures, ages_s
