"""Writes every topic of a run to MCAP, with schemas. It needs no ROS."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from mcap.writer import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ihc_core import graph
from ihc_core.config.package_files import share
from ihc_core.records import Beam, CameraModel, Record

IMAGE_TOPIC, INFO_TOPIC, TRUTH_TOPIC = "/camera/image_raw", "/camera/camera_info", "/sim/truth"
_LINKS = (
    graph.SPOTS,
    graph.LIGHTS,
    graph.CANDIDATES,
    graph.OBJECTS,
    graph.CONFIRMED,
    graph.VEHICLES,
    graph.HAZARDS,
    graph.AIM,
    graph.ZONES,
    graph.PLAN,
    graph.COMMAND,
)
#: ROS takes a stamp of zero for none, and a video's clock starts there.
_EPOCH_NS = 10**9
_LOOP_PAUSE_NS = 10**9 // 30


class BagWriter:
    def __init__(self, path: Path) -> None:
        self._store: Any = get_typestore(Stores.ROS2_JAZZY)
        for file in sorted((share() / "msg").glob("*.msg")):
            self._store.register(get_types_from_msg(file.read_text(), f"ihc/msg/{file.stem}"))
        self._file = path.open("wb")
        self._writer = Writer(self._file)
        self._writer.start("ros2", "ihc")
        self._channels: dict[str, int] = {}
        self._offset_ns: int | None = None
        self._logged_ns = self._loops_ns = 0

    def add(self, records: Mapping[str, Any], truth: dict[str, Any] | None, frame_id: str) -> None:
        """The working frame goes in as a plain camera topic, so the bag can be replayed too."""
        scene = records[graph.COMMAND.topic].scene
        if self._offset_ns is None:
            self._offset_ns = max(_EPOCH_NS - scene.stamp_ns, 0)
        stamp_ns = scene.stamp_ns + self._offset_ns
        header = self._header(stamp_ns, frame_id)
        # Players sort by the time of recording, so that runs on when the input loops.
        if stamp_ns + self._loops_ns < self._logged_ns:
            self._loops_ns = self._logged_ns + _LOOP_PAUSE_NS - stamp_ns
        stamp_ns = self._logged_ns = stamp_ns + self._loops_ns
        if scene.camera.calibrated:
            self._write(INFO_TOPIC, self._camera_info(scene.camera, header), stamp_ns)
        if graph.FRAME.topic in records and (image := records[graph.FRAME.topic].image).size:
            encoding, data = "mono8" if image.ndim == 2 else "bgr8", image.reshape(-1)
            layout = (*image.shape[:2], encoding, 0, image[0].size)
            self._write(
                IMAGE_TOPIC, self._new("sensor_msgs/msg/Image", header, *layout, data), stamp_ns
            )
        for link in (link for link in _LINKS if link.topic in records):
            message = self._message(records[link.topic], header)
            self._write(f"{graph.NAMESPACE}/{link.topic}", message, stamp_ns)
        self._write(
            f"{graph.NAMESPACE}/{graph.VEHICLE_STATE.topic}",
            self._message(scene.ego, header),
            stamp_ns,
        )
        if truth is not None:
            self._write(TRUTH_TOPIC, self._new("std_msgs/msg/String", json.dumps(truth)), stamp_ns)

    def add_change(self, command: Beam, frame_id: str) -> None:
        """Takes a command that came after the last frame, and answers none."""
        stamp_ns = command.scene.stamp_ns + (self._offset_ns or 0)
        message = self._message(command, self._header(stamp_ns, frame_id))
        logged_ns = max(stamp_ns + self._loops_ns, self._logged_ns + 1)
        self._write(f"{graph.NAMESPACE}/{graph.COMMAND.topic}", message, logged_ns)

    def close(self) -> None:
        with self._file:
            self._writer.finish()  # type: ignore[no-untyped-call]

    def _header(self, stamp_ns: int, frame_id: str) -> Any:
        stamp = self._new("builtin_interfaces/msg/Time", *divmod(stamp_ns, 10**9))
        return self._new("std_msgs/msg/Header", stamp, frame_id)

    def _new(self, kind: str, /, *fields: Any, **named: Any) -> Any:
        return self._store.types[kind](*fields, **named)

    def _camera_info(self, lens: CameraModel, header: Any) -> Any:
        """A picture that is off its lens's axis is told as the part of a whole that it is."""
        size, centre = np.array([lens.width, lens.height]), np.array([lens.cx, lens.cy])
        missing = np.round(size - 1 - 2 * centre).astype(int)
        missing *= bool((np.abs(missing) > size / 10).any())
        (left, top), whole = np.maximum(missing, 0).tolist(), (size + np.abs(missing)).tolist()
        roi = (left, top, lens.height, lens.width) if missing.any() else (0, 0, 0, 0)
        cx, cy = lens.cx + left, lens.cy + top
        matrix = np.array([[lens.fx, 0, cx, 0], [0, lens.fy, cy, 0], [0, 0, 1, 0]])
        model = "rational_polynomial" if len(lens.distortion) > 5 else lens.model
        return self._new(
            "sensor_msgs/msg/CameraInfo",
            *(header, whole[1], whole[0], model, np.array(lens.distortion or (0,) * 5, float)),
            *(matrix[:, :3].ravel(), np.eye(3).ravel(), matrix.ravel(), 0, 0),
            self._new("sensor_msgs/msg/RegionOfInterest", *roi, False),
        )

    def _message(self, record: Any, header: Any) -> Any:
        kind = f"ihc/msg/{type(record).__name__}"
        fields: dict[str, Any] = {"header": header} if isinstance(record, Record) else {}
        for name, value in vars(record).items():
            if isinstance(value, np.ndarray):
                fields |= {
                    name: value.ravel(),
                    f"{name}_shape": np.array(value.shape, np.uint32),
                }
            elif dataclasses.is_dataclass(value):
                fields[name] = self._message(value, header)
            elif isinstance(value, tuple):
                fields[name] = list(value) if name == "reasons" else np.array(value, float)
            else:
                fields[name] = value
        return self._new(kind, **{name: fields[name] for name, _ in self._store.fielddefs[kind][1]})

    def _write(self, topic: str, message: Any, stamp_ns: int) -> None:
        kind = message.__msgtype__
        if topic not in self._channels:
            definition, _ = self._store.generate_msgdef(kind, ros_version=2)
            schema = self._writer.register_schema(kind, "ros2msg", definition.encode())
            self._channels[topic] = self._writer.register_channel(
                topic, "cdr", schema, {"offered_qos_profiles": ""}
            )
        data = bytes(self._store.serialize_cdr(message, kind))
        self._writer.add_message(self._channels[topic], stamp_ns, data, stamp_ns)
