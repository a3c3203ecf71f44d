"""Searches parameters, reports on data held apart, and writes tuned.yaml.

The cost is ten times the share of time in which somebody is dazzled, plus the share of light lost,
plus a sixtieth for each dim and a twentieth for each pump a minute; a failed run adds 1. On PVDN it is
1 - q·F. A recording needs its labels beside it (NAME.txt or NAME.xml), its driver's switching
(NAME.csv), or both. Your own values stay, unless others cost less on both the tuning data and that
held apart. Run the same command again to resume.

examples:
  ihc tune --suite everyday --trials 40 --jobs 4 --out out/tune
  ihc tune drives/*.mp4 --search plausibility.hold_s=0.5:3 --out out/tune
  ihc tune PVDN/day --preset ewecker --out out/tune
"""

import argparse
from pathlib import Path
from shlex import quote
from typing import Any

from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_core.outputs import folder
from ihc_core.outputs.run_files import FORMAT, write_summary
from ihc_core.settings import differences, ros_yaml
from ihc_core.settings.run_setup import check_input, require_clocks
from ihc_lab.cli import options as shared
from ihc_lab.datasets import pvdn
from ihc_lab.fitting.tuning import Item, Recording, Search, search_space
from ihc_lab.runs import batch
from ihc_lab.runs.request import Request
from ihc_lab.scoring import driver
from ihc_lab.scoring.drive_labels import read_labels
from ihc_lab.sim.camera.families import UNSEEN
from ihc_lab.sim.lamps.car import on_simulated_car
from ihc_lab.sim.suites import read_scenario, read_suite

_USUAL = (
    "plausibility.neutral_score=0.3:0.95",
    "plausibility.hold_s=0.3:2.5",
    "beam_planner.margin_deg=0:1",
)
#: Ewecker et al., table 2.
_EWECKER = ("sensitivity=0.25:0.75", "window_px=5:25", "min_deviation=0:0.1", "gap_px=1:9")
_PEAKS = ("min_contrast=4:40", "min_glow_contrast=2:12")
#: A lesser gain, such as a thousandth of the light, is no reason to change a value.
_NOTICEABLE = 1e-3
_TUNING_SEED, _HELD_OUT_SEED = 1, 501


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="*", type=Path, metavar="INPUT", help="recordings, or PVDN")
    parser.add_argument(
        "--suite", action="append", default=[], metavar="NAME", help="or SUITE/SCENARIO"
    )
    parser.add_argument(
        "--seeds", type=shared.positive, default=1, metavar="N", help="seeds per scenario"
    )
    parser.add_argument(
        "--search",
        action="append",
        default=[],
        metavar="NODE.PARAM=LOW:HIGH",
        help="or =A,B,C; may be repeated",
    )
    parser.add_argument(
        "--trials", type=shared.positive, default=30, metavar="N", help="default: 30"
    )
    shared.add_input(parser)
    shared.add_settings(parser)
    shared.add_output(parser)
    shared.add_batch(parser)


def _recording(path: Path) -> Recording:
    labels, switching = (
        next(filter(Path.is_file, map(path.with_suffix, suffixes)), None)
        for suffixes in ((".txt", ".xml"), (".csv",))
    )
    if not (labels or switching):
        raise InputError(
            f"{path.name} needs its labels or the driver's switching beside it, "
            f"as {path.stem}.txt, .xml or .csv"
        )
    if labels:
        read_labels(labels)
    if switching:
        driver.from_csv(switching)
    return Recording(path, labels, switching)


def _search(options: argparse.Namespace, request: Request) -> Search:
    settings = request.settings
    sets = [root for root in options.inputs if pvdn.split_folders(root, "train")]
    recordings = [path.resolve() for path in options.inputs if path not in sets]
    if sum(map(bool, (sets, recordings, options.suite))) != 1:
        raise InputError("give one kind of data: recordings, PVDN, or --suite NAME")
    own = _EWECKER if settings.blob_detector.extractor == "ewecker" else _PEAKS
    usual = [f"blob_detector.{entry}" for entry in own] if sets else _USUAL
    space = search_space(options.search or usual, settings)
    search = Search(
        request if recordings else Request(on_simulated_car(settings)),
        space,
        batch.Batch(options.jobs, options.scheduler),
    )
    for name in options.suite:
        suite = read_scenario(name) if "/" in name and "." not in name else read_suite(name)
        if suite.families:
            suite = suite.with_families([name for name in suite.families if name not in UNSEEN])
        search.items += suite.draw(_TUNING_SEED, options.seeds)
        search.held_out += suite.draw(_HELD_OUT_SEED, options.seeds)
    for root in sets:
        search.items.append(pvdn.read_sequences(root.resolve(), "train"))
        search.held_out += filter(None, [pvdn.read_sequences(root.resolve(), "val")])
    require_clocks(settings, recordings)
    for index, path in enumerate(recordings):
        check_input(settings.with_values({"camera.source": path}))
        (search.held_out if index % 3 == 1 else search.items).append(_recording(path))
    if not search.held_out:
        raise InputError(
            "nothing is left to hold apart: give at least two recordings, or PVDN with val"
        )
    return search


def _costs(search: Search, candidates: list[dict[str, Any]], items: list[Item]) -> list[float]:
    costs = []
    for found in search.costs(candidates, items):
        if isinstance(found, InputError):
            raise found
        costs.append(found)
    return costs


def execute(options: argparse.Namespace) -> int:
    request = shared.request_from(options)
    search, out = _search(options, request), Path(options.out or "out/tune")
    journal = out / "study.log"
    if options.overwrite or not journal.exists():
        writes = journal.name, "tuned.yaml", "summary.json"
        folder.settle(folder.prepare(out, "", writes, options.overwrite, map(Path, options.params)))
    study = search.run(journal, options.trials)
    (own,) = _costs(search, [{}], search.items)
    before, after = _costs(search, [{}, study.best_params], search.held_out)
    is_better = study.best_value < own - _NOTICEABLE and after < before - _NOTICEABLE
    best: dict[str, Any] = study.best_params if is_better else {}
    # Defaults are left out, or they would undo an earlier file, such as the camera's mounting.
    tuned = differences(request.settings.with_values(best).tuning())
    for name, value in best.items():
        node, key = name.split(".")
        tuned.setdefault(node, {})[key] = value
    write_whole(out / "tuned.yaml", ros_yaml(tuned))
    costs = {
        "cost": study.best_value,
        "own_cost": own,
        "held_out": {"before": before, "after": after},
    }
    write_summary(
        out, {"format": FORMAT, "best": study.best_params, "is_better": is_better, **costs}
    )
    print(*(f"{name} = {value}" for name, value in study.best_params.items()), sep="\n")
    print(
        f"cost on the tuning data: {own:.4g} with your values, and {study.best_value:.4g} with these"
    )
    print(f"held apart: {before:.4g} with your values, and {after:.4g} with these")
    if not is_better:
        print("that is not better on both, so your own values stay")
    stages = "".join(f" --stage {quote(stage)}" for stage in options.stage)
    print(f"load it with --params {quote(str(out / 'tuned.yaml'))}{stages}")
    return 0
