"""A picture as a source delivers it, before it becomes the working frame."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ihc_core.arrays import Pixels
from ihc_core.recordings.mounting import Mounting
from ihc_core.records import CameraModel

BAG_SUFFIXES = {".bag", ".db3", ".mcap", ".zstd", ".active"}

#: A longer pause in a recording is played as this long.
LONGEST_PAUSE_S = 60.0


def is_bag(path: Path) -> bool:
    contents = path.iterdir() if path.is_dir() else [path]
    return any(item.suffix.lower() in BAG_SUFFIXES for item in contents)


@dataclass(frozen=True)
class Picture:
    #: Nanoseconds on the source's own clock.
    stamp_ns: int
    #: Grey or BGR, at 8 or 16 bits. None if it could not be decoded, and `problem` says why.
    image: Pixels | None
    problem: str = ""
    calibration: CameraModel | None = None
    #: Why the source's own calibration cannot be true. Only a calibration file gets past it.
    calibration_problem: str = ""
    #: Whether the lens's distortion has been taken out already.
    rectified: bool = False
    mounting: Mounting | None = None
    frame_id: str = ""
    #: When a bag recorded it, on the clock that all of the bag's topics share.
    recorded_ns: int | None = None
    #: When a live camera took it, on this computer's monotonic clock, if that is known.
    captured_s: float | None = None
    #: How many pictures the source lost just before this one.
    lost: int = 0
    #: How many stamps the source has mended so far.
    mended_stamps: int = 0
    #: A pixel's width over its height, where the source says.
    pixel_aspect: float = 1.0
    #: How many of 16 bits are used, or 0 where the source does not say.
    bit_depth: int = 0


@dataclass(frozen=True)
class Source:
    pictures: Iterator[Picture]
    #: How many pictures the source claims to hold.
    count: int | None = None
    #: What is read, and where the pictures' times come from, in a few words each.
    content: str = ""
    clock: str = ""
    #: The topic that gives the calibration.
    info_topic: str = ""
    #: Reads all of a bag's stamps: how many there are, are mended, and take time back.
    timeline: Callable[[], tuple[int, int, int]] | None = None
