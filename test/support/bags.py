"""Writes bags with rosbags' own writers, for the reader to be tested against."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore


def blank(store, kind):
    def value(node, detail):
        if node == Nodetype.NAME:
            return blank(store, detail)
        if node == Nodetype.BASE:
            return "" if detail[0] == "string" else 0
        return np.zeros(detail[1], detail[0][1][0])

    return store.types[kind](**{name: value(*form) for name, form in store.fielddefs[kind][1]})


def image_fields(image, encoding="bgr8", padding=0, big_endian=False):
    rows = (
        np.ascontiguousarray(image.astype(">u2") if big_endian else image)
        .view(np.uint8)
        .reshape(len(image), -1)
    )
    rows = np.pad(rows, ((0, 0), (0, padding)), constant_values=255)
    size = {"height": image.shape[0], "width": image.shape[1], "step": rows.shape[1]}
    return {**size, "encoding": encoding, "is_bigendian": int(big_endian), "data": rows.ravel()}


def write_bag(path, images, storage, topic="/cam/image_raw", start_s=100, focal=None):
    ros1 = storage == "ros1"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    types, pack = store.types, store.serialize_ros1 if ros1 else store.serialize_cdr
    plugin = rosbag2.StoragePlugin.MCAP if storage == "mcap" else rosbag2.StoragePlugin.SQLITE3
    with (
        rosbag1.Writer(path)
        if ros1
        else rosbag2.Writer(path, version=9, storage_plugin=plugin) as writer
    ):
        connections = {}

        def write(name, kind, stamp_ns, **fields):
            if name not in connections:
                connections[name] = writer.add_connection(name, kind, typestore=store)
            stamp = types["builtin_interfaces/msg/Time"](*divmod(stamp_ns, 10**9))
            header = types["std_msgs/msg/Header"](*[0] * ros1, stamp, "camera")
            writer.write(
                connections[name], stamp_ns, pack(types[kind](header=header, **fields), kind)
            )

        for index, image in enumerate(images):
            stamp_ns = start_s * 10**9 + round(index / 30 * 1e9)
            write(topic, "sensor_msgs/msg/Image", stamp_ns, **image_fields(image))
            if focal:
                height, width = image.shape[:2]
                matrix = np.array([focal, 0, width / 2, 0, focal, height / 2, 0, 0, 1.0])
                numbers = {"d": np.zeros(5), "k": matrix, "r": np.zeros(9), "p": np.zeros(12)}
                numbers = {key.upper() if ros1 else key: value for key, value in numbers.items()}
                roi = types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
                rest = {"distortion_model": "plumb_bob", "binning_x": 0, "binning_y": 0, "roi": roi}
                kind = "sensor_msgs/msg/CameraInfo"
                write(
                    "/cam/camera_info",
                    kind,
                    stamp_ns + 1,
                    height=height,
                    width=width,
                    **numbers,
                    **rest,
                )
