"""The moments of a drive that are worth a look."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.config.led_layout import LedLayout
from ihc_core.config.reasons import in_words, is_fault
from ihc_core.outputs.calm import Calm
from ihc_lab.hindsight.late_shadows import episodes, lit_labels
from ihc_lab.runs import reading

#: The worst first. The first four are marks.
KINDS = ("dazzled", "override", "needless_shadow", "other", "fault", "late_shadow", "pumping")
MARKS = KINDS[:4]
#: Each drive gives all its marks, and the worst of each other kind up to this number.
_MOST_OF_A_KIND = 5
#: A fault that comes back within this time is the same one.
_SAME_FAULT_S = 5.0
#: Pumping is judged in stretches of this length. It is a moment from twice the rate that we aim for.
_STRETCH_S, _CALM_PUMPS_PER_MIN = 15.0, 4.0
#: A person marks this long after what they saw.
_REACTION_S = 3.0


@dataclass(frozen=True)
class Moment:
    kind: str
    frame: int
    t: float
    until_s: float
    text: str
    #: Among those of its kind, more is worse.
    weight: float = 0.0
    #: What a drive test would expect of it.
    expect: dict[str, Any] = field(default_factory=dict)


def _marks(run: Path) -> Iterator[Moment]:
    for mark in reading.read_marks(run):
        t, kind = mark["t"], mark["kind"] if mark["kind"] in MARKS else "other"
        is_dark = kind == "needless_shadow" or mark.get("stalk") in ("high", "flash")
        expect: dict[str, Any] = {"lit": "ahead"} if is_dark else {"beam": "low"}
        expect |= {"from_s": round(max(t - _REACTION_S, 0), 2), "to_s": round(t, 2)}
        yield Moment(kind, mark["frame"], t, t, mark["note"], expect=expect)


def _faults(run: Path) -> Iterator[Moment]:
    spells: list[dict[str, Any]] = []
    latest: dict[str, dict[str, Any]] = {}
    commands = (entry for entry in reading.read_commands(run) if entry["frame"] >= 0)
    for entry, following in itertools.pairwise(itertools.chain(commands, [None])):
        assert entry is not None
        t = entry["t"]
        until_s = max(following["t"], t) if following else t
        for reason in filter(is_fault, entry["reasons"]):
            if not (
                reason in latest and 0 <= t - latest[reason]["until_s"] + 1e-3 <= _SAME_FAULT_S
            ):
                latest[reason] = {"reason": reason, "frame": entry["frame"], "t": t, "low_s": 0.0}
                spells.append(latest[reason])
            latest[reason] |= {"until_s": until_s, "low_s": latest[reason]["low_s"] + until_s - t}
    for spell in spells:
        t, until_s, low_s = spell["t"], spell["until_s"], spell["low_s"]
        text = f"{in_words(spell['reason'])} ({spell['reason']}, for {low_s:.1f} s)."
        expect = {
            "beam": ["adaptive", "high"],
            "from_s": round(t, 2),
            "to_s": round(until_s + 1, 2),
        }
        yield Moment("fault", spell["frame"], t, until_s, text, low_s, expect)


def _late_shadows(run: Path) -> Iterator[Moment]:
    for episode in episodes(lit_labels(run)):
        first, last = episode[0], episode[-1]
        path = [np.reshape(each.box, (2, 2)).mean(axis=0).round().tolist() for each in episode]
        expect = {"shaded": path[:: max(len(path) // 8, 1)], "from_s": first.t, "to_s": last.t}
        text = f"Vehicle {first.number} was lit for {last.t - first.t:.1f} s."
        yield Moment("late_shadow", first.frame, first.t, last.t, text, len(episode), expect)


def _pumping(run: Path, layout: LedLayout) -> Iterator[Moment]:
    for _, frames in itertools.groupby(reading.read_frames(run), lambda f: f["t"] // _STRETCH_S):
        calm, stretch = Calm(layout), list(frames)
        for frame in stretch:
            calm.add(frame["t"], np.array([frame["leds"]["left"], frame["leds"]["right"]]))
        t, until_s, rate = stretch[0]["t"], stretch[-1]["t"], calm.figures()["pumps_per_min"] or 0
        if rate >= 2 * _CALM_PUMPS_PER_MIN and until_s - t > _STRETCH_S / 2:
            text = f"Each LED came on and went off again {rate:.0f} times a minute."
            expect = {"figure": "pumps_per_min", "at_most": _CALM_PUMPS_PER_MIN}
            yield Moment("pumping", stretch[0]["frame"], t, until_s, text, rate, expect)


def moments_of(run: Path, layout: LedLayout, has_pictures: bool) -> list[Moment]:
    """In the order of their time."""
    found = list(_marks(run))
    for kind in (_faults(run), _pumping(run, layout), _late_shadows(run) if has_pictures else ()):
        found += sorted(kind, key=lambda moment: -moment.weight)[:_MOST_OF_A_KIND]
    return sorted(found, key=lambda moment: moment.t)
