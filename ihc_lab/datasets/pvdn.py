"""Reads the PVDN data set: `{day,night}/{train,val,test}/` with `images/` and `labels/`."""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.config.text_files import read_text
from ihc_core.errors import InputError, one_line
from ihc_core.recordings.image_files import read_image
from ihc_lab.datasets.examples import (
    HEAD,
    KINDS,
    OTHER,
    REFLECTION,
    STREET,
    TAIL,
    Example,
)
from ihc_lab.datasets.keypoints import KeypointLabels

FPS = 18


@dataclass(frozen=True)
class Still:
    picture: Path
    keypoints: Path


def _json(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {one_line(error)}") from error


def split_folders(root: Path, split: str) -> list[Path]:
    """`root` may be the data set, one exposure of it, or one split."""
    candidates = (root, root / split, root / "day" / split, root / "night" / split)
    return [folder for folder in candidates if (folder / "labels" / "sequences.json").is_file()]


def read_sequences(root: Path, split: str) -> list[list[Still]]:
    sequences = []
    for folder in split_folders(root, split):
        labels = folder / "labels"
        try:
            index = _json(labels / "image_annotations.json")
            names = {image["id"]: Path(image["file_name"]) for image in index["images"]}
            for sequence in _json(labels / "sequences.json")["sequences"]:
                pictures, points = folder / "images" / sequence["dir"], labels / "keypoints"
                sequences.append(
                    [
                        Still(pictures / names[i].name, points / f"{names[i].stem}.json")
                        for i in sequence["image_ids"]
                    ]
                )
        except (KeyError, TypeError) as error:
            raise InputError(f"{labels} is not laid out as PVDN: {error!r}") from error
    return sequences


def read_keypoints(still: Still) -> KeypointLabels:
    try:
        vehicles = _json(still.keypoints)["annotations"] if still.keypoints.is_file() else []
        instances = [instance for vehicle in vehicles for instance in vehicle.get("instances", [])]
        position = np.array([instance["pos"] for instance in instances], float).reshape(-1, 2)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{still.keypoints} is not a PVDN keypoint file: {error!r}") from error
    kinds = [
        (TAIL if i.get("rear") else HEAD) if i.get("direct") else REFLECTION for i in instances
    ]
    allowed = np.array(kinds, int)[:, None] == np.arange(len(KINDS))
    # Street lights have no labels there.
    radius = np.full(position.shape, 6.0)
    return KeypointLabels(position, radius, allowed, unlabelled=(STREET, OTHER), keypoints=position)


def _load(still: Still) -> tuple[Pixels, KeypointLabels]:
    return read_image(still.picture), read_keypoints(still)


def read_pvdn(root: Path, split: str) -> list[Example]:
    stills = (still for sequence in read_sequences(root, split) for still in sequence)
    return [Example(still.picture.name, partial(_load, still)) for still in stills]
