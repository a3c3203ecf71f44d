"""Fits the classifier to your camera, from your own drives: it labels, fine-tunes and checks.

It hands over adapted.yaml only if the new model has no more late shadows on drives that were held
apart, and no more glare on a short simulated suite. Otherwise it exits with 1. The same command resumes.

examples:
  ihc adapt logbook --out adapted --jobs 2
  ihc adapt drives/*.mcap --preset open --out adapted
"""

import argparse
import dataclasses
import importlib
import shutil
from functools import partial
from pathlib import Path
from typing import Any

from ihc_core.config.model_files import model_path
from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_core.outputs import folder
from ihc_core.outputs.run_files import FORMAT, write_summary
from ihc_core.settings import Settings, differences, ros_yaml
from ihc_lab.cli import options as shared
from ihc_lab.cli.label import label_once
from ihc_lab.datasets.recordings import recording_name
from ihc_lab.fitting import adapting
from ihc_lab.hindsight.labelling import CORRECTED, LABELS, UNKNOWN
from ihc_lab.runs import batch, resume
from ihc_lab.runs.replay import Replay
from ihc_lab.training import provenance
from ihc_lab.training.job import Job

_MODEL, _CARD, _PARAMETERS, _REPORT = (
    "adapted_lights.onnx",
    "adapted_lights.md",
    "adapted.yaml",
    "report.md",
)
#: The model waits here until it has passed.
_CANDIDATE = ".candidate"
#: From all the drives together.
_MOST_PICTURES = 1200
_FIGURES = {
    "late_shadows": "Held apart: late shadows of over 0.1 s",
    "lit_labels": "Held apart: model-labelled vehicles' frames that were lit",
    "found": "Held apart: the share of them that were confirmed",
    "light": "Held apart: mean duty of the high beam",
    "dims_per_min": "Held apart: dims a minute",
    "glare_s": "Simulated, suite `safeguard`: seconds of glare",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="RECORDINGS", help="videos, bags, drives or logbooks"
    )
    parser.add_argument(
        "--steps", type=shared.positive, default=400, metavar="N", help="default: 400"
    )
    parser.add_argument(
        "--simulated",
        type=shared.positive,
        default=600,
        metavar="N",
        help="pictures in the mix (default: 600)",
    )
    shared.add_input(parser)
    shared.add_settings(parser)
    shared.add_output(parser)
    shared.add_batch(parser)


def _train(job: Job, threads: int) -> dict[str, Any]:
    import torch

    from ihc_lab.training.contracts import state_licences
    from ihc_lab.training.default import default_classifier
    from ihc_lab.training.export import write_card

    torch.set_num_threads(threads)
    torch.manual_seed(job.seed)
    default_classifier.fine_tune(job)
    state_licences(job.model, provenance.licences("lights", job))
    facts = {"Labels": provenance.whose_labels(job), **provenance.card_rows("lights", job)}
    write_card(job.model, f"{default_classifier.PURPOSE} It is adapted to one camera.", facts)
    write_summary(job.model.parent, summary := {"format": FORMAT})
    return summary


def _report(job: Job, held: list[adapting.HeldApart], checked: dict[str, Any]) -> str:
    old, new, objections = checked["old"], checked["new"], checked["objections"]
    verdict = f"No model is handed over: {', and '.join(objections)}."
    verdict = (
        verdict if objections else f"The model has passed. Load it with `--params {_PARAMETERS}`."
    )
    apart = (
        recording_name(each.request.settings.camera.source)
        + f" from frame {each.first_frame} on" * bool(each.first_frame)
        for each in held
    )
    rows = (
        f"| {title} | {old[key]} | {new[key]} |"
        for key, title in _FIGURES.items()
        if old[key] is not None
    )
    lines = [
        "# Adapting to a camera",
        "",
        verdict,
        "",
        "| | Before | Adapted |",
        "|---|---|---|",
        *rows,
        "",
    ]
    lines += [
        f"{provenance.whose_labels(job)}.",
        f"Held apart, with {old['labels']} labels: {', '.join(apart)}.",
    ]
    return "\n".join(lines) + "\n"


def _all(results: list[Any], names: list[str]) -> list[Any]:
    for name, result in zip(names, results, strict=True):
        if isinstance(result, InputError):
            raise InputError(f"{name}: {result}")
    return results


def _check(
    workers: batch.Batch, settings: Settings, model: str, held: list[adapting.HeldApart]
) -> dict[str, Any]:
    """The simulated suite is driven only for a model that has passed on the user's drives."""
    trials: dict[str, list[Any]] = {settings.classifier.model: [], model: []}
    for places in (held, adapting.scenarios()):
        tasks: list[Any] = [(name, place) for name in trials for place in places]
        results = workers.run(partial(adapting.trial, settings=settings), tasks, "Checking")
        for (name, _), result in zip(tasks, _all(results, ["check"] * len(tasks)), strict=True):
            trials[name].append(result)
        old, new = map(adapting.figures, trials.values())
        if objections := adapting.objections(old, new):
            break
    return {"format": FORMAT, "old": old, "new": new, "objections": objections}


def execute(options: argparse.Namespace) -> int:
    importlib.import_module("torch")  # Its lack shows now, and not after the labelling.
    requests, workers = shared.requests_from(options), batch.Batch(options.jobs, options.scheduler)
    settings = Replay(requests[0]).settings
    if settings.blob_detector.descriptor != "context" or "classifier" in settings.plug_ins():
        raise InputError(
            "only our own classifier can be adapted: use the default, or --preset open"
        )
    root = Path(options.out or folder.unused("adapted")).expanduser().resolve()
    names = [Path(recording_name(request.settings.camera.source)).stem for request in requests]
    folders = (
        folder.one_each(root / "labels", names) if len(names) > 1 else [root / "labels" / names[0]]
    )
    print(f"Labelling {len(names)} recordings with hindsight.", flush=True)
    work = partial(label_once, overwrite=options.overwrite)
    _all(workers.run(work, list(zip(requests, folders, strict=True)), "Labelling"), names)

    learnt, held = adapting.split(requests, folders)
    start, limit = model_path(settings.classifier.model), max(_MOST_PICTURES // len(learnt), 1)
    job = Job([], options.simulated, options.steps, limit, 0, root / _CANDIDATE / _MODEL, start)
    job = dataclasses.replace(job, helpers=settings, closed_loop=False, recordings=tuple(learnt))
    files = [each / name for each in folders for name in (LABELS, UNKNOWN, CORRECTED)]
    asked = resume.fingerprint(settings, options.steps, options.simulated, *files)

    def adapt() -> dict[str, Any]:
        print(f"Learning from {len(learnt)} recordings.", flush=True)
        writes = (_MODEL, _CARD, "summary.json")
        resume.once(
            job.model.parent,
            asked,
            writes,
            True,
            partial(_train, job, options.jobs),
            keeps_done=True,
        )
        print(f"Checking it on {len(held)} recordings, and on the simulated suite.", flush=True)
        checked = _check(workers, settings, str(job.model), held)
        if not checked["objections"]:
            for name in (_MODEL, _CARD):
                (job.model.parent / name).replace(root / name)
            adapted = settings.with_values({"classifier.model": root / _MODEL})
            write_whole(root / _PARAMETERS, ros_yaml(differences(adapted.tuning())))
        write_whole(root / _REPORT, _report(job, held, checked))
        write_summary(root, checked)
        return checked

    writes = (_MODEL, _CARD, _PARAMETERS, _REPORT, "summary.json")
    is_refused = (root / _REPORT).is_file() and not (root / _PARAMETERS).exists()
    checked = resume.once(
        root,
        asked,
        writes,
        options.overwrite or is_refused,
        adapt,
        keeps_done=not options.overwrite,
    )
    shutil.rmtree(root / _CANDIDATE, ignore_errors=True)
    print((root / _REPORT).read_text(encoding="utf-8"), f"results are in {root}", sep="\n")
    return int(bool(checked["objections"]))
