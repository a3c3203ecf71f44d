"""The size that a compressed picture claims, read before a decoder allocates that much."""

import re
import struct

Size = tuple[int, int]

#: The markers that start a frame. Those between them are tables.
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_TIFF_WIDTH, _TIFF_HEIGHT, _TIFF_SHORT = 256, 257, 3


def _jpeg(data: memoryview) -> Size | None:
    at = 2
    while (marker := data[at + 1]) not in _JPEG_FRAMES or data[at] != 0xFF:
        is_segment = data[at] == 0xFF and marker not in (0x00, 0x01, 0xFF, *range(0xD0, 0xDA))
        at += 2 + struct.unpack_from(">H", data, at + 2)[0] if is_segment else 1
    height, width = struct.unpack_from(">HH", data, at + 5)
    return width, height


def _webp(data: memoryview) -> Size:
    kind = bytes(data[12:16])
    if kind == b"VP8X":
        width, height = (int.from_bytes(data[at : at + 3], "little") for at in (24, 27))
        return width + 1, height + 1
    if kind == b"VP8L":
        (bits,) = struct.unpack_from("<I", data, 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    width, height = struct.unpack_from("<HH", data, 26)
    return width & 0x3FFF, height & 0x3FFF


def _tiff(data: memoryview) -> Size:
    order = "<" if data[0] == ord("I") else ">"
    (start,) = struct.unpack_from(f"{order}I", data, 4)
    tags = {}
    for entry in range(struct.unpack_from(f"{order}H", data, start)[0]):
        at = start + 2 + 12 * entry
        tag, kind = struct.unpack_from(f"{order}HH", data, at)
        (tags[tag],) = struct.unpack_from(order + "IH"[kind == _TIFF_SHORT], data, at + 8)
    return tags[_TIFF_WIDTH], tags[_TIFF_HEIGHT]


def claimed_size(data: memoryview) -> Size | None:
    """None for another format or a damaged header, which the decoder then judges."""
    start = bytes(data[:512])
    try:
        if start.startswith(b"\x89PNG"):
            return struct.unpack_from(">II", data, 16)
        if start.startswith(b"\xff\xd8"):
            return _jpeg(data)
        if start.startswith(b"RIFF") and start[8:12] == b"WEBP":
            return _webp(data)
        if start.startswith((b"II*\0", b"MM\0*")):
            return _tiff(data)
        if start.startswith(b"BM"):
            width, height = struct.unpack_from("<HH" if start[14] == 12 else "<ii", data, 18)
            return width, abs(height)
    except (struct.error, LookupError):
        return None
    found = re.match(rb"P[1-6]\s+(\d+)\s+(\d+)\s", re.sub(rb"#.*", b"", start))
    return (int(found[1]), int(found[2])) if found else None
