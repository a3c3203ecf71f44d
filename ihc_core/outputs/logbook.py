"""Writes a drive into a logbook, in segments of a minute that survive a power cut."""

import gzip
import itertools
import json
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ihc_core.config.text_files import write_whole
from ihc_core.graph import COMMAND, FRAME
from ihc_core.outputs.lines import LineFile
from ihc_core.outputs.picture_file import PictureFile
from ihc_core.outputs.quota import MARKED, Quota
from ihc_core.outputs.recording import Recording
from ihc_core.recordings import logbook
from ihc_core.settings import Settings

SEGMENT_S = 60.0


def new_drive(folder: Path) -> Path:
    """Drives are numbered, since a car's clock may be wrong after a night without power."""
    folder.mkdir(parents=True, exist_ok=True)
    last = max(
        (int(drive.name[:5]) for drive in folder.glob(f"{logbook.SEGMENT_NAMES}_*")), default=0
    )
    drives = (
        folder / f"{n:05}_{time.strftime('%Y-%m-%d_%H-%M-%S')}" for n in itertools.count(last + 1)
    )
    drive = next(drive for drive in drives if not drive.exists())
    drive.mkdir()
    return drive


def _to_disk(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Drive(Recording):
    """A recorder that is started again goes on in a new segment of the same drive."""

    def __init__(self, folder: Path, settings: Settings, video: bool, bag: bool) -> None:
        self._folder, self._quota = folder, Quota(folder.parent, settings.recorder.quota_gb)
        self._segments = logbook.segments(folder)[-2:]
        #: Unless this recorder has seen all of the drive, whoever reads it must count it again.
        self._has_seen_all = not self._segments
        self._lines: dict[str, LineFile] = {}
        self._pictures: PictureFile | None = None
        self._has_camera = False
        self._begin_segment()
        super().__init__(folder, settings, video, bag)
        if not logbook.is_drive(folder):
            about = {"format": logbook.FORMAT, **self.files.about}
            write_whole(folder / logbook.ABOUT, json.dumps(about, indent=1), durable=True)
        self._save_summary()
        _to_disk(folder.parent)
        self._quota.keep(self._segments)

    def line_file(self, name: str) -> LineFile:
        if name not in self._lines:
            self._lines[name] = LineFile(self._segments[-1] / name)
        return self._lines[name]

    def add(self, records: Mapping[str, Any], truth: dict[str, Any] | None = None) -> None:
        self._add_picture(records)
        if not self.files.frames:  # The beam does not wait for its recorder.
            self.files.skipped = records[COMMAND.topic].scene.index
        super().add(records, truth)
        if not self._has_camera and records[COMMAND.topic].scene.camera.width:
            self._has_camera = True
            self._save_summary()

    def add_dropped(self, records: Mapping[str, Any]) -> None:
        self._add_picture(records)
        super().add_dropped(records)

    def add_mark(self, mark: Mapping[str, Any]) -> None:
        """What led up to it may lie in the segment before."""
        super().add_mark(mark)
        for segment in self._segments:
            (segment / MARKED).touch()
            _to_disk(segment)
        _to_disk(self._folder / logbook.MARKS)

    def save(self, trace: bytes, can_log: bytes) -> None:
        """Takes these lines. When it returns, all that the drive has been given is on the disk."""
        if trace:
            self.line_file(logbook.TRACE).write(gzip.compress(trace, compresslevel=1, mtime=0))
        self.line_file("can.log").write(can_log)
        self._flush()
        if time.monotonic() - self._begun_s >= SEGMENT_S:
            self._next_segment()

    def close(self, complete: bool) -> dict[str, Any]:
        self._close_pictures()
        self.files.notes["counted"] = self._has_seen_all
        summary = super().close(complete)
        for lines in self._lines.values():
            lines.close()
        self._flush()
        return summary

    def _add_picture(self, records: Mapping[str, Any]) -> None:
        if not ((frame := records.get(FRAME.topic)) and frame.image.size):
            return
        if self._pictures and self._pictures.shape != frame.image.shape:
            self._next_segment()
        key, path = (
            logbook.picture_key(frame.scene.arrival_s),
            self._segments[-1] / logbook.PICTURES,
        )
        self._pictures = self._pictures or PictureFile(path, key, frame.image.shape)
        self._pictures.write(frame.image, key)

    def _next_segment(self) -> None:
        self._close_pictures()
        self._flush()
        self._begin_segment()
        self._save_summary()
        self._quota.keep(self._segments)

    def _begin_segment(self) -> None:
        segment = self._folder / f"{int(self._segments[-1].name) + 1 if self._segments else 0:05}"
        segment.mkdir()
        self._segments, self._begun_s = [*self._segments[-1:], segment], time.monotonic()
        for name, lines in self._lines.items():
            lines.go_on_in(segment / name)

    def _save_summary(self) -> None:
        self.files.notes["counted"] = False
        self.files.save_summary(complete=False)
        _to_disk(self._folder)

    def _close_pictures(self) -> None:
        pictures, self._pictures = self._pictures, None
        if pictures:
            pictures.close()

    def _flush(self) -> None:
        for path in (*self._segments[-1].iterdir(), self._segments[-1]):
            _to_disk(path)
