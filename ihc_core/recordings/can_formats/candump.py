"""candump's log form (-l) and its screen form, with absolute, dated, zero-based or delta times."""

import contextlib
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

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_LINE = re.compile(
    r"(?:\(\s*(?P<time>[^)]+?)\s*\)\s*)?(?P<channel>\S+)\s+(?:[RT]X\s+\S\s+\S\s+)?(?P<id>[\dA-F]{1,8})"
    r"(?:#(?:#[\dA-F])?(?P<packed>R\d?|[\dA-F.]*)(?:_[\dA-F])?(?:\s+[RT])?$"
    r"|\s+[\[{](?P<length>[\dA-F]+)[\]}]\s*(?P<spaced>.*))",
    re.I,
)
_ERROR_FLAG = 0x20000000


def _match(line: str) -> re.Match[str] | None:
    return _LINE.match(_COLOUR.sub("", line).strip() if "\x1b" in line else line)


class _Parser:
    def __init__(self, first_lines: list[str], findings: Findings) -> None:
        times = []
        for match in filter(None, map(_match, first_lines)):
            with contextlib.suppress(ValueError):
                times.append(decimal(match["time"] or ""))
        self._are_gaps, self._elapsed_s, self._findings = not keep_rising(times), 0.0, findings

    def __call__(self, line: str) -> can.Message | None:
        if line.startswith("#"):
            return None
        if not (match := _match(line)):
            raise ValueError(line)
        if not match["time"]:
            self._findings.untimed += 1
            return None
        seconds, number = self._seconds(match["time"]), int(match["id"], 16)
        if number & _ERROR_FLAG or (match["packed"] or match["spaced"] or "").lower().startswith(
            "r"
        ):
            return None
        if match["length"]:
            length = int(match["length"]) if "{" not in line[: match.end("length")] else 8
            data = bytes.fromhex("".join(match["spaced"].split()[:length]))
        else:
            data = bytes.fromhex(match["packed"].replace(".", ""))
            length = len(data)
        return frame(seconds, match["channel"], number, len(match["id"]) > 3, data, length)

    def _seconds(self, text: str) -> float:
        if ":" in text:
            self._findings.has_zone = False
            return datetime.fromisoformat(" ".join(text.split())).timestamp()
        self._elapsed_s = decimal(text) + self._elapsed_s * self._are_gaps
        return self._elapsed_s


def frames(lines: Iterator[str], findings: Findings) -> Iterator[can.Message]:
    first, lines = sampled(lines)
    return parsed(lines, _Parser(first, findings), findings)
