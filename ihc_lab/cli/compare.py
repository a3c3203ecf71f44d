"""Shows where two runs of the same recording differ.

example:
  ihc compare out/before out/after
"""

import argparse
import math
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.errors import InputError
from ihc_lab.cli.options import positive
from ihc_lab.runs import reading

_OF_THE_RUN = ("recorder.", "headlamp.log", "camera.wait_for_recorder")
_SAME_MOMENT_S = 0.002
#: Longer than any recording.
_LOOP_S = 1e6


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", type=Path, metavar="A", help="a run's folder")
    parser.add_argument("b", type=Path, metavar="B", help="another")
    parser.add_argument("--most", type=positive, default=30, metavar="N", help="stretches to list")


def _parameters(folder: Path) -> dict[str, Any]:
    sections = reading.read_summary(folder).get("parameters", {})
    return {
        f"{node}.{key}": value for node, values in sections.items() for key, value in values.items()
    }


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


def execute(options: argparse.Namespace) -> int:
    rows = [
        (a["t"], _difference(a, b), _light(a), _light(b)) for a, b in _paired(options.a, options.b)
    ]
    if not rows:
        raise InputError("the two runs have no frame in common")
    first, second = _parameters(options.a), _parameters(options.b)
    for name in first:
        if name in second and first[name] != second[name] and not name.startswith(_OF_THE_RUN):
            print(f"{name}: {first[name]} in A, {second[name]} in B")
    stretches = [
        list(group) for difference, group in groupby(rows, lambda row: row[1]) if difference
    ]
    print(
        f"{sum(map(len, stretches))} of {len(rows)} common frames differ, in {len(stretches)} stretches"
    )
    print(
        "mean LED duty: {:.1%} in A, {:.1%} in B".format(
            *np.mean([row[2:] for row in rows], axis=0)
        )
    )
    for stretch in sorted(sorted(stretches, key=len, reverse=True)[: options.most]):
        print(f"{stretch[0][0]:8.2f} to {stretch[-1][0]:8.2f} s  {stretch[0][1]}")
    if len(stretches) > options.most:
        print(f"and {len(stretches) - options.most} shorter ones: see --most")
    return 0
