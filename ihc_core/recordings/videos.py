"""Video files: in a container, with its times, or a raw stream, which has none."""

import heapq
import itertools
import logging
from collections import deque
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import Any

from ihc_core.errors import InputError, one_line
from ihc_core.recordings import stamps
from ihc_core.recordings.image_files import MAX_SIDE_PX, check_size
from ihc_core.recordings.picture import Picture, Source
from ihc_core.recordings.video_packets import Pixeliser, import_av, new_decoder

#: A raw stream states its rate within this many packets, if at all.
_PACKETS_SEARCHED = 1000
#: FFmpeg's names for streams without times, which it would play at 25 frames/s.
_RAW_FORMATS = {"h264", "hevc", "mjpeg", "mpjpeg", "jpeg_pipe", "png_pipe", "obu", "av1"}
_MAX_FPS = 1000
#: No codec moves a frame further than this from the order of decoding.
_MOST_REORDERED = 8
#: A stamp of zero stands for none, and a video starts there or a little earlier.
_EPOCH_NS = 10**11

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


def _track(container: Any, path: Path, wanted: str) -> Any:
    """A cover picture is no track. `wanted` is a track's name, or its number from 0."""
    tracks = [
        each for each in container.streams.video if "attached_pic" not in str(each.disposition)
    ]
    if len(tracks) < 2:
        return (tracks or container.streams.video)[0]
    names = [
        (t.metadata.get("title") or t.metadata.get("handler_name", "")).strip() for t in tracks
    ]
    chosen = [
        t for n, t in enumerate(tracks) if wanted and wanted.lower() in (str(n), names[n].lower())
    ]
    if len(chosen) != 1:
        listing = ", ".join(f"{n} {name}".strip() for n, name in enumerate(names))
        raise InputError(
            f"{path} has {len(tracks)} video tracks ({listing}): choose one with --topic"
        )
    return chosen[0]


def _decoded(container: Any, stream: Any, path: Path) -> Iterator[Any]:
    """Each frame, and None for each packet that does not decode."""
    av = import_av()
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


def _claimed(container: Any, stream: Any, path: Path) -> Iterator[tuple[Any, int]]:
    """Each frame with the container's time, or 0. An AVI gives its times in the order of decoding."""
    waiting: deque[Any] = deque()
    times: list[int] = []
    for frame in _decoded(container, stream, path):
        has_time = frame is not None and frame.pts is not None
        waiting.append(frame)
        heapq.heappush(
            times, round(frame.pts * stream.time_base * 10**9) + _EPOCH_NS if has_time else 0
        )
        if len(waiting) > _MOST_REORDERED * (container.format.name == "avi"):
            yield waiting.popleft(), heapq.heappop(times)
    yield from zip(waiting, sorted(times), strict=True)


def _pictures(path: Path, track: str, fps: float, has_times: bool) -> Iterator[Picture]:
    with _opened(path) as container:
        stream, tally, first_ns = _track(container, path, track), stamps.Tally(name=path.name), None
        pixels, aspect = Pixeliser(stream.codec_context), float(stream.sample_aspect_ratio or 1)
        frames = (
            (frame, own_ns if has_times else even_ns, even_ns)
            for index, (frame, own_ns) in enumerate(_claimed(container, stream, path))
            for even_ns in [_EPOCH_NS + round(index * 1e9 / fps)]
        )
        for (frame, *_), stamp_ns in stamps.of_pictures(frames, itemgetter(1, 2), tally):
            try:
                if frame is None:
                    raise InputError("a video frame does not decode")
                image = pixels(frame)
            except InputError as error:
                yield Picture(stamp_ns - (first_ns or stamp_ns), None, str(error))
                continue
            first_ns = first_ns or stamp_ns
            shape = 1 / aspect if pixels.is_sideways else aspect
            yield Picture(
                stamp_ns - first_ns, image, mended_stamps=tally.mended, pixel_aspect=shape
            )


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


def open_video(path: Path, track: str, fps: float, fps_is_given: bool, force_fps: bool) -> Source:
    with _opened(path) as container:
        stream = _track(container, path, track)
        size = stream.codec_context.width, stream.codec_context.height
        if any(size):
            check_size(*size)
        if container.format.name not in _RAW_FORMATS:
            rate = fps if force_fps else float(stream.average_rate or fps)
            pictures = _pictures(path, track, rate, has_times=not force_fps)
            return Source(
                pictures,
                stream.frames or None,
                "video",
                "as given" if force_fps else "its own times",
            )
        stated, clock = _stated_rate(container), "as given"
    if not fps_is_given:
        fps, clock = stated or fps, "assumed: set it with --fps"
        origin = ", as its encoder states" * bool(stated)
        log.info(
            "%s is a raw stream: assuming %g frames/s%s (set it with --fps)", path, fps, origin
        )
    return Source(_pictures(path, track, fps, has_times=False), None, "raw video stream", clock)
