"""MF4 bus logs. asammdf reads a whole one, and a cut one is read block by block."""

import contextlib
import gc
import io
import logging
import shutil
import struct
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import can
import numpy as np

from ihc_core.canbus.light_import import mf4_reader
from ihc_core.errors import InputError, one_line
from ihc_core.recordings.can_formats.lines import Findings

#: The first block follows the file's identification. Each has its name, length and count of links.
_FIRST_BLOCK, _BLOCK = 64, struct.Struct("<4s4xQQ")
#: A packed block says what it held, whether its bytes are stored by column, and its sizes.
_PACKED = struct.Struct("<2sBxIQQ")
_MAX_BLOCK_BYTES = 1 << 28
#: The record that python-can writes. Its description comes last, and is lost with a file's end.
_RECORD = np.dtype(
    [
        *(("t", "<f8"), ("channel", "u1"), ("id", "<u4"), ("extended", "u1"), ("dlc", "u1")),
        *(("length", "u1"), ("data", "u1", 64), ("flags", "u1", 4)),
    ]
)
_BEFORE_DATA = 16


def _blocks(file: BinaryIO) -> Iterator[tuple[bytes, int, int]]:
    """The name of each block, where its content begins, and the length that it claims for that."""
    place = _FIRST_BLOCK
    while file.seek(place) and len(head := file.read(_BLOCK.size)) == _BLOCK.size:
        name, length, links = _BLOCK.unpack(head)
        if not name.startswith(b"##") or not _BLOCK.size + 8 * links <= length < 1 << 48:
            return
        yield name[2:], place + _BLOCK.size + 8 * links, length - _BLOCK.size - 8 * links
        place += length + -length % 8


def _whole_records(name: bytes, content: bytes) -> tuple[bytes, int]:
    """A data block's bytes, and how many of each record's are known."""
    if name == b"DT":
        return content, _RECORD.itemsize
    _, is_by_column, columns, size, _ = _PACKED.unpack_from(content)
    data = zlib.decompressobj().decompress(content[_PACKED.size :], _MAX_BLOCK_BYTES)
    if not is_by_column:
        return data, _RECORD.itemsize
    if columns != _RECORD.itemsize or not columns <= size <= _MAX_BLOCK_BYTES:
        return b"", 0
    rows = size // columns
    table = np.frombuffer(data.ljust(size, b"\0"), np.uint8, rows * columns).reshape(columns, rows)
    return table.T.tobytes(), len(data) // rows


def _salvaged(file: BinaryIO) -> Iterator[can.Message]:
    start_s = 0.0
    for name, place, length in _blocks(file):
        file.seek(place)
        if name == b"HD":
            start_s = int.from_bytes(file.read(8), "little") / 1e9
        elif name in (b"DT", b"DZ"):
            data, known = _whole_records(name, file.read(min(length, _MAX_BLOCK_BYTES)))
            records = np.frombuffer(data, _RECORD, len(data) // _RECORD.itemsize)
            is_sound = (
                (records["length"] <= 64) & (records["extended"] <= 1) & (records["id"] < 1 << 29)
            )
            if not (is_sound & (np.abs(records["t"]) < 1e10)).all():
                continue  # They have some other layout.
            for t, channel, number, extended, _, size, payload, _ in records:
                if _BEFORE_DATA + size <= known:
                    yield can.Message(
                        start_s + float(t), int(number), bool(extended), channel=str(channel),
                        data=payload[:size].tobytes(), is_fd=bool(size > 8),
                    )  # fmt: skip


def _opened(path: Path, findings: Findings) -> Any:
    """None for a damaged file, of which asammdf would print tracebacks, even as it is collected."""
    logging.getLogger("asammdf").disabled = True
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            return mf4_reader()(path)
    except NotImplementedError:
        raise
    except Exception as error:  # Its parser fails in many ways.
        findings.damage = findings.damage or one_line(error)
    finally:
        if findings.damage:
            gc.collect()
        sys.unraisablehook = hook
    return None


def frames(stream: Any, path: Path, findings: Findings) -> Iterator[can.Message]:
    # asammdf needs a file to seek in, and repairs one that was not closed in place.
    with tempfile.TemporaryDirectory(prefix="ihc-") as folder:
        copy = Path(folder, "log.mf4")
        with copy.open("w+b") as plain:
            shutil.copyfileobj(stream, plain)
            size = plain.tell()
            if any(place + length > size for _, place, length in _blocks(plain)):
                findings.damage = "its end is missing"
        try:
            reader = _opened(copy, findings)
        except NotImplementedError as error:
            raise InputError(
                f"{path} is MF4, which needs asammdf: install ihc's 'lab' extra"
            ) from error
        if reader is None:
            with copy.open("rb") as plain:
                yield from _salvaged(plain)
            return
        with reader:
            for frame in reader:
                frame.channel = str(frame.channel or 0)
                yield frame
