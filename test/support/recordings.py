"""Messages as cameras, encoders and drivers write them, and bags of every kind that hold them."""

import base64
import json
import subprocess
from fractions import Fraction
from functools import cache
from types import SimpleNamespace

import av
import cv2
import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, timestamp_pb2
from mcap.writer import Writer
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from support.bags import image_fields

START_NS, PERIOD_NS = 1_700_000_000 * 10**9, 50_000_000
TOPIC = "/cam/image_raw"
ROS_CONTAINERS = ("mcap", "mcap_ros1", "sqlite", "ros1")
_FOXGLOVE = "{time} timestamp\nstring frame_id\nuint8[] data\nstring format"
_DEFINITIONS = {
    "ffmpeg_image_transport_msgs/msg/FFMPEGPacket": "std_msgs/Header header\nint32 width\n"
    "int32 height\nstring encoding\nuint64 pts\nuint8 flags\nbool is_bigendian\nuint8[] data",
    "foxglove_msgs/msg/CompressedVideo": _FOXGLOVE,
    "foxglove_msgs/msg/CompressedImage": _FOXGLOVE,
    "theora_image_transport/msg/Packet": "std_msgs/Header header\nuint8[] data",
    "vision_msgs/msg/ObjectHypothesis": "string class_id\nfloat64 score",
    "vision_msgs/msg/ObjectHypothesisWithPose": "vision_msgs/ObjectHypothesis hypothesis",
    "vision_msgs/msg/BoundingBox3D": "geometry_msgs/Pose center\ngeometry_msgs/Vector3 size",
    "vision_msgs/msg/Detection3D": "vision_msgs/ObjectHypothesisWithPose[] results\n"
    "vision_msgs/BoundingBox3D bbox",
    "vision_msgs/msg/Detection3DArray": "std_msgs/Header header\nvision_msgs/Detection3D[] detections",
    "autoware_vehicle_msgs/msg/VelocityReport": "std_msgs/Header header\n"
    "float32 longitudinal_velocity\nfloat32 lateral_velocity\nfloat32 heading_rate",
    "tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms",
}


def raw(image, encoding="bgr8"):
    return "sensor_msgs/Image", image_fields(image, encoding)


def png(image, kind="sensor_msgs/CompressedImage"):
    return kind, {"format": "png", "data": cv2.imencode(".png", image)[1].ravel()}


def yuv420(image, encoding, padding=0):
    """The fields of an `Image` in NV12, NV21, I420 or YV12."""
    height, width = image.shape[:2]
    planes = cv2.cvtColor(image, cv2.COLOR_BGR2YUV_I420)
    colour = planes[height:].reshape(2, height // 2, width // 2)
    colour = colour[::-1] if encoding in ("nv21", "yv12") else colour
    if encoding.startswith("nv"):
        colour = np.pad(np.dstack(colour).reshape(-1, width), ((0, 0), (0, padding)))
    else:
        colour = np.pad(colour, ((0, 0), (0, 0), (0, padding // 2)))
    data = np.append(np.pad(planes[:height], ((0, 0), (0, padding))), colour)
    return image_fields(planes[:height], encoding, padding) | {"data": data}


def encoded(images, encoder, pixels="yuv420p", **options):
    """(Number of the picture, bytes) of each packet, in the order of sending."""
    context = av.CodecContext.create(encoder, "w")
    context.height, context.width = images[0].shape[:2]
    context.pix_fmt, context.time_base, context.framerate = pixels, Fraction(1, 20), 20
    context.thread_count = 1
    if encoder == "libx265":
        options["x265-params"] = f"log-level=none:pools=none:{options.pop('x265', '')}"
    context.options = options
    packets = []
    for number, image in enumerate(images):
        frame = av.VideoFrame.from_ndarray(image, "bgr24")
        frame.pts = number
        packets += context.encode(frame)
    return [(packet.pts, bytes(packet)) for packet in packets + context.encode(None)]


def write_video(path, images, rotation_deg=0, pixel_aspect=1, fields=""):
    """Without loss. `fields` is tff or bff for an interlaced one."""
    import imageio_ffmpeg

    height, width = images[0].shape[:2]
    given = f"-v error -f rawvideo -pix_fmt bgr24 -s {width}x{height} -r 20 -i -"
    coding = f"-vf setsar={pixel_aspect}" + f",setfield={fields}" * bool(fields)
    coding += " -c:v libx264rgb -qp 0 -preset ultrafast"
    coding += f" -flags +ildct -x264-params {fields}=1" * bool(fields)
    ffmpeg, plain = imageio_ffmpeg.get_ffmpeg_exe(), path.with_stem("unturned")
    pixels = b"".join(image.tobytes() for image in images)
    subprocess.run([ffmpeg, *given.split(), *coding.split(), plain], input=pixels, check=True)
    turning = ["-display_rotation", str(rotation_deg), "-i", plain, "-c", "copy", path]
    subprocess.run([ffmpeg, "-v", "error", *turning], check=True)
    return path


def packet(data, name, kind="ffmpeg_image_transport_msgs/FFMPEGPacket"):
    fields = {"data": np.frombuffer(data, np.uint8)}
    if "FFMPEG" not in kind:
        return kind, fields | {"format": name}
    rest = {"width": 0, "height": 0, "pts": 0, "flags": 0, "is_bigendian": False}
    return kind, fields | rest | {"encoding": name}


def camera_info(width, height, focal, centre=None, **changes):
    cx, cy = centre or ((width - 1) / 2, (height - 1) / 2)
    matrix = np.array([[focal, 0, cx, 0], [0, focal, cy, 0], [0, 0, 1.0, 0]])
    fields = {"width": width, "height": height, "distortion_model": "plumb_bob", "d": np.zeros(5)}
    fields |= {"k": matrix[:, :3].ravel(), "r": np.eye(3).ravel(), "p": matrix.ravel()}
    return "sensor_msgs/CameraInfo", fields | {
        "binning_x": 0,
        "binning_y": 0,
        "roi": (0,) * 4,
    } | changes


def detection(name, position, size):
    """A list with one box, which is not turned."""
    types = _store(False).types

    def new(kind, *fields):
        return types[kind.replace("/", "/msg/")](*fields)

    upright = new("geometry_msgs/Quaternion", 0, 0, 0, 1)
    middle = new("geometry_msgs/Pose", new("geometry_msgs/Point", *position), upright)
    box = new("vision_msgs/BoundingBox3D", middle, new("geometry_msgs/Vector3", *size))
    guess = new(
        "vision_msgs/ObjectHypothesisWithPose", new("vision_msgs/ObjectHypothesis", name, 1)
    )
    return "vision_msgs/Detection3DArray", {
        "detections": [new("vision_msgs/Detection3D", [guess], box)]
    }


def entries(messages, topic=TOPIC, stamps=None):
    """(Topic, header stamp, time of recording, type, fields), at 20 frames/s."""
    for index, (kind, fields) in enumerate(messages):
        recorded_ns = START_NS + index * PERIOD_NS
        yield topic, recorded_ns if stamps is None else stamps[index], recorded_ns, kind, fields


@cache
def _store(ros1):
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    for name, text in _DEFINITIONS.items():
        if name not in store.types:
            time = "time" if ros1 else "builtin_interfaces/Time"
            store.register(get_types_from_msg(text.format(time=time), name))
    return store


def _ros_message(ros1, kind, stamp_ns, fields):
    types = _store(ros1).types
    stamp = types["builtin_interfaces/msg/Time"](*divmod(stamp_ns, 10**9))

    def header(frame):
        return types["std_msgs/msg/Header"](*[0] * ros1, stamp, frame)

    def link(parent, child, shift, turn):
        moved, turned = (
            types["geometry_msgs/msg/Vector3"](*shift),
            types["geometry_msgs/msg/Quaternion"](*turn),
        )
        transform = types["geometry_msgs/msg/Transform"](moved, turned)
        return types["geometry_msgs/msg/TransformStamped"](header(parent), child, transform)

    if "TFMessage" in kind:
        return types[kind]([link(*each) for each in fields["links"]])
    if "foxglove" in kind:
        return types[kind](timestamp=stamp, frame_id="optical", **fields)
    if "CameraInfo" in kind:
        fields = {key.upper() if ros1 and len(key) == 1 else key: v for key, v in fields.items()}
        left, top, width, height = fields["roi"]
        fields["roi"] = types["sensor_msgs/msg/RegionOfInterest"](left, top, height, width, False)
    return types[kind](header=header("optical"), **fields)


def _serialised(ros1, kind, stamp_ns, fields):
    pack = _store(ros1).serialize_ros1 if ros1 else _store(ros1).serialize_cdr
    return bytes(pack(_ros_message(ros1, kind, stamp_ns, fields), kind))


@cache
def _protobuf(name):
    """The class of one of Foxglove's messages, and its schema."""
    files = descriptor_pb2.FileDescriptorSet()
    own = files.file.add(name=f"foxglove/{name}.proto", package="foxglove", syntax="proto3")
    timestamp_pb2.DESCRIPTOR.CopyToProto(files.file.add())
    own.dependency.append(files.file[1].name)
    fields = own.message_type.add(name=name).field
    fields.add(name="timestamp", number=1, type_name=".google.protobuf.Timestamp")
    for number, (key, kind) in enumerate((("frame_id", 9), ("data", 12), ("format", 9)), 2):
        fields.add(name=key, number=number, type=kind)
    pool = descriptor_pool.DescriptorPool()
    for file in reversed(files.file):
        pool.Add(file)
    made = message_factory.GetMessageClass(pool.FindMessageTypeByName(f"foxglove.{name}"))
    return made, files.SerializeToString()


def _for_mcap(container, kind, stamp_ns, fields):
    """The schema's name, encoding and text, and the message's encoding and bytes."""
    name, (seconds, rest) = kind.rpartition("/")[2], divmod(stamp_ns, 10**9)
    if container in ("mcap", "mcap_ros1"):
        ros1 = container == "mcap_ros1"
        text = _definition(ros1, kind)
        schema = (kind.replace("/msg/", "/"), "ros1msg", text) if ros1 else (kind, "ros2msg", text)
        return schema, "ros1" if ros1 else "cdr", _serialised(ros1, kind, stamp_ns, fields)
    data, plain = bytes(fields["data"]), {"frame_id": "optical", "format": fields["format"]}
    if container == "protobuf":
        made, text = _protobuf(name)
        message = made(timestamp={"seconds": seconds, "nanos": rest}, data=data, **plain)
        return (f"foxglove.{name}", "protobuf", text), container, message.SerializeToString()
    plain |= {"timestamp": {"sec": seconds, "nsec": rest}, "data": base64.b64encode(data).decode()}
    return (f"foxglove.{name}", "jsonschema", b"{}"), container, json.dumps(plain).encode()


@cache
def _definition(ros1, kind):
    return _store(ros1).generate_msgdef(kind, ros_version=1 if ros1 else 2)[0].encode()


def _write_mcap(path, container, items, chunk_size):
    with path.open("wb") as file:
        writer, channels = Writer(file, chunk_size=chunk_size), {}
        writer.start()
        for topic, stamp_ns, recorded_ns, kind, fields in items:
            schema, encoding, data = _for_mcap(container, kind, stamp_ns, fields)
            if topic not in channels:
                key = writer.register_schema(*schema)
                channels[topic] = writer.register_channel(topic, encoding, key)
            writer.add_message(channels[topic], recorded_ns, data, recorded_ns)
        writer.finish()


def write(folder, *streams, container="mcap", chunk_size=1 << 16):
    """Each stream is from `entries`. Gives the bag's path."""
    folder.mkdir(exist_ok=True)
    items = sorted((item for stream in streams for item in stream), key=lambda item: item[2])
    items = [(*item[:3], item[3].replace("/", "/msg/"), item[4]) for item in items]
    if container not in ("sqlite", "ros1"):
        _write_mcap(folder / "drive.mcap", container, items, chunk_size)
        return folder / "drive.mcap"
    ros1, path, connections = container == "ros1", folder / "drive.bag", {}
    with rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=9) as writer:
        for topic, stamp_ns, recorded_ns, kind, fields in items:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=_store(ros1))
            writer.write(connections[topic], recorded_ns, _serialised(ros1, kind, stamp_ns, fields))
    return path


def as_message(fields):
    """Stands for a parsed message, where no bag is needed."""
    if "roi" in fields:
        names = ("x_offset", "y_offset", "width", "height")
        fields = fields | {"roi": SimpleNamespace(**dict(zip(names, fields["roi"], strict=True)))}
    return SimpleNamespace(**fields)
