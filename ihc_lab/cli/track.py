"""Scores readings from a real track by FMVSS 108, and writes the glare report.

A file has a row of headings such as time_s, distance_m, pitch_deg, lux. Its name says which track and
fixture it is, unless --scenario does. Exits with 1 if a run fails.

examples:
  ihc track track3-car_run1.csv track3-car_run2.csv --beside out/fmvss108 --out out/track
  ihc track monday.csv --scenario track7-motorbike
"""

import argparse
import re
from pathlib import Path
from typing import Any

from ihc_core.errors import InputError
from ihc_core.outputs import folder
from ihc_core.outputs.run_files import FORMAT, write_summary
from ihc_lab.cli import options as shared
from ihc_lab.glare import report, rule
from ihc_lab.glare.track_table import read_readings
from ihc_lab.runs.reading import read_summary
from ihc_lab.sim.suites import read_scenario


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", type=Path, metavar="FILE", help="one run's readings each"
    )
    parser.add_argument("--scenario", metavar="NAME", help="such as track3-car, for all of them")
    parser.add_argument(
        "--beside", type=Path, metavar="DIR", help="results of ihc sim --suite fmvss108"
    )
    shared.add_output(parser)


def _scored(path: Path, scenario: str | None) -> dict[str, Any]:
    named = re.search(
        r"track\W*_?(\d+)[\W_]*(car|truck|motorbike)", (scenario or path.stem).lower()
    )
    if not named:
        raise InputError(
            f"{scenario or path} names no track and fixture: give --scenario, such as track3-car"
        )
    drive = read_scenario("fmvss108/track{}-{}".format(*named.groups())).draw(0)[0]
    judged = rule.judged(
        read_readings(path, drive.scored_to_m), drive.vehicles[0].role, drive.scored_to_m
    )
    return {
        "name": drive.name,
        "file": path.name,
        "is_real": True,
        "passed": judged["passed"],
        "fixture": judged,
    }


def execute(options: argparse.Namespace) -> int:
    runs = [_scored(path, options.scenario) for path in options.inputs]
    simulated = read_summary(options.beside) if options.beside else {"scenarios": []}
    if options.beside and "lamps" not in simulated:
        raise InputError(f"{options.beside} holds no results of ihc sim --suite fmvss108")
    inputs = [*options.inputs, *([options.beside / "summary.json"] if options.beside else [])]
    with folder.replacing(
        options.out, "track", (report.FILE, "summary.json"), options.overwrite, inputs
    ) as out:
        report.write_glare_report(out, simulated | {"scenarios": [*simulated["scenarios"], *runs]})
        write_summary(out, {"format": FORMAT, "readings": runs})
    for run in runs:
        bands = (
            f"{b['lux']:g}/{b['limit_lux']:g} lx at {b['from_m']:g}-{b['to_m']:g} m"
            for b in run["fixture"]["bands"]
        )
        print(
            f"{run['file']}, {run['name']}: {'pass' if run['passed'] else 'FAIL'}; {', '.join(bands)}"
        )
    print(f"the report is {out / report.FILE}")
    return int(not all(run["passed"] for run in runs))
