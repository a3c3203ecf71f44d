"""Vector's ASC. python-can's reader takes gaps for times, and gives up at an odd date or line."""

import re
from collections.abc import Iterator
from datetime import datetime

import can

from ihc_core.recordings.can_formats.lines import (
    Findings,
    decimal,
    frame,
    keep_rising,
    parsed,
    sampled,
)

#: How each month begins in English, German, French, Spanish, Italian, Dutch and Swedish.
_MONTHS = (
    "jan|ene|gen", "feb|f.v", "mar|m.{1,2}r|mrz|mrt", "apr|avr|abr", "may|mai|mag|mei|maj", "jun|juin|giu",
    "jul|juil|lug", "aug|ao.t|ago", "sep|set", "oct|okt|ott", "nov", "d.c|dez",
)  # fmt: skip
_TIME_OF_DAY = re.compile(r"(\d+):(\d+):(\d+)(?:[.,](\d+))?(?:\s*([ap])\.?m\b\.?)?")
_DATE_LINE = re.compile(r"(date|begin\s+triggerblock)\s+(.+)", re.I)
_BASE_LINE = re.compile(r"base\s+(hex|dec)(?:\s+timestamps\s+(\w+))?", re.I)
_EVENT = re.compile(r"(\d+[.,]\d+)\s+(.*)")


def _day(text: str) -> tuple[int, int, int]:
    if found := re.search(r"(\d{4})[-/](\d+)[-/](\d+)", text):
        return int(found[1]), int(found[2]), int(found[3])
    if found := re.search(r"(\d+)\.(\d+)\.(\d{4})", text):
        return int(found[3]), int(found[2]), int(found[1])
    # The last word that fits, since a weekday comes first and "mar" is Tuesday in Spanish.
    words = re.findall(r"[^\s\d.,]+", text)
    months = [n for word in words for n, start in enumerate(_MONTHS, 1) if re.match(start, word)]
    day, year = sorted(map(int, re.findall(r"\d+", text)))
    return year, months[-1], day


def local_time(text: str) -> float | None:
    """Seconds since 1970 for a date in this computer's time zone. None if it is not understood."""
    if not (clock := _TIME_OF_DAY.search(text.lower())):
        return None
    hour, minute, second = map(int, clock.groups()[:3])
    if clock[5] and hour <= 12:
        hour = hour % 12 + 12 * (clock[5] == "p")
    try:
        day = _day(text.lower().replace(clock[0], " "))
        whole_s = datetime(*day, hour, minute, second).timestamp()
    except (ValueError, IndexError, OverflowError):
        return None
    return whole_s + float(f"0.{(clock[4] or '').zfill(3)}")  # python-can writes 5 ms as ".5".


class _Parser:
    def __init__(self, first_lines: list[str], findings: Findings) -> None:
        times = [decimal(event[1]) for event in map(_EVENT.match, first_lines) if event]
        # Some loggers say "relative" and mean: to the start.
        self._may_be_gaps = len(times) < 20 or not keep_rising(times)
        self._findings, self._base, self._are_gaps = findings, 16, False
        self._start_s = self._elapsed_s = 0.0
        self._has_begun = False

    def __call__(self, line: str) -> can.Message | None:
        if event := _EVENT.match(line):
            self._has_begun = True
            self._elapsed_s = decimal(event[1]) + self._elapsed_s * self._are_gaps
            return self._frame(event[2])
        if base := _BASE_LINE.match(line):
            self._base = 16 if base[1].lower() == "hex" else 10
            self._are_gaps = self._may_be_gaps and (base[2] or "").lower() == "relative"
        # Later trigger blocks go on counting from the start of the measurement.
        elif (date := _DATE_LINE.match(line)) and (
            date[1].lower() == "date" or not self._has_begun
        ):
            start_s = local_time(date[2])
            self._elapsed_s, self._has_begun = 0.0, False
            self._start_s = start_s or self._start_s
            self._findings.unknown_date = "" if self._start_s else date[2]
        return None

    def _frame(self, event: str) -> can.Message | None:
        words = event.lower().split()
        if words[0] == "canfd" and words[3] != "errorframe":
            channel, name = words[1], words[3]
            _, _, _, size, *rest = words[4:] if words[4].isdigit() else words[5:]
            length = int(size)
        elif words[0].isdigit() and words[2:3] in (["rx"], ["tx"]) and words[3] == "d":
            channel, name, _, _, size, *rest = words
            length = min(int(size, 16), 8)
        else:
            return None
        base = self._base
        if numbered := re.search(r"\bID = (\d+x?)", event):  # The name may be a symbol.
            name, base = numbered[1], 10
        data = bytes(int(byte, self._base) for byte in rest[:length])
        number, seconds = int(name.removesuffix("x"), base), self._start_s + self._elapsed_s
        return frame(seconds, channel, number, name.endswith("x"), data, length)


def frames(lines: Iterator[str], findings: Findings) -> Iterator[can.Message]:
    findings.has_zone = False
    first, lines = sampled(lines)
    return parsed(lines, _Parser(first, findings), findings)
