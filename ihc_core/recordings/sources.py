"""Opens a video, an image folder, a bag or a V4L2 device as a stream of pictures."""

import logging
from pathlib import Path

from ihc_core.errors import InputError
from ihc_core.recordings import logbook
from ihc_core.recordings.image_files import SUFFIXES, image_files
from ihc_core.recordings.picture import Source, is_bag

USUAL_FPS = 30.0

log = logging.getLogger("ihc")


def is_device(source: str) -> bool:
    """Also by a link of udev's, which may be missing while the camera is unplugged."""
    if source.startswith(("/dev/video", "/dev/v4l/")):
        return True
    return source.startswith("/dev/") and str(Path(source).resolve()).startswith("/dev/video")


def open_recording(
    source: str, topic: str, fps: float, force_fps: bool = False, base_frame: str = ""
) -> Source:
    path, fps_is_given = Path(source).expanduser(), force_fps or fps != USUAL_FPS
    if not path.exists():
        raise InputError(f"{source}: no such file or folder")
    if drives := logbook.drives_in(path):
        raise InputError(f"{source} is a logbook: give one of its drives, such as {drives[-1]}")
    # Only a desk needs these formats, so a car never imports them.
    from ihc_core.recordings import image_folders, videos

    if logbook.is_drive(path):
        from ihc_core.recordings.drives import open_drive

        return open_drive(path)
    if is_bag(path):
        from ihc_core.recordings.bags import open_bag

        if fps_is_given:
            log.info("%s has times of its own, so --fps is not used", path)
        return open_bag(path, topic, base_frame)
    if not path.is_dir() and path.suffix.lower() not in SUFFIXES:
        return videos.open_video(path, topic, fps, fps_is_given, force_fps)
    files = image_files(path) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{source} holds no images and no bag files")
    return image_folders.open_images(path, files, fps, fps_is_given)


def open_source(source: str, topic: str = "", fps: float = USUAL_FPS) -> Source:
    if is_device(source):
        from ihc_core.recordings.v4l2.capture import Capture, Wishes

        return Capture(source, Wishes()).source()
    return open_recording(source, topic, fps)
