"""One bus out of a CAN log."""

import itertools
import logging
import statistics
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import can

from ihc_core.canbus.filters import Filter
from ihc_core.errors import InputError
from ihc_core.recordings.can_formats import FORMATS, read_frames
from ihc_core.recordings.can_formats.lines import Findings

#: A time this far from those around it is damaged. Less will do where both neighbours agree.
_STRAY_S, _LONE_STRAY_S = 1.0, 0.1
_NEIGHBOURS = 3

log = logging.getLogger("ihc")


@dataclass
class _Channel:
    #: The first and the last few times, of which one may be damaged.
    first_s: list[float] = field(default_factory=list)
    last_s: deque[float] = field(default_factory=lambda: deque(maxlen=2 * _NEIGHBOURS + 1))
    has_needed: bool = False


@lru_cache(maxsize=8)
def _survey(
    path: Path, needed: Filter | None, _version: object
) -> tuple[dict[str, _Channel], bool]:
    """The channels, and whether the times know their zone. A run asks more than once."""
    channels: dict[str, _Channel] = {}
    findings = Findings()
    for frame in read_frames(path, findings):
        channel = channels.get(str(frame.channel)) or channels.setdefault(
            str(frame.channel), _Channel()
        )
        if len(channel.first_s) <= 2 * _NEIGHBOURS:
            channel.first_s.append(frame.timestamp)
        channel.last_s.append(frame.timestamp)
        channel.has_needed |= needed is None or needed.takes(frame)
    if not channels and findings.untimed:
        raise InputError(f"{path} has frames but no times: record with candump -l, or with -ta")
    if not channels:
        cause = f" ({findings.damage})" if findings.damage else ""
        raise InputError(f"{path} holds no CAN frames in {FORMATS} format{cause}")
    if findings.damage:
        log.warning(
            "%s is damaged or cut short (%s): using what came before", path, findings.damage
        )
    if skipped := findings.bad_lines + findings.untimed:
        example = f", such as {findings.first_bad_line!r}" if findings.bad_lines else ""
        log.warning("%s: skipped %d lines that are no whole frames%s", path, skipped, example)
    if findings.unknown_date:
        log.warning("%s: the date '%s' is not understood", path, findings.unknown_date)
    return channels, findings.has_zone


def _steadied(frames: Iterator[can.Message]) -> Iterator[can.Message]:
    """A stray time becomes the median of those around it, which leaves times in order alone."""
    ahead = deque(itertools.islice(frames, _NEIGHBOURS + 1))
    behind: deque[float] = deque(maxlen=_NEIGHBOURS)
    while ahead:
        frame, reach = ahead.popleft(), min(len(behind), len(ahead))
        own_s = frame.timestamp
        if reach and not behind[-1] <= own_s <= ahead[0].timestamp:
            around = [*list(behind)[-reach:], own_s, *(f.timestamp for f in list(ahead)[:reach])]
            is_alone = behind[-1] <= ahead[0].timestamp
            if abs(own_s - statistics.median(around)) > (_LONE_STRAY_S if is_alone else _STRAY_S):
                frame.timestamp = min(behind[-1], ahead[0].timestamp)
        elif not behind and len(ahead) > 1 and _is_stray(own_s, [f.timestamp for f in ahead]):
            frame.timestamp = ahead[0].timestamp
        behind.append(frame.timestamp)
        ahead.extend(itertools.islice(frames, 1))
        yield frame


def _is_stray(end_s: float, neighbours_s: list[float]) -> bool:
    """For the first or last time, which only a whole day's distance can tell from a pause."""
    return abs(end_s - statistics.median(neighbours_s)) > 86400


class CanLog:
    def __init__(self, path: Path, needed: Any = None, channel: str = "") -> None:
        """`needed` is a DBC message that the log must hold. It also tells the channels apart."""
        self.path = path
        key = None if needed is None else Filter.of(needed)
        stat = path.stat() if path.is_file() else None
        if stat is None:
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
        channels, self.has_zone = _survey(path, key, (stat.st_size, stat.st_mtime_ns))
        self.channel = self._choose(channels, channel, getattr(needed, "name", "CAN"))
        self.name = f"channel {self.channel} of {path}" if len(channels) > 1 else str(path)
        chosen = channels[self.channel]
        first, last = chosen.first_s, list(chosen.last_s)
        self.span_s = (
            next((time for time in first if not _is_stray(time, first)), first[0]),
            next((time for time in last[::-1] if not _is_stray(time, last)), last[-1]),
        )

    def frames(self) -> Iterator[can.Message]:
        return _steadied(f for f in read_frames(self.path) if str(f.channel) == self.channel)

    def _choose(self, channels: dict[str, _Channel], wanted: str, needed: str) -> str:
        named = [name for name in channels if not wanted or name.lower() == wanted.lower()]
        if not named:
            raise InputError(f"{self.path} has no channel {wanted}, only {', '.join(channels)}")
        fitting = [name for name in named if channels[name].has_needed]
        if not fitting:
            where = f" on channel {wanted}" if wanted else ""
            raise InputError(f"{self.path} has no {needed} frame{where}: is --vehicle right?")
        if len(fitting) > 1:
            raise InputError(
                f"{self.path} has {needed} frames on {len(fitting)} channels ({', '.join(fitting)}): "
                "choose one with --can-channel, which sets headlamp.can_channel"
            )
        if len(named) > 1:
            log.info("%s: using channel %s, the only one with %s", self.path, fitting[0], needed)
        return fitting[0]
