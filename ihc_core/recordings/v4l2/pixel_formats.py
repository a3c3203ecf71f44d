"""From a V4L2 buffer to a picture, by its format, its range of levels and its fields."""

import re
from types import SimpleNamespace
from typing import Any

import cv2
import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.recordings import encodings
from ihc_core.recordings.image_files import decode_image
from ihc_core.recordings.interlacing import Deinterlacer
from ihc_core.recordings.v4l2 import kernel

#: A V4L2 format: the same as a ROS encoding. The first that a camera offers replaces any other.
FORMATS = {
    "YUYV": "yuyv",
    "UYVY": "uyvy",
    "YVYU": "yvyu",
    "BGR3": "bgr8",
    "RGB3": "rgb8",
    "NV12": "nv12",
    "NV21": "nv21",
    "YU12": "i420",
    "YV12": "yv12",
    **dict.fromkeys(("XR24", "AR24", "BGR4"), "bgra8"),
    **dict.fromkeys(("XB24", "AB24"), "rgba8"),
    **dict.fromkeys(("MJPG", "JPEG"), "jpeg"),
    "RGGB": "bayer_rggb8",
    "BA81": "bayer_bggr8",
    "GBRG": "bayer_gbrg8",
    "GRBG": "bayer_grbg8",
    **dict.fromkeys(("RG10", "RG12", "RG16"), "bayer_rggb16"),
    **dict.fromkeys(("BG10", "BG12", "BYR2"), "bayer_bggr16"),
    **dict.fromkeys(("GB10", "GB12", "GB16"), "bayer_gbrg16"),
    **dict.fromkeys(("BA10", "BA12", "GR16"), "bayer_grbg16"),
    "GREY": "mono8",
    **dict.fromkeys(("Y10", "Y12", "Y14", "Y16"), "mono16"),
}
#: In a packed YUV format, the first byte of brightness. Planar ones begin with all of theirs.
_FIRST_LUMA = {"yuyv": 0, "yvyu": 0, "uyvy": 1}
_PLANAR = ("nv12", "nv21", "i420", "yv12")
_LEVELS = np.arange(256)
#: Limited range has brightness from 16 to 235, and colour within 112 of 128.
_LIMITED_LUMA = np.round(16 + _LEVELS * 219 / 255).astype(np.uint8)
_LIMITED_CHROMA = np.round(128 + (_LEVELS - 128) * 224 / 255).astype(np.uint8)
_FULL = np.round((_LEVELS - 16) * 255 / 219).clip(0, 255).astype(np.uint8)


def letters(code: int) -> str:
    return code.to_bytes(4, "little").decode(errors="replace").strip()


class Unpacking:
    def __init__(self, pix: Any) -> None:
        """`pix` is the format that the driver has set."""
        name = letters(pix.pixelformat)
        self._encoding, self._field = FORMATS[name], pix.field
        self._layout = {"width": pix.width, "height": pix.height, "step": pix.bytesperline}
        bits = re.search(r"1[0246]$", name) if self._encoding.endswith("16") else None
        #: As `Picture.bit_depth`.
        self.bit_depth = int(bits[0]) if bits else 16 * (name == "BYR2")
        self._is_yuv = self._encoding in (*_FIRST_LUMA, *_PLANAR)
        # Unless the driver says, only YUV is limited, and not even that in JPEG's colour space.
        is_usually_limited = self._is_yuv and pix.colorspace != kernel.COLORSPACE_JPEG
        self._is_limited = pix.quantization == kernel.LIMITED_RANGE or (
            is_usually_limited and pix.quantization != kernel.FULL_RANGE
        )
        self._deinterlace = Deinterlacer()

    def pixels(self, data: bytes) -> Pixels:
        if self._encoding == "jpeg":
            return decode_image(data)
        given = self._as_limited(data) if self._is_yuv and not self._is_limited else data
        image = encodings.from_raw(
            SimpleNamespace(**self._layout, encoding=self._encoding, is_bigendian=False, data=given)
        )
        if self._is_limited and not self._is_yuv and image.dtype == np.uint8:
            image = cv2.LUT(image, _FULL)
        if self._field in kernel.INTERLACED:
            return self._deinterlace(image, kernel.INTERLACED[self._field])
        return image

    def _as_limited(self, data: bytes) -> Pixels:
        """OpenCV takes all YUV for limited, and would turn the faintest lights black."""
        levels = np.frombuffer(data, np.uint8)
        luma = slice(self._layout["height"] * self._layout["step"])
        luma = (
            slice(_FIRST_LUMA[self._encoding], None, 2) if self._encoding in _FIRST_LUMA else luma
        )
        limited: Pixels = _LIMITED_CHROMA.take(levels)
        limited[luma] = _LIMITED_LUMA.take(levels[luma])
        return limited
