"""Recorded vehicle data, and how its clock lies to the pictures'."""

import itertools
import logging
import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import can

from ihc_core.errors import InputError
from ihc_core.recordings.bag_messages import Bag, Message, header_ns
from ihc_core.recordings.can_log import CanLog
from ihc_core.recordings.stamps import Tally, first_sound, mended
from ihc_core.recordings.vehicle_messages import Reading, reading_of

#: A camera may start this much before the logger.
_EARLY_S = 10.0
#: Two header stamps that lag the recorder alike, to within this, are on one clock.
_SAME_CLOCK_S = 0.5
_ZONE_STEP_S, _MAX_ZONES_APART_S = 1800, 26 * 3600
#: A clock that shows a later time than this, in 2001, shows the date.
_DATED_S = 1e9
_PICTURE_TYPES = ("Image", "Video", "Packet")
#: A video topic's first picture may come several seconds after its first message.
_FIRST_MESSAGES = 300

log = logging.getLogger("ihc")


@dataclass(frozen=True)
class Alignment:
    #: Added to the data's times, it gives the pictures'.
    shift_s: float
    how: str
    #: Whether the user should look into it.
    is_guess: bool = False


class Track(Protocol):
    name: str

    def align(self, first_s: float) -> Alignment:
        """`first_s` is the first picture's stamp. This comes before `samples`."""

    def samples(self) -> Iterator[tuple[float, Reading]]: ...


def announced(track: Track, first_s: float) -> Alignment:
    alignment = track.align(first_s)
    level = logging.WARNING if alignment.is_guess else logging.INFO
    log.log(level, "%s is aligned with the frames %s", track.name, alignment.how)
    return alignment


def _zone_shift_s(span_s: tuple[float, float], first_s: float, has_zone: bool) -> float:
    """The whole half hours that would make a log cover the first picture, or zero."""
    start_s, end_s = span_s
    nearest = math.floor((first_s + _EARLY_S - start_s) / _ZONE_STEP_S) * _ZONE_STEP_S
    # Where the log cannot have been misread, only starts that nearly meet are evidence.
    fits = first_s <= (min(end_s, start_s + 3 * _EARLY_S) if has_zone else end_s) + nearest
    return nearest if fits and first_s > _DATED_S and abs(nearest) <= _MAX_ZONES_APART_S else 0


def by_overlap(
    span_s: tuple[float, float],
    first_s: float,
    offset_s: float,
    has_zone: bool = True,
    pictures_last: Callable[[float], bool] = lambda _: False,
) -> Alignment:
    """For data that was recorded apart from the pictures."""
    start_s, end_s = span_s

    def covers(shift_s: float) -> bool:
        return start_s - _EARLY_S <= first_s - shift_s <= end_s

    plus = f", and moved by {offset_s:.10g} s" if offset_s else ""
    # A video's clock starts at zero and means nothing, unless the offset leads there.
    overlaps = first_s > 1 if covers(0) else covers(offset_s)
    if overlaps or (
        first_s > 1 and 0 < start_s - first_s < 86400 and pictures_last(start_s - first_s)
    ):
        return Alignment(offset_s, f"by time stamp{plus}")
    if zone_s := _zone_shift_s(span_s, first_s, has_zone):
        return Alignment(
            zone_s + offset_s,
            f"by time stamp after {zone_s / 3600:+g} h{plus}: it was probably written in another "
            f"time zone; say so with --can-offset {zone_s + offset_s:.10g}",
            is_guess=True,
        )
    return Alignment(
        first_s - start_s + offset_s,
        f"by start{plus}, since its clock and the frames' do not overlap",
        is_guess=first_s > _DATED_S and start_s > _DATED_S and not offset_s,
    )


def _pictures(bag: Bag | None) -> Iterator[Message]:
    topics = bag.topics.items() if bag else ()
    names = [name for name, topic in topics if topic.type.endswith(_PICTURE_TYPES)]
    return bag.messages(names) if bag and names else iter(())


def _times(message: Message) -> tuple[int, int]:
    return header_ns(message.content), message.recorded_ns


class LogTrack:
    def __init__(
        self, can_log: CanLog, offset_s: float = 0.0, bag: Callable[[], Bag | None] = lambda: None
    ) -> None:
        """`bag` opens the pictures' bag, which tells whether they last until a late log starts."""
        self.name, self._log, self._offset_s, self._bag = can_log.name, can_log, offset_s, bag

    def align(self, first_s: float) -> Alignment:
        span_s, has_zone = self._log.span_s, self._log.has_zone
        return by_overlap(span_s, first_s, self._offset_s, has_zone, self._pictures_last)

    def samples(self) -> Iterator[tuple[float, can.Message]]:
        return ((frame.timestamp, frame) for frame in self._log.frames())

    def _pictures_last(self, seconds: float) -> bool:
        times = (message.recorded_ns / 1e9 for message in _pictures(self._bag()))
        start_s = next(times, math.inf)
        return any(time_s - start_s > seconds for time_s in times)


class TopicTrack:
    def __init__(self, bag: Bag, topic: str, offset_s: float = 0.0) -> None:
        self.name, self._bag, self._offset_s = topic, bag, offset_s
        self._anchor = first_sound(map(_times, itertools.islice(self._messages(), _FIRST_MESSAGES)))
        self._by_header = self._anchor is not None
        self._tally = Tally(name=topic)

    def align(self, first_s: float) -> Alignment:
        pictures = [_times(m) for m in itertools.islice(_pictures(self._bag), _FIRST_MESSAGES)]
        if not pictures:
            times = (time_s for time_s, _ in self.samples())
            start_s = next(times, 0.0)
            return by_overlap((start_s, max(times, default=start_s)), first_s, self._offset_s)
        stamp_ns, recorded_ns = min(pictures, key=lambda times: abs(times[0] / 1e9 - first_s))
        if not stamp_ns or abs(stamp_ns / 1e9 - first_s) > _SAME_CLOCK_S:
            stamp_ns, recorded_ns = round(first_s * 1e9), pictures[0][1]
        lag_s = (recorded_ns - stamp_ns) / 1e9
        plus = f", and moved by {self._offset_s:.10g} s" if self._offset_s else ""
        if self._anchor and self._shares_clock(self._anchor, first_s, lag_s):
            return Alignment(self._offset_s, f"by header stamp{plus}")
        cause = "its header stamps are on another clock" if self._anchor else "it has no stamps"
        self._by_header = False
        return Alignment(self._offset_s - lag_s, f"by time of recording{plus}, since {cause}")

    def samples(self) -> Iterator[tuple[float, Reading]]:
        messages = self._messages()
        timed = ((message, message.recorded_ns) for message in messages)
        for message, time_ns in (
            mended(messages, _times, self._tally, self._anchor) if self._by_header else timed
        ):
            yield time_ns / 1e9, reading_of(message.content)

    def _messages(self) -> Iterator[Message]:
        return (m for m in self._bag.messages([self.name]) if not isinstance(m.content, InputError))

    def _shares_clock(self, anchor: tuple[int, int], first_s: float, picture_lag_s: float) -> bool:
        first = [_times(message) for message in itertools.islice(self._messages(), 25)]
        stamped = [times for times in first if times[0]] or [anchor]
        lag_s = statistics.median((recorded - stamp) / 1e9 for stamp, recorded in stamped)
        # A converter may have written its own time as the time of recording.
        starts_together = abs(stamped[0][0] / 1e9 - first_s) < _SAME_CLOCK_S
        return starts_together or abs(lag_s - picture_lag_s) < _SAME_CLOCK_S
