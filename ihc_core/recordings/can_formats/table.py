"""CSV, read by its header: python-can's, SavvyCAN's, CANedge's, cabana's and the like."""

import base64
import csv
import re
from collections.abc import Iterator
from datetime import datetime

import can

from ihc_core.config.text_files import is_remark
from ihc_core.recordings.can_formats.lines import Findings, decimal, frame, parsed

_HEADINGS = {
    "time": r"(time(stamps?)?(epoch)?|t|seconds)(s|sec|ms|us|µs|ns)?",
    "id": r"(arbitration|can|frame|message)?id(entifier)?(hex)?|addr(ess)?",
    "data": r"data(bytes|hex)?|payload",
    "channel": r"bus|(bus)?channel|interface",
    "extended": r"(is)?extended(id)?|ide",
    "remote": r"(is)?remote(frame)?|rtr",
    "error": r"(is)?error(frame)?",
    "length": r"len(gth)?|datalength",
}
_BYTE_HEADING = r"(d|b|byte|data)\d+"
_PER_SECOND = {"ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9}
_YES = ("1", "true", "yes")


def _cells(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]
    except csv.Error as error:
        raise ValueError(line) from error


class _Parser:
    def __init__(self, header: str) -> None:
        """Raises `ValueError` if this line is no header."""
        self._separator = max(",;\t|", key=header.count)
        names = [re.sub(r"[\W_]", "", cell.lower()) for cell in _cells(header, self._separator)]
        self._places = {
            role: place
            for role, pattern in _HEADINGS.items()
            for place, name in reversed(list(enumerate(names)))
            if re.fullmatch(pattern, name)
        }
        self._bytes = [n for n, name in enumerate(names) if re.fullmatch(_BYTE_HEADING, name)]
        if not (self._places.keys() >= {"time", "id"} and (self._bytes or "data" in self._places)):
            raise ValueError(header)
        self._names = names
        self._per_second = _PER_SECOND.get(names[self._places["time"]][-2:])
        self._is_python_can = {"arbitrationid", "remote", "error"} <= set(names)

    def __call__(self, line: str) -> can.Message | None:
        cells = _cells(line, self._separator)
        if not any(cells) or is_remark(cells):
            return None
        row = {role: cells[place] for role, place in self._places.items() if place < len(cells)}
        if row.get("remote", "").lower() in _YES or row.get("error", "").lower() in _YES:
            return None
        if self._bytes:
            given = [cells[place] for place in self._bytes if place < len(cells) and cells[place]]
            data = bytes(int(byte, 16) for byte in given)
        elif self._is_python_can:
            data = base64.b64decode(row["data"], validate=True)
        else:
            data = bytes.fromhex(row["data"].lower().replace("0x", ""))
        length = int(row["length"]) if "length" in row else len(data)
        extended = row.get("extended", "").lower() in _YES
        seconds, channel = self._seconds(row["time"]), row.get("channel", "0")
        return frame(seconds, channel, int(row["id"], 16), extended, data[:length], length)

    def _seconds(self, text: str) -> float:
        if ":" in text:
            return datetime.fromisoformat(text).timestamp()
        is_savvycan = {"timestamp", "len", "d1"} <= set(self._names) and text.lstrip("-").isdigit()
        value = decimal(text) / (self._per_second or (1e6 if is_savvycan else 1))
        while value > 1e11:  # No clock has counted that many seconds: it is a finer unit.
            value /= 1000
        return value


def _parser(line: str) -> _Parser | None:
    try:
        return _Parser(line)
    except ValueError:
        return None


def has_header(start: str) -> bool:
    return any(map(_parser, start.splitlines()[:60]))


def frames(lines: Iterator[str], findings: Findings) -> Iterator[can.Message]:
    """Lines above the header are a title."""
    for parse in filter(None, map(_parser, lines)):
        yield from parsed(lines, parse, findings)
