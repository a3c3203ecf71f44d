"""One clock for a stream of messages, whatever happened to some of their header stamps.

A stamp is judged by its neighbours. The time at which a message was recorded or received serves
only to measure steps, unless the stream has no header stamps at all.
"""

import itertools
import logging
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")
#: A message's header stamp, and when it was recorded or received, in nanoseconds.
Times = tuple[int, int]

_SECOND = 10**9
#: How many later messages of a recording are consulted.
_LOOKAHEAD = 12
#: This many stamps in a row on a new course are a loop or a jump, and fewer are damage.
_LASTING = 3
#: A lasting jump of this size is a change of clock, across which time runs on.
_OTHER_CLOCK_NS = 3600 * _SECOND

#: Pictures that follow each other more closely than this came in one burst, of at most so many.
_BURST_NS, _LONGEST_BURST = 5 * 10**6, 8

log = logging.getLogger("ihc")


@dataclass
class Tally:
    """How many stamps were mended so far."""

    mended: int = 0
    #: Whose stamps they are, for the one warning. Without a name there is none.
    name: str = ""

    def note(self, fault: str) -> None:
        self.mended += 1
        if self.mended == 1 and self.name:
            log.warning(
                "%s has a header stamp that %s: mending such stamps from their neighbours",
                *(self.name, fault),
            )


def _rising(stamps: Sequence[int]) -> list[int]:
    """The places of a longest rising run among the stamps above zero, the earliest of equals."""
    runs: dict[int, list[int]] = {}
    for place in reversed(range(len(stamps))):
        if stamps[place] > 0:
            later = (runs[key] for key in sorted(runs) if stamps[key] > stamps[place])
            runs[place] = [place, *max(later, key=len, default=[])]
    return max((runs[key] for key in sorted(runs)), key=len, default=[])


def _agree(earlier: Times, later: Times) -> bool:
    """Whether the header rose, and by not much more than the other clock."""
    return 0 < later[0] - earlier[0] <= abs(later[1] - earlier[1]) + _SECOND


def first_sound(times: Iterable[Times]) -> Times | None:
    """The first stamp that the next different one bears out. None if the header never runs."""
    last = None
    for now in times:
        if now[0] > 0 and (last is None or now[0] != last[0]):
            if last and _agree(last, now):
                return last
            last = now
    return None


class Clock:
    """Gives each message of one stream its time. A live stream has no `ahead` to look at."""

    def __init__(self, tally: Tally, anchor: Times | None = None) -> None:
        """`anchor` is a sound stamp from later on, for a stream that starts with many bad ones."""
        self._tally, self._anchor = tally, anchor
        self._last: Times | None = None
        self._first_ns = self._shift_ns = 0
        self._period_ns = _SECOND // 30
        #: The newest stamps in a row that agree with each other, and not with the clock.
        self._doubted: list[Times] = []
        self._header_ns = 0

    def stamp(self, now: Times, ahead: Sequence[Times] = ()) -> int:
        if self._last is None:
            stamp_ns = self._first_ns = self._start(now, ahead)
        else:
            stamp_ns = self._next(self._last, now, ahead)
        if stamp_ns != now[0]:
            repeats = now[0] == self._header_ns
            self._tally.note(
                "is zero" if not now[0] else "repeats" if repeats else "is out of order"
            )
        self._last, self._header_ns = (stamp_ns, now[1]), now[0]
        return stamp_ns

    def _start(self, now: Times, ahead: Sequence[Times]) -> int:
        window = [now, *ahead]
        run = _rising([header for header, _ in window])
        if len(run) < 2:
            anchor = self._anchor
            return anchor[0] - (anchor[1] - now[1]) if anchor else now[0] or now[1]
        steps = [(window[b][0] - window[a][0]) // (b - a) for a, b in itertools.pairwise(run)]
        period = self._period_ns = max(statistics.median_low(steps), 1)
        # Stamps that lie far before the rest, with no such pause in the recording, are not theirs.
        start = run[0]
        for a, b in itertools.pairwise(run[: len(run) // 2 + 1]):
            expected = max(window[b][1] - window[a][1], (b - a) * period)
            if window[b][0] - window[a][0] > expected + 3 * period:
                start = b
        stamp_ns = window[start][0] - start * period
        return 0 if not now[0] and abs(stamp_ns) < period / 2 else stamp_ns  # Simulated time.

    def _next(self, last: Times, now: Times, ahead: Sequence[Times]) -> int:
        window = [(h + self._shift_ns if h > 0 else 0, at) for h, at in (now, *ahead)]
        if now[0] == self._header_ns:
            window[0] = 0, now[1]
        if _agree(last, window[0]) and all(h > window[0][0] for h, _ in window[1:]):
            run = [0]
        else:
            run = _rising([times[0] if _agree(last, times) else 0 for times in window])
        if run and run[0] == 0:
            self._doubted.clear()
            self._period_ns += (min(window[0][0] - last[0], _SECOND) - self._period_ns) // 8
            return window[0][0]
        elapsed_ns = now[1] - last[1]
        step_ns = elapsed_ns if 0 < elapsed_ns < _OTHER_CLOCK_NS else self._period_ns
        # A neighbour that leaves the messages before it no room is itself behind.
        for place in (p for p in run if window[p][0] - last[0] > (p + 1) * self._period_ns / 4):
            if window[place][0] - last[0] > 1.5 * (place + 1) * self._period_ns:
                return min(last[0] + step_ns, window[place][0] - place)  # Frames were lost here.
            return last[0] + (window[place][0] - last[0]) // (place + 1)
        if window[0][0] and self._lasts(window):
            return self._jump(last[0], window[0][0], step_ns)
        return last[0] + step_ns

    def _lasts(self, window: list[Times]) -> bool:
        """Whether the stamps around this one follow its new course."""
        if self._doubted and not _agree(self._doubted[-1], window[0]):
            self._doubted.clear()
        self._doubted = [*self._doubted[-_LASTING:], window[0]]
        later = {times[0] for times in window[1:] if _agree(window[0], times)}
        return len(self._doubted) + len(later) >= max(_LASTING, len(window) // 2)

    def _jump(self, last_ns: int, stamp_ns: int, step_ns: int) -> int:
        if not self._first_ns - _OTHER_CLOCK_NS < stamp_ns < last_ns + _OTHER_CLOCK_NS:
            self._shift_ns += last_ns + step_ns - stamp_ns
            if abs(self._shift_ns) < _SECOND:
                self._shift_ns = 0  # It is the first clock again.
            return last_ns + step_ns
        is_loop = self._doubted[0][0] <= self._first_ns + 2 * self._period_ns
        if not is_loop and 0 <= last_ns - stamp_ns < _SECOND:
            return last_ns + step_ns // 2  # A clock that was set back a little catches up.
        self._doubted.clear()
        return stamp_ns


def mended(
    items: Iterable[Item],
    times: Callable[[Item], Times],
    tally: Tally | None = None,
    anchor: Times | None = None,
) -> Iterator[tuple[Item, int]]:
    """Each item with its time, which rises except where the recording starts again."""
    clock, source = Clock(tally or Tally(), anchor), iter(items)
    waiting: deque[Item] = deque()
    window: deque[Times] = deque()
    while True:
        for item in itertools.islice(source, _LOOKAHEAD + 1 - len(waiting)):
            waiting.append(item)
            window.append(times(item))
        if not waiting:
            return
        yield waiting.popleft(), clock.stamp(window.popleft(), list(window))


def _spread(
    items: Iterable[Item], times: Callable[[Item], Times], tally: Tally
) -> Iterator[tuple[Item, Times]]:
    """A camera takes its pictures evenly, so stamps that came in a burst are spread up to the next."""
    burst: list[tuple[Item, Times]] = []
    step_ns = 0
    for timed in itertools.chain(((item, times(item)) for item in items), [None]):
        is_in_burst = timed and burst and 0 < timed[1][0] - burst[-1][1][0] < _BURST_NS
        if burst and (not is_in_burst or len(burst) > _LONGEST_BURST):
            first_ns, is_burst = burst[0][1][0], 1 < len(burst) <= _LONGEST_BURST
            if timed and 0 < timed[1][0] - first_ns < _SECOND / 2:
                step_ns = (timed[1][0] - first_ns) // len(burst)
            for place, (item, (stamp_ns, taken_ns)) in enumerate(burst):
                if place and is_burst and step_ns > 2 * _BURST_NS:
                    stamp_ns = first_ns + place * step_ns
                    tally.note("came in a burst")
                yield item, (stamp_ns, taken_ns)
            burst = []
        burst += [timed] if timed else []


def of_pictures(
    items: Iterable[Item], times: Callable[[Item], Times], tally: Tally, anchor: Times | None = None
) -> Iterator[tuple[Item, int]]:
    """As `mended`, for the pictures of a video or a bag."""
    timed = mended(_spread(items, times, tally), lambda each: each[1], tally, anchor)
    return ((item, stamp_ns) for (item, _), stamp_ns in timed)
