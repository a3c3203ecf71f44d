"""Finds the lights and the vehicles in single images, and prints a JSON line for each.

example:
  ihc detect night.jpg stills/ > lights.jsonl
"""

import argparse
import json
import logging
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.errors import InputError
from ihc_core.recordings.image_files import image_files, read_image
from ihc_core.records import LightKind, Lights
from ihc_core.vision import boxes
from ihc_core.vision.placement import Placement
from ihc_lab.cli import options as shared
from ihc_lab.runs.outlines import vehicles_in
from ihc_lab.runs.stills import StillDetector

MIN_SCORE = 0.05

log = logging.getLogger("ihc")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="IMAGE_OR_FOLDER")
    parser.add_argument("--camera-info", metavar="FILE", help="a calibration file")
    shared.add_settings(parser)


def _corners(box: Floats) -> list[float]:
    return [round(float(value), 1) for value in box]


def _found(lights: Lights, placement: Placement, width: int, height: int) -> dict[str, Any]:
    # A box is centred on the light's measured centre, and shrinks to stay inside the image.
    centre = placement.to_input(lights.centre * lights.scene.input_scale).clip(
        0.5, (width - 0.5, height - 0.5)
    )
    half = boxes.sizes(placement.boxes_to_input(lights.box * lights.scene.input_scale)) / 2
    half = np.minimum(half, np.minimum(centre, (width, height) - centre))
    box = np.hstack([centre - half, centre + half])
    order = np.argsort(-lights.vehicle_score, kind="stable")
    is_body = lights.kind == LightKind.BODY
    listed = (lights.vehicle_score >= MIN_SCORE) | (lights.kind != LightKind.OTHER)
    outlines, scores = vehicles_in(lights)
    outlines = placement.boxes_to_input(outlines * lights.scene.input_scale).clip(
        0, (width, height) * 2
    )
    return {
        "lights": [
            {
                "box": _corners(box[row]),
                "kind": LightKind.NAMES[lights.kind[row]],
                "score": round(float(lights.score[row]), 4),
                "vehicle_score": round(float(lights.vehicle_score[row]), 4),
            }
            for row in order[(listed & ~is_body)[order]]
        ],
        "vehicles": [
            {"box": _corners(outlines[row]), "score": round(float(scores[row]), 4)}
            for row in np.argsort(-scores, kind="stable")
        ],
    }


def execute(options: argparse.Namespace) -> int:
    files: list[Path] = []
    for path in map(Path, options.inputs):
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        if not (found := image_files(path) if path.is_dir() else [path]):
            raise InputError(f"{path} holds no images")
        files += found
    detector = StillDetector(shared.settings_from(options))
    problems = []
    for path in files:
        try:
            image = read_image(path)
        except InputError as error:
            problems.append(error)
            if len(files) > 1:
                log.warning("skipped %s", error)
            continue
        height, width = image.shape[:2]
        _, lights = detector.detect(image)
        entry = {
            "file": str(path),
            "width": width,
            "height": height,
            "context": lights.scene.context,
        }
        print(json.dumps(entry | _found(lights, detector.placement, width, height)), flush=True)
    if len(problems) == len(files):
        raise problems[0] if len(files) == 1 else InputError("none of the images could be read")
    return 0
