"""How a table writes its times. One alone is ambiguous, so their rhythm decides.

`100,000` may be a hundred, and `1.00000E+05` may be in any unit. But a car repeats each of its
frames every few hundredths of a second, and two readings differ by a factor of a thousand.
"""

import itertools
import math
import re
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from ihc_core.errors import InputError
from ihc_core.recordings.can_formats.lines import decimal

PER_SECOND = {"ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9}
#: The time from one frame to the next with the same identifier.
_USUAL_PERIOD_S = 0.02
_LONGEST_PERIOD_S = 5.0
#: Times that are rounded to a longer step than this are of no use for a speed.
_COARSEST_STEP_S = 0.5
_NUMBER = re.compile(r"\d[\d.,' ]*([eE][-+]?\d+)?")
#: A whole number, also as a spreadsheet shows one from a thousand on, or zero.
_WHOLE = re.compile(r"\d+|\d([.,]\d+)?E\+?0*([3-9]|[1-9]\d)|0[.,]0*E.*", re.IGNORECASE)

#: Each row's identifier and its time, as they are written.
Rows = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class TimeFormat:
    #: What sets thousands apart, if anything.
    grouping: str = ""
    per_second: float = 1.0

    def seconds(self, text: str) -> float:
        if ":" in text:
            return datetime.fromisoformat(text).timestamp()
        value = decimal(text.replace(self.grouping, "")) / self.per_second
        while value > 1e11:  # No clock has counted that many seconds: it is a finer unit.
            value /= 1000
        return value


def _groupings(times: list[str]) -> list[str]:
    """Three decimals look like a group of thousands, but then every time has one such mark."""
    for mark in ",.' ":
        grouped = rf"(0|[1-9]\d{{0,2}}([{mark}]\d{{3}})*)([{'.,'.replace(mark, '')}]\d+)?"
        counts = {time.count(mark) for time in times}
        if any(counts) and all(re.fullmatch(grouped, time) for time in times):
            has_fraction = any(re.search(r"[.,]", time.replace(mark, "")) for time in times)
            may_be_decimals = counts == {1} and mark in ",." and not has_fraction
            return ["", mark] if may_be_decimals else [mark]
    return [""]


def _repeats_s(rows: Rows, written: TimeFormat) -> list[float]:
    """The times from each frame to the next with the same identifier."""
    times = defaultdict(list)
    for identifier, time in rows:
        try:
            times[identifier].append(written.seconds(time))
        except ValueError:  # The reader will count this row as torn.
            continue
    return [abs(b - a) for own in times.values() for a, b in itertools.pairwise(own)]


def _period_s(rows: Rows, written: TimeFormat) -> float:
    """The usual one stands in where the rows show none."""
    return statistics.median(_repeats_s(rows, written) or [0]) or _USUAL_PERIOD_S


def _readings(
    rows: Rows, per_second: float | None, whole_per_second: float
) -> Iterator[TimeFormat]:
    times = [time for _, time in rows]
    for mark in _groupings(times):
        are_whole = 2 * sum(bool(_WHOLE.fullmatch(t.replace(mark, ""))) for t in times) > len(times)
        written = TimeFormat(mark, per_second or (whole_per_second if are_whole else 1.0))
        while are_whole and not per_second and _period_s(rows, written) > _LONGEST_PERIOD_S:
            written = TimeFormat(mark, 1000 * written.per_second)
        yield written


def time_format(rows: Rows, per_second: float | None, whole_per_second: float) -> TimeFormat:
    """`per_second` is the unit that the heading names. Without one, times with a fraction are in
    seconds, and whole ones are in `whole_per_second` or a finer unit.
    """
    rows = [
        (name, time.lstrip("+-")) for name, time in rows if _NUMBER.fullmatch(time.lstrip("+-"))
    ]
    written = min(
        _readings(rows, per_second, whole_per_second),
        key=lambda reading: abs(math.log(_period_s(rows, reading) / _USUAL_PERIOD_S)),
    )
    repeats_s = _repeats_s(rows, written)
    is_rounded = repeats_s and "e" in rows[-1][1].lower() and not statistics.median(repeats_s)
    if is_rounded and min(filter(None, repeats_s), default=math.inf) > _COARSEST_STEP_S:
        raise InputError(
            f"its times are rounded, as in {rows[-1][1]}: export it again with every digit"
        )
    return written
