"""Video files: in a container, with its times, or a raw stream, which has none."""

import itertools
import logging
import os
from collections.abc import Iterator
from pathlib import Path

import cv2

from ihc_core.errors import InputError
from ihc_core.recordings.image_files import check_size
from ihc_core.recordings.picture import Picture, Source
from ihc_core.recordings.video_packets import import_av, new_decoder

#: A damaged stretch of video is skipped; this many failures in a row are its end.
_MAX_FAILED_READS = 100
#: How containers start: MP4 and QuickTime from their fifth byte, then Matroska and AVI.
_BOXES, _CONTAINERS = (b"ftyp", b"moov", b"mdat", b"wide"), (b"\x1aE\xdf\xa3", b"RIFF")
#: FFmpeg's names for streams without times, which it would play at 25 frames/s.
_RAW_FORMATS = {"h264", "hevc", "mjpeg", "mpjpeg", "jpeg_pipe", "png_pipe", "obu", "av1"}
_MAX_FPS = 1000

log = logging.getLogger("ihc")


def _pictures(capture: cv2.VideoCapture, fps: float, has_times: bool) -> Iterator[Picture]:
    period_ns = round(1e9 / fps)
    stamp_ns, step_ns, failed, index = -period_ns, period_ns, 0, 0
    while failed < _MAX_FAILED_READS:
        decoded, image = capture.read()
        if not decoded:
            failed += 1
            continue
        for _ in range(failed):
            yield Picture(max(stamp_ns, 0), None, "a video frame does not decode")
        index += failed
        # The container's own times keep a variable frame rate right.
        claimed_ms = capture.get(cv2.CAP_PROP_POS_MSEC) if has_times else index * 1e3 / fps
        claimed_ns = round(claimed_ms * 1e6)
        if claimed_ns > stamp_ns:
            step_ns = claimed_ns - stamp_ns
        elif claimed_ns:  # OpenCV 4.6 gives the last frames no time, so they keep the latest pace.
            step_ns = period_ns
        stamp_ns, failed = stamp_ns + step_ns, 0
        index += 1
        yield Picture(stamp_ns, image)
    capture.release()


def _raw_rate(path: Path) -> float | None:
    """None for a container. For a raw stream, the rate that its encoder wrote into it, or 0."""
    with path.open("rb") as file:
        start = file.read(8)
    if start[4:] in _BOXES or start[:4] in _CONTAINERS:
        return None
    av, is_raw = import_av(), False
    try:
        with av.open(str(path)) as container:
            if not (is_raw := container.format.name in _RAW_FORMATS):
                return None
            if container.format.name not in ("h264", "hevc"):
                return 0.0
            # The stream's own decoder has been told FFmpeg's 25 frames/s. A new one has not.
            decoder = new_decoder(container.format.name)
            for packet in itertools.islice(container.demux(video=0), 10 * _MAX_FAILED_READS):
                try:
                    if decoder.decode(packet):
                        break
                except av.InvalidDataError:
                    continue  # The stream may begin between two key frames.
            rate = float(decoder.framerate or 0)
            return rate if rate <= _MAX_FPS else 0.0
    except av.FFmpegError:
        return 0.0 if is_raw else None


def open_video(path: Path, fps: float, fps_is_given: bool) -> Source:
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    # OpenCV has had this property since 4.7.
    threads = [cv2.CAP_PROP_N_THREADS, 1] if hasattr(cv2, "CAP_PROP_N_THREADS") else []
    capture = cv2.VideoCapture(str(path), cv2.CAP_FFMPEG, threads)
    if not capture.isOpened():
        raise InputError(f"{path} is not a video, image or bag that can be decoded")
    check_size(
        *(int(capture.get(p)) for p in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT))
    )
    stated = _raw_rate(path) if path.is_file() else None
    if stated is None:
        if fps_is_given:
            log.info("%s has times of its own, so --fps is not used", path)
        count = int(capture.get(cv2.CAP_PROP_FRAME_COUNT))
        pictures = _pictures(capture, capture.get(cv2.CAP_PROP_FPS) or fps, has_times=True)
        return Source(pictures, count if count > 0 else None, "video", "its own times")
    clock = "as given"
    if not fps_is_given:
        fps, clock = stated or fps, "assumed: set it with --fps"
        origin = ", as its encoder states" * bool(stated)
        log.info(
            "%s is a raw stream: assuming %g frames/s%s (set it with --fps)", path, fps, origin
        )
    return Source(_pictures(capture, fps, has_times=False), None, "raw video stream", clock)
