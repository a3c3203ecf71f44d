"""`CameraInfo` in full: which topic carries it, and what it says of the picture at hand."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

from ihc_core.errors import InputError, one_line
from ihc_core.recordings import calibration
from ihc_core.records import CameraModel

INFO_TYPES = (
    "sensor_msgs/CameraInfo",
    "foxglove_msgs/CameraCalibration",
    "foxglove.CameraCalibration",
)
_RECTIFIED = {"rect", "rectified", "undist", "undistorted"}


def info_topics(image_topic: str) -> list[str]:
    """The usual name, and then the one beside an image topic that is named as its transport."""
    beside = image_topic.rpartition("/")[0] + "/camera_info"
    return list(dict.fromkeys((calibration.camera_info_topic(image_topic), beside)))


def is_rectified(image_topic: str) -> bool:
    """Only its name tells, as in image_proc's `image_rect_color`."""
    return not _RECTIFIED.isdisjoint(re.split(r"[/_]", image_topic.lower()))


def _numbers(message: Any, name: str) -> tuple[float, ...]:
    return tuple(map(float, getattr(message, name, getattr(message, name.upper(), ()))))


@dataclass(frozen=True)
class CameraInfo:
    """All numbers are in the pixels of the whole sensor, before cropping and binning."""

    size: tuple[int, int]
    model: str
    distortion: tuple[float, ...]
    matrix: tuple[float, ...]
    projection: tuple[float, ...]
    binning: tuple[int, int]
    #: Left, top, width and height.
    roi: tuple[int, int, int, int]

    @classmethod
    def of(cls, message: Any) -> Self:
        roi = getattr(message, "roi", None)
        left, top, width, height = (
            int(getattr(roi, name, 0)) for name in ("x_offset", "y_offset", "width", "height")
        )
        return cls(
            (int(message.width), int(message.height)),
            message.distortion_model,
            distortion=_numbers(message, "d"),
            matrix=_numbers(message, "k"),
            projection=_numbers(message, "p"),
            binning=(getattr(message, "binning_x", 1) or 1, getattr(message, "binning_y", 1) or 1),
            roi=(left, top, width or message.width - left, height or message.height - top),
        )

    def lens(self, width: int, height: int, rectified: bool) -> CameraModel | None:
        """For a picture of this size. None for the zeros of a driver that is not calibrated."""
        try:
            if rectified and any(self.projection[:1]):
                whole = calibration.rectified_lens(*self.size, self.projection)
            elif any(self.matrix[:1]):
                whole = calibration.lens(*self.size, self.matrix, self.model, self.distortion)
                whole = calibration.without_distortion(whole) if rectified else whole
            else:
                return None
            return calibration.resized(self._part(whole, width, height), width, height)
        except (InputError, ValueError) as error:
            raise InputError(
                f"CameraInfo is unusable: {one_line(error)}; mend it, or give --camera-info"
            ) from error

    def _part(self, whole: CameraModel, width: int, height: int) -> CameraModel:
        (left, top, across, down), (bin_x, bin_y) = self.roi, self.binning
        # Some drivers give the picture's own size and matrix, and roi and binning only as a note.
        if (width, height) == self.size:
            return whole
        if (across, down) == self.size:
            left = top = 0
        if min(across, down) < 1 or left + across > whole.width or top + down > whole.height:
            raise InputError(
                f"its roi of {across}×{down} at ({left}, {top}) lies outside the "
                f"{whole.width}×{whole.height} image"
            )
        if bin_x != bin_y and abs(whole.fx / whole.fy * bin_x / bin_y - 1) < 0.05:
            raise InputError("its focal lengths and principal point are binned already")
        return replace(
            whole,
            width=max(across // bin_x, 1),
            height=max(down // bin_y, 1),
            fx=whole.fx / bin_x,
            fy=whole.fy / bin_y,
            cx=(whole.cx - left + 0.5) / bin_x - 0.5,
            cy=(whole.cy - top + 0.5) / bin_y - 0.5,
        )
