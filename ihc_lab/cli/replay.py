"""Runs recordings through the stages offline: every frame, no ROS, the same bytes each time.

Several inputs get a folder each under --out. Running such a batch again skips what is done.

examples:
  ihc replay drive.mcap --can-log drive.log --vehicle toyota --dbc toyota.dbc --report
  ihc replay drives/*.mcap --jobs 8 --out out/fleet
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from ihc_core.config.run_setup import check_input, for_replay, offline
from ihc_core.config.settings import Settings
from ihc_core.outputs import folder
from ihc_core.pipeline import Pipeline
from ihc_lab.cli import options as shared
from ihc_lab.runs import batch, resume
from ihc_lab.runs.extras import Extras
from ihc_lab.runs.replay import replay


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="videos, image folders or bags")
    shared.add_input(parser)
    shared.add_settings(parser)
    shared.add_extras(parser)
    shared.add_batch(parser)


def _one(task: tuple[Settings, Path], extras: Extras, overwrite: bool) -> dict[str, Any]:
    settings, out = task
    work = partial(replay, for_replay(settings), out, extras, show_progress=False)
    return resume.once(out, resume.fingerprint(settings, extras), overwrite, work)


def execute(options: argparse.Namespace) -> int:
    settings, extras = shared.settings_from(options), shared.extras_from(options)
    names = [Path(source).resolve().stem for source in options.inputs]
    if len(names) == 1 and not options.scheduler:
        settings = settings.with_values({"camera.source": options.inputs[0]})
        check_input(settings)
        settings = for_replay(settings)
        Pipeline(settings)
        root = folder.prepare(options.out, names[0], options.overwrite)
        print(shared.describe(replay(settings, root, extras)))
        print(f"results are in {root}")
        return 0
    Pipeline(offline(settings).with_values({"headlamp.can_log": ""}))
    root = Path(options.out or folder.unused("fleet")).resolve()
    each = [
        settings.with_values({"camera.source": Path(source).resolve()}) for source in options.inputs
    ]
    tasks = list(zip(each, folder.one_each(root, names), strict=True))
    work = partial(_one, extras=extras, overwrite=options.overwrite)
    results = batch.Batch(options.jobs, options.scheduler).run(work, tasks, "Replaying")
    for name, summary in batch.successes(options.inputs, results):
        print(
            f"{name}: {shared.describe(summary)}" + " (done before)" * summary.get("skipped", False)
        )
    print(f"results are in {root}")
    return batch.status(results)
