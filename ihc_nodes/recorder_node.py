"""Writes a live run's output files. It only listens, so it cannot hold up the beam."""

import logging
import os
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterEvent
from rclpy.parameter import parameter_value_to_python

from ihc_core.errors import InputError
from ihc_core.graph import COMMAND, CONFIRMED, FRAME, NAMESPACE, VEHICLES
from ihc_core.led_layout import read_layout
from ihc_core.outputs.run_files import RunFiles
from ihc_core.records import ENDED, STARTING, Beam, Record
from ihc_core.settings import Settings
from ihc_nodes.node import HISTORY, IhcNode
from ihc_nodes.processes import SETTINGS_VARIABLE

log = logging.getLogger("ihc")


class RecorderNode(IhcNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        if not self.params.out:
            raise InputError("the recorder needs a folder: set recorder.out")
        settings = Settings.load(files=filter(None, [os.environ.get(SETTINGS_VARIABLE)]))
        self._layout = read_layout(settings.headlamp.layout)
        self._files = RunFiles(Path(self.params.out), settings)
        self._files.notes["parameter_changes"] = []
        self._video: Any = None
        self._links = [VEHICLES]
        if self.params.video:
            from ihc_core.outputs.video import VideoFile

            self._video = VideoFile(self._files.folder / "overlay.mp4")
            self._links += [FRAME, CONFIRMED]
        #: Frame index: the records of it that have come so far.
        self._open: dict[int, dict[str, Any]] = {}
        self._complete = False
        self._commands: Any = None
        for link in self._links:
            self.subscribe(link, lambda r, topic=link.topic: self._on_record(topic, r), HISTORY)  # type: ignore[misc]
        self.create_subscription(ParameterEvent, "/parameter_events", self._on_change, HISTORY)

    def close(self) -> None:
        self._flush(max(self._open, default=0) + 1)
        if self._video:
            self._video.close()
        self._files.close(self._complete)

    def _on_record(self, topic: str, record: Record) -> None:
        scene = record.scene
        if topic == VEHICLES.topic and self._commands is None:
            # The camera waits for this subscription, so it is made once the others deliver.
            self._commands = self.subscribe(
                COMMAND, lambda c: self._on_record("command", c), HISTORY
            )
        if scene.fault == ENDED:
            self._files.end(scene)
            self._complete = True
        elif scene.fault != STARTING:
            parts = self._open.setdefault(scene.index, {})
            parts[topic] = record
            self._flush(scene.index + 1 if len(parts) > len(self._links) else scene.index - HISTORY)

    def _flush(self, before: int) -> None:
        for index in sorted(index for index in self._open if index < before):
            parts = self._open.pop(index)
            if COMMAND.topic in parts and VEHICLES.topic in parts and not self._failed:
                try:
                    self._write(parts[COMMAND.topic], parts)
                except InputError as error:
                    log.error("%s; recording has stopped", error)
                    self._failed = True
                    self.report(str(error))

    _failed = False

    def _write(self, command: Beam, parts: dict[str, Any]) -> None:
        self._files.add(command, parts[VEHICLES.topic])
        self.report("")
        if self._video and len(parts) > len(self._links) and parts[FRAME.topic].image.size:
            from ihc_core.outputs.overlay import draw

            shown = (parts[link.topic] for link in (FRAME, CONFIRMED, VEHICLES))
            self._video.write(draw(*shown, command, self._layout), command.scene.t)  # type: ignore[call-arg]

    def _on_change(self, event: Any) -> None:
        if event.node.startswith(f"{NAMESPACE}/") and self._files.frames:
            node = event.node.removeprefix(f"{NAMESPACE}/")
            for parameter in event.changed_parameters:
                value = parameter_value_to_python(parameter.value)
                change = {"name": f"{node}.{parameter.name}", "value": value}
                self._files.notes["parameter_changes"].append(
                    {**change, "line": self._files.frames}
                )
