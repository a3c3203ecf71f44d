"""CSV, read by its header: python-can's, SavvyCAN's, CANedge's, cabana's and the like."""

import base64
import csv
import re
from collections.abc import Iterator
from datetime import datetime

import can

from ihc_core.config.text_files import is_remark
from ihc_core.errors import InputError
from ihc_core.recordings.can_formats.lines import Findings, decimal, frame, parsed, sampled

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
_PER_SECOND = {"ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9}
_TELLING_ROWS = 50
#: A whole number, also as a spreadsheet shows one from a thousand on, or zero.
_WHOLE = re.compile(r"\d+|\d([.,]\d+)?E\+?0*([3-9]|[1-9]\d)|0[.,]0*E.*", re.IGNORECASE)
_YES = ("1", "true", "yes")


def _cells(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]
    except csv.Error as error:
        raise ValueError(line) from error


def _is_grouping(mark: str, times: list[str], is_whole: bool) -> bool:
    """Three decimals look like a group of thousands, but then every time has one such mark."""
    grouped = rf"(0|[1-9]\d{{0,2}}([{mark}]\d{{3}})*)([{'.,'.replace(mark, '')}]\d+)?"
    if not times or not all(re.fullmatch(grouped, time) for time in times):
        return False
    counts = {time.count(mark) for time in times}
    has_fraction = any(re.search(r"[.,]", time.replace(mark, "")) for time in times)
    return counts != {0} and (counts != {1} or has_fraction or is_whole or mark in "' ")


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
        self._per_second = _PER_SECOND.get(names[self._places["time"]][-2:])
        #: What sets thousands apart in the times, if anything.
        self._grouping = ""
        self._is_python_can = {"arbitrationid", "remote", "error"} <= set(names)

    def learn_times(self, lines: list[str]) -> None:
        """One time alone is ambiguous: 100,000 may be a hundred, and 1.00000E+05 any unit."""
        rows = (_cells(line, self._separator) for line in lines if line.count('"') % 2 == 0)
        cells = ("".join(row[self._places["time"] :][:1]).lstrip("+-") for row in rows)
        times = [cell for cell in cells if re.fullmatch(r"\d[\d.,' ]*([eE][-+]?\d+)?", cell)]
        is_savvycan = {"timestamp", "len", "d1"} <= set(self._names)
        self._grouping = next(
            (mark for mark in ",.' " if _is_grouping(mark, times, is_savvycan)), ""
        )
        plain = [time.replace(self._grouping, "") if self._grouping else time for time in times]
        # SavvyCAN writes whole microseconds, unless it is set to write seconds with a fraction.
        is_whole = [bool(_WHOLE.fullmatch(time)) for time in plain]
        if is_savvycan and 2 * sum(is_whole) > len(plain):
            self._per_second = self._per_second or 1e6
        if (
            len(times) > _TELLING_ROWS
            and "e" in times[-1].lower()
            and len(set(times)) * _TELLING_ROWS < len(times)
        ):
            raise InputError(
                f"its times are rounded, as in {times[-1]}: export it again with every digit"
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
        seconds, channel = self._seconds(row["time"]), row.get("channel", "0")
        return frame(seconds, channel, int(row["id"], 16), extended, data[:length], length)

    def _seconds(self, text: str) -> float:
        if ":" in text:
            return datetime.fromisoformat(text).timestamp()
        value = decimal(text.replace(self._grouping, "") if self._grouping else text)
        value /= self._per_second or 1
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
        first, lines = sampled(lines)
        parse.learn_times(first)
        yield from parsed(lines, parse, findings)
