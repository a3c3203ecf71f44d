"""One spell of streaming from a device: its format, its rate and its buffers."""

import ctypes
import logging
import mmap
import os
import select
from dataclasses import dataclass
from typing import Any

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError
from ihc_core.recordings.image_files import check_size
from ihc_core.recordings.v4l2 import kernel
from ihc_core.recordings.v4l2.controls import Controls
from ihc_core.recordings.v4l2.pixel_formats import FORMATS, Unpacking, letters

#: The driver fills one while we read another, with room to spare for a hiccup.
_BUFFERS = 4

log = logging.getLogger("ihc")


@dataclass(frozen=True)
class Mode:
    """Zero or empty leaves that part as the device has it."""

    width: int = 0
    height: int = 0
    pixel_format: str = ""
    fps: float = 0.0


@dataclass(frozen=True)
class Filled:
    """A buffer's content, copied out."""

    data: bytes
    sequence: int
    #: On the monotonic clock. None from a driver that uses another.
    captured_ns: int | None
    is_damaged: bool


class Stream:
    """Raises `InputError` for what the device cannot do, and `OSError` if it is not to be had."""

    def __init__(self, path: str, name: str) -> None:
        self._name = name
        self._maps: list[mmap.mmap] = []
        self._planes = (kernel.Plane * kernel.MAX_PLANES)()
        self._device = os.open(path, os.O_RDWR | os.O_NONBLOCK)
        self._kind, self.mode = kernel.CAPTURE, Mode()
        self.controls = Controls(self._device, name)

    def start(self, wanted: Mode) -> None:
        found = self._ask(kernel.QUERYCAP, kernel.Capability())
        own = found.capabilities & kernel.CAP_DEVICE_CAPS
        able = found.device_caps if own else found.capabilities
        if not (
            able & (kernel.CAP_CAPTURE | kernel.CAP_CAPTURE_MPLANE) and able & kernel.CAP_STREAMING
        ):
            raise InputError(f"{self._name} captures no video: try the camera's other devices")
        self._kind = kernel.CAPTURE if able & kernel.CAP_CAPTURE else kernel.CAPTURE_MPLANE
        pix = self._set_format(wanted)
        self.unpacking = Unpacking(pix)
        self.mode = Mode(
            pix.width, pix.height, letters(pix.pixelformat), self._set_rate(wanted.fps)
        )
        request = kernel.RequestBuffers(_BUFFERS, self._kind, kernel.MEMORY_MMAP)
        for index in range(self._ask(kernel.REQBUFS, request).count):
            buffer = self._ask(kernel.QUERYBUF, self._buffer(index))
            place = self._place(buffer)
            self._maps.append(mmap.mmap(self._device, place.length, offset=place.m.offset))
            self._ask(kernel.QBUF, buffer)
        self._ask(kernel.STREAMON, ctypes.c_int(self._kind))

    def close(self) -> None:
        for memory in self._maps:
            memory.close()
        os.close(self._device)

    def take(self, timeout_s: float) -> Filled | None:
        """The oldest filled buffer, or None if none comes in time."""
        select.select([self._device], [], [], timeout_s)
        try:
            buffer = self._ask(kernel.DQBUF, self._buffer(0))
        except BlockingIOError:
            return None
        place = self._place(buffer)
        data = self._maps[buffer.index][getattr(place, "data_offset", 0) : place.bytesused]
        stamp_ns = buffer.seconds * 10**9 + buffer.microseconds * 1000
        is_monotonic = buffer.flags & kernel.BUFFER_CLOCK == kernel.BUFFER_MONOTONIC
        is_damaged = bool(buffer.flags & kernel.BUFFER_ERROR)
        filled = Filled(data, buffer.sequence, stamp_ns if is_monotonic else None, is_damaged)
        self._ask(kernel.QBUF, buffer)
        return filled

    def pixels(self, filled: Filled) -> Pixels:
        if filled.is_damaged:
            raise InputError(f"the driver of {self._name} marks a frame as damaged")
        return self.unpacking.pixels(filled.data)

    def _ask(self, request: tuple[int, int], argument: Any) -> Any:
        return kernel.ask(self._device, request, argument)

    def _buffer(self, index: int) -> Any:
        buffer = kernel.Buffer(index, self._kind, memory=kernel.MEMORY_MMAP)
        if self._kind == kernel.CAPTURE_MPLANE:
            buffer.m.planes, buffer.length = ctypes.addressof(self._planes), kernel.MAX_PLANES
        return buffer

    def _place(self, buffer: Any) -> Any:
        return self._planes[0] if self._kind == kernel.CAPTURE_MPLANE else buffer

    def _set_format(self, wanted: Mode) -> Any:
        whole = self._ask(kernel.G_FMT, kernel.Format(self._kind))
        pix = whole.fmt.pix_mp if self._kind == kernel.CAPTURE_MPLANE else whole.fmt.pix
        codes = {letters(code): code for code in kernel.pixel_formats(self._device, self._kind)}
        usable = [name for name in FORMATS if name in codes]
        present = letters(pix.pixelformat)
        name = wanted.pixel_format or (present if present in FORMATS or not usable else usable[0])
        if name not in usable:
            raise InputError(
                f"the pixel format {name} cannot be read from {self._name}: "
                f"set camera.device_format to one of {', '.join(usable) or 'another camera'}"
            )
        if name != present and not wanted.pixel_format:
            log.info("%s is set to %s, which cannot be read: using %s", self._name, present, name)
        size = wanted.width or pix.width, wanted.height or pix.height
        if (size, name) != ((pix.width, pix.height), present):
            pix.width, pix.height, pix.pixelformat = *size, codes[name]
            pix.bytesperline = pix.sizeimage = 0
            self._ask(kernel.S_FMT, whole)
        size = wanted.width or pix.width, wanted.height or pix.height
        if (size, name) != ((pix.width, pix.height), letters(pix.pixelformat)):
            raise InputError(
                f"{self._name} cannot give {size[0]}×{size[1]} {name}: the nearest that it has is "
                f"{pix.width}×{pix.height} {letters(pix.pixelformat)}"
            )
        check_size(pix.width, pix.height)
        return pix

    def _set_rate(self, fps: float) -> float:
        """The rate that results, or 0 from a driver that does not say."""
        try:
            rate = self._ask(kernel.G_PARM, kernel.StreamParameters(self._kind))
            if fps:
                rate.numerator, rate.denominator = 1000, round(fps * 1000)
                self._ask(kernel.S_PARM, rate)
            given = float(rate.denominator / rate.numerator)
        except (OSError, ZeroDivisionError):
            given = 0.0
        if abs(given - fps) > 0.01 * fps > 0:
            result = f"it gives {given:.4g}" if given else "it has no such setting"
            log.warning("%s cannot be set to %g frames/s: %s", self._name, fps, result)
        return given
