"""Tells a data folder's format by its layout, and reads it."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError
from ihc_core.recordings.image_files import read_image
from ihc_lab.datasets import pvdn, vehicle_boxes
from ihc_lab.datasets.examples import KINDS, Example, PointLabels


def _load_frame(folder: Path, entry: dict[str, Any]) -> tuple[Pixels, PointLabels]:
    name = f"{entry['frame']:06d}.png"
    lights = np.array(entry["lights"], float).reshape(-1, 5)
    place = entry["emergence"]
    labels = PointLabels(
        lights[:, :2],
        lights[:, 2:4],
        lights[:, 4:] == np.arange(len(KINDS)),
        glow=read_image(folder / "glow" / name),
        fog=entry["fog"],
        emergence=None if place is None else np.array(place).reshape(-1, 2),
    )
    return read_image(folder / "images" / name), labels


def _read_simulator_output(root: Path) -> list[Example]:
    """Every run under `root` that `ihc sim --frames` wrote."""
    examples = []
    for truth in sorted(root.rglob("truth.jsonl")):
        try:
            entries = [json.loads(line) for line in truth.read_bytes().splitlines()]
        except ValueError as error:
            raise InputError(f"{truth} is damaged: {error}") from error
        examples += [
            Example(
                f"{truth.parent.name}/{e['frame']}",
                partial(_load_frame, truth.parent, e),
                simulated=True,
            )
            for e in entries
            if "lights" in e
        ]
    return examples


def read_dataset(root: Path, split: str) -> list[Example]:
    """Empty if the folder lacks this split. Simulator output has no splits, and is all `train`."""
    if not root.is_dir():
        raise InputError(f"{root}: no such folder")
    if pvdn.split_folders(root, split):
        return pvdn.read_pvdn(root, split)
    if vehicle_boxes.coco_file(root, split):
        return vehicle_boxes.read_coco(root, split)
    return vehicle_boxes.read_yolo(root, split) or (
        _read_simulator_output(root) if split == "train" else []
    )


def require_dataset(root: Path, split: str) -> list[Example]:
    examples = read_dataset(root, split)
    if not examples:
        raise InputError(f"{root} has no '{split}' images in YOLO, COCO, PVDN or simulator layout")
    return examples
