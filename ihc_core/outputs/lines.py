"""Files that grow a whole line at a time, so that a kill or a full disk leaves them readable."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ihc_core.errors import InputError


class LineFile:
    def __init__(self, path: Path) -> None:
        self._open(path)

    def go_on_in(self, path: Path) -> None:
        self._file.close()
        self._open(path)

    def _open(self, path: Path) -> None:
        self.path = path
        try:
            # Appending lets a restarted node carry on where it stopped.
            self._file = path.open("ab", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error

    def write(self, lines: str | bytes) -> None:
        data, size = lines.encode() if isinstance(lines, str) else lines, self._file.tell()
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            if self.path.is_file():
                self._file.truncate(size)
                self._file.seek(size)
            raise InputError(f"cannot write {self.path}: {error.strerror}") from error

    def close(self) -> None:
        self._file.close()


def candump_lines(frames: Iterable[Any]) -> str:
    lines = []
    for frame in frames:
        name = f"{frame.arbitration_id:0{8 if frame.is_extended_id else 3}X}"
        flags = f"#{int(frame.bitrate_switch)}" if frame.is_fd else ""
        lines.append(f"({frame.timestamp:.6f}) can0 {name}#{flags}{frame.data.hex().upper()}\n")
    return "".join(lines)
