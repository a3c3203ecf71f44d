"""Drives a simulated night road in a closed loop, and scores the glare in lux.

Exits with 1 if a run fails or a paper's target is missed, and with --require-aims if a suite's target is.
docs/simulator.md defines each score.

examples:
  ihc sim demo --video --report
  ihc sim my_road.yaml --seed 3
  ihc sim --suite fmvss108 --controller oracle
  ihc sim --suite nuisance --family dashcam
  ihc sim --suite papers
"""

import argparse
import dataclasses
import json
import tempfile
from pathlib import Path
from typing import Any

from ihc_core.config.package_files import shipped_names
from ihc_core.errors import InputError
from ihc_core.outputs import folder
from ihc_core.outputs.calm import CALM_FIGURES
from ihc_core.outputs.run_files import write_summary
from ihc_core.pipeline import Pipeline
from ihc_core.settings import Settings
from ihc_lab.cli import options as shared
from ihc_lab.glare import report
from ihc_lab.runs import batch
from ihc_lab.sim import papers
from ihc_lab.sim.campaign import run_campaign
from ihc_lab.sim.drive import Drive, run_drive
from ihc_lab.sim.lamps.car import on_simulated_car
from ihc_lab.sim.scenario import FIRST_SCORING_SEED
from ihc_lab.sim.scoring import presentation, targets
from ihc_lab.sim.scoring.controllers import REFERENCES
from ihc_lab.sim.scoring.figures import figures
from ihc_lab.sim.suites import Suite, read_scenario, read_suite
from ihc_lab.sim.world import fixtures
from ihc_lab.sim.world.scene import World

_PLOTS, _BATCH_MARKER = ("glare.png", "calibration.png", report.FILE), ".ihc-batch"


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
    parser.add_argument(
        "--require-aims", action="store_true", help="exit with 1 if a target of a suite is missed"
    )
    parser.add_argument(
        "--assumptions",
        default=fixtures.SHIPPED,
        metavar="FILE",
        help="your copy of config/assumptions/fmvss108.yaml",
    )
    shared.add_settings(parser)
    output = shared.add_extras(parser)
    output.add_argument(
        "--frames", action="store_true", help="store labelled pictures for ihc train"
    )
    output.add_argument(
        "--birds-eye", type=float, action="append", default=[], metavar="SECONDS",
        help="plot the lux on the road at this moment; may be repeated",
    )  # fmt: skip
    shared.add_batch(parser)


def _batch_folder(options: argparse.Namespace, name: str) -> Path:
    """A batch may run again in its own folder, where each of its runs guards its own results."""
    is_again = bool(options.out) and Path(options.out, _BATCH_MARKER).is_file()
    writes = ("summary.json", *_PLOTS) + ("report.html",) * options.report
    out = folder.prepare(options.out, name, writes, options.overwrite or is_again)
    (out / _BATCH_MARKER).touch()
    return out


def _live(
    options: argparse.Namespace, settings: Settings, out: Path, video: bool
) -> dict[str, Any]:
    from ihc_lab.runs.live import run_graph
    from ihc_lab.sim.live import graph as live
    from ihc_lab.sim.live.null_modem import NullModem
    from ihc_nodes.starting.message_build import ensure_messages

    ensure_messages()
    print("Driving the live graph: seven ROS 2 nodes, with the simulator as camera and car.")
    settings = settings.with_values({"recorder.out": out, "recorder.video": video})
    with tempfile.TemporaryDirectory(prefix="ihc-") as scratch, NullModem(Path(scratch)) as modem:
        run_graph(live.plan(settings, options.scenarios[0], options.seed, modem, Path(scratch)))
    scores = out / live.SCORES_FILE
    if not scores.is_file():
        raise InputError("the live run ended before the drive began")
    summary: dict[str, Any] = json.loads((out / "summary.json").read_text())
    summary |= {
        "simulated": True,
        "controller": "ihc",
        "scenarios": [json.loads(scores.read_text()) | {key: summary[key] for key in CALM_FIGURES}],
    }
    scores.unlink()
    print(shared.describe(summary))
    return summary


def _settings(options: argparse.Namespace, suite: Suite, paper: str) -> Settings:
    """A paper's scenario takes its preset, as fitted to its camera, unless another is named."""
    if paper and not options.preset:
        own = {"preset": paper, "set": [*suite.papers[paper].assignments, *options.set]}
        options = argparse.Namespace(**vars(options) | own)
    settings = on_simulated_car(shared.settings_from(options))
    Pipeline(settings)
    return settings


def execute(options: argparse.Namespace) -> int:
    suites = [*map(read_scenario, options.scenarios), *map(read_suite, options.suite)]
    if not suites or options.seed < 0:
        raise InputError("give a SCENARIO such as demo, or --suite NAME, and no seed below 0")
    if options.family and any(suite.papers for suite in suites):
        raise InputError("each paper's experiment has its own camera: leave out --family")
    if options.family:
        suites = [suite.with_families(options.family) for suite in suites]
    drawn = [(suite, s) for suite in suites for s in suite.draw(options.seed, options.seeds)]
    fixtures.read_assumptions(assumptions := options.assumptions)
    assumptions = str(Path(assumptions).resolve()) if Path(assumptions).is_file() else assumptions
    scenarios = [
        dataclasses.replace(
            s, filmed_with=options.filmed_with or s.filmed_with, assumptions=assumptions
        )
        for _, s in drawn
    ]
    by_paper = {
        (suite.name, paper): _settings(options, suite, paper)
        for suite in suites
        for paper in ("", *suite.papers)
    }
    each = [by_paper[suite.name, suite.paper_of(s.name)] for suite, s in drawn]
    settings, extras = each[0], shared.extras_from(options)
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
    moments = tuple(options.birds_eye)
    if moments and options.live:
        raise InputError("--birds-eye plots an offline drive: leave out --live")
    last_s = max(World(scenario).times()[-1] for scenario in scenarios) if moments else 0
    if not all(0 <= at_s <= last_s for at_s in moments):
        raise InputError(f"--birds-eye needs a moment of the drive, from 0 to {last_s:.2f} s")
    if is_single:
        out = Path(options.out or folder.unused(suites[0].name)).expanduser()
        drive = Drive(
            scenarios[0], settings, out, options.controller, extras, options.frames, moments
        )
        writes = drive.files() + _PLOTS + ("scores.json",) * options.live
        with folder.replacing(out, "", writes, options.overwrite, settings.inputs()):
            if options.live:
                summary = _live(options, settings, out, extras.video)
            else:
                summary = run_drive(drive, show_progress=True)
        summary["figures"] = figures(summary["scenarios"])
    else:
        out = _batch_folder(options, suites[0].name)
        drives = [
            Drive(
                s,
                own,
                out.resolve() / f"{s.name}-{s.seed}".replace("/", "_"),
                options.controller,
                extras,
                options.frames,
                moments,
            )
            for s, own in zip(scenarios, each, strict=True)
        ]
        compared = any(suite.against_no_reflections for suite in suites)
        workers = batch.Batch(options.jobs, options.scheduler)
        try:
            summary = run_campaign(drives, workers, options.overwrite, compared)
        except BaseException:
            folder.undo(out)
            raise
    runs, claims = summary["scenarios"], []
    for suite in suites[len(options.scenarios) :] if options.controller == "ihc" else ():
        fitted = {paper: by_paper[suite.name, paper] for paper in suite.papers}
        claims += papers.repeat_experiments(suite, fitted, runs, options.seed)
    judged = []
    for suite in suites:
        own_runs = [run for (owner, _), run in zip(drawn, runs, strict=True) if owner is suite]
        judged += targets.judge(suite.name, suite.targets, own_runs, options.controller)
    if has_fixtures := any(run.get("fixture") for run in runs):
        summary["lamps"] = report.about_the_lamps(settings, assumptions)
        report.write_glare_report(out, summary)
    write_summary(out, summary | {"aims": judged} | ({"papers": claims} if claims else {}))
    print(presentation.table(runs))
    print(presentation.headline(summary["figures"]))
    if summary.get("families"):
        print(presentation.family_table(summary["families"]))
    if claims:
        print(papers.table(claims))
    if judged:
        print(targets.describe(judged))
    presentation.plot_glare(runs, out / "glare.png")
    if "calibration_error" in summary["figures"]:
        presentation.plot_calibration(runs, out / "calibration.png")
    if extras.report and (options.live or not is_single):
        from ihc_lab.report.page import write_report

        write_report(out, summary)
    print(
        f"results are in {out}"
        + (f", and the video is {out / 'overlay.mp4'}" if extras.video and is_single else "")
        + f", and the report to hand over is {out / report.FILE}" * has_fixtures
    )
    print(presentation.verdict(runs))
    is_missed = any(claim["met"] is False for claim in claims)
    is_missed |= options.require_aims and any(target["met"] is False for target in judged)
    return 0 if all(run["passed"] for run in runs) and not is_missed else 1
