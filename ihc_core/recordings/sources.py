"""Opens a video, an image folder, a bag or a V4L2 device as a stream of pictures."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import cv2

from ihc_core.errors import InputError
from ihc_core.recordings.image_files import SUFFIXES, check_size, image_files, read_image
from ihc_core.recordings.picture import BAG_SUFFIXES, Picture, Source

#: A damaged stretch of video is skipped; this many failures in a row are its end.
_MAX_FAILED_READS = 100


def is_device(source: str) -> bool:
    return source.startswith(("/dev/video", "/dev/v4l/"))


def _stills(files: list[Path], fps: float) -> Iterator[Picture]:
    for index, path in enumerate(files):
        stamp_ns = round(index / fps * 1e9)
        try:
            yield Picture(stamp_ns, read_image(path))
        except InputError as error:
            yield Picture(stamp_ns, None, str(error))


def _video_pictures(capture: cv2.VideoCapture, period_ns: int) -> Iterator[Picture]:
    stamp_ns, failed = -period_ns, 0
    while failed < _MAX_FAILED_READS:
        decoded, image = capture.read()
        if not decoded:
            failed += 1
            continue
        for _ in range(failed):
            yield Picture(max(stamp_ns, 0), None, "a video frame does not decode")
        # The container's own times keep a variable frame rate right.
        claimed_ns = round(capture.get(cv2.CAP_PROP_POS_MSEC) * 1e6)
        stamp_ns, failed = claimed_ns if claimed_ns > stamp_ns else stamp_ns + period_ns, 0
        yield Picture(stamp_ns, image)
    capture.release()


def _open_video(path: Path, fps: float) -> Source:
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    capture = cv2.VideoCapture(str(path), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
    if not capture.isOpened():
        raise InputError(f"{path} is not a video, image or bag that can be decoded")
    check_size(
        *(int(capture.get(p)) for p in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT))
    )
    period_ns = round(1e9 / (capture.get(cv2.CAP_PROP_FPS) or fps))
    count = int(capture.get(cv2.CAP_PROP_FRAME_COUNT))
    return Source(_video_pictures(capture, period_ns), count if count > 0 else None)


def _device_pictures(device: str) -> Iterator[Picture]:
    """Never ends: an unplugged camera gives problems until it is back."""
    while True:
        capture = cv2.VideoCapture(device, cv2.CAP_V4L2)
        capture.set(cv2.CAP_PROP_BUFFERSIZE, 1)
        while (result := capture.read())[0]:
            yield Picture(time.time_ns(), result[1])
        capture.release()
        yield Picture(time.time_ns(), None, f"{device} gives no picture: is it plugged in?")
        time.sleep(0.2)


def open_source(source: str, topic: str = "", fps: float = 30.0) -> Source:
    path = Path(source).expanduser()
    if is_device(source):
        return Source(_device_pictures(source))
    if not path.exists():
        raise InputError(f"{source}: no such file or folder")
    contents = list(path.iterdir()) if path.is_dir() else [path]
    if any(item.suffix.lower() in BAG_SUFFIXES for item in contents):
        from ihc_core.recordings.bags import open_bag  # Slow to import, and a car never needs it.

        return open_bag(path, topic)
    if not path.is_dir() and path.suffix.lower() not in SUFFIXES:
        return _open_video(path, fps)
    files = image_files(path) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{source} holds no images and no bag files")
    return Source(_stills(files, fps), len(files))
