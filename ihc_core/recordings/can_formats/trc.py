"""PEAK's TRC, in every version. python-can's reader lacks some, and gives up at a torn line."""

from collections.abc import Iterator

import can
from can.util import dlc2len

from ihc_core.recordings.can_formats.lines import Findings, decimal, frame, parsed

#: Number, offset, bus, type, identifier, reserved, length and data, as later versions declare them.
_COLUMNS = {"1.0": "NOIlD", "1.1": "NOTIlD", "1.2": "NOBTIlD", "1.3": "NOBTIRlD", "2.0": "NOTIdlD"}
_CLASSIC, _FD = ("RX", "TX", "DT"), ("FD", "FB", "FE", "BI")
#: The start is given in days since 30 December 1899.
_DAYS_TO_1970 = 25569


class _Parser:
    def __init__(self) -> None:
        self._columns, self._start_s = _COLUMNS["1.0"], 0.0

    def __call__(self, line: str) -> can.Message | None:
        if line.startswith(";"):
            key, _, value = (part.strip() for part in line.partition("="))
            if key.upper() == ";$FILEVERSION":
                self._columns = _COLUMNS.get(value, self._columns)
            elif key.upper() == ";$COLUMNS":
                self._columns = "".join(letter.strip() for letter in value.split(","))
            elif key.upper() == ";$STARTTIME":
                self._start_s = (decimal(value) - _DAYS_TO_1970) * 86400
            return None
        cells = dict(zip(self._columns, line.split(None, len(self._columns) - 1), strict=False))
        seconds = self._start_s + decimal(cells["O"]) / 1000
        kind, data = cells.get("T", "DT").upper(), cells.get("D", "").upper()
        if kind not in (*_CLASSIC, *_FD) or cells["I"] == "FFFFFFFF" or data.startswith("RTR"):
            return None
        length = int(cells["l"]) if "l" in cells else dlc2len(int(cells["L"]))
        length = min(length, 8) if kind in _CLASSIC and len(data.split()) <= 8 else length
        payload = bytes.fromhex("".join(data.split()[:length]))
        number, extended = int(cells["I"], 16), len(cells["I"]) > 4
        return frame(seconds, cells.get("B", "1"), number, extended, payload, length)


def frames(lines: Iterator[str], findings: Findings) -> Iterator[can.Message]:
    findings.has_zone = False
    return parsed(lines, _Parser(), findings)
