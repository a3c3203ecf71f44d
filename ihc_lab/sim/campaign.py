"""Runs a suite's drives as a batch, and gathers their scores."""

import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ihc_core.errors import InputError
from ihc_core.outputs.calm import CALM_FIGURES
from ihc_lab.runs import resume
from ihc_lab.runs.batch import Batch
from ihc_lab.runs.extras import Extras
from ihc_lab.sim.drive import Drive, run_drive
from ihc_lab.sim.scoring.figures import by_family, figures


def _lead_without_reflections(drive: Drive, first_sight_s: float) -> float:
    settings = drive.settings.with_values({"beam_planner.provident": False})
    with tempfile.TemporaryDirectory(prefix="ihc-") as scratch:
        blind = Drive(drive.scenario, settings, Path(scratch), drive.controller, Extras())
        # A shorter scenario would get another roadside, so the same one is stopped early.
        summary = run_drive(blind, until_s=first_sight_s + 1.5)
    return float(summary["scenarios"][0]["lead_s"] or 0)


def _one(drive: Drive, overwrite: bool, against_no_reflections: bool) -> dict[str, Any]:
    task = resume.fingerprint(
        drive.settings,
        drive.scenario,
        drive.scenario.assumptions,
        drive.controller,
        drive.extras,
        drive.frames,
        drive.birds_eye_s,
    )
    summary = resume.once(drive.folder, task, drive.files(), overwrite, lambda: run_drive(drive))
    run = summary["scenarios"][0]
    if against_no_reflections and run["lead_s"] is not None:
        run["lead_gain_s"] = round(
            run["lead_s"] - _lead_without_reflections(drive, run["first_sight_s"]), 3
        )
    run["folder"] = drive.folder.name
    return summary


def run_campaign(
    drives: Sequence[Drive], batch: Batch, overwrite: bool, against_no_reflections: bool = False
) -> dict[str, Any]:
    """A summary of the same form as one run's, with every scenario in it."""
    work = partial(_one, overwrite=overwrite, against_no_reflections=against_no_reflections)
    results = batch.run(work, drives, "Driving")
    for drive, result in zip(drives, results, strict=True):
        if isinstance(result, InputError):
            raise InputError(f"{drive.folder.name}: {result}")
    summaries = [result for result in results if isinstance(result, dict)]
    runs = [summary["scenarios"][0] for summary in summaries]
    shared: tuple[str, ...] = (
        "format",
        "simulated",
        "controller",
        "parameters",
        "led_layout",
        "timings",
    )
    shared += ("version", "models", "research_only", "plug_ins")
    together = figures(runs)
    return {
        **{key: together.get(key) for key in CALM_FIGURES},
        **{key: summaries[0].get(key) for key in shared},
        **{key: sum(summary[key] for summary in summaries) for key in ("frames", "dropped_frames")},
        "figures": together,
        "families": by_family(runs),
        "scenarios": runs,
    }
