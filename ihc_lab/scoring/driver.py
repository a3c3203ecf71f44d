"""The driver's own switching, from a CSV or a CAN log, as the reference for a run."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.canbus.filters import Filter
from ihc_core.canbus.signal_map import SignalMap
from ihc_core.errors import InputError
from ihc_core.recordings.can_log import CanLog
from ihc_core.recordings.vehicle_tracks import LogTrack, announced
from ihc_lab.scoring.driver_table import read_rows
from ihc_lab.scoring.switching import switching_errors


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


def _switching(rows: Iterable[tuple[float, bool]]) -> Switching:
    t, is_high = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    return Switching(np.array(t), np.array(is_high))


def from_csv(path: Path) -> Switching:
    return _switching(read_rows(path))


def from_can(
    path: Path,
    signal_map: SignalMap,
    signal: str,
    first_stamp_ns: int,
    channel: str = "",
    offset_s: float = 0.0,
) -> Switching:
    """`signal` is MESSAGE.SIGNAL, and is not zero while high beam is on."""
    message, name = signal_map.find(signal)
    track, first_s = LogTrack(CanLog(path, message, channel), offset_s), first_stamp_ns / 1e9
    start_s = first_s - announced(track, first_s).shift_s
    wanted = Filter.of(message)
    rows = (
        (time_s - start_s, bool(message.decode(frame.data, decode_choices=False).get(name)))
        for time_s, frame in track.samples()
        if wanted.takes(frame) and len(frame.data) >= message.length
    )
    changes = [next(same) for _, same in itertools.groupby(rows, key=lambda row: row[1])]
    if not changes:
        raise InputError(f"{path} has no whole {message.name} frame")
    return _switching(changes)
