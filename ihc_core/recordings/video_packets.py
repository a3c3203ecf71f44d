"""Decodes video that comes a frame to a message."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.errors import InputError, one_line
from ihc_core.recordings.encodings import demosaiced
from ihc_core.recordings.image_files import MAX_SIDE_PX, check_size
from ihc_core.recordings.interlacing import Deinterlacer

#: FFmpeg's name for a codec: what formats and encoders call it, as in `libx264` or `hevc_nvenc`.
_CODECS = {
    "h264": re.compile(r"[hx]\.?264|\bavc"),
    "hevc": re.compile(r"[hx]\.?265|hevc"),
    "vp9": re.compile(r"vp9"),
    "vp8": re.compile(r"vp8|libvpx"),
    "av1": re.compile(r"av1|rav1e"),
}
_NAL_START = re.compile(rb"\x00\x00\x01(.)", re.DOTALL)
#: No codec holds a frame back for longer.
_MAX_DELAY = 18
_MAX_PARAMETER_BYTES = 1 << 16
#: The values of `AVFieldOrder` that decoders give for such a stream.
_BOTTOM_FIELD_FIRST = (3, 5)


def codec_named(format_name: str) -> str | None:
    return next((c for c, names in _CODECS.items() if names.search(format_name.lower())), None)


def import_av() -> Any:
    try:
        import av
    except ImportError as error:
        raise InputError("this video needs PyAV: install the Python package av") from error
    return av


def new_decoder(codec: str) -> Any:
    av = import_av()
    # FFmpeg's own AV1 decoder needs hardware.
    context = av.CodecContext.create("libdav1d" if codec == "av1" else codec, "r")
    context.thread_count = 1
    context.options = {"max_pixels": str(MAX_SIDE_PX**2)}
    return context


class Pixeliser:
    """Makes a stream's decoded frames into upright, progressive pictures."""

    def __init__(self, context: Any) -> None:
        self._context, self._deinterlace = context, Deinterlacer()
        #: The stream's display matrix, which takes a row (x, y) to where it is shown.
        self._display: Floats | None = None

    @property
    def is_sideways(self) -> bool:
        return self._display is not None and bool(
            abs(self._display[0, 1]) > abs(self._display[0, 0])
        )

    def __call__(self, frame: Any, as_grey: bool = False) -> Pixels:
        check_size(frame.width, frame.height)
        try:
            image: Pixels = frame.to_ndarray(format="gray" if as_grey else "bgr24")
        except import_av().FFmpegError as error:
            raise InputError(
                f"FFmpeg cannot convert its colour space (number {int(frame.colorspace)}): "
                "export it with BT.601 or BT.709"
            ) from error
        if frame.interlaced_frame:
            is_top_first = getattr(self._context, "field_order", 0) not in _BOTTOM_FIELD_FIRST
            image = self._deinterlace(image, is_top_first)
        if self._display is None:
            stated = frame.side_data.get("DISPLAYMATRIX")
            self._display = (
                np.frombuffer(bytes(stated), np.int32).reshape(3, 3)[:2, :2]
                if stated
                else np.eye(2)
            )
        across, down = np.diag(self._display[::-1] if self.is_sideways else self._display)
        image = image.swapaxes(0, 1) if self.is_sideways else image
        return np.ascontiguousarray(image[:: -1 if down < 0 else 1, :: -1 if across < 0 else 1])


class PacketDecoder:
    """Packets are numbered by the caller. Each comes out once, as a picture or as a problem."""

    def __init__(self, codec: str, encoding: str = "") -> None:
        """`encoding` is that of the picture that was packed, if known."""
        self.codec, self._encoding = codec, encoding
        self._av, self._context = import_av(), new_decoder(codec)
        self._pixels = Pixeliser(self._context)
        self._pending: list[int] = []
        self._parameters = b""
        self._has_started = False

    def holds_picture(self, data: bytes) -> bool:
        """False for parameter sets alone, which some encoders send apart. They are kept."""
        if self.codec not in ("h264", "hevc") or len(data) > _MAX_PARAMETER_BYTES:
            return True
        headers = [unit[1][0] for unit in _NAL_START.finditer(data)]
        is_h264 = self.codec == "h264"
        if not headers or any((h & 31) <= 5 if is_h264 else (h >> 1) < 32 for h in headers):
            return True
        self._parameters = (self._parameters + data)[-_MAX_PARAMETER_BYTES:]
        return False

    def decode(self, number: int, data: bytes) -> Iterator[tuple[int, Pixels | str]]:
        """What is ready, in the order of showing."""
        if not data:  # To the decoder, an empty packet would end the stream.
            yield number, f"an {self.codec} packet is empty"
            return
        data, self._parameters = self._parameters + data, b""
        # A packet of FFmpeg's own has the padding that its decoders read into.
        packet = self._av.Packet(len(data))
        packet.update(data)
        packet.pts = number
        try:
            frames = self._context.decode(packet)
        except self._av.FFmpegError as error:
            yield number, self._problem(one_line(error))
            return
        self._pending.append(number)
        yield from self._pictures(frames)
        yield from self._given_up(number - _MAX_DELAY)

    def finish(self) -> Iterator[tuple[int, Pixels | str]]:
        try:
            frames = self._context.decode(None)
        except self._av.FFmpegError:
            frames = []
        yield from self._pictures(frames)
        yield from self._given_up(max(self._pending, default=0) + 1)

    def _problem(self, cause: str) -> str:
        if not self._has_started:
            cause = f"it needs a key frame of at most {MAX_SIDE_PX} pixels a side, the limit"
        return f"an {self.codec} packet does not decode: {cause}"

    def _given_up(self, before: int) -> Iterator[tuple[int, str]]:
        while self._pending and self._pending[0] < before:
            yield self._pending.pop(0), self._problem("it gave no picture")

    def _pictures(self, frames: list[Any]) -> Iterator[tuple[int, Pixels | str]]:
        for frame in (frame for frame in frames if frame.pts in self._pending):
            if frame.key_frame or not self._context.has_b_frames:
                yield from self._given_up(frame.pts)
            self._pending.remove(frame.pts)
            self._has_started |= frame.key_frame
            try:
                check_size(frame.width, frame.height)
                if frame.is_corrupt or not self._has_started:
                    raise InputError(self._problem("it is damaged, or a frame before it is lost"))
            except InputError as error:
                yield frame.pts, str(error)
            else:
                is_grey = frame.format.name.startswith("gray") or self._encoding.startswith("bayer")
                yield frame.pts, demosaiced(self._pixels(frame, is_grey), self._encoding)
