"""Runs recordings through the stages offline: every frame, no ROS, the same bytes each time.

A run.mcap is driven again as it was, with its car data and parameters; options that you give win.
Several inputs get a folder each under --out. Running such a batch again skips what is done.

examples:
  ihc replay drive.mcap --can-log drive.log --vehicle toyota --dbc toyota.dbc --report
  ihc replay drives/*.mcap --jobs 8 --out out/fleet
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from ihc_core.outputs import folder
from ihc_core.pipeline import Pipeline
from ihc_core.settings.run_setup import offline, require_clocks
from ihc_lab.cli import options as shared
from ihc_lab.runs import batch, resume
from ihc_lab.runs.extras import Extras
from ihc_lab.runs.replay import Replay
from ihc_lab.runs.request import Request


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="videos, image folders or bags")
    parser.add_argument(
        "--start",
        type=shared.seconds,
        default=0.0,
        metavar="S",
        help="write from here on, with the stages warmed up",
    )
    shared.add_input(parser)
    shared.add_settings(parser)
    shared.add_extras(parser)
    shared.add_batch(parser)


def _one(task: tuple[Request, Path], extras: Extras, overwrite: bool) -> dict[str, Any]:
    request, out = task
    asked = resume.fingerprint(request.settings, extras, sorted(request.chosen), request.start_s)
    return resume.once(
        out, asked, extras.files(), overwrite, partial(Replay(request).write, out, extras)
    )


def execute(options: argparse.Namespace) -> int:
    request, extras = shared.request_from(options), shared.extras_from(options)
    names = [Path(source).resolve().stem for source in options.inputs]
    if len(names) == 1 and not options.scheduler:
        replay = Replay(request.with_values({"camera.source": options.inputs[0]}))
        inputs = replay.settings.inputs()
        with folder.replacing(
            options.out, names[0], extras.files(), options.overwrite, inputs
        ) as root:
            print(shared.describe(replay.write(root, extras, show_progress=True)))
        print(f"results are in {root}")
        return 0
    require_clocks(request.settings, options.inputs)
    Pipeline(offline(request.settings).with_values({"headlamp.can_log": ""}))
    root = Path(options.out or folder.unused("fleet")).resolve()
    each = [
        request.with_values({"camera.source": Path(source).resolve()}) for source in options.inputs
    ]
    folders = folder.one_each(root, names)
    folder.protect_inputs(
        (path for one in each for path in one.settings.inputs()), folders, extras.files()
    )
    tasks = list(zip(each, folders, strict=True))
    work = partial(_one, extras=extras, overwrite=options.overwrite)
    results = batch.Batch(options.jobs, options.scheduler).run(work, tasks, "Replaying")
    for name, summary in batch.successes(options.inputs, results):
        print(
            f"{name}: {shared.describe(summary)}" + " (done before)" * summary.get("skipped", False)
        )
    print(f"results are in {root}")
    return batch.status(results)
