"""Shows where two runs of the same recording differ.

example:
  ihc compare out/before out/after
"""

import argparse
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.errors import InputError
from ihc_lab.cli.options import positive
from ihc_lab.runs import reading

_OF_THE_RUN = ("recorder.", "headlamp.log", "camera.wait_for_recorder")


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
    """The frames that both runs have; a live run may have dropped some."""
    others = reading.read_frames(b)
    other = next(others, None)
    for frame in reading.read_frames(a):
        while other is not None and other["frame"] < frame["frame"]:
            other = next(others, None)
        if other is not None and other["frame"] == frame["frame"]:
            yield frame, other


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
