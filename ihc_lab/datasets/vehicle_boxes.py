"""Readers for folders of whole-vehicle boxes: YOLO and COCO."""

import csv
import io
import json
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.config.text_files import read_text, read_yaml
from ihc_core.errors import InputError, one_line
from ihc_core.recordings.image_files import image_files, read_image
from ihc_core.vision import boxes
from ihc_lab.datasets.examples import BoxLabels, Example

_BDD_CLASSES = (
    *("car", "truck", "bus", "motorcycle", "bicycle"),
    *("pedestrian", "traffic light", "traffic sign", "train", "rider"),
)
_VEHICLES = {"car", "truck", "bus", "motorcycle", "motorbike", "motor", "van", "vehicle"}
_SIGNS = {"traffic light", "traffic sign", "stop sign"}
_BICYCLES = {"bicycle", "bike", "rider", "train"}
_BDD_SIZE = (1280, 720)


def _sorted_labels(names: list[str], corners: Floats) -> BoxLabels:
    def among(group: set[str]) -> Floats:
        chosen = [name.lower().replace("_", " ") in group for name in names]
        return np.asarray(corners.reshape(-1, 4)[np.array(chosen, bool)])

    return BoxLabels(among(_VEHICLES), among(_SIGNS), among(_BICYCLES), among({"truck", "bus"}))


def _class_names(root: Path) -> dict[int, str]:
    for name in ("data.yaml", "dataset.yaml"):
        if (root / name).is_file():
            names = read_yaml(root / name).get("names", [])
            pairs = names.items() if isinstance(names, dict) else enumerate(names)
            return {int(index): str(label) for index, label in pairs}
    if (root / "classes.txt").is_file():
        return dict(enumerate(map(str.strip, read_text(root / "classes.txt").splitlines())))
    return dict(enumerate(_BDD_CLASSES))


def _load_yolo(
    picture: Path, text: Path, names: dict[int, str], squeezed: bool
) -> tuple[Pixels, BoxLabels]:
    image = read_image(picture)
    if squeezed and image.shape[0] == image.shape[1]:
        image = cv2.resize(image, _BDD_SIZE, interpolation=cv2.INTER_LINEAR)
    lines = read_text(text).splitlines() if text.is_file() else []
    try:
        rows = np.array([line.split()[:5] for line in lines if line.strip()], float).reshape(-1, 5)
    except ValueError as error:
        raise InputError(f"{text}: each line must be 'class x y width height'") from error
    corners = boxes.around(rows[:, 1:3], rows[:, 3:]) * np.tile(image.shape[1::-1], 2)
    return image, _sorted_labels([names.get(int(index), "") for index in rows[:, 0]], corners)


def from_bdd(names: Iterable[str]) -> set[str]:
    """BDD100K names each picture with two groups of eight hexadecimal digits, which converted
    copies keep at the start. Names that never have a letter there are dates and counters.
    """
    found = {name for name in names if re.match(r"[0-9a-f]{8}-[0-9a-f]{8}(?![0-9a-f])", name)}
    return found if any(re.search("[a-f]", name[:17]) for name in found) else set()


def read_yolo(root: Path, split: str) -> list[Example]:
    """`images/SPLIT` with `labels/SPLIT`, or `SPLIT/images` with `SPLIT/labels`.

    An `index.csv` gives the time of day. Square copies of BDD100K's pictures go back to 16:9.
    """
    pictures, labels = root / "images" / split, root / "labels" / split
    if not pictures.is_dir():
        pictures, labels = root / split / "images", root / split / "labels"
    if not pictures.is_dir():
        return []
    times: dict[str, str] = {}
    if (root / "index.csv").is_file():
        with io.StringIO(read_text(root / "index.csv")) as file:
            times = {row.get("name", ""): row.get("timeofday", "") for row in csv.DictReader(file)}
    names, paths = _class_names(root), image_files(pictures)
    bdd_names = from_bdd(path.name for path in paths)
    return [
        Example(
            path.name,
            partial(_load_yolo, path, labels / f"{path.stem}.txt", names, path.name in bdd_names),
            times.get(path.stem) or "night",
        )
        for path in paths
    ]


def coco_file(root: Path, split: str) -> Path | None:
    found = [*root.glob(f"annotations/*{split}*.json"), *root.glob(f"{split}*/_annotations*.json")]
    return min(found, key=lambda path: ("instances" not in path.name, path), default=None)


def _load_coco(picture: Path, labels: BoxLabels) -> tuple[Pixels, BoxLabels]:
    return read_image(picture), labels


def read_coco(root: Path, split: str) -> list[Example]:
    """`annotations/*SPLIT*.json`, or `SPLIT/_annotations.coco.json`."""
    path = coco_file(root, split)
    if path is None:
        return []
    folders = [
        path.parent,
        *root.glob(f"{split}*"),
        *root.glob(f"images/{split}*"),
        root / "images",
    ]
    examples = []
    try:
        content = json.loads(read_text(path))
        names = {category["id"]: category["name"] for category in content["categories"]}
        notes = defaultdict(list)
        for note in content["annotations"]:
            notes[note["image_id"]].append(note)
        for entry in content["images"]:
            name, own = entry["file_name"], notes[entry["id"]]
            corners = np.array([note["bbox"] for note in own], float).reshape(-1, 4)
            corners[:, 2:] += corners[:, :2]
            labels = _sorted_labels([names[note["category_id"]] for note in own], corners)
            picture = next((f / name for f in folders if (f / name).is_file()), root / name)
            examples.append(Example(name, partial(_load_coco, picture, labels)))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a COCO annotation file: {one_line(error)}") from error
    return examples
