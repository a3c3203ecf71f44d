"""Shaded and kept: how a run's commanded LEDs treated the vehicles that are labelled in it."""

from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.errors import InputError
from ihc_core.vision import boxes
from ihc_lab.runs.reading import read_frames
from ihc_lab.scoring.beam_view import SHADED_DUTY, BeamView
from ihc_lab.scoring.drive_labels import read_labels

_AWAY_DEG = 5.0


def score_labels(run: Path, path: Path) -> dict[str, Any]:
    labels, view = read_labels(path), BeamView(run)
    if any((boxes.centres(box) > view.size).any() for box in labels.boxes.values()):
        raise InputError(
            f"{path} has boxes outside the run's {view.size[0]:.0f}×{view.size[1]:.0f} pictures: "
            "label them at their own size"
        )
    labelled, duties, kept, lit_frames = labels.frames(2**62), [], [], []
    for entry in (entry for entry in read_frames(run) if entry["frame"] in labelled):
        centres = boxes.centres(labels.at(entry["frame"]))
        duty = view.duty_towards(entry, centres)
        duties += duty[np.isfinite(duty)].tolist()
        lit_frames += [entry["frame"]] * bool((duty > SHADED_DUTY).any())
        away = np.abs(view.middle_deg[..., None] - view.azimuth_deg(entry, centres)) >= _AWAY_DEG
        kept.append(view.duty(entry)[view.is_high & away.all(axis=2)])
    if labels.boxes and not duties:
        raise InputError(f"no label of {path} lies in a frame of {run} and within the beam's width")
    free = np.concatenate(kept or [[]])
    return {
        "labelled_frames": len(kept),
        "label_stride": labels.stride,
        "labels": len(duties),
        "shaded": float(np.mean(np.array(duties) <= SHADED_DUTY)) if duties else None,
        "kept": float(free.mean()) if len(free) else None,
        "frames_with_a_lit_label": lit_frames,
    }
