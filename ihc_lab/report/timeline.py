"""Condenses a run's frames into what the page plots and lists."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ihc_core.records import LEVELS, VehicleKind
from ihc_lab.scoring.switching import spells

_FAULTS = ("camera_", "stale_", "no_", "invalid_", "unknown_")
#: A reason that comes back within this time has only flickered.
_SAME_EVENT_S = 2.0


def is_fault(reason: str) -> bool:
    return reason.startswith(_FAULTS) or reason.endswith("_failed")


def _event(
    frame: Mapping[str, Any], before: Mapping[str, Any] | None, last_s: Mapping[str, float]
) -> dict[str, Any] | None:
    """`last_s` says when each reason was last given."""
    new = {r for r in frame["reasons"] if before is None or r not in before["reasons"]}
    fresh = {r for r in new if abs(frame["t"] - last_s.get(r, math.inf)) > _SAME_EVENT_S}
    order = ("low", "adaptive", "high")
    is_lower = order.index(frame["beam"]) < order.index(before["beam"] if before else "high")
    if any(map(is_fault, new)):
        kind = "fault"
    elif is_lower or (frame["beam"] == "low" and fresh - {"returning"}):
        kind = "dip"
    elif before and before["beam"] == frame["beam"] and fresh & {*VehicleKind.NAMES, "doubt"}:
        kind = "shadow"
    else:
        return None
    return {
        "t": frame["t"],
        "kind": kind,
        "text": f"{frame['beam']}: {', '.join(frame['reasons'])}",
    }


def glare_events(runs: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return [
        {
            "t": curve["t"][start],
            "kind": "glare",
            "text": f"{max(curve['lux'][start:end]):.1f} lx on {curve['kind']} "
            f"at {curve['distance_m'][start]:.0f} m",
        }
        for run in runs
        for curve in run["curves"]
        for start, end in spells(curve["over"])
    ]


def late_events(late_shadows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return [
        {
            "t": late["t"],
            "kind": "late shadow",
            "text": f"vehicle {late['vehicle']} was lit until {late['until_s']:.2f} s",
            "picture": late["close_up"],
        }
        for late in late_shadows
    ]


def timeline(frames: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Columns with a value per frame. A mask is a hex digit per LED, and is stored when it changes."""
    columns: dict[str, list[Any]] = {
        name: []
        for name in ("t", "beam", "reasons", "speed", "masks", "events", *VehicleKind.NAMES)
    }
    before = None
    last_s: dict[str, float] = {}
    for index, frame in enumerate(frames):
        for name, key in (
            ("t", "t"),
            ("beam", "beam"),
            ("reasons", "reasons"),
            ("speed", "speed_kmh"),
        ):
            columns[name].append(frame.get(key))
        for kind in VehicleKind.NAMES:
            columns[kind].append(
                min((v["distance_m"] for v in frame["vehicles"] if v["kind"] == kind), default=None)
            )
        if before is None or frame["leds"] != before["leds"]:
            duties = frame["leds"]["left"] + frame["leds"]["right"]
            columns["masks"].append(
                [index, "".join(f"{round(duty * LEVELS):x}" for duty in duties)]
            )
        if event := _event(frame, before, last_s):
            columns["events"].append(event)
        last_s |= dict.fromkeys(frame["reasons"], frame["t"])
        before = frame
    return columns
