"""All that a run writes about its frames, live or offline."""

import json
from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from ihc_core.config.led_layout import read_layout
from ihc_core.graph import AIM, COMMAND, FRAME, FRAME_ID, HAZARDS, OBJECTS, ZONES
from ihc_core.outputs.evidence import FILE as EVIDENCE
from ihc_core.outputs.evidence import EvidenceFile
from ihc_core.outputs.folder import next_part
from ihc_core.outputs.lines import LineFile
from ihc_core.outputs.run_files import RunFiles
from ihc_core.recordings.logbook import MARKS
from ihc_core.records import Beam
from ihc_core.settings import Settings


class Recording:
    def __init__(self, folder: Path, settings: Settings, video: bool, bag: bool) -> None:
        self._layout = read_layout(settings.headlamp.layout)
        self._video = self._bag = None
        self._folder = folder
        self.files = RunFiles(folder, settings, self.line_file)
        self._evidence = EvidenceFile(self.line_file(EVIDENCE), self._layout)
        # These load OpenCV and the bag libraries, which a plain run can do without.
        if video:
            from ihc_core.outputs.video import VideoFile

            self._video = VideoFile(next_part(folder / "overlay.mp4"))
        if bag:
            from ihc_core.outputs.bag import BagWriter

            self._bag = BagWriter(next_part(folder / "run.mcap"), self.files.about)
        #: The frame in the headers of the bag.
        self.frame_id = FRAME_ID

    def line_file(self, name: str) -> LineFile:
        return LineFile(self._folder / name)

    def add(self, records: Mapping[str, Any], truth: dict[str, Any] | None = None) -> None:
        """`records` holds one frame's results by topic. Command, hazards and aim must be there."""
        command = records[COMMAND.topic]
        self.files.add(command, records[HAZARDS.topic], records[AIM.topic])
        if records.keys() >= {OBJECTS.topic, ZONES.topic}:
            self._evidence.add(*(records[link.topic] for link in (OBJECTS, HAZARDS, ZONES)))
        if self._bag:
            self._bag.add(records, truth, self.frame_id, self.files.placement)
        if self._video:
            from ihc_core.outputs.overlay import draw

            if (picture := draw(records, self._layout)) is not None:
                self._video.write(picture, command.scene.t)

    def add_dropped(self, records: Mapping[str, Any]) -> None:
        """A frame that only the first stages took. It has changed their state, so a replay needs it."""
        if self._bag and FRAME.topic in records:
            self._bag.add(records, None, self.frame_id, self.files.placement)

    def add_change(self, command: Beam) -> None:
        """Takes a command that answers no frame."""
        if self.files.add_change(command) and self._bag:
            self._bag.add_change(command, self.frame_id)

    def add_mark(self, mark: Mapping[str, Any]) -> None:
        with closing(LineFile(self._folder / MARKS)) as marks:
            marks.write(json.dumps(mark) + "\n")

    def close(self, complete: bool) -> dict[str, Any]:
        """Gives the summary."""
        with ExitStack() as files:
            for optional in (self._video, self._bag, self._evidence):
                if optional:
                    files.callback(optional.close)
            return self.files.close(complete)
