"""From a camera's messages to pictures. Bags and live topics both go through here."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError, one_line
from ihc_core.recordings import encodings
from ihc_core.recordings.camera_info import CameraInfo
from ihc_core.recordings.headers import frame_id, header_ns
from ihc_core.recordings.mounting import StaticTransforms
from ihc_core.recordings.picture import Picture
from ihc_core.recordings.video_packets import PacketDecoder, codec_named
from ihc_core.records import CameraModel

RAW_TYPE = "sensor_msgs/Image"
VIDEO_TYPES = (
    "ffmpeg_image_transport_msgs/FFMPEGPacket",
    "foxglove_msgs/CompressedVideo",
    "foxglove.CompressedVideo",
)
IMAGE_TYPES = (
    *(RAW_TYPE, "sensor_msgs/CompressedImage"),
    *("foxglove_msgs/CompressedImage", "foxglove.CompressedImage"),
    *VIDEO_TYPES,
)
_STILL_STARTS = (b"\xff\xd8\xff", b"\x89PNG")


@dataclass(frozen=True)
class Shot:
    """One message's picture, with its stamp as it came."""

    header_ns: int
    #: When it was recorded or received.
    taken_ns: int
    info: CameraInfo | None
    frame_id: str
    #: Gives the pixels, or raises `InputError`. Until then a still stays as small as it came.
    pixels: Callable[[], Pixels]


def _ready(result: Pixels | str) -> Callable[[], Pixels]:
    def pixels() -> Pixels:
        if isinstance(result, str):
            raise InputError(result)
        return result

    return pixels


class Unpacker:
    """A still comes out at once. Video may come later, and in another order."""

    def __init__(self, from_raw: Callable[[Any], Pixels] = encodings.from_raw) -> None:
        self._from_raw = from_raw
        self._decoder: PacketDecoder | None = None
        self._numbers = itertools.count()
        self._held: dict[int, Shot] = {}

    def add(self, kind: str, message: Any, taken_ns: int, info: CameraInfo | None) -> list[Shot]:
        """Raises `InputError` for a codec that is not supported."""
        if isinstance(message, InputError):
            return [Shot(0, taken_ns, info, "", _ready(str(message)))]
        decode = self._from_raw if kind == RAW_TYPE else encodings.from_compressed
        shot = Shot(header_ns(message), taken_ns, info, frame_id(message), lambda: decode(message))
        codec = None if kind == RAW_TYPE else self._codec(kind, message)
        if codec is None:
            return [shot]
        earlier = []
        if self._decoder is None or self._decoder.codec != codec:
            # An FFMPEGPacket names the codec, two formats on the way, and last the camera's own.
            own = "".join(str(getattr(message, "encoding", "")).lower().split(";")[3:4]).strip()
            earlier, self._decoder = self.finish(), PacketDecoder(codec, own)
        data = bytes(message.data)
        if not self._decoder.holds_picture(data):
            return earlier
        number = next(self._numbers)
        self._held[number] = shot
        return earlier + list(self._shots(self._decoder.decode(number, data)))

    def finish(self) -> list[Shot]:
        return list(self._shots(self._decoder.finish())) if self._decoder else []

    @staticmethod
    def _codec(kind: str, message: Any) -> str | None:
        name = str(getattr(message, "format", None) or getattr(message, "encoding", ""))
        codec = codec_named(name)
        if kind in VIDEO_TYPES and codec is None:
            raise InputError(f"the video format '{name}' is not H.264, H.265, VP8, VP9 or AV1")
        return (
            None
            if kind not in VIDEO_TYPES and bytes(message.data[:4]).startswith(_STILL_STARTS)
            else codec
        )

    def _shots(self, results: Iterable[tuple[int, Pixels | str]]) -> Iterator[Shot]:
        for number, result in results:
            shot = self._held.pop(number)
            # Stamps that were given in the order of sending go to the frames in that of showing.
            for overtaken in sorted((n for n in self._held if n < number), reverse=True):
                if 0 < self._held[overtaken].header_ns < shot.header_ns and not isinstance(
                    result, str
                ):
                    shot, self._held[overtaken] = self._held[overtaken], shot
            yield replace(shot, pixels=_ready(result))


@lru_cache(maxsize=4)
def _lens(info: CameraInfo, width: int, height: int, rectified: bool) -> CameraModel | None:
    return info.lens(width, height, rectified)


def picture_of(
    shot: Shot, stamp_ns: int, rectified: bool, transforms: StaticTransforms | None, **more: Any
) -> Picture:
    try:
        image = shot.pixels()
    except (InputError, AttributeError) as error:  # JSON can leave any field out.
        return Picture(stamp_ns, None, one_line(error), **more)
    lens, problem = None, ""
    try:
        if shot.info:
            lens = _lens(shot.info, image.shape[1], image.shape[0], rectified)
    except InputError as error:
        problem = str(error)
    mounting = transforms.mounting(shot.frame_id) if transforms else None
    return Picture(stamp_ns, image, "", lens, problem, rectified, mounting, shot.frame_id, **more)
