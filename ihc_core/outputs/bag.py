"""Writes every topic of a run to MCAP, with schemas. It needs no ROS."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from mcap.writer import Writer
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ihc_core import graph, trace
from ihc_core.config.package_files import share
from ihc_core.outputs import markers
from ihc_core.recordings.mounting import TF_STATIC
from ihc_core.records import Beam, CameraModel, Record, Scene
from ihc_core.vision.placement import Placement

IMAGE_TOPIC, INFO_TOPIC, TRUTH_TOPIC = "/camera/image_raw", "/camera/camera_info", "/sim/truth"
TRACE_TOPIC, MARKERS_TOPIC, BOXES_TOPIC = (
    f"{graph.NAMESPACE}/{name}" for name in (trace.TRACE, "markers", "boxes")
)
_LINKS = (
    graph.SPOTS,
    graph.LIGHTS,
    graph.OBJECTS,
    graph.VEHICLES,
    graph.HAZARDS,
    graph.AIM,
    graph.ZONES,
    graph.COMMAND,
)
#: ROS takes a stamp of zero for none, and a video's clock starts there.
_EPOCH_NS = 10**9
_LOOP_PAUSE_NS = 10**9 // 30


#: A picture's frame, where the camera has named none.
_OPTICAL_FRAME = f"{graph.FRAME_ID}_optical"
_LATCHED = (f"{graph.NAMESPACE}/{graph.AIM.topic}", TF_STATIC)
_MARKERS, _BOXES = "visualization_msgs/msg/MarkerArray", "visualization_msgs/msg/ImageMarker"
_EMPTY = {"string": "", "bool": False, "float32": 0.0, "float64": 0.0}


def _offered_qos(is_latched: bool) -> str:
    """In numbers, as rosbag2 reads them from a file that has no metadata of its own."""
    never = {"sec": 9223372036, "nsec": 854775807}
    profile = {"history": 1, "depth": 1 if is_latched else 10, "reliability": 1}
    profile |= {"durability": 1 if is_latched else 2, "liveliness": 1}
    durations = {
        name: dict(never) for name in ("deadline", "lifespan", "liveliness_lease_duration")
    }
    return yaml.safe_dump([{**profile, **durations, "avoid_ros_namespace_conventions": False}])


class BagWriter:
    def __init__(self, path: Path, about: Mapping[str, Any]) -> None:
        """`about` opens the trace: the run's version, parameters and models."""
        self._store: Any = get_typestore(Stores.ROS2_JAZZY)
        for file in sorted((share() / "msg").glob("*.msg")):
            self._store.register(get_types_from_msg(file.read_text(), f"ihc/msg/{file.stem}"))
        # Making the serialisers and loading OpenCV would hold up a live run's first frames.
        for kind in (*(f"ihc/msg/{link.record}" for link in _LINKS), _MARKERS, _BOXES):
            self._store.get_msgdef(kind)
        markers.car_axes(CameraModel(), Placement())
        self._file = path.open("xb")
        self._writer = Writer(self._file)
        self._writer.start("ros2", "ihc")
        self._writer.add_metadata("rosbag2", {"ROS_DISTRO": "jazzy"})
        self._channels: dict[str, int] = {}
        self._offset_ns: int | None = None
        self._logged_ns = self._loops_ns = 0
        self._about = {"format": trace.FORMAT, **about}
        self._level_frame: markers.Fields = {}

    def add(
        self,
        records: Mapping[str, Any],
        truth: dict[str, Any] | None,
        frame_id: str,
        placement: Placement,
    ) -> None:
        """`records` are by topic. A frame that was dropped on its way has only the first few."""
        scene = next(record.scene for record in records.values() if isinstance(record, Record))
        if self._offset_ns is None:
            self._offset_ns = max(_EPOCH_NS - scene.stamp_ns, 0)
        stamp_ns = scene.stamp_ns + self._offset_ns
        # Players sort by the time of recording, so that runs on when the input loops.
        if stamp_ns + self._loops_ns < self._logged_ns:
            self._loops_ns = self._logged_ns + _LOOP_PAUSE_NS - stamp_ns
        self._logged_ns = stamp_ns + self._loops_ns
        # A picture that was turned no longer lies in the camera's own frame.
        if frame_id == graph.FRAME_ID or placement.turned_rad:
            picture_frame, placement = _OPTICAL_FRAME, Placement()
        else:
            picture_frame = frame_id
        self._add_picture(records, scene, markers.header(stamp_ns, picture_frame), placement)
        header = self._header(stamp_ns, frame_id)
        for link in (link for link in _LINKS if link.topic in records):
            self._write(
                f"{graph.NAMESPACE}/{link.topic}", self._message(records[link.topic], header)
            )
        self._write(
            f"{graph.NAMESPACE}/{graph.VEHICLE_STATE.topic}", self._message(scene.ego, header)
        )
        if vehicles := records.get(graph.VEHICLES.topic):
            drawn = markers.markers(vehicles, markers.header(stamp_ns, graph.FRAME_ID), np.eye(3))
            self._write(
                MARKERS_TOPIC,
                self._filled(_MARKERS, {"markers": drawn}),
            )
        if truth is not None:
            self._write(TRUTH_TOPIC, self._new("std_msgs/msg/String", json.dumps(truth)))

    def _add_picture(
        self, records: Mapping[str, Any], scene: Scene, head: markers.Fields, placement: Placement
    ) -> None:
        """The working frame goes in as a plain camera topic, after its trace."""
        frame, header = records.get(graph.FRAME.topic), self._filled("std_msgs/msg/Header", head)
        image = frame.image if frame else np.zeros(0)
        if stages := records.get(trace.TRACE):
            told = {**self._about, "has_picture": bool(image.size), "stages": stages}
            self._write(TRACE_TOPIC, self._new("std_msgs/msg/String", json.dumps(told)))
            self._about = {}
        link = markers.level_frame(markers.car_axes(scene.camera, placement), head["frame_id"])
        if link != self._level_frame:
            self._write(TF_STATIC, self._filled("tf2_msgs/msg/TFMessage", {"transforms": [link]}))
            self._level_frame = link
        if scene.camera.calibrated:
            self._write(INFO_TOPIC, self._camera_info(scene.camera, header))
        if image.size:
            layout = (*image.shape[:2], "mono8" if image.ndim == 2 else "bgr8", 0, image[0].size)
            self._write(
                IMAGE_TOPIC, self._new("sensor_msgs/msg/Image", header, *layout, image.reshape(-1))
            )
        if hazards := records.get(graph.HAZARDS.topic):
            self._write(
                BOXES_TOPIC,
                self._filled(_BOXES, markers.boxes(hazards, head)),
            )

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
        return self._filled("std_msgs/msg/Header", markers.header(stamp_ns, frame_id))

    def _filled(self, kind: str, given: markers.Fields) -> Any:
        """A message whose other fields are empty."""
        fields = []
        for name, (node, inner) in self._store.fielddefs[kind][1]:
            if node == Nodetype.BASE:
                fields.append(given.get(name, _EMPTY.get(inner[0], 0)))
            elif node == Nodetype.NAME:
                fields.append(self._filled(inner, given.get(name, {})))
            elif inner[0][0] == Nodetype.NAME:
                fields.append([self._filled(inner[0][1], item) for item in given.get(name, ())])
            else:
                fields.append(np.zeros(0, np.uint8))
        return self._new(kind, *fields)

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

    def _write(self, topic: str, message: Any, logged_ns: int = 0) -> None:
        kind, logged_ns = message.__msgtype__, logged_ns or self._logged_ns
        if topic not in self._channels:
            definition, _ = self._store.generate_msgdef(kind, ros_version=2)
            schema = self._writer.register_schema(kind, "ros2msg", definition.encode())
            self._channels[topic] = self._writer.register_channel(
                topic, "cdr", schema, {"offered_qos_profiles": _offered_qos(topic in _LATCHED)}
            )
        data = bytes(self._store.serialize_cdr(message, kind))
        self._writer.add_message(self._channels[topic], logged_ns, data, logged_ns)
