"""The driver's own switching, from a CSV or a CAN log, as the reference for a run."""

import csv
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.canbus.signal_map import SignalMap
from ihc_core.config.text_files import read_text
from ihc_core.errors import InputError
from ihc_core.recordings.can_log import CanLog
from ihc_core.records import Scene
from ihc_lab.scoring.switching import switching_errors

_IS_HIGH = {
    **dict.fromkeys(("high", "1", "1.0", "on", "true", "yes"), True),
    **dict.fromkeys(("low", "0", "0.0", "off", "false", "no"), False),
}


@dataclass(frozen=True)
class Switching:
    """Each state holds from its time, in seconds since the first frame, until the next."""

    t: Floats
    is_high: Bools

    def score(self, frames: Iterable[dict[str, Any]]) -> dict[str, float]:
        """An adaptive beam counts as dipped, since the driver dips for the same traffic."""
        t, dipped = np.array([(frame["t"], frame["beam"] != "high") for frame in frames]).T
        if self.t[0] > t[-1]:
            raise InputError(
                f"the driver's times begin at {self.t[0]:g} s, after the run's end: count from its first frame"
            )
        should_dip = ~self.is_high[(np.searchsorted(self.t, t + 1e-9) - 1).clip(0)]
        return switching_errors(t, should_dip, dipped > 0) | {
            "minutes": round(float(t[-1] - t[0]) / 60, 3)
        }


def from_csv(path: Path) -> Switching:
    """Rows of seconds and `high` or `low`. Lines before the first such row are its header."""
    lines = read_text(path).splitlines()
    rows: list[tuple[float, bool]] = []
    for number, line in enumerate(lines, 1):
        delimiter = next((mark for mark in ";\t|," if mark in line), " ")
        cells = [
            cell.strip().lower()
            for cell in next(csv.reader([line], delimiter=delimiter), [])
            if cell.strip()
        ]
        try:
            seconds = float(cells[0].replace(",", ".")) if cells else None
        except ValueError:
            seconds = None
        is_header = not rows and not re.search(r"^\W*\d|\W(high|low)\W*$", line.lower())
        if not cells or cells[0].startswith("#") or (seconds is None and is_header):
            continue
        if (
            seconds is None
            or not math.isfinite(seconds)
            or len(cells) < 2
            or cells[1] not in _IS_HIGH
        ):
            raise InputError(
                f"{path}, line {number}: expected seconds and high or low, not '{line.strip()[:60]}'"
            )
        rows.append((seconds, _IS_HIGH[cells[1]]))
    if not rows:
        raise InputError(f"{path} has no rows of seconds and high or low")
    t, is_high = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    return Switching(np.array(t), np.array(is_high))


def from_can(path: Path, signal_map: SignalMap, signal: str, first_stamp_ns: int) -> Switching:
    """`signal` is MESSAGE.SIGNAL, and is not zero while high beam is on."""
    message, name = signal_map.find(signal)
    log = CanLog(path, message.frame_id, message.name)
    rows = [
        (t, bool(message.decode(frame.data, decode_choices=False)[name]))
        for frame, t in log.timed(Scene(stamp_ns=first_stamp_ns))
        if frame.arbitration_id == message.frame_id and len(frame.data) == message.length
    ]
    if not rows:
        raise InputError(f"{path} has no whole {message.name} frame")
    t, is_high = zip(*rows, strict=True)
    return Switching(np.array(t), np.array(is_high))
