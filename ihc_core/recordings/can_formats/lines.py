"""What the readers of text logs share."""

import itertools
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import can

_SAMPLED = 600
_RISING = 0.8


@dataclass
class Findings:
    """What reading a log showed, apart from its frames."""

    bad_lines: int = 0
    first_bad_line: str = ""
    #: Frames that were written without a time.
    untimed: int = 0
    #: Why reading stopped early.
    damage: str = ""
    unknown_date: str = ""
    #: False for a format that gives the time of day and does not say where.
    has_zone: bool = True

    def skip(self, line: str) -> None:
        self.bad_lines += 1
        self.first_bad_line = self.first_bad_line or line[:60]


def decimal(text: str) -> float:
    value = float(text.replace(",", "."))
    if not abs(value) < 1e19:
        raise ValueError(text)
    return value


def frame(
    seconds: float, channel: str, number: int, extended: bool, data: bytes, length: int
) -> can.Message:
    """Raises `ValueError` for a line that was torn."""
    if len(data) != length or length > 64 or not 0 <= number < 1 << 29:
        raise ValueError(number)
    return can.Message(
        seconds, number, extended or number > 0x7FF, channel=channel, data=data, is_fd=length > 8
    )


def parsed(
    lines: Iterable[str], parse: Callable[[str], can.Message | None], findings: Findings
) -> Iterator[can.Message]:
    """`parse` gives None for a line that is rightly no frame, and raises for a bad one."""
    for line in lines:
        try:
            if (found := parse(line)) is not None:
                yield found
        except (ValueError, LookupError):
            findings.skip(line)


def sampled(lines: Iterator[str]) -> tuple[list[str], Iterator[str]]:
    """The first lines, and all lines."""
    first = list(itertools.islice(lines, _SAMPLED))
    return first, itertools.chain(first, lines)


def keep_rising(times: Sequence[float]) -> bool:
    """Times since a start do, and the gaps between frames do not."""
    if len(times) < 4 or statistics.median(times) > 100:
        return True
    return any(
        statistics.fmean(a < b for a, b in zip(times, times[lag:], strict=False)) >= _RISING
        for lag in (1, len(times) // 3)
    )
