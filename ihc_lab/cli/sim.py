"""Drives a simulated night road in a closed loop, and scores the glare in lux.

Exits with 1 if a run fails. docs/simulator.md defines each score.

examples:
  ihc sim demo --video --report
  ihc sim my_road.yaml --seed 3
  ihc sim --suite fmvss108 --controller oracle
  ihc sim --suite nuisance --family dashcam
"""

import argparse
import dataclasses
import json
import tempfile
from pathlib import Path
from typing import Any

from ihc_core.config.package_files import shipped_names
from ihc_core.config.settings import Settings
from ihc_core.errors import InputError
from ihc_core.outputs import folder
from ihc_core.outputs.run_files import write_summary
from ihc_core.pipeline import Pipeline
from ihc_lab.cli import options as shared
from ihc_lab.runs import batch
from ihc_lab.sim.campaign import run_campaign
from ihc_lab.sim.drive import Drive, run_drive
from ihc_lab.sim.lamps.car import on_simulated_car
from ihc_lab.sim.scenario import FIRST_SCORING_SEED
from ihc_lab.sim.scoring import presentation
from ihc_lab.sim.scoring.controllers import REFERENCES
from ihc_lab.sim.scoring.figures import figures
from ihc_lab.sim.suites import read_scenario, read_suite


def add_options(parser: argparse.ArgumentParser) -> None:
    suites = ", ".join(shipped_names("config/suites", ".yaml"))
    parser.add_argument(
        "scenarios", nargs="*", metavar="SCENARIO", help="a file, demo, or SUITE/NAME"
    )
    parser.add_argument(
        "--suite", action="append", default=[], metavar="NAME", help=f"{suites}, or a file"
    )
    parser.add_argument(
        "--controller", choices=("ihc", *REFERENCES), default="ihc", help="or a reference to score"
    )
    parser.add_argument(
        "--seed", type=int, default=FIRST_SCORING_SEED, metavar="N",
        help=f"the first seed (default: {FIRST_SCORING_SEED}; tune on lower ones)",
    )  # fmt: skip
    parser.add_argument("--seeds", type=shared.positive, metavar="N", help="seeds per scenario")
    parser.add_argument(
        "--family", action="append", default=[], metavar="NAME",
        help="drive each scenario with this family of cameras, or all, seen or unseen; may be repeated",
    )  # fmt: skip
    parser.add_argument(
        "--filmed-with",
        choices=("low", "high"),
        help="show this beam in the pictures, as a replay does",
    )
    parser.add_argument(
        "--live", action="store_true", help="drive the live ROS graph, in real time"
    )
    shared.add_settings(parser)
    output = shared.add_extras(parser)
    output.add_argument(
        "--frames", action="store_true", help="store labelled pictures for ihc train"
    )
    shared.add_batch(parser)


def _live(name: str, seed: int, settings: Settings, out: Path, video: bool) -> dict[str, Any]:
    from ihc_lab.runs.live import run_graph
    from ihc_lab.sim.live import graph as live
    from ihc_lab.sim.live.null_modem import NullModem
    from ihc_nodes.message_build import ensure_messages

    ensure_messages()
    print("Driving the live graph: seven ROS 2 nodes, with the simulator as camera and car.")
    settings = settings.with_values({"recorder.out": out, "recorder.video": video})
    with tempfile.TemporaryDirectory(prefix="ihc-") as scratch, NullModem(Path(scratch)) as modem:
        run_graph(live.plan(settings, name, seed, modem, Path(scratch)))
    scores = out / live.SCORES_FILE
    if not scores.is_file():
        raise InputError("the live run ended before the drive began")
    summary: dict[str, Any] = json.loads((out / "summary.json").read_text())
    summary |= {
        "simulated": True,
        "controller": "ihc",
        "scenarios": [json.loads(scores.read_text())],
    }
    scores.unlink()
    print(shared.describe(summary))
    return summary


def execute(options: argparse.Namespace) -> int:
    suites = [*map(read_scenario, options.scenarios), *map(read_suite, options.suite)]
    if not suites or options.seed < 0:
        raise InputError("give a SCENARIO such as demo, or --suite NAME, and no seed below 0")
    if options.family:
        suites = [suite.with_families(options.family) for suite in suites]
    scenarios = [
        dataclasses.replace(scenario, filmed_with=options.filmed_with or scenario.filmed_with)
        for suite in suites
        for scenario in suite.draw(options.seed, options.seeds)
    ]
    settings, extras = on_simulated_car(shared.settings_from(options)), shared.extras_from(options)
    is_single = len(scenarios) == 1 and not options.suite
    if options.live and (
        not is_single or options.controller != "ihc" or extras.bag or options.frames
    ):
        raise InputError(
            "--live drives one scenario with the ihc controller, without --bag or --frames"
        )
    if options.live and (options.family or options.filmed_with):
        raise InputError("--live takes its camera from the scenario's file: set the keys there")
    if options.controller != "ihc" and (options.video or extras.bag or options.frames):
        raise InputError(f"the {options.controller} controller renders no pictures to store")
    if len({(s.name, s.seed) for s in scenarios}) < len(scenarios):
        raise InputError("two scenarios have the same name: rename one")
    Pipeline(settings)
    if is_single:
        out = folder.prepare(options.out, suites[0].name, options.overwrite)
        drive = Drive(scenarios[0], settings, out, options.controller, extras, options.frames)
        if options.live:
            summary = _live(options.scenarios[0], options.seed, settings, out, extras.video)
        else:
            summary = run_drive(drive, show_progress=True)
        summary["figures"] = figures(summary["scenarios"])
    else:
        out = folder.prepare_batch(options.out, suites[0].name, options.overwrite)
        drives = [
            Drive(
                s,
                settings,
                out.resolve() / f"{s.name}-{s.seed}".replace("/", "_"),
                options.controller,
                extras,
                options.frames,
            )
            for s in scenarios
        ]
        compared = any(suite.against_no_reflections for suite in suites)
        summary = run_campaign(
            drives, batch.Batch(options.jobs, options.scheduler), options.overwrite, compared
        )
    write_summary(out, summary)
    runs = summary["scenarios"]
    print(presentation.table(runs))
    print("simulated:", ", ".join(f"{key} {value}" for key, value in summary["figures"].items()))
    if summary.get("families"):
        print(presentation.family_table(summary["families"]))
    presentation.plot_glare(runs, out / "glare.png")
    if extras.report and (options.live or not is_single):
        from ihc_lab.report.page import write_report

        write_report(out, summary)
    print(
        f"results are in {out}"
        + (f", and the video is {out / 'overlay.mp4'}" if extras.video and is_single else "")
    )
    return 0 if all(run["passed"] for run in runs) else 1
