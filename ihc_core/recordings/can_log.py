"""Recorded vehicle data, played in step with the frames."""

import logging
from collections.abc import Iterator
from pathlib import Path

import can

from ihc_core.config.text_files import open_text
from ihc_core.errors import InputError, one_line
from ihc_core.records import Scene

log = logging.getLogger("ihc")


def read_frames(path: Path) -> Iterator[can.Message]:
    """candump, ASC or BLF, told apart by content. A damaged end is left out."""
    with open_text(path) as text:
        start = text.read(4096).lstrip()
        text.seek(0)
        try:
            if start.startswith("LOGG"):
                yield from can.BLFReader(path)
            elif start.lower().startswith(("date", "base", "//")):
                yield from can.ASCReader(text, relative_timestamp=False)
            else:
                yield from _candump(text, path)
        except Exception as error:  # Each of python-can's readers fails in its own way.
            log.warning("%s is damaged (%s): using what came before", path, one_line(error))


def _candump(lines: Iterator[str], path: Path) -> Iterator[can.Message]:
    """python-can's reader stops at a line that it cannot parse. This starts it again."""

    class Tidied:
        def __iter__(self) -> Iterator[str]:
            return (" ".join(line.split()) for line in lines if line.lstrip().startswith("("))

        def close(self) -> None: ...

        read = write = close

    bad = 0
    while True:
        try:
            yield from can.CanutilsLogReader(Tidied())  # type: ignore[arg-type]
            break
        except (ValueError, IndexError):
            bad += 1
    if bad:
        log.warning("%s: skipped %d lines that are not candump frames", path, bad)


class CanLog:
    def __init__(self, path: Path, needed_id: int, needed_name: str) -> None:
        self._path = path
        first = last = None
        has_needed = False
        for frame in read_frames(path):
            first, last = frame.timestamp if first is None else first, frame.timestamp
            has_needed |= frame.arbitration_id == needed_id
        if first is None or last is None:
            raise InputError(f"{path} holds no CAN frames in candump, ASC or BLF format")
        if not has_needed:
            raise InputError(f"{path} has no {needed_name} frame: is --vehicle right?")
        self._span = first, last
        self._offset_s: float | None = None
        self._frames = read_frames(path)
        self._next = next(self._frames, None)

    def until(self, scene: Scene) -> Iterator[tuple[can.Message, float]]:
        """The frames not yet played up to this picture's time, each with its age then."""
        if self._offset_s is None:
            self._offset_s = self._align(scene.stamp_ns / 1e9) - scene.t
        now_s = scene.t + self._offset_s
        while self._next is not None and self._next.timestamp <= now_s:
            yield self._next, now_s - self._next.timestamp
            self._next = next(self._frames, None)

    def timed(self, first: Scene) -> Iterator[tuple[can.Message, float]]:
        """Every frame, with its time since the first picture."""
        offset_s = self._align(first.stamp_ns / 1e9)
        return ((frame, frame.timestamp - offset_s) for frame in read_frames(self._path))

    def _align(self, stamp_s: float) -> float:
        first, last = self._span
        # A video's clock starts at zero and means nothing. A camera may start a little early.
        if stamp_s > 1 and first - 10 <= stamp_s <= last:
            log.info("%s is aligned with the frames by time stamp", self._path)
            return stamp_s
        log.info(
            "%s is aligned by start, since its clock and the frames' do not overlap", self._path
        )
        return first
