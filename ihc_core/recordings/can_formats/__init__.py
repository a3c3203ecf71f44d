"""CAN logs as tools write them, told apart by content and read in constant memory."""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO

import can

from ihc_core.errors import InputError, one_line
from ihc_core.recordings.can_formats import asc, candump, mf4, table, trc
from ihc_core.recordings.can_formats.lines import Findings

FORMATS = "candump, ASC, BLF, TRC, CSV or MF4"
_SNIFFED_BYTES = 1 << 16
_MAX_LINE = 4096
_ASC_LINE = re.compile(
    r"^\s*(base\s+(hex|dec)|[\d.,]+\s+(CANFD\s+\d+|\d+\s+\w+)\s+[RT]x\b)", re.I | re.M
)
_TRC_LINE = re.compile(r"^(;\$FILEVERSION|\s*\d+\)\s+[\d.,]+\s)", re.I | re.M)


def _zstd(path: Path) -> Any:
    import zstandard

    reader = zstandard.ZstdDecompressor().stream_reader(path.open("rb"), read_across_frames=True)
    return io.BufferedReader(reader)


def _lz4(path: Path) -> Any:
    import lz4.frame

    return lz4.frame.open(path)


def _zip(path: Path) -> Any:
    with zipfile.ZipFile(path) as archive:
        names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/", n)]
        if len(names) != 1:
            raise InputError(f"{path} holds {len(names)} files: unpack the one that is the log")
        return archive.open(names[0])


_UNPACKERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _zstd,
    b"\x04\x22\x4d\x18": _lz4,
    b"PK\x03\x04": _zip,
}


def _unpacked(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            magic = file.read(8)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    unpack = next((how for mark, how in _UNPACKERS.items() if magic.startswith(mark)), None)
    return unpack(path) if unpack else path.open("rb")


def _start(path: Path) -> bytes:
    start = b""
    # An archive that was cut short fails again when it is read, and is reported then.
    with _unpacked(path) as stream, contextlib.suppress(Exception):
        while len(start) < _SNIFFED_BYTES and (more := stream.read1(_SNIFFED_BYTES)):
            start += more
    return start


class _Counted(io.RawIOBase):
    """Counts what is read, since an archive does not know its own length."""

    def __init__(self, stream: Any) -> None:
        self._stream, self.size = stream, 0

    def read(self, size: int = -1) -> bytes:
        data: bytes = self._stream.read(size)
        self.size += len(data)
        return data


def _blf(stream: Any, findings: Findings) -> Iterator[can.Message]:
    findings.has_zone = False
    counted = _Counted(stream)
    reader = can.BLFReader(counted)  # type: ignore[arg-type]
    for frame in reader:
        frame.channel = str(int(frame.channel) + 1)  # type: ignore[arg-type]  # As Vector counts.
        yield frame
    if counted.size < reader.file_size:
        findings.damage = f"it has {counted.size} of its {reader.file_size} bytes"


def _lines(text: TextIO, findings: Findings) -> Iterator[str]:
    try:
        while line := text.readline(_MAX_LINE):
            yield line.strip(" \t\n\0\x1a\ufeff")
    except Exception as error:  # Each decompressor fails in its own way.
        findings.damage = one_line(error)


def _frames(path: Path, findings: Findings) -> Iterator[can.Message]:
    start = _start(path)
    with _unpacked(path) as stream:
        if start.startswith(b"LOGG"):
            yield from _blf(stream, findings)
        elif start.startswith((b"MDF ", b"UnFinMF")):
            yield from mf4.frames(stream, path, findings)
        else:
            head = start.decode(encoding := json.detect_encoding(start), "replace").replace(
                "\r", "\n"
            )
            text = io.TextIOWrapper(stream, encoding, "replace")
            if table.has_header(head):
                read = table.frames
            elif _TRC_LINE.search(head):
                read = trc.frames
            else:
                read = asc.frames if _ASC_LINE.search(head) else candump.frames
            yield from read(filter(None, _lines(text, findings)), findings)


def read_frames(path: Path, findings: Findings | None = None) -> Iterator[can.Message]:
    """The data frames, each with its channel's name in the file. Damage is noted in `findings`."""
    findings = findings or Findings()
    try:
        for frame in _frames(path, findings):
            if not (frame.is_error_frame or frame.is_remote_frame):
                yield frame
    except InputError:
        raise
    except Exception as error:  # Each decompressor and reader fails in its own way.
        findings.damage = one_line(error)
