"""Video files: in a container, with its times, or a raw stream, which has none."""

import itertools
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ihc_core.errors import InputError, one_line
from ihc_core.recordings.image_files import MAX_SIDE_PX, check_size
from ihc_core.recordings.picture import Picture, Source
from ihc_core.recordings.video_packets import Pixeliser, import_av, new_decoder, quarter_turns

#: A raw stream states its rate within this many packets, if at all.
_PACKETS_SEARCHED = 1000
#: FFmpeg's names for streams without times, which it would play at 25 frames/s.
_RAW_FORMATS = {"h264", "hevc", "mjpeg", "mpjpeg", "jpeg_pipe", "png_pipe", "obu", "av1"}
_MAX_FPS = 1000

log = logging.getLogger("ihc")


def _opened(path: Path) -> Any:
    av, refusal = import_av(), f"{path} is not a video, image or bag that can be decoded"
    # Before release 19, PyAV raises for metadata that is no UTF-8 unless it is told not to.
    lenient = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    try:
        # A name with a colon must not pass for an address, nor a playlist lead to one.
        container = av.open(f"file:{path}", options={"protocol_whitelist": "file"}, **lenient)
    except av.FFmpegError as error:
        raise InputError(refusal) from error
    if not container.streams.video or container.streams.video[0].codec_context is None:
        container.close()
        raise InputError(refusal)
    return container


def _decoded(container: Any, path: Path) -> Iterator[Any]:
    """Each frame, and None for each packet that does not decode."""
    av, stream = import_av(), container.streams.video[0]
    stream.codec_context.thread_count = 1
    stream.codec_context.options = {"max_pixels": str(MAX_SIDE_PX**2)}
    try:
        for packet in container.demux(stream):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                yield None
    except (av.FFmpegError, IndexError) as error:  # A stream that turns up late has no index.
        log.warning("%s is damaged (%s): using what came before", path, one_line(error))


def _pictures(path: Path, fps: float, has_times: bool) -> Iterator[Picture]:
    with _opened(path) as container:
        stream = container.streams.video[0]
        pixels, aspect = Pixeliser(stream.codec_context), float(stream.sample_aspect_ratio or 1)
        period_ns, shift_ns = round(1e9 / fps), None
        stamp_ns = -period_ns
        for index, frame in enumerate(_decoded(container, path)):
            try:
                if frame is None:
                    raise InputError("a video frame does not decode")
                image = pixels(frame)
            except InputError as error:
                yield Picture(max(stamp_ns, 0), None, str(error))
                continue
            claimed_ns = round(index * 1e9 / fps)
            if has_times and frame.pts is not None:
                # The container's own times keep a variable frame rate right.
                own_ns = round(frame.pts * stream.time_base * 10**9)
                shift_ns = -own_ns if shift_ns is None else shift_ns
                claimed_ns = own_ns + shift_ns
            stamp_ns = claimed_ns if claimed_ns > stamp_ns else stamp_ns + period_ns
            yield Picture(stamp_ns, image, pixel_aspect=aspect ** (-1) ** quarter_turns(frame))


def _stated_rate(container: Any) -> float:
    """The rate that its encoder wrote into a raw stream, or 0."""
    av = import_av()
    if container.format.name not in ("h264", "hevc"):
        return 0.0
    # The stream's own decoder has been told FFmpeg's 25 frames/s. A new one has not.
    decoder = new_decoder(container.format.name)
    try:
        for packet in itertools.islice(container.demux(video=0), _PACKETS_SEARCHED):
            try:
                if decoder.decode(packet):
                    break
            except av.InvalidDataError:
                continue  # The stream may begin between two key frames.
    except av.FFmpegError:
        return 0.0
    rate = float(decoder.framerate or 0)
    return rate if rate <= _MAX_FPS else 0.0


def open_video(path: Path, fps: float, fps_is_given: bool) -> Source:
    with _opened(path) as container:
        stream = container.streams.video[0]
        size = stream.codec_context.width, stream.codec_context.height
        if any(size):
            check_size(*size)
        if container.format.name not in _RAW_FORMATS:
            if fps_is_given:
                log.info("%s has times of its own, so --fps is not used", path)
            pictures = _pictures(path, float(stream.average_rate or fps), has_times=True)
            return Source(pictures, stream.frames or None, "video", "its own times")
        stated, clock = _stated_rate(container), "as given"
    if not fps_is_given:
        fps, clock = stated or fps, "assumed: set it with --fps"
        origin = ", as its encoder states" * bool(stated)
        log.info(
            "%s is a raw stream: assuming %g frames/s%s (set it with --fps)", path, fps, origin
        )
    return Source(_pictures(path, fps, has_times=False), None, "raw video stream", clock)
