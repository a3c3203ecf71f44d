"""A picture as a source delivers it, before it becomes the working frame."""

from collections.abc import Iterator
from dataclasses import dataclass

from ihc_core.arrays import Pixels
from ihc_core.records import CameraModel

BAG_SUFFIXES = {".bag", ".db3", ".mcap", ".zstd", ".active"}


@dataclass(frozen=True)
class Picture:
    #: Nanoseconds on the source's own clock.
    stamp_ns: int
    #: Grey or BGR, at 8 or 16 bits. None if it could not be decoded, and `problem` says why.
    image: Pixels | None
    problem: str = ""
    calibration: CameraModel | None = None


@dataclass(frozen=True)
class Source:
    pictures: Iterator[Picture]
    #: How many pictures the source claims to hold.
    count: int | None = None
