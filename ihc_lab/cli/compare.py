"""Shows where two runs of the same recording differ, and how the scores of runs or suites do.

examples:
  ihc compare out/before out/after --labels drive.txt
  ihc compare out/suite-before out/suite-after --fail-if worse
"""

import argparse
import logging
import math
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.errors import InputError
from ihc_lab.cli.options import positive
from ihc_lab.runs import reading
from ihc_lab.scoring.labelled_drive import score_labels
from ihc_lab.scoring.score_changes import runs_of, score_changes

_OF_THE_RUN = ("recorder.", "headlamp.log", "camera.wait_for_recorder")
_SAME_MOMENT_S = 0.002
#: Scores are comparable if the runs begin and end within this share of their length.
_SAME_STRETCH = 0.05
#: Longer than any recording.
_LOOP_S = 1e6

log = logging.getLogger("ihc")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", type=Path, metavar="A", help="a run's folder")
    parser.add_argument("b", type=Path, metavar="B", help="another")
    parser.add_argument("--most", type=positive, default=30, metavar="N", help="stretches to list")
    parser.add_argument("--labels", type=Path, metavar="FILE", help="also score both against these")
    parser.add_argument(
        "--fail-if",
        choices=("different", "worse"),
        help="exit with 1 if B is so, in a frame or a score",
    )
    parser.add_argument(
        "--tolerance", type=float, default=0.01, metavar="SHARE",
        help="of A's score, within which B is neither better nor worse (default: 0.01)",
    )  # fmt: skip


def _parameters(summary: dict[str, Any]) -> dict[str, str]:
    """Each parameter's value, followed by its live changes."""
    told = {
        f"{node}.{key}": "(empty)" if value == "" else str(value)
        for node, values in summary.get("parameters", {}).items()
        for key, value in values.items()
    }
    for change in summary.get("parameter_changes", ()):
        if change["name"] in told:
            told[change["name"]] += f", then {change['value']}"
    return told


def _unlike_stretches(a: Path, b: Path) -> str:
    """Says so if the runs cover different parts of the recording."""
    times = ([frame["t"] for frame in reading.read_frames(folder)] for folder in (a, b))
    spans = np.array([[min(each), max(each)] for each in times])
    if np.abs(spans[0] - spans[1]).max() <= _SAME_STRETCH * np.ptp(spans):
        return ""
    return "A covers {:.2f} to {:.2f} s and B {:.2f} to {:.2f} s".format(*spans.flat)


def _paired(a: Path, b: Path) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """The moments that both runs have. Their frames' numbers differ once one has dropped a frame."""
    others = _on_one_clock(b)
    other_s, other = next(others, (math.inf, {}))
    for at_s, frame in _on_one_clock(a):
        while other_s < at_s - _SAME_MOMENT_S:
            other_s, other = next(others, (math.inf, {}))
        if other_s <= at_s + _SAME_MOMENT_S:
            yield frame, other
            other_s, other = next(others, (math.inf, {}))


def _on_one_clock(folder: Path) -> Iterator[tuple[float, dict[str, Any]]]:
    """Each frame with a time that runs on when the recording loops."""
    looped_s, earlier_s = 0.0, -math.inf
    for frame in reading.read_frames(folder):
        looped_s += _LOOP_S * (frame["t"] < earlier_s)
        earlier_s = frame["t"]
        yield looped_s + earlier_s, frame


def _difference(a: dict[str, Any], b: dict[str, Any]) -> str:
    if a["beam"] != b["beam"]:
        return " against ".join(
            f"{frame['beam']} ({', '.join(frame['reasons'])})" for frame in (a, b)
        )
    if a["cutoff_deg"] != b["cutoff_deg"]:
        return "the cut-off differs"
    return "the LEDs differ" if a["leds"] != b["leds"] else ""


def _light(frame: dict[str, Any]) -> float:
    return float(np.mean([*frame["leds"]["left"], *frame["leds"]["right"]]))


def _compare_frames(options: argparse.Namespace) -> bool:
    """Whether any differs."""
    rows = [
        (a["t"], _difference(a, b), _light(a), _light(b)) for a, b in _paired(options.a, options.b)
    ]
    if not rows:
        raise InputError("the two runs have no frame in common")
    stretches = [
        list(group) for difference, group in groupby(rows, lambda row: row[1]) if difference
    ]
    where = "1 stretch" if len(stretches) == 1 else f"{len(stretches)} stretches"
    print(f"{sum(map(len, stretches))} of {len(rows)} common frames differ, in {where}")
    print(
        "mean LED duty: {:.1%} in A, {:.1%} in B".format(
            *np.mean([row[2:] for row in rows], axis=0)
        )
    )
    for stretch in sorted(sorted(stretches, key=len, reverse=True)[: options.most]):
        print(f"{stretch[0][0]:8.2f} to {stretch[-1][0]:8.2f} s  {stretch[0][1]}")
    if len(stretches) > options.most:
        print(f"and {len(stretches) - options.most} shorter ones: see --most")
    return bool(stretches)


def _scores(folder: Path, labels: Path | None) -> dict[str, Any]:
    summary = reading.read_summary(folder)
    if not (summary or reading.is_run(folder)):
        raise InputError(f"{folder} is not a run's folder: it has no frames.jsonl")
    return summary | (score_labels(folder, labels) if labels else {})


def execute(options: argparse.Namespace) -> int:
    a, b = (_scores(folder, options.labels) for folder in (options.a, options.b))
    changes = score_changes(a, b, options.tolerance)
    has_frames = reading.is_run(options.a) and reading.is_run(options.b)
    if not changes and (options.fail_if == "worse" or not has_frames):
        raise InputError("the two have no score in common: give two replays, or two simulated runs")
    if has_frames and (unlike := _unlike_stretches(options.a, options.b)):
        if options.fail_if == "worse":
            raise InputError(f"{unlike}: give both the same --start and --duration")
        log.warning("%s, so their scores are not compared", unlike)
        changes = []
    first, second = _parameters(a), _parameters(b)
    for name in first:
        if name in second and first[name] != second[name] and not name.startswith(_OF_THE_RUN):
            print(f"{name}: {first[name]} in A, {second[name]} in B")
    is_different = has_frames and _compare_frames(options)
    if runs_of(a) and runs_of(b) and (alone := sorted(runs_of(a).keys() ^ runs_of(b).keys())):
        print(f"left out, as only one has them: {', '.join(alone)}")
    for change in changes:
        print(f"{change.name}: {change.a:.4g} in A, {change.b:.4g} in B  {change.verdict}".rstrip())
    if options.fail_if == "worse":
        return int(any(change.verdict == "worse" for change in changes))
    is_different |= any(change.a != change.b for change in changes)
    return int(is_different and options.fail_if == "different")
