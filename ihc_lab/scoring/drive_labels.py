"""Vehicle boxes in the frames of a drive, as MOT and CVAT store them."""

import logging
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

log = logging.getLogger("ihc")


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


def _is_vehicle(name: str) -> bool:
    name = name.lower()
    return bool(re.search("head|tail", name)) or not any(word in name for word in _NO_VEHICLES)


def _class_names(path: Path) -> list[str]:
    """CVAT exports them beside a MOT file, whose eighth column counts them from 1."""
    beside = path.with_name("labels.txt")
    names = read_text(beside).splitlines() if beside.is_file() and beside != path else []
    return (
        []
        if any("," in name for name in names)
        else [name.strip() for name in names if name.strip()]
    )


def _from_mot(text: str, path: Path) -> Iterable[_Label]:
    names, classes = _class_names(path), set()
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
        kind = rest[1] if len(rest) > 1 else -1
        name = names[int(kind) - 1] if 1 <= kind <= len(names) else ""
        if (not rest or rest[0]) and _is_vehicle(name):  # A confidence of 0 means ignore.
            classes.add(kind)
            yield int(frame) - 1, vehicle, [x - 1, y - 1, x - 1 + width, y - 1 + height]
    if len(classes) > 1 and not names:
        log.warning(
            "%s has several classes and no labels.txt beside it: all count as vehicles", path
        )


def _frames_of_images(images: list[ElementTree.Element]) -> dict[str, int]:
    """By each image's id. Frames that were picked out of a video have their numbers in their names."""
    ids = [int(image.attrib["id"]) for image in images]
    named = [
        re.search(r"(?<![\d.])(\d{1,7})\.[A-Za-z]+$", image.get("name", "")) for image in images
    ]
    numbers = [int(found[1]) for found in named if found]
    # Names that only count along with the ids, perhaps from 1, say no more than those.
    is_telling = (
        len(set(numbers)) == len(ids)
        and len({n - i for n, i in zip(numbers, ids, strict=True)}) > 1
    )
    return {
        image.attrib["id"]: n
        for image, n in zip(images, numbers if is_telling else ids, strict=True)
    }


def _from_cvat(text: str) -> Iterable[_Label]:
    root = ElementTree.fromstring(re.sub(r"<\?xml[^>]*>", "", text, count=1))
    if root.tag != "annotations":
        raise ValueError("it is not CVAT's XML for video or for images")
    frames = _frames_of_images(list(root.iter("image")))
    for number, parent in enumerate((*root.iter("track"), *root.iter("image"))):
        for box in parent.iter("box"):
            if box.get("outside") != "1" and _is_vehicle(box.get("label", parent.get("label", ""))):
                frame = box.get("frame") or frames[parent.attrib["id"]]
                vehicle = int(parent.get("id", number)) if parent.tag == "track" else -1
                yield int(frame), vehicle, [float(box.attrib[corner]) for corner in _CORNERS]


def read_labels(path: Path) -> DriveLabels:
    text, found = read_text(path).strip("\n"), defaultdict(list)
    ids: dict[int, list[float]] = defaultdict(list)
    try:
        is_xml = text.lstrip().startswith("<")
        for frame, vehicle, box in _from_cvat(text) if is_xml else _from_mot(text, path):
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
