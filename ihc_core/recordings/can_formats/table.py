"""CSV, read by its header: python-can's, SavvyCAN's, CANedge's, cabana's and the like."""

import base64
import csv
import re
from collections.abc import Iterator

import can

from ihc_core.config.tables import is_remark
from ihc_core.recordings.can_formats.lines import Findings, frame, parsed, sampled
from ihc_core.recordings.can_formats.table_times import PER_SECOND, TimeFormat, time_format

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
_BYTE_HEADING = r"(d|b|byte|data)(\d+)"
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
        numbered = ((re.fullmatch(_BYTE_HEADING, name), n) for n, name in enumerate(names))
        self._bytes = [n for _, n in sorted((int(found[2]), n) for found, n in numbered if found)]
        if not (self._places.keys() >= {"time", "id"} and (self._bytes or "data" in self._places)):
            raise ValueError(header)
        self._names = names
        self._times, self._base = TimeFormat(), 16
        self._is_python_can = {"arbitrationid", "remote", "error"} <= set(names)

    def learn_times(self, lines: list[str]) -> None:
        rows = (_cells(line, self._separator) for line in lines if line.count('"') % 2 == 0)
        identifier, time = self._places["id"], self._places["time"]
        if self._names[identifier] == "addr":  # Cabana wrote them as decimals, before it wrote 0x.
            self._base = 0
        # SavvyCAN writes whole microseconds, unless it is set to write seconds with a fraction.
        is_savvycan = {"timestamp", "len", "d1"} <= set(self._names)
        self._times = time_format(
            [(row[identifier], row[time]) for row in rows if len(row) > max(identifier, time)],
            per_second=PER_SECOND.get(self._names[time][-2:]),
            whole_per_second=1e6 if is_savvycan else 1.0,
        )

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
        seconds, channel = self._times.seconds(row["time"]), row.get("channel", "0")
        return frame(seconds, channel, int(row["id"], self._base), extended, data[:length], length)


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
        first, lines = sampled(lines)
        parse.learn_times(first)
        yield from parsed(lines, parse, findings)
