"""A camera's pictures without end, with the driver's stamps, across any unplugging."""

import errno
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ihc_core.errors import InputError
from ihc_core.recordings.picture import Picture, Source
from ihc_core.recordings.v4l2.stream import Filled, Mode, Stream

_RETRY_S = 0.2
#: Silence is reported after the first of these, and the device is opened again after the second.
_SILENT_S, _DEAD_S = 1.0, 4.0
#: A frame that has waited this long gives way to a newer one.
_BACKLOG_NS = 100_000_000
#: A stamp further from now than this is on some other clock, whatever its driver says.
_MAX_AGE_NS = 3600 * 10**9
#: Two clocks of one computer part by less than this share.
_DRIFT = 1e-4
_WAYS_OUT = {
    errno.EACCES: "add this user to the group video",
    errno.EBUSY: "another program is using it",
    errno.ENOTTY: "it is no V4L2 device",
}


@dataclass(frozen=True)
class Wishes:
    mode: Mode = field(default_factory=Mode)
    exposure_ms: float = 0.0
    gain: int = -1
    controls: str = ""


def _lasting_name(path: str) -> str:
    """A camera that is plugged in again may get another number, but keeps its link from udev."""
    links = (
        link for kind in ("id", "path") for link in sorted(Path("/dev/v4l").glob(f"by-{kind}/*"))
    )
    if not path.startswith("/dev/video"):
        return path
    return next((str(link) for link in links if link.resolve() == Path(path)), path)


class DriverClock:
    """A Jetson's stamps are flagged as monotonic, and yet run ahead of that clock by seconds."""

    def __init__(self) -> None:
        self._ahead_ns = self._read_ns = 0

    def ours(self, stamp_ns: int | None, now_ns: int) -> int:
        """No frame comes before it was taken, so the freshest one so far shows how far ahead they are."""
        if stamp_ns is None or abs(now_ns - stamp_ns) > _MAX_AGE_NS:
            return now_ns
        drifted_ns = round((now_ns - self._read_ns) * _DRIFT)
        self._ahead_ns, self._read_ns = (
            max(self._ahead_ns - drifted_ns, stamp_ns - now_ns, 0),
            now_ns,
        )
        return stamp_ns - self._ahead_ns


class Capture:
    def __init__(self, path: str, wishes: Wishes) -> None:
        self._name = self._path = path
        self._wishes, self._mode = wishes, wishes.mode
        self._stream: Stream | None = None
        self._clock = DriverClock()
        # Taken once, so that the frames' steps stay true when the wall clock is set.
        self._to_wall_ns = time.time_ns() - time.monotonic_ns()

    def source(self) -> Source:
        return Source(self._pictures(), None, self._name, "the driver's stamps")

    def adjust(self, wishes: Wishes) -> None:
        """Sets the controls while streaming, or raises `InputError`."""
        if self._stream and wishes != self._wishes:
            try:
                self._stream.controls.apply(wishes.exposure_ms, wishes.gain, wishes.controls)
            except OSError as error:
                raise InputError(f"{self._name}: {error.strerror}") from error
        self._wishes = wishes

    def _pictures(self) -> Iterator[Picture]:
        while True:
            try:
                yield from self._spell()
            except OSError as error:
                way_out = _WAYS_OUT.get(error.errno or 0, "is it plugged in?")
                yield self._problem(f"({error.strerror}): {way_out}")
                time.sleep(_RETRY_S)

    def _spell(self) -> Iterator[Picture]:
        stream, wishes = Stream(self._path, self._name), self._wishes
        try:
            stream.start(self._mode)
            # Some cameras forget their exposure when they start to stream.
            stream.controls.apply(wishes.exposure_ms, wishes.gain, wishes.controls)
            # A camera comes back in its factory's mode, and must return to this one.
            self._stream, self._mode, self._path = stream, stream.mode, _lasting_name(self._path)
            sequence, silent_s = None, 0.0
            while silent_s < _DEAD_S:
                if filled := self._fresh(stream):
                    lost = 0 if sequence is None else max(filled.sequence - sequence - 1, 0)
                    sequence, silent_s = filled.sequence, 0.0
                    yield self._picture(stream, filled, lost)
                else:
                    silent_s += _SILENT_S
                    yield self._problem("although it is open: does it wait for a trigger?")
        finally:
            self._stream = None
            stream.close()

    def _fresh(self, stream: Stream) -> Filled | None:
        filled = stream.take(_SILENT_S)
        now_ns = time.monotonic_ns()
        while filled and now_ns - self._clock.ours(filled.captured_ns, now_ns) > _BACKLOG_NS:
            if not (newer := stream.take(0)):
                break
            filled, now_ns = newer, time.monotonic_ns()
        return filled

    def _picture(self, stream: Stream, filled: Filled, lost: int) -> Picture:
        captured_ns = self._clock.ours(filled.captured_ns, time.monotonic_ns())
        stamp_ns, bits = captured_ns + self._to_wall_ns, stream.unpacking.bit_depth
        try:
            image = stream.pixels(filled)
        except InputError as error:
            return Picture(stamp_ns, None, str(error), lost=lost)
        return Picture(stamp_ns, image, captured_s=captured_ns / 1e9, lost=lost, bit_depth=bits)

    def _problem(self, cause: str) -> Picture:
        stamp_ns = time.monotonic_ns() + self._to_wall_ns
        return Picture(stamp_ns, None, f"{self._name} gives no picture {cause}")
