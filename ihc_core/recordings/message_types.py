"""Parses a bag's messages, by the definitions that it holds or else by the usual ones."""

import base64
import contextlib
import json
from collections.abc import Callable
from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ihc_core.errors import InputError
from ihc_core.recordings.bag_storage import Topic

Parser = Callable[[bytes], Any]

_FOXGLOVE = "builtin_interfaces/Time timestamp;string frame_id;uint8[] data;string format"
_VELOCITY_REPORT = (
    "std_msgs/Header header;float32 longitudinal_velocity;"
    "float32 lateral_velocity;float32 heading_rate"
)
_NEXT_TYPE = f";{'=' * 80};MSG: vision_msgs/"
_DETECTIONS = _NEXT_TYPE.join(
    [
        "std_msgs/Header header;Detection3D[] detections",
        "Detection3D;std_msgs/Header header;ObjectHypothesisWithPose[] results;BoundingBox3D bbox;string id",
        "ObjectHypothesisWithPose;ObjectHypothesis hypothesis;geometry_msgs/PoseWithCovariance pose",
        "ObjectHypothesis;string class_id;float64 score",
        "BoundingBox3D;geometry_msgs/Pose center;geometry_msgs/Vector3 size",
    ]
)
#: Types from outside ROS's core, for the bags that hold no definitions.
_USUAL = {
    "can_msgs/Frame": "std_msgs/Header header;uint32 id;bool is_rtr;bool is_extended;"
    "bool is_error;uint8 dlc;uint8[8] data",
    "ffmpeg_image_transport_msgs/FFMPEGPacket": "std_msgs/Header header;int32 width;int32 height;"
    "string encoding;uint64 pts;uint8 flags;bool is_bigendian;uint8[] data",
    "foxglove_msgs/CompressedImage": _FOXGLOVE,
    "foxglove_msgs/CompressedVideo": _FOXGLOVE,
    "vision_msgs/Detection3DArray": _DETECTIONS,
    "autoware_vehicle_msgs/VelocityReport": _VELOCITY_REPORT,
    "autoware_auto_vehicle_msgs/VelocityReport": _VELOCITY_REPORT,
    "tf2_msgs/TFMessage": "geometry_msgs/TransformStamped[] transforms",
}


@lru_cache(maxsize=32)
def _ros_parser(kind: str, schema: bytes, ros1: bool) -> Parser:
    store: Any = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    name = kind.replace("/", "/msg/", 1)
    for definition in (schema.decode(errors="replace"), _USUAL.get(kind, "").replace(";", "\n")):
        if definition and name not in store.fielddefs:
            with contextlib.suppress(Exception):  # The grammar's errors are of many kinds.
                types = get_types_from_msg(definition, name)
                store.register({k: v for k, v in types.items() if k not in store.fielddefs})
    if name not in store.fielddefs:
        raise InputError(f"the bag holds no usable definition of {kind}")
    return partial(store.deserialize_ros1 if ros1 else store.deserialize_cdr, typename=name)


def _protobuf_parser(topic: Topic) -> Parser:
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    pool = descriptor_pool.DescriptorPool()
    waiting = {f.name: f for f in descriptor_pb2.FileDescriptorSet.FromString(topic.schema).file}

    def add(name: str) -> None:
        if file := waiting.pop(name, None):
            for needed in file.dependency:
                add(needed)
            pool.Add(file)

    for name in list(waiting):
        add(name)
    parse: Parser = message_factory.GetMessageClass(
        pool.FindMessageTypeByName(topic.type)
    ).FromString
    return parse


def _parse_json(data: bytes) -> Any:
    message = json.loads(data, object_hook=lambda fields: SimpleNamespace(**fields))
    if isinstance(getattr(message, "data", None), str):
        message.data = base64.b64decode(message.data)
    return message


def parser(topic: Topic) -> Parser:
    if topic.encoding in ("cdr", "ros1"):
        return _ros_parser(topic.type, topic.schema, topic.encoding == "ros1")
    if topic.encoding == "protobuf":
        return _protobuf_parser(topic)
    if topic.encoding == "json":
        return _parse_json
    raise InputError(f"it is serialised as {topic.encoding}, not as CDR, ROS 1, protobuf or JSON")
