"""How a run treated the vehicles that are labelled in it: shaded, kept, found and identities."""

from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.errors import InputError
from ihc_core.vision import boxes
from ihc_lab.runs.reading import read_frames
from ihc_lab.scoring.beam_view import SHADED_DUTY, BeamView
from ihc_lab.scoring.drive_labels import DriveLabels, read_labels

_AWAY_DEG = 5.0
#: A narrower label, as a share of the picture's width, need not be found.
_LEAST_WIDTH = 8 / 640


def _found(run: Path, labels: DriveLabels, width_px: float) -> dict[str, Any]:
    labelled, identities = labels.frames(2**62), set()
    is_found: list[bool] = []
    for entry in read_frames(run):
        identities |= {vehicle["id"] for vehicle in entry["vehicles"]}
        if entry["frame"] in labelled:
            wanted = labels.at(entry["frame"])
            wanted = wanted[boxes.sizes(wanted)[:, 0] >= _LEAST_WIDTH * width_px]
            confirmed = np.reshape([vehicle["box"] for vehicle in entry["vehicles"]], (-1, 4))
            is_found += [bool(row.any()) for row in boxes.iou(wanted, confirmed)]
    return {
        "found": float(np.mean(is_found)) if is_found else None,
        "confirmed_identities": len(identities),
        "identities": len(identities) / labels.vehicles if labels.vehicles else None,
    }


def steadiness(run: Path) -> dict[str, Any]:
    """It needs no labels. A range jump is a step in which a vehicle's distance doubles or halves."""
    earlier: dict[int, float] = {}
    is_jump, doubts = [], []
    for entry in read_frames(run):
        now = {vehicle["id"]: vehicle["distance_m"] for vehicle in entry["vehicles"]}
        is_jump += [not 0.5 < now[each] / earlier[each] < 2 for each in now.keys() & earlier.keys()]
        earlier = now
        doubts.append(len(entry.get("doubts", ())))
    return {
        "range_jumps": float(np.mean(is_jump)) if is_jump else None,
        "doubts_in_median_frame": float(np.median(doubts)),
    }


def score_labels(run: Path, path: Path) -> dict[str, Any]:
    view = BeamView(run)
    labels = read_labels(path).for_size(view.size, path)
    labelled, duties, kept, lit_frames = labels.frames(2**62), [], [], []
    for entry in (entry for entry in read_frames(run) if entry["frame"] in labelled):
        centres = boxes.centres(labels.at(entry["frame"]))
        duty = view.duty_towards(entry, centres)
        duties += duty[np.isfinite(duty)].tolist()
        lit_frames += [entry["frame"]] * bool((duty > SHADED_DUTY).any())
        away = np.abs(view.middle_deg[..., None] - view.azimuth_deg(entry, centres)) >= _AWAY_DEG
        kept.append(view.duty(entry)[view.is_high & away.all(axis=2)])
    if labels.ids and not duties:
        raise InputError(f"no label of {path} lies in a frame of {run} and within the beam's width")
    free = np.concatenate(kept or [[]])
    return {
        "labelled_frames": len(kept),
        "label_stride": labels.stride,
        "labels": len(duties),
        "shaded": float(np.mean(np.array(duties) <= SHADED_DUTY)) if duties else None,
        "kept": float(free.mean()) if len(free) else None,
        **_found(run, labels, view.size[0]),
        **steadiness(run),
        "frames_with_a_lit_label": lit_frames,
    }
