"""Keeps a logbook within the size that the user has set."""

import contextlib
import logging
from collections.abc import Collection
from pathlib import Path

from ihc_core.outputs.folder import RUN_FILES
from ihc_core.recordings.logbook import ABOUT, MARKS, PICTURES, TRACE, drives_in, segments

#: An empty file of this name spares its segment.
MARKED = "marked"

log = logging.getLogger("ihc")


def _remove(folder: Path, names: Collection[str]) -> None:
    """A file that somebody else has put there stays."""
    for name in names:
        (folder / name).unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        folder.rmdir()


class Quota:
    def __init__(self, logbook: Path, gigabytes: float) -> None:
        self._logbook, self._most_bytes = logbook, gigabytes * 1e9
        #: Of the segments that no longer grow.
        self._sizes: dict[Path, int] = {}
        self._has_warned = False

    def keep(self, in_use: Collection[Path]) -> None:
        """Deletes the oldest segments that are neither marked nor in use."""
        if not self._most_bytes:
            return
        sizes = {
            segment: self._sizes.get(segment) or sum(f.stat().st_size for f in segment.iterdir())
            for drive in drives_in(self._logbook)
            for segment in segments(drive)
        }
        excess = sum(sizes.values()) - self._most_bytes
        self._sizes = {segment: size for segment, size in sizes.items() if segment not in in_use}
        for segment in list(self._sizes):
            if excess > 0 and not (segment / MARKED).exists():
                _remove(segment, (*RUN_FILES, TRACE, PICTURES))
                excess -= self._sizes.pop(segment)
                if not segments(segment.parent):
                    _remove(segment.parent, ("summary.json", MARKS, ABOUT))
        if excess > 0 and not self._has_warned:
            log.warning(
                "%s stays over its quota, since what is left is marked or new", self._logbook
            )
            self._has_warned = True
