"""Writes a live run's files, and draws for viewers. It only listens, so it cannot slow the beam."""

import json
import logging
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterEvent
from rclpy.parameter import parameter_value_to_python
from sensor_msgs.msg import Image
from std_msgs.msg import Empty, String
from visualization_msgs.msg import MarkerArray

from ihc_core import graph
from ihc_core.config.led_layout import read_layout
from ihc_core.errors import InputError, one_line
from ihc_core.graph import (
    AIM,
    COMMAND,
    FRAME,
    FRAME_ID,
    HAZARDS,
    OBJECTS,
    VEHICLES,
    ZONES,
    Link,
)
from ihc_core.outputs.markers import car_axes
from ihc_core.outputs.recording import Recording
from ihc_core.recordings.mounting import TF_STATIC
from ihc_core.records import ENDED, STARTING, Aim, Beam, Record, Vehicles
from ihc_core.trace import TRACE
from ihc_core.vision.placement import Placement
from ihc_nodes import viewer
from ihc_nodes.node import HISTORY, INPUT_NOTES, LATCHED, RECORDER_READY, IhcNode
from ihc_nodes.processes import graph_settings
from ihc_nodes.tracing import trace_topic
from ihc_nodes.transforms import tf_message
from ihc_nodes.tuning import Tuning

#: How many frames may wait to be written. A bag that lacks one can no longer be replayed exactly.
_BACKLOG = 2 * HISTORY
_QUIET_S, _CATCH_UP_S = 0.3, 3.0

log = logging.getLogger("ihc")


class RecorderNode(IhcNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        settings = graph_settings()
        self._layout = read_layout(settings.headlamp.layout)
        out, video, bag = self.params.out, self.params.video, self.params.bag
        is_restarted = bool(out) and Path(out, "frames.jsonl").exists()
        self._recording, self._stopped = None, False
        try:
            self._recording = Recording(Path(out), settings, video, bag) if out else None
        except (InputError, OSError) as error:
            if not is_restarted:
                raise InputError(one_line(error)) from error
            self._stop(error)
        self._changes: list[dict[str, Any]] = []
        self._overlay = self.publisher(Image, "overlay", 1)
        self._markers = self.publisher(MarkerArray, "markers", 1)
        self._links: dict[Link, Any] = {}
        #: Frame index: the records of it that have come so far.
        self._open: dict[int, dict[str, Any]] = {}
        self._complete = False
        #: The links that have been heard, and the stages whose trace has.
        self._heard: set[Link | str] = set()
        # A trace tells only what has changed, so one that lacks its start is of no use.
        self._traced = set(graph.STAGES) if out and bag and not is_restarted else set()
        self._traced -= settings.external()
        for stage in self._traced:
            self.create_subscription(
                String, trace_topic(stage), partial(self._on_trace, stage), _BACKLOG
            )
        self._heard_s = 0.0
        self._placement, self._aim = Placement(), Aim()
        self.subscribe(AIM, self._on_aim, LATCHED)
        self._level_frame: Any = None
        self._tf: Any = None
        self.create_subscription(String, INPUT_NOTES, self._on_notes, LATCHED)
        self._subscribe_as_needed()
        self.every(0.25, self._subscribe_as_needed)
        if out:
            self.create_subscription(ParameterEvent, "/parameter_events", self._on_change, HISTORY)

    def close(self) -> None:
        if self._recording:
            self._catch_up()
        self._flush(max(self._open, default=0) + 1)
        if self._recording:
            self._recording.files.notes["parameter_changes"] = self._early_changes() + self._changes
            try:
                self._recording.close(self._complete and not self._stopped)
            except (InputError, OSError) as error:
                self._stop(error)

    def _early_changes(self) -> list[dict[str, Any]]:
        """Those that were made before this node listened, and so before the first frame."""
        heard = {change["name"] for change in self._changes}
        return [
            {"name": f"{node}.{name}", "value": value, "after_frames": 0}
            for node in graph.STAGES
            for name, value in Tuning(node).values.items()
            if f"{node}.{name}" not in heard
        ]

    def _on_notes(self, message: Any) -> None:
        notes = json.loads(message.data)
        self._placement = Placement(tuple(notes["placement"][0]), *notes["placement"][1:])
        if self._recording:
            self._recording.files.placement = self._placement
            self._recording.files.notes["mended_stamps"] = notes["mended_stamps"]

    def _on_aim(self, aim: Aim) -> None:
        self._aim = aim

    def _catch_up(self) -> None:
        """Takes the records that still wait. One topic may have ended while another lags."""
        self._heard_s = started_s = time.monotonic()
        while time.monotonic() < min(self._heard_s + _QUIET_S, started_s + _CATCH_UP_S):
            self.executor.spin_once(0.05)

    def _subscribe_as_needed(self) -> None:
        """Pixels cross to this process only while somebody wants them drawn."""
        wanted = {HAZARDS} if self._recording or self._markers.get_subscription_count() else set()
        if self._recording:
            wanted |= {OBJECTS, ZONES}
        if self.params.video or self._overlay.get_subscription_count():
            wanted |= {FRAME, OBJECTS, HAZARDS}
        if self.params.bag:
            wanted |= {gives for _, gives in graph.STAGES.values()}
        if wanted:
            wanted.add(COMMAND)
        for link in wanted - self._links.keys():
            self._links[link] = self.subscribe(link, partial(self._on_record, link), _BACKLOG)
        for link in self._links.keys() - wanted:
            self.destroy_subscription(self._links.pop(link))

    def _on_record(self, link: Link, record: Record) -> None:
        scene, self._heard_s = record.scene, time.monotonic()
        if link is COMMAND and isinstance(record, Beam) and not record.answers_a_frame:
            self._write(lambda recording: recording.add_change(record))
            return
        self._have_heard(link)
        if scene.fault == ENDED and self._recording:
            self._recording.files.end(scene)
            self._complete = True
        elif scene.fault not in (STARTING, ENDED):
            self._parts(scene.index)[link.topic] = record
            self._flush_up_to(scene.index)

    def _on_trace(self, stage: str, message: Any) -> None:
        (index, entry), self._heard_s = json.loads(message.data), time.monotonic()
        self._have_heard(stage)
        if entry is not None:
            self._parts(index)[TRACE][stage] = entry
            self._flush_up_to(index)

    def _have_heard(self, source: Link | str) -> None:
        if source not in self._heard:
            self._heard.add(source)
            if self._heard == {*self._links, *self._traced}:
                # That this publisher exists tells the camera that no frame would be missed.
                self.publisher(Empty, RECORDER_READY, 1)

    def _parts(self, index: int) -> dict[str, Any]:
        return self._open.setdefault(index, {TRACE: {}})

    def _flush_up_to(self, index: int) -> None:
        """Each topic keeps its order, so nothing more will come of the frames before a whole one."""
        parts = self._open[index]
        is_whole = all(link.topic in parts for link in self._links)
        if is_whole and parts[TRACE].keys() >= self._traced:
            self._flush(index + 1)
        elif len(self._open) > 2 * _BACKLOG:
            self._flush(min(self._open) + 1)

    def _flush(self, before: int) -> None:
        for index in sorted(index for index in self._open if index < before):
            parts = self._open.pop(index)
            if COMMAND.topic in parts and HAZARDS.topic in parts:
                parts[AIM.topic] = self._aim
                parts[VEHICLES.topic] = parts[HAZARDS.topic].confirmed()
                self._write(partial(Recording.add, records=parts))
                self._show(parts)
            else:
                self._write(partial(Recording.add_dropped, records=parts))

    def _write(self, add: Callable[[Recording], None]) -> None:
        try:
            if self._recording and not self._stopped:
                self._recording.frame_id = self.frame_id
                add(self._recording)
                self.report("")
        except (InputError, OSError) as error:
            self._stop(error)

    def _stop(self, error: Exception) -> None:
        """What was written stays."""
        log.error("%s; recording has stopped", one_line(error))
        self._stopped = True
        self.report(one_line(error))

    def _show(self, parts: dict[str, Any]) -> None:
        if self._markers.get_subscription_count():
            self._show_markers(parts[VEHICLES.topic])
        if self._overlay.get_subscription_count():
            from ihc_core.outputs.overlay import draw

            if (picture := draw(parts, self._layout)) is not None:
                scene = parts[COMMAND.topic].scene
                self._overlay.publish(viewer.image_message(picture, scene, self.frame_id))

    def _show_markers(self, vehicles: Vehicles) -> None:
        axes = np.eye(3)
        if self.frame_id != FRAME_ID:
            axes = car_axes(vehicles.scene.camera, self._placement)
            link = viewer.level_frame(axes, self.frame_id)
            if link != self._level_frame and (kind := tf_message()):
                self._tf = self._tf or self.publisher(kind, TF_STATIC, LATCHED)
                self._tf.publish(kind(transforms=[link]))
                self._level_frame = link
        self._markers.publish(viewer.markers(vehicles, self.frame_id, axes))

    def _on_change(self, event: Any) -> None:
        namespace, _, node = event.node.rpartition("/")
        if namespace == self.get_namespace() and self._recording:
            for parameter in event.changed_parameters:
                change = {
                    "name": f"{node}.{parameter.name}",
                    "value": parameter_value_to_python(parameter.value),
                }
                self._changes.append(change | {"after_frames": self._recording.files.frames})
