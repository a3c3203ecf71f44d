"""Labels recordings with hindsight: each light is judged by its whole life as a vehicle's, scenery or unknown.

The labels are model-labelled. docs/own_camera.md describes the files.

example:
  ihc label drive.mcap --out labels/drive
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from ihc_core.outputs import folder
from ihc_lab.cli import options as shared
from ihc_lab.hindsight import labelling
from ihc_lab.runs import batch, resume
from ihc_lab.runs.request import Request


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="RECORDING", help="videos, bags, drives or logbooks"
    )
    shared.add_input(parser)
    shared.add_settings(parser)
    shared.add_output(parser)
    shared.add_batch(parser)


def label_once(
    task: tuple[Request, Path], overwrite: bool, show_progress: bool = False
) -> dict[str, Any]:
    request, out = task
    asked = resume.fingerprint(request.settings, "label", sorted(request.chosen))
    folder.protect_inputs(request.settings.inputs(), [out], labelling.FILES)
    work = partial(labelling.write_labels, request, out, show_progress)
    return resume.once(out, asked, labelling.FILES, overwrite, work)


def execute(options: argparse.Namespace) -> int:
    requests = shared.requests_from(options)
    names = [Path(request.settings.camera.source).stem for request in requests]
    root = Path(options.out or folder.unused("labels")).expanduser().resolve()
    work = partial(label_once, overwrite=options.overwrite, show_progress=len(names) == 1)
    tasks = list(zip(requests, folder.one_each(root, names), strict=True))
    results = batch.Batch(options.jobs, options.scheduler).run(work, tasks, "Labelling")
    for name, found in batch.successes(names, results):
        print(
            f"{name}: {found['vehicles']} vehicles in {found['boxes']} model-labelled boxes, of which the "
            f"run missed {found['boxes_that_the_run_missed']}; {found['scenery']} lights that it believed "
            f"are scenery, and {found['unknown']} are unknown"
        )
    print(f"results are in {root}")
    return batch.status(results)
