"""Records a live run, takes marks, and draws for viewers. It only listens, so it cannot slow the beam."""

import contextlib
import json
import logging
import os
import time
from collections.abc import Callable
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterEvent
from rclpy.parameter import parameter_value_to_python
from sensor_msgs.msg import Image
from std_msgs.msg import Empty, String
from visualization_msgs.msg import MarkerArray

from ihc.srv import Mark
from ihc_core import graph
from ihc_core.config.led_layout import read_layout
from ihc_core.errors import InputError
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
from ihc_core.records import ENDED, STALK_POSITIONS, STARTING, Aim, Beam, Record, Vehicles
from ihc_core.trace import TRACE
from ihc_core.vision.placement import Placement
from ihc_nodes.nodes import viewer
from ihc_nodes.nodes.node import HISTORY, INPUT_NOTES, LATCHED, RECORDER_READY, IhcNode
from ihc_nodes.nodes.transforms import tf_message
from ihc_nodes.nodes.tuning import Tuning
from ihc_nodes.recording.onlooker import Onlooker
from ihc_nodes.recording.recorded import Recorded
from ihc_nodes.recording.tracing import trace_topic
from ihc_nodes.starting.processes import graph_folder, graph_settings

#: How many frames may wait to be written. A bag that lacks one can no longer be replayed exactly.
_BACKLOG = 2 * HISTORY
_QUIET_S, _CATCH_UP_S = 0.3, 3.0
#: A logbook's drive reaches the disk this often.
_SAVE_S = 0.5
#: Coding and drawing pictures must give way to the beam.
_NICENESS = 5

log = logging.getLogger("ihc")


class RecorderNode(IhcNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        settings = graph_settings()
        self._layout = read_layout(settings.headlamp.layout)
        self._recorded = Recorded(self.params, settings)
        self._onlooker = Onlooker(self._layout, self.get_namespace())
        self._page_problem = ""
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
        self._traced = (
            set(graph.STAGES) if self._has_bag and not self._recorded.is_restarted else set()
        )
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
        self.every(_SAVE_S, self._save)
        self.create_service(Mark, "mark", self._on_mark)
        if self._recorded.all:
            self.create_subscription(ParameterEvent, "/parameter_events", self._on_change, HISTORY)
        if self.params.view:
            self._serve_page()
        if self.params.logbook or self.params.view:
            os.nice(_NICENESS)

    @property
    def _has_bag(self) -> bool:
        return bool(self.params.bag and self._recorded.all)

    def _serve_page(self) -> None:
        from ihc_nodes.recording.passenger_page import Shown, serve

        onlooker = self._onlooker
        self.create_subscription(
            DiagnosticArray, "/diagnostics", onlooker.hear_diagnostics, HISTORY
        )
        try:
            serve(
                self.params.view,
                Shown(onlooker.state, onlooker.picture, self._mark),
                graph_folder(),
            )
        except InputError as error:
            self._page_problem = str(error)
            log.error("%s; driving on without it", error)

    def _mark(self, kind: str, note: str) -> None:
        self._recorded.mark(self._onlooker.command, kind, note)

    def _on_mark(self, request: Any, response: Any) -> Any:
        try:
            self._mark(request.kind, request.note)
            response.success = True
        except InputError as error:
            response.message = str(error)
        return response

    def _mark_override(self, command: Beam) -> None:
        earlier, stalk = self._onlooker.command, command.scene.ego.stalk
        if not (earlier and earlier.scene.ego.stalk == "auto" and stalk in STALK_POSITIONS[1:]):
            return
        if (stalk in ("low", "off")) != (earlier.beam == "low") or earlier.beam == "adaptive":
            with contextlib.suppress(InputError):  # Nothing is recorded.
                note = f"The driver put the stalk to {stalk}, when the beam was {earlier.beam}."
                self._recorded.mark(command, "override", note, by_person=False)

    def _save(self) -> None:
        self._recorded.save()
        self.report(self._recorded.problem or self._page_problem)

    def close(self) -> None:
        if self._recorded.all:
            self._catch_up()
        self._flush(max(self._open, default=0) + 1)
        for recording in self._recorded.all:
            recording.files.notes["parameter_changes"] = self._early_changes() + self._changes
        self._recorded.close(self._complete)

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
        for recording in self._recorded.all:
            recording.files.placement = self._placement
            recording.files.notes["mended_stamps"] = notes["mended_stamps"]

    def _on_aim(self, aim: Aim) -> None:
        self._aim = aim

    def _catch_up(self) -> None:
        """Takes the records that still wait. One topic may have ended while another lags."""
        self._heard_s = started_s = time.monotonic()
        while time.monotonic() < min(self._heard_s + _QUIET_S, started_s + _CATCH_UP_S):
            self.executor.spin_once(0.05)

    def _subscribe_as_needed(self) -> None:
        """Pixels cross to this process only while somebody wants them drawn."""
        wanted, is_recording = {COMMAND}, bool(self._recorded.all)
        if is_recording or self._markers.get_subscription_count():
            wanted.add(HAZARDS)
        if is_recording:
            wanted |= {OBJECTS, ZONES}
        is_watched = self._overlay.get_subscription_count() or self._onlooker.wants_pictures
        if is_watched or (is_recording and (self.params.video or self.params.logbook)):
            wanted |= {FRAME, OBJECTS, HAZARDS}
        if self._has_bag:
            wanted |= {gives for _, gives in graph.STAGES.values()}
        for link in wanted - self._links.keys():
            self._links[link] = self.subscribe(link, partial(self._on_record, link), _BACKLOG)
        for link in self._links.keys() - wanted:
            self.destroy_subscription(self._links.pop(link))

    def _on_record(self, link: Link, record: Record) -> None:
        scene, self._heard_s = record.scene, time.monotonic()
        if link is COMMAND and isinstance(record, Beam):
            self._mark_override(record)
            self._onlooker.hear_command(record)
            if not record.answers_a_frame:
                self._write(methodcaller("add_change", record))
                return
        self._have_heard(link)
        if scene.fault == ENDED:
            for recording in self._recorded.all:
                recording.files.end(scene)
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
                self._write(methodcaller("add", parts))
                self._onlooker.hear_frame(parts)
                self._show(parts)
            else:
                self._write(methodcaller("add_dropped", parts))

    def _write(self, add: Callable[[Recording], None]) -> None:
        for recording in self._recorded.all:
            recording.frame_id = self.frame_id
        self._recorded.write(add)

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
        if namespace == self.get_namespace() and self._recorded.all:
            for parameter in event.changed_parameters:
                change = {
                    "name": f"{node}.{parameter.name}",
                    "value": parameter_value_to_python(parameter.value),
                }
                self._changes.append(change | {"after_frames": self._recorded.all[0].files.frames})
