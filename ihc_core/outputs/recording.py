"""All that a run writes about its frames, live or offline."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ihc_core.config.led_layout import read_layout
from ihc_core.config.settings import Settings
from ihc_core.graph import AIM, COMMAND, FRAME_ID, HAZARDS
from ihc_core.outputs.run_files import RunFiles
from ihc_core.records import Beam


class Recording:
    def __init__(self, folder: Path, settings: Settings, video: bool, bag: bool) -> None:
        self._layout = read_layout(settings.headlamp.layout)
        self._video = self._bag = None
        # These load OpenCV and the bag libraries, which a plain run can do without.
        if video:
            from ihc_core.outputs.video import VideoFile

            self._video = VideoFile(folder / "overlay.mp4")
        if bag:
            from ihc_core.outputs.bag import BagWriter

            self._bag = BagWriter(folder / "run.mcap")
        #: The frame in the headers of the bag.
        self.frame_id = FRAME_ID
        self.files = RunFiles(folder, settings)

    def add(self, records: Mapping[str, Any], truth: dict[str, Any] | None = None) -> None:
        """`records` holds one frame's results by topic. Command, hazards and aim must be there."""
        command = records[COMMAND.topic]
        self.files.add(command, records[HAZARDS.topic], records[AIM.topic])
        if self._bag:
            self._bag.add(records, truth, self.frame_id)
        if self._video:
            from ihc_core.outputs.overlay import draw

            if (picture := draw(records, self._layout)) is not None:
                self._video.write(picture, command.scene.t)

    def add_change(self, command: Beam) -> None:
        """Takes a command that answers no frame."""
        if self.files.add_change(command) and self._bag:
            self._bag.add_change(command, self.frame_id)

    def close(self, complete: bool) -> dict[str, Any]:
        """Gives the summary."""
        with ExitStack() as closing:
            for optional in (self._video, self._bag):
                if optional:
                    closing.callback(optional.close)
            return self.files.close(complete)
