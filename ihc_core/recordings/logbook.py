"""The files of a logbook, as docs/logbook.md describes them."""

import base64
import contextlib
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.errors import InputError
from ihc_core.records import CameraModel, Lights, Scene, VehicleState

FORMAT = 1
ABOUT, MARKS, TRACE, PICTURES = "drive.json", "marks.jsonl", "trace.jsonl.gz", "pictures.mkv"
SEGMENT_NAMES = "[0-9]" * 5
_GZIP = 16 + zlib.MAX_WBITS


def is_drive(path: Path) -> bool:
    return (path / ABOUT).is_file()


def drives_in(logbook: Path) -> list[Path]:
    """The oldest first."""
    return sorted(about.parent for about in logbook.glob(f"*/{ABOUT}"))


def segments(drive: Path) -> list[Path]:
    return sorted(drive.glob(f"{SEGMENT_NAMES}/"))


def read_about(drive: Path) -> dict[str, Any]:
    try:
        about: dict[str, Any] = json.loads((drive / ABOUT).read_bytes())
    except ValueError as error:
        raise InputError(f"{drive / ABOUT} is damaged") from error
    if about["format"] > FORMAT:
        raise InputError(f"{drive} was written by a newer ihc: upgrade this one")
    return about


def packed_lines(path: Path) -> Iterator[bytes]:
    """The lines of a gzip file's sound members. What follows a cut could unpack to anything."""
    with contextlib.suppress(OSError, zlib.error), path.open("rb") as file:
        member, text, data = zlib.decompressobj(_GZIP), b"", b""
        while data := data or file.read(1 << 16):
            text, data = text + member.decompress(data), member.unused_data
            if member.eof:
                yield from text.splitlines(keepends=True)
                member, text = zlib.decompressobj(_GZIP), b""


def packed(lights: Lights) -> dict[str, Any]:
    """For JSON, to the bit."""
    scene = lights.scene
    told: dict[str, Any] = {
        name: base64.b64encode(value.tobytes()).decode() if field.metadata else value
        for name, field in Lights.__dataclass_fields__.items()
        for value in [getattr(lights, name)]
    }
    return told | {"scene": vars(scene) | {"camera": vars(scene.camera), "ego": vars(scene.ego)}}


def unpacked(told: dict[str, Any]) -> Lights:
    scene, values = told["scene"], dict(told)
    camera = CameraModel(**scene["camera"] | {"distortion": tuple(scene["camera"]["distortion"])})
    own = {"camera": camera, "ego": VehicleState(**scene["ego"]), "stage_s": (*scene["stage_s"],)}
    values["scene"] = Scene(**scene | own)
    for name, field in Lights.__dataclass_fields__.items():
        if field.metadata and name in told:
            array = np.frombuffer(base64.b64decode(told[name]), field.metadata["dtype"])
            values[name] = array.reshape(-1, *field.metadata["shape"])
    return Lights(**values)


def picture_key(arrival_s: float) -> int:
    """What ties a picture to its trace: when it came, in milliseconds."""
    return round(arrival_s * 1000)
