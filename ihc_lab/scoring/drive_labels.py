"""Vehicle boxes in the frames of a drive, as MOT and CVAT store them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.text_files import is_remark, read_text
from ihc_core.errors import InputError, one_line

_CORNERS = ("xtl", "ytl", "xbr", "ybr")
_NO_VEHICLES = ("pedestrian", "person", "sign", "light", "lamp", "reflect")
#: The frame, the vehicle's number or -1, and the box.
_Label = tuple[int, float, list[float]]


@dataclass(frozen=True)
class DriveLabels:
    #: By frame, counted from 0: [x0, y0, x1, y1] in the input's pixels.
    boxes: dict[int, Floats]
    #: How many vehicles those are. None where the labels do not follow them from frame to frame.
    vehicles: int | None = None
    #: By frame: each box's vehicle.
    ids: dict[int, list[float]] = field(default_factory=dict)

    @property
    def stride(self) -> int:
        """Neither format marks a frame that was looked at and is empty, so this is inferred."""
        return math.gcd(*np.diff(sorted(self.boxes)).tolist()) or 1

    def frames(self, count: int) -> range:
        return range(min(self.boxes, default=0) % self.stride, count, self.stride)

    def at(self, frame: int) -> Floats:
        return self.boxes.get(frame, np.zeros((0, 4)))

    def of_vehicle(self, vehicle: int, frame: int) -> Floats:
        return np.asarray(self.at(frame)[np.equal(self.ids.get(frame, []), vehicle)])


def _from_mot(text: str) -> Iterable[_Label]:
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip(" \t,;")]
    for number, line in lines:
        line = line.replace(",", ".") if ";" in line else line
        cells = re.split(r"\s*[,;]\s*|\s+", line.rstrip(" \t,;").lstrip(" "))
        if is_remark(cells) or (number == lines[0][0] and "frame" in line.lower()):
            continue
        try:
            frame, vehicle, x, y, width, height, *rest = (
                float(cell.strip("\"'")) for cell in cells
            )
            if not (
                frame >= 1
                and frame.is_integer()
                and min(width, height) > 0
                and math.isfinite(x + y + width + height)
            ):
                raise ValueError
        except ValueError:
            raise ValueError(
                f"line {number} must be frame,id,x,y,width,height with frames from 1, not '{line[:50]}'"
            ) from None
        if not rest or rest[0]:  # A confidence of 0 means ignore.
            yield int(frame) - 1, vehicle, [x - 1, y - 1, x - 1 + width, y - 1 + height]


def _from_cvat(text: str) -> Iterable[_Label]:
    root = ElementTree.fromstring(re.sub(r"<\?xml[^>]*>", "", text, count=1))
    if root.tag != "annotations":
        raise ValueError("it is not CVAT's XML for video or for images")
    for number, parent in enumerate((*root.iter("track"), *root.iter("image"))):
        for box in parent.iter("box"):
            name = box.get("label", parent.get("label", "")).lower()
            is_vehicle = re.search("head|tail", name) or not any(w in name for w in _NO_VEHICLES)
            if box.get("outside") != "1" and is_vehicle:
                frame = box.get("frame") or parent.attrib["id"]
                vehicle = int(parent.get("id", number)) if parent.tag == "track" else -1
                yield int(frame), vehicle, [float(box.attrib[corner]) for corner in _CORNERS]


def read_labels(path: Path) -> DriveLabels:
    text, found = read_text(path).strip("\n"), defaultdict(list)
    ids: dict[int, list[float]] = defaultdict(list)
    try:
        for frame, vehicle, box in (_from_cvat if text.lstrip().startswith("<") else _from_mot)(
            text
        ):
            found[frame].append(box)
            ids[frame].append(vehicle)
    except KeyError as error:
        raise InputError(f"{path}: a box lacks {error.args[0]}") from error
    except (ValueError, ElementTree.ParseError) as error:
        raise InputError(f"{path}: {one_line(error)}") from error
    vehicles = set().union(*ids.values())
    count = None if -1 in vehicles else len(vehicles)
    return DriveLabels({frame: np.array(boxes) for frame, boxes in found.items()}, count, dict(ids))


def mot_line(frame: int, vehicle: int, box: Iterable[float]) -> str:
    x0, y0, x1, y1 = box
    return f"{frame + 1},{vehicle},{x0 + 1:.1f},{y0 + 1:.1f},{x1 - x0:.1f},{y1 - y0:.1f},1,1,1\n"
