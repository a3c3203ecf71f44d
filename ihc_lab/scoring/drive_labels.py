"""Vehicle boxes in the frames of a drive, as MOT and CVAT store them."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.class_names import is_road_user
from ihc_core.config.tables import is_remark
from ihc_core.config.text_files import read_text
from ihc_core.errors import InputError, one_line

#: A box that begins this near to the picture's corner may well be larger than that distance.
_EDGE_PX = 60
_CORNERS = ("xtl", "ytl", "xbr", "ybr")
#: CVAT's other shapes that outline something.
_OUTLINES = ("polygon", "polyline")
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

    #: The width and height at which they were drawn, where the file says.
    size: tuple[float, ...] = ()

    def for_size(self, size: tuple[float, ...], path: Path) -> "DriveLabels":
        """Scaled to the input's pictures. Refuses boxes that cannot lie in those."""
        scale = np.divide(size, self.size or size)
        if not np.isclose(scale[0], scale[1], rtol=0.02):
            raise InputError(
                "{} is for pictures of {:g}×{:g}, and these have another shape, {:g}×{:g}".format(
                    path, *self.size, *size
                )
            )
        scaled = {frame: found * np.tile(scale, 2) for frame, found in self.boxes.items()}
        every = np.vstack([np.zeros((0, 4)), *scaled.values()])
        # A vehicle that leaves the picture may be drawn whole, but most lie inside.
        is_beyond = (every[:, 2:] > np.multiply(size, 1.02)).any(axis=1)
        if (every[:, :2] > size).any() or is_beyond.sum() > len(every) / 2:
            raise InputError(
                "{} has boxes outside the run's {:.0f}×{:.0f} pictures: label them at their own size, "
                "and in MOT give each box's width and height, not its far corner".format(
                    path, *size
                )
            )
        return replace(self, boxes=scaled, size=size)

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
        if (not rest or rest[0]) and is_road_user(name):  # A confidence of 0 means ignore.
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


def _corners(shape: ElementTree.Element) -> list[float]:
    if shape.tag == "box":
        return [float(shape.attrib[corner]) for corner in _CORNERS]
    points = np.array([point.split(",") for point in shape.attrib["points"].split(";")], float)
    return [*points.min(axis=0), *points.max(axis=0)]


def _from_cvat(root: ElementTree.Element) -> Iterable[_Label]:
    frames = _frames_of_images(list(root.iter("image")))
    parents = [*root.iter("track"), *root.iter("image")]
    if len(tasks := {parent.get("task_id") for parent in parents} - {None}) > 1:
        raise ValueError(
            f"it is a project of {len(tasks)} tasks: export only the task of this recording"
        )
    for number, parent in enumerate(parents):
        for shape in (shape for shape in parent if shape.tag in ("box", *_OUTLINES)):
            if shape.get("outside") != "1" and is_road_user(
                shape.get("label", parent.get("label", ""))
            ):
                frame = shape.get("frame") or frames[parent.attrib["id"]]
                vehicle = int(parent.get("id", number)) if parent.tag == "track" else -1
                yield int(frame), vehicle, _corners(shape)


def _stated_size(root: ElementTree.Element) -> tuple[float, ...]:
    image, size = root.find("image[@width][@height]"), root.find(".//original_size")
    if image is not None:
        return float(image.attrib["width"]), float(image.attrib["height"])
    return (
        ()
        if size is None
        else (float(size.findtext("width", "")), float(size.findtext("height", "")))
    )


def read_labels(path: Path) -> DriveLabels:
    """An empty file says that there is no vehicle. Any other must give a box."""
    text, size = read_text(path).strip("\n"), tuple[float, ...]()
    found: dict[int, list[list[float]]] = defaultdict(list)
    ids: dict[int, list[float]] = defaultdict(list)
    try:
        if text.lstrip().startswith(("{", "[")):
            raise ValueError("it is JSON: export the labels as MOT, or as CVAT's XML")
        if text.lstrip().startswith("<"):
            root = ElementTree.fromstring(re.sub(r"<\?xml[^>]*>", "", text, count=1))
            if root.tag != "annotations":
                raise ValueError("it is not CVAT's XML for video or for images")
            labels, size = _from_cvat(root), _stated_size(root)
            found |= {frame: [] for frame in _frames_of_images(list(root.iter("image"))).values()}
            has_shapes = any(len(parent) for parent in (*root.iter("track"), *root.iter("image")))
        else:
            labels, has_shapes = _from_mot(text, path), bool(re.search(r"(?m)^\W*\d", text))
        for frame, vehicle, box in labels:
            found[frame].append(box)
            ids[frame].append(vehicle)
        every = np.reshape([box for own in found.values() for box in own], (-1, 4))
        # Far corners that are read as sizes make each box reach more than twice as far as it begins.
        is_corners = (
            len(every) > 3
            and (every[:, 2:] > 2 * every[:, :2]).all()
            and every[:, :2].min() > _EDGE_PX
        )
        if is_corners and not size:
            raise ValueError("its boxes seem to have corners, where MOT has a width and a height")
        if has_shapes and not ids:
            raise ValueError(
                "it gives no vehicle: each label is a sign or the like, is no box or polygon, or has "
                "the 0 in MOT's seventh column that means ignore"
            )
    except KeyError as error:
        raise InputError(f"{path}: a box lacks {error.args[0]}") from error
    except (ValueError, ElementTree.ParseError) as error:
        raise InputError(f"{path}: {one_line(error)}") from error
    vehicles = set().union(*ids.values())
    count = None if -1 in vehicles else len(vehicles)
    return DriveLabels(
        {n: np.reshape(own, (-1, 4)) for n, own in found.items()}, count, dict(ids), size
    )


def mot_line(frame: int, vehicle: int, box: Iterable[float]) -> str:
    x0, y0, x1, y1 = box
    return f"{frame + 1},{vehicle},{x0 + 1:.1f},{y0 + 1:.1f},{x1 - x0:.1f},{y1 - y0:.1f},1,1,1\n"
