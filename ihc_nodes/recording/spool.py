"""Lines on their way to the logbook. They wait in shared memory until they are on the disk.

So no node of the beam ever waits for a disk, and a recorder that is started again misses none.
"""

import contextlib
import os
import shutil
import time
from collections import deque
from pathlib import Path

from ihc_nodes.dds.shared_memory import FOLDER

TRACE, CAN_LOG = "trace", "can"
#: Each file holds the lines of the first time. One that nobody has fetched goes after the second.
_FILE_S, _KEPT_S = 2.0, 60.0


def _folder(graph_folder: Path) -> Path:
    return FOLDER / f"ihc-{graph_folder.name}"


def remove(graph_folder: Path) -> None:
    shutil.rmtree(_folder(graph_folder), ignore_errors=True)


class SpoolWriter:
    def __init__(self, graph_folder: Path, kind: str, node: str) -> None:
        self._folder, self._suffix = _folder(graph_folder), f"{node}.{kind}"
        self._files: deque[Path] = deque()
        self._descriptor, self._begun_ns = -1, 0

    @property
    def is_due(self) -> bool:
        """Whether the next line begins a file."""
        return time.monotonic_ns() - self._begun_ns > _FILE_S * 1e9

    def write(self, lines: str, begins_file: bool) -> None:
        with contextlib.suppress(OSError):  # The beam goes on, whatever becomes of its record.
            if begins_file:
                self._begin_file()
            os.write(self._descriptor, lines.encode())

    def _begin_file(self) -> None:
        earlier, self._descriptor, self._begun_ns = self._descriptor, -1, time.monotonic_ns()
        if earlier >= 0:
            os.close(earlier)
        self._files.append(self._folder / f"{self._begun_ns:020}-{self._suffix}")
        if len(self._files) > _KEPT_S / _FILE_S:
            self._files.popleft().unlink(missing_ok=True)
        self._folder.mkdir(0o700, exist_ok=True)
        self._descriptor = os.open(self._files[-1], os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)


class SpoolReader:
    def __init__(self, graph_folder: Path, kind: str) -> None:
        self._folder, self._kind = _folder(graph_folder), kind
        #: How many bytes of each file have been read.
        self._read: dict[Path, int] = {}

    def read(self) -> bytes:
        """The whole lines that are new."""
        found = []
        files = sorted(self._folder.glob(f"*.{self._kind}"))
        self._read = {path: self._read.get(path, 0) for path in files}
        for path in files:
            with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
                file.seek(self._read[path])
                data = file.read()
                found.append(data[: data.rfind(b"\n") + 1])
                self._read[path] += len(found[-1])
        return b"".join(found)

    def release(self) -> None:
        """What has been read is on the disk. Each node's newest file may still grow."""
        newest = {path.name.partition("-")[2]: path for path in self._read}
        for path in self._read.keys() - newest.values():
            path.unlink(missing_ok=True)
