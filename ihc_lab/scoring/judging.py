"""Holds a finished run to its expectations."""

import math
from pathlib import Path
from shlex import quote
from typing import Any, NamedTuple

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.vision import boxes
from ihc_lab.runs.reading import read_frames, read_summary
from ihc_lab.scoring.beam_view import SHADED_DUTY, BeamView, Entry
from ihc_lab.scoring.drive_labels import DriveLabels, read_labels
from ihc_lab.scoring.expectations import DriveTest, Expectation
from ihc_lab.scoring.labelled_drive import score_labels

_LIT_DUTY = 0.9
#: Times are typed as the report shows them, to a hundredth of a second.
_ROUNDING_S = 0.005
#: A stretch may end this long after the last frame, since a recording's length is typed roughly.
_LAST_FRAME_S = 0.25


class Outcome(NamedTuple):
    name: str
    #: Empty if it holds.
    miss: str


def _pixels(wanted: Expectation, entry: Entry, labels: DriveLabels | None) -> Floats:
    if isinstance(wanted.subject, int):
        assert labels
        return boxes.centres(labels.of_vehicle(wanted.subject, entry["frame"]))
    path = np.array(wanted.subject, float)
    times = np.linspace(wanted.from_s, min(wanted.to_s, 1e9), len(path))
    return np.array([[np.interp(entry["t"], times, axis) for axis in path.T]])


def _holds(
    wanted: Expectation, entry: Entry, view: BeamView, labels: DriveLabels | None
) -> bool | None:
    """None where the frame says nothing: the place is not labelled, or lies beyond the beam."""
    if wanted.kind in ("beam", "reason") and isinstance(wanted.subject, tuple):
        said = entry["reasons"] if wanted.kind == "reason" else [entry["beam"]]
        return any(word in said for word in wanted.subject)
    if wanted.subject == ("ahead",):
        return view.duty_ahead(entry) >= _LIT_DUTY
    duty = view.duty_towards(entry, _pixels(wanted, entry, labels))
    if not len(duty := duty[np.isfinite(duty)]):
        return None
    return bool(duty.max() <= SHADED_DUTY if wanted.kind == "shaded" else duty.min() >= _LIT_DUTY)


def _outside_the_picture(wanted: Expectation, view: BeamView) -> str:
    width, height = view.size
    places = wanted.subject if isinstance(wanted.subject, tuple) else ()
    for x, y in (place for place in places if isinstance(place, tuple)):
        if not (0 <= x <= width and 0 <= y <= height):
            return f"[{x:g}, {y:g}] lies outside the picture of {width:.0f}×{height:.0f} pixels"
    return ""


def _miss_in_frames(wanted: Expectation, run: Path, labels: DriveLabels | None) -> str:
    view, counted, last_s = BeamView(run), 0, 0.0
    if miss := _outside_the_picture(wanted, view):
        return miss
    missed: list[Entry] = []
    for entry in read_frames(run):
        last_s = max(last_s, entry["t"])
        if wanted.from_s - _ROUNDING_S <= entry["t"] <= wanted.to_s + _ROUNDING_S:
            holds = _holds(wanted, entry, view, labels)
            counted += holds is not None
            if holds is False:
                missed.append({key: entry[key] for key in ("t", "beam", "reasons")})
    if wanted.from_s > last_s + _ROUNDING_S or last_s + _LAST_FRAME_S < wanted.to_s < math.inf:
        return f"the replay ends at {last_s:.2f} s"
    if not counted:
        return "no frame of that stretch shows it within the beam's width"
    if 1 - len(missed) / counted >= wanted.at_least - 1e-9:
        return ""
    first = missed[0]
    return (
        f"it fails in {len(missed)} of {counted} frames, from {first['t']:.2f} s, "
        f"where the beam is {first['beam']} ({', '.join(first['reasons'])}): "
        f"see ihc explain {quote(str(run))} --at {first['t']:.2f}"
    )


def _miss_in_figure(wanted: Expectation, figures: dict[Any, Any]) -> str:
    assert isinstance(wanted.subject, tuple)
    value = figures.get(wanted.subject[0])
    if value is None:
        return "the replay is too short for that figure, or shows nothing that it counts"
    return "" if wanted.at_least <= value <= wanted.at_most else f"it is {value:.4g}"


def judge(test: DriveTest, run: Path) -> list[Outcome]:
    labels = read_labels(test.labels) if test.labels else None
    figures = read_summary(run) | (score_labels(run, test.labels) if test.labels else {})
    return [
        Outcome(
            wanted.name,
            _miss_in_figure(wanted, figures)
            if wanted.kind == "figure"
            else _miss_in_frames(wanted, run, labels),
        )
        for wanted in test.expectations
    ]
