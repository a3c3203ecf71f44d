"""The structures and requests of `linux/videodev2.h` that capturing needs.

linuxpy has them too, but its GPL would bind everyone who ships ihc.
"""

import ctypes
import fcntl
from collections.abc import Iterator
from ctypes import c_char, c_int32, c_int64, c_long, c_uint8, c_uint32, c_uint64, c_ulong, c_void_p
from typing import Any

CAPTURE, CAPTURE_MPLANE = 1, 9
CAP_CAPTURE, CAP_CAPTURE_MPLANE, CAP_STREAMING, CAP_DEVICE_CAPS = 1, 0x1000, 1 << 26, 1 << 31
MEMORY_MMAP = 1
BUFFER_ERROR, BUFFER_CLOCK, BUFFER_MONOTONIC = 0x40, 0xE000, 0x2000
MAX_PLANES = 8
COLORSPACE_JPEG, FULL_RANGE, LIMITED_RANGE = 7, 1, 2
#: Each field order in which two fields share a picture, and whether its top field is the earlier.
INTERLACED = {4: True, 8: True, 9: False}


def _struct(name: str, *fields: tuple[str, Any], base: type = ctypes.Structure, **more: Any) -> Any:
    return type(name, (base,), {"_fields_": list(fields), **more})


def _words(names: str) -> list[tuple[str, Any]]:
    return [(name, c_uint32) for name in names.split()]


Capability = _struct(
    "v4l2_capability",
    *(("driver", c_char * 16), ("card", c_char * 32), ("bus_info", c_char * 32)),
    *_words("version capabilities device_caps"),
    ("reserved", c_uint32 * 3),
)
FormatDescription = _struct(
    "v4l2_fmtdesc",
    *_words("index type flags"),
    ("description", c_char * 32),
    *_words("pixelformat"),
    ("reserved", c_uint32 * 4),
)
_Pix = _struct(
    "v4l2_pix_format",
    *_words("width height pixelformat field bytesperline sizeimage"),
    *_words("colorspace priv flags ycbcr_enc quantization"),
)
#: With the first plane's fields in line, since formats of several planes are not read.
_PixPlanes = _struct(
    "v4l2_pix_format_mplane",
    *_words("width height pixelformat field colorspace sizeimage bytesperline"),
    ("planes", c_uint8 * (20 * MAX_PLANES - 8)),
    *((name, c_uint8) for name in ("num_planes", "flags", "ycbcr_enc", "quantization")),
)
_Formats = _struct(
    "v4l2_formats",
    *(("pix", _Pix), ("pix_mp", _PixPlanes), ("raw", c_uint8 * 200), ("alignment", c_void_p)),
    base=ctypes.Union,
)
Format = _struct("v4l2_format", ("type", c_uint32), ("fmt", _Formats))
StreamParameters = _struct(
    "v4l2_streamparm",
    *_words("type capability capturemode numerator denominator"),
    ("rest", c_uint8 * 184),
)
RequestBuffers = _struct("v4l2_requestbuffers", *_words("count type memory capabilities flags"))
_Place = _struct(
    "v4l2_place", ("offset", c_uint32), ("planes", c_void_p), ("user", c_ulong), base=ctypes.Union
)
Plane = _struct(
    "v4l2_plane",
    *(*_words("bytesused length"), ("m", _Place), *_words("data_offset")),
    ("reserved", c_uint32 * 11),
)
Buffer = _struct(
    "v4l2_buffer",
    *_words("index type bytesused flags field"),
    *(("seconds", c_long), ("microseconds", c_long), ("timecode", c_uint32 * 4)),
    *(*_words("sequence memory"), ("m", _Place), *_words("length reserved request_fd")),
)
QueryControl = _struct(
    "v4l2_query_ext_ctrl",
    *(*_words("id type"), ("name", c_char * 32), ("minimum", c_int64), ("maximum", c_int64)),
    *(("step", c_uint64), ("default_value", c_int64), *_words("flags"), ("rest", c_uint32 * 39)),
)
_Value = _struct("v4l2_value", ("value", c_int32), ("value64", c_int64), base=ctypes.Union)
Control = _struct(
    "v4l2_ext_control", *_words("id size reserved"), ("to", _Value), _pack_=1, _layout_="ms"
)
Controls = _struct(
    "v4l2_ext_controls",
    *_words("which count error_idx request_fd reserved"),
    ("controls", c_void_p),
)

_WRITE, _READ, _BOTH = 1, 2, 3
#: The direction and number of each request.
QUERYCAP, ENUM_FMT, G_FMT, S_FMT = (_READ, 0), (_BOTH, 2), (_BOTH, 4), (_BOTH, 5)
REQBUFS, QUERYBUF, QBUF, DQBUF = (_BOTH, 8), (_BOTH, 9), (_BOTH, 15), (_BOTH, 17)
STREAMON, G_PARM, S_PARM = (_WRITE, 18), (_BOTH, 21), (_BOTH, 22)
G_EXT_CTRLS, S_EXT_CTRLS, QUERY_EXT_CTRL = (_BOTH, 71), (_BOTH, 72), (_BOTH, 103)


def ask(device: int, request: tuple[int, int], argument: Any) -> Any:
    """Gives the argument back, as the driver has filled it in."""
    direction, number = request
    code = direction << 30 | ctypes.sizeof(argument) << 16 | ord("V") << 8 | number
    fcntl.ioctl(device, code, argument)
    return argument


def pixel_formats(device: int, kind: int) -> Iterator[int]:
    for index in range(1024):
        try:
            yield ask(device, ENUM_FMT, FormatDescription(index, kind)).pixelformat
        except OSError:
            return
