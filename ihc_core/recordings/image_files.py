"""Single pictures on disk, and the order of a folder of them."""

import re
from decimal import Decimal
from pathlib import Path

import cv2
import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError
from ihc_core.recordings.image_headers import claimed_size

SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
MAX_SIDE_PX = 8192
_NUMBERED = re.compile(r"(.*?)([0-9]+)(?:\.([0-9]+))?(\D*)")


def natural_order(path: Path) -> list[int | str]:
    """A sort key by which 2.png comes before 10.png."""
    parts = re.split(r"(\d+)", path.name.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def numbers_in_names(files: list[Path]) -> list[Decimal]:
    """The number in each name, where the names differ in nothing else. Otherwise it is empty.

    It is empty too for two counters such as 1.9 and 1.10, which only look like one decimal number.
    """
    parts = [_NUMBERED.fullmatch(path.stem) for path in files]
    found = [part.groups("") for part in parts if part]
    if len(found) < len(files) or len({(before, after) for before, _, _, after in found}) != 1:
        return []
    fractions = [fraction for _, _, fraction, _ in found]
    is_padded = len(set(map(len, fractions))) == 1
    if not is_padded and any(len(fraction) > 1 and fraction[-1] == "0" for fraction in fractions):
        return []
    return [Decimal(f"{whole}.{fraction}") for _, whole, fraction, _ in found]


def image_files(folder: Path) -> list[Path]:
    visible = (path for path in folder.iterdir() if not path.name.startswith("."))
    files = sorted((path for path in visible if path.suffix.lower() in SUFFIXES), key=natural_order)
    numbers = numbers_in_names(files)
    return [path for _, path in sorted(zip(numbers, files, strict=True))] if numbers else files


def check_size(width: int, height: int) -> None:
    if not (0 < width <= MAX_SIDE_PX and 0 < height <= MAX_SIDE_PX):
        raise InputError(f"the image is {width}×{height}; the limit is 1 to {MAX_SIDE_PX} a side")


def decode_image(data: bytes | Pixels) -> Pixels:
    """A compressed picture as grey or BGR, at its own bit depth."""
    buffer = np.frombuffer(data, np.uint8)
    if claimed := claimed_size(buffer.data):
        check_size(*claimed)
    try:
        image: Pixels | None = cv2.imdecode(buffer, cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH)
    except cv2.error:
        image = None
    if image is None or image.dtype not in (np.uint8, np.uint16):
        raise InputError("not a decodable 8- or 16-bit image")
    check_size(image.shape[1], image.shape[0])
    return image


def read_image(path: Path) -> Pixels:
    try:
        return decode_image(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
