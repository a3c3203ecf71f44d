"""Scores the detector on labelled pictures, or a run against labels, hindsight or the driver.

INPUT is a YOLO or COCO folder, PVDN, simulator frames, or a run's folder.

examples:
  ihc eval bdd100k --variants
  ihc eval --simulated 600 --preset lopez
  ihc eval out/drive --labels drive.txt
  ihc eval out/drive --hindsight
  ihc eval out/drive --driver driver.csv
  ihc eval out/drive --driver drive.log --vehicle toyota --dbc toyota.dbc --signal LIGHT_STALK.HIGH_BEAM
"""

import argparse
import json
from functools import partial
from pathlib import Path
from typing import Any

from ihc_core.canbus.signal_map import SignalMap
from ihc_core.errors import InputError
from ihc_core.outputs import folder
from ihc_core.outputs.run_files import FORMAT, write_summary
from ihc_core.settings import Settings
from ihc_lab.cli import options as shared
from ihc_lab.datasets import pvdn
from ihc_lab.datasets.folders import require_dataset
from ihc_lab.datasets.simulated import simulated_examples
from ihc_lab.hindsight.late_shadows import late_shadows
from ihc_lab.runs import batch, reading, resume
from ihc_lab.runs.extras import LATE_SHADOW_FILES
from ihc_lab.scoring import driver, pvdn_metric
from ihc_lab.scoring.evaluation import evaluate
from ihc_lab.scoring.labelled_drive import score_labels
from ihc_lab.sim.scenario import FIRST_SCORING_SEED

_FILES = ("summary.json", "night_curve.png", "worst_errors.jpg")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="*", type=Path, metavar="INPUT")
    parser.add_argument("--split", default="val", help="default: val")
    parser.add_argument(
        "--limit", type=shared.positive, metavar="N", help="score N pictures at most"
    )
    parser.add_argument(
        "--simulated", type=shared.positive, metavar="N", help="score N pictures of random roads"
    )
    parser.add_argument(
        "--variants", action="store_true", help="also grey, a moved horizon, half exposure"
    )
    parser.add_argument(
        "--experiment",
        choices=("acunzo", "ewecker"),
        help="specialised classifiers against one, or the search for the extractor's parameters",
    )
    parser.add_argument(
        "--labels",
        type=Path,
        metavar="FILE",
        help="a run's vehicles as MOT or CVAT boxes: gives shaded, kept, found and identities",
    )
    parser.add_argument(
        "--hindsight",
        action="store_true",
        help="list where a run's beam was on a vehicle that it confirmed later",
    )
    parser.add_argument(
        "--driver", type=Path, metavar="FILE", help="CSV or CAN log (default: RUN/driver.csv)"
    )
    parser.add_argument("--signal", metavar="MESSAGE.SIGNAL", help="the log's signal for high beam")
    parser.add_argument(
        "--vehicle", metavar="NAME_OR_FILE", help="the signal map that names its DBC"
    )
    parser.add_argument("--can-channel", metavar="NAME", help="the car's channel in that log")
    parser.add_argument("--can-offset", metavar="S", help="seconds to add to its times")
    parser.add_argument("--dbc", metavar="FILE", help="your copy of that DBC")
    shared.add_settings(parser)
    shared.add_output(parser)
    shared.add_batch(parser)


def _against_driver(run: Path, options: argparse.Namespace, settings: Settings) -> dict[str, Any]:
    path = options.driver or run / "driver.csv"
    if not path.is_file():
        raise InputError(f"{path}: no such file; give the driver's switching with --driver")
    if options.signal:
        signal_map = SignalMap(settings.headlamp.vehicle, settings.headlamp.dbc)
        first_ns, log = reading.read_summary(run).get("first_stamp_ns", 0), settings.headlamp
        switching = driver.from_can(
            path, signal_map, options.signal, first_ns, log.can_channel, log.can_offset_s
        )
    else:
        switching = driver.from_csv(path)
    return switching.score(reading.read_frames(run))


def _score(
    source: Path | None, out: Path, options: argparse.Namespace, settings: Settings
) -> dict[str, Any]:
    if source is None:
        return evaluate(
            settings, simulated_examples(options.simulated, FIRST_SCORING_SEED), out, False
        )
    if options.labels or options.hindsight:
        found = score_labels(source, options.labels) if options.labels else {}
        found |= {"late_shadows": late_shadows(source, out)} if options.hindsight else {}
        return found | (_against_driver(source, options, settings) if options.driver else {})
    has_pictures = any(source.glob("**/images/000000.png")) and any(source.glob("**/truth.jsonl"))
    if reading.is_run(source) and (options.driver or not has_pictures):
        return _against_driver(source, options, settings)
    if pvdn.split_folders(source, options.split):
        return pvdn_metric.score_sequences(settings, pvdn.read_sequences(source, options.split))
    examples = require_dataset(
        source, "train" if options.experiment or has_pictures else options.split
    )
    examples = examples[:: -(-len(examples) // (options.limit or len(examples)))]
    if options.experiment == "ewecker":
        from ihc_lab.scoring import proposal_search

        return proposal_search.run(examples, settings.blob_detector)
    if options.experiment:
        from ihc_lab.scoring import specialisation

        return specialisation.run(examples)
    return evaluate(settings, examples, out, options.variants)


def _one(
    task: tuple[Path | None, Path], options: argparse.Namespace, settings: Settings
) -> dict[str, Any]:
    source, out = task

    def work() -> dict[str, Any]:
        result = {"format": FORMAT, **_score(source, out, options, settings)}
        write_summary(out, result)
        return result

    asked = {
        key: value
        for key, value in vars(options).items()
        if key not in ("inputs", "jobs", "scheduler", "overwrite")
    }
    watched = (
        [source, source / "frames.jsonl", options.driver or source / "driver.csv", options.labels]
        if source
        else []
    )
    writes = _FILES + LATE_SHADOW_FILES * options.hindsight
    folder.protect_inputs(filter(None, [*watched, *settings.inputs()]), [out], writes)
    task_id = resume.fingerprint(settings, asked, *watched)
    return resume.once(out, task_id, writes, options.overwrite, work)


def _shown(value: Any) -> str:
    return json.dumps(json.loads(json.dumps(value), parse_float=lambda text: round(float(text), 3)))


def _late_shadow(event: dict[str, Any]) -> str:
    return "    {t:.2f} to {until_s:.2f} s, vehicle {vehicle}: {close_up}".format(**event)


def _confusion_table(counts: dict[str, list[int]]) -> str:
    rows: dict[str, list[Any]] = {"true \\ said": list(counts), **counts}
    lines = (f"    {name:<12}" + "".join(f"{n:>12}" for n in row) for name, row in rows.items())
    return "\n".join(["  spot_confusion:", *lines])


def execute(options: argparse.Namespace) -> int:
    sources: list[Path | None] = [path.resolve() for path in options.inputs] + [None] * bool(
        options.simulated
    )
    if not sources:
        raise InputError("give a folder to score, or --simulated N")
    for source in options.inputs:
        if not source.is_dir():
            raise InputError(f"{source}: no such folder")
    names = [source.name if source else "simulated" for source in sources]
    root = Path(options.out or folder.unused("eval")).resolve()
    tasks = list(zip(sources, folder.one_each(root, names), strict=True))
    work = partial(_one, options=options, settings=shared.settings_from(options))
    results = batch.Batch(options.jobs, options.scheduler).run(work, tasks, "Scoring")
    for name, result in batch.successes(names, results):
        print(name)
        for key, value in result.items():
            if key == "spot_confusion":
                print(_confusion_table(value))
            elif key == "late_shadows":
                print(f"  {key}: {len(value)}", *(_late_shadow(event) for event in value), sep="\n")
            elif key not in ("format", "night_curve"):
                print(f"  {key}: {_shown(value)}")
    print(f"results are in {root}")
    return batch.status(results)
