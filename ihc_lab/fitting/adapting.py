"""Holds a model that was fitted to a user's camera against the one that it started from."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.outputs.calm import Calm
from ihc_core.settings import Settings
from ihc_core.vision import boxes
from ihc_lab.datasets.recordings import LabelledRecording
from ihc_lab.hindsight.labelling import read_lamps
from ihc_lab.hindsight.late_shadows import episodes, lit_labels
from ihc_lab.hindsight.verdicts import Label
from ihc_lab.runs import reading
from ihc_lab.runs.extras import Extras
from ihc_lab.runs.replay import Replay
from ihc_lab.runs.request import Request
from ihc_lab.sim.drive import Drive, run_drive
from ihc_lab.sim.lamps.car import on_simulated_car
from ihc_lab.sim.scenario import Scenario
from ihc_lab.sim.suites import read_suite

#: Of several recordings, one in so many is held apart. Of a single one, that share of its end.
_HELD_APART = 3
#: Below the scoring seeds.
_SEED = 700
#: A new model may lose this share of the light or of the vehicles, which is within what chance gives.
_TOLERANCE = 0.02
#: FMVSS 108 allows glare for this long. Any model that leaves more light on meets more first sights.
_FIRST_SIGHT_S = 0.1
#: Those may add this share of the vehicles' frames to the frames that are lit.
_FIRST_SIGHTS = 0.002


@dataclass(frozen=True)
class HeldApart:
    request: Request
    #: Its folder of labels, and the first of its frames that no model has learnt from.
    labels: Path
    first_frame: int = 0


def split(
    requests: Sequence[Request], folders: Sequence[Path]
) -> tuple[list[LabelledRecording], list[HeldApart]]:
    """What is learnt from, and what is held apart."""
    labelled = [LabelledRecording.from_folder(folder) for folder in folders]
    if len(labelled) == 1:
        frames = labelled[0].frames
        learnt = frames[: len(frames) - len(frames) // _HELD_APART]
        return [replace(labelled[0], frames=learnt)], [
            HeldApart(requests[0], folders[0], learnt.stop)
        ]
    apart = range(len(labelled) - 1, 0, -_HELD_APART)
    learnt_from = [each for n, each in enumerate(labelled) if n not in apart]
    return learnt_from, [HeldApart(requests[n], folders[n]) for n in apart]


def _vehicles(held: HeldApart, times: dict[int, float]) -> list[Label]:
    """Hindsight's, and those that a person has drawn. A wrong correction cannot hide a vehicle."""
    drawn = LabelledRecording.from_folder(held.labels).corrected.boxes
    added = [
        Label(
            frame, times[frame], 0, box.tolist(), False, (box.reshape(2, 2).mean(axis=0).tolist(),)
        )
        for frame in drawn.keys() & times.keys()
        for box in drawn[frame]
    ]
    return [
        label for label in (*read_lamps(held.labels), *added) if label.frame >= held.first_frame
    ]


def _on_a_drive(held: HeldApart, model: str, scratch: Path) -> dict[str, float]:
    """Both models get the same pictures, also where a logbook has the old one's outputs."""
    request = replace(held.request.with_values({"classifier.model": model}), from_pictures=True)
    summary = Replay(request).write(scratch, Extras())
    layout, times, duties = reading.layout_of(summary), {}, []
    calm, confirmed = Calm(layout), {}
    for entry in (e for e in reading.read_frames(scratch) if e["frame"] >= held.first_frame):
        duty = np.array([entry["leds"]["left"], entry["leds"]["right"]])
        calm.add(entry["t"], duty)
        times[entry["frame"]] = entry["t"]
        confirmed[entry["frame"]] = np.reshape([each["box"] for each in entry["vehicles"]], (-1, 4))
        duties.append(duty[~layout.is_low].mean())
    vehicles = _vehicles(held, times)
    lit = lit_labels(scratch, vehicles)
    return {
        "frames": len(duties),
        "labels": len(vehicles),
        "late_shadows": sum(spell[-1].t - spell[0].t >= _FIRST_SIGHT_S for spell in episodes(lit)),
        "lit_labels": len(lit),
        "found": sum(
            bool(boxes.iou(np.array([label.box]), confirmed[label.frame]).any())
            for label in vehicles
            if label.frame in confirmed
        ),
        "light": float(np.sum(duties)),
        "dims": (calm.figures()["dims_per_min"] or 0) * len(duties),
    }


def scenarios() -> list[Scenario]:
    return read_suite("safeguard").draw(_SEED)


def trial(task: tuple[str, HeldApart | Scenario], settings: Settings) -> dict[str, float]:
    """One model on one drive or scenario. The figures of several trials add up."""
    model, where = task
    with tempfile.TemporaryDirectory(prefix="ihc-") as scratch:
        if isinstance(where, HeldApart):
            return _on_a_drive(where, model, Path(scratch))
        simulated = replace(
            settings.with_values({"classifier.model": model}),
            camera=replace(Settings().camera, context_model=settings.camera.context_model),
        )
        drive = Drive(where, on_simulated_car(simulated), Path(scratch))
        return {"glare_s": run_drive(drive)["scenarios"][0]["glare_s"]}


def figures(trials: Sequence[dict[str, float]]) -> dict[str, Any]:
    total = {key: sum(each.get(key, 0) for each in trials) for each in trials for key in each}
    return {
        "labels": total["labels"],
        "late_shadows": total["late_shadows"],
        "lit_labels": total["lit_labels"],
        "found": round(total["found"] / max(total["labels"], 1), 3),
        "glare_s": round(total["glare_s"], 2) if "glare_s" in total else None,
        "light": round(total["light"] / total["frames"], 3),
        "dims_per_min": round(total["dims"] / total["frames"], 1),
    }


def objections(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    most_lit = old["lit_labels"] + _FIRST_SIGHTS * old["labels"]
    found = {
        "it has more late shadows in the drives that were held apart": new["late_shadows"]
        > old["late_shadows"],
        "it lights the vehicles in those drives for longer": new["lit_labels"] > most_lit,
        "it dazzles more on the simulated suite": (new["glare_s"] or 0) > (old["glare_s"] or 0),
        "it finds fewer vehicles": new["found"] < old["found"] - _TOLERANCE,
        "it gives less light": new["light"] < old["light"] - _TOLERANCE,
    }
    gains = any(new[key] > old[key] + _TOLERANCE for key in ("found", "light"))
    gains |= new["dims_per_min"] < old["dims_per_min"] * (1 - _TOLERANCE)
    found["it gains nothing"] = not gains
    return [objection for objection, holds in found.items() if holds]
