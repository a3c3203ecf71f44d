"""The pixel formats of `sensor_msgs/Image` and `CompressedImage`, as grey or BGR."""

from typing import Any

import cv2
import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError
from ihc_core.recordings.image_files import check_size, decode_image

_COLOURS = {
    "mono": (1, None),
    "bgr": (3, None),
    "rgb": (3, cv2.COLOR_RGB2BGR),
    "bgra": (4, cv2.COLOR_BGRA2BGR),
    "rgba": (4, cv2.COLOR_RGBA2BGR),
    # OpenCV names a Bayer pattern from its second row and column, ROS from its first.
    "bayer_rggb": (1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr": (1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg": (1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg": (1, cv2.COLOR_BayerGB2BGR),
}
#: Encoding: bits, channels, conversion.
_ENCODINGS = {f"{name}{bits}": (bits, *how) for name, how in _COLOURS.items() for bits in (8, 16)}
for _bits in (8, 16):
    for _channels, _name in ((1, "mono"), (3, "bgr"), (4, "bgra")):
        _ENCODINGS[f"{_bits}uc{_channels}"] = _ENCODINGS[f"{_name}{_bits}"]
_ENCODINGS |= dict.fromkeys(("yuv422", "uyvy"), (8, 2, cv2.COLOR_YUV2BGR_UYVY))
_ENCODINGS |= dict.fromkeys(("yuv422_yuy2", "yuyv"), (8, 2, cv2.COLOR_YUV2BGR_YUY2))
_ENCODINGS["yvyu"] = (8, 2, cv2.COLOR_YUV2BGR_YVYU)
#: YUV 4:2:0: the rows of brightness, and then half as many bytes of colour.
_PLANAR = {
    "nv12": cv2.COLOR_YUV2BGR_NV12,
    "nv21": cv2.COLOR_YUV2BGR_NV21,
    "i420": cv2.COLOR_YUV2BGR_I420,
    "yv12": cv2.COLOR_YUV2BGR_YV12,
}
_ENCODINGS |= {name: (8, 1, conversion) for name, conversion in _PLANAR.items()}


def byte_rows(message: Any) -> tuple[int, int]:
    """How many rows of bytes an `Image` holds, and their length."""
    if message.encoding.strip().lower() not in _PLANAR:
        return message.height, message.step
    rows = message.height * 3 // 2
    # Some drivers keep to size = height × step, by counting the colour into the step.
    if len(message.data) == message.height * message.step:
        return rows, message.step * 2 // 3
    return rows, message.step


def check_layout(message: Any) -> tuple[int, int, int | None]:
    """Refuses an `Image` that contradicts itself. Gives its bits, channels and conversion."""
    check_size(message.width, message.height)
    known = _ENCODINGS.get(message.encoding.strip().lower())
    if known is None:
        raise InputError(
            f"the encoding '{message.encoding}' is not mono, colour, Bayer, YUV 4:2:2, NV12 or NV21"
        )
    bits, channels, _ = known
    row_bytes = message.width * channels * bits // 8
    rows, step = byte_rows(message)
    if rows != message.height and (message.width % 2 or message.height % 2):
        raise InputError(f"{message.encoding} cannot be {message.width}×{message.height} pixels")
    if step < row_bytes or len(message.data) < step * rows:
        raise InputError(
            f"a {message.width}×{message.height} {message.encoding} image holds "
            f"{len(message.data)} bytes in rows of {message.step}, which is too few"
        )
    return known


def from_rows(message: Any, rows: Pixels) -> Pixels:
    """The picture in an `Image`, given its bytes as a matrix of the shape of `byte_rows`."""
    bits, channels, conversion = check_layout(message)
    if conversion in (cv2.COLOR_YUV2BGR_I420, cv2.COLOR_YUV2BGR_YV12):
        # Their rows of colour are half as long, and so is the padding of each.
        colour = rows[message.height :].reshape(message.height, -1)[:, : message.width // 2]
        rows = np.vstack(
            [rows[: message.height, : message.width], colour.reshape(-1, message.width)]
        )
    pixels = np.ascontiguousarray(rows[:, : message.width * channels * bits // 8])
    if bits == 16:
        pixels = pixels.view(">u2" if message.is_bigendian else "<u2").astype(np.uint16)
    if channels > 1:
        pixels = pixels.reshape(message.height, message.width, channels)
    try:
        return pixels if conversion is None else cv2.cvtColor(pixels, conversion)
    except cv2.error as error:
        raise InputError(f"{message.encoding} cannot be {message.width} pixels wide") from error


def from_raw(message: Any) -> Pixels:
    check_layout(message)
    rows, step = byte_rows(message)
    return from_rows(
        message, np.frombuffer(message.data, np.uint8, rows * step).reshape(rows, step)
    )


def demosaiced(image: Pixels, encoding: str) -> Pixels:
    """A Bayer picture is packed as a grey one. Any other is left as it is."""
    if image.ndim == 2 and encoding.startswith("bayer") and encoding in _ENCODINGS:
        return np.asarray(cv2.cvtColor(image, _ENCODINGS[encoding][2]))
    return image


def from_compressed(message: Any) -> Pixels:
    """The format is `jpeg`, `png`, or image_transport's `rgb8; jpeg compressed bgr8`."""
    original, _, packing = message.format.lower().partition(";")
    if "compresseddepth" in packing:
        raise InputError("the image is a depth map")
    try:
        image = decode_image(message.data)
    except InputError as error:
        raise InputError(f"a picture in the format '{message.format}': {error}") from error
    if image.ndim == 3 and "compressed rgb" in packing:
        return np.asarray(cv2.cvtColor(image, cv2.COLOR_RGB2BGR))
    return demosaiced(image, original.strip())
