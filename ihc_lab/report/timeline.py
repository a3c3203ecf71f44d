"""Condenses a run's frames into what the page plots and lists."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ihc_core.config.reasons import is_fault
from ihc_core.outputs.video import VideoClock
from ihc_core.records import LEVELS, VehicleKind
from ihc_lab.scoring.switching import spells
from ihc_lab.sim.scoring.truth import LIMITS

#: A reason that comes back within this time has only flickered.
_SAME_EVENT_S = 2.0


def _event(
    frame: Mapping[str, Any], before: Mapping[str, Any] | None, last_s: Mapping[str, float]
) -> dict[str, Any] | None:
    """`last_s` says when each reason was last given."""
    new = {r for r in frame["reasons"] if before is None or r not in before["reasons"]}
    fresh = {r for r in new if abs(frame["t"] - last_s.get(r, math.inf)) > _SAME_EVENT_S}
    order = ("low", "adaptive", "high")
    is_lower = order.index(frame["beam"]) < order.index(before["beam"] if before else "low")
    if any(map(is_fault, new)):
        kind = "fault"
    elif is_lower:
        kind = "dip"
    elif frame["beam"] == "low":
        return None
    elif before and before["beam"] == frame["beam"] and fresh & {*VehicleKind.NAMES, "doubt"}:
        kind = "shadow"
    else:
        return None
    return {
        "t": frame["t"],
        "kind": kind,
        "is_low": is_lower and frame["beam"] == "low",
        "text": f"{frame['beam']}: {', '.join(frame['reasons'])}",
    }


def _limit_lx(kind: str, distance_m: float) -> float:
    """Of the nearest band, since a distance on record is rounded."""
    return min(LIMITS[kind], key=lambda band: max(band[0] - distance_m, distance_m - band[1]))[2]


def _worst_moment(curve: Mapping[str, Any], start: int, end: int) -> dict[str, Any]:
    kind, lux, distance_m = curve["kind"], curve["lux"], curve["distance_m"]
    worst = max(range(start, end), key=lambda n: lux[n] / _limit_lx(kind, distance_m[n]))
    return {
        "t": curve["t"][worst],
        "kind": "glare",
        "text": f"{lux[worst]:.1f} lx on {kind} at {distance_m[worst]:.0f} m, where the limit is "
        f"{_limit_lx(kind, distance_m[worst]):g} lx; over it from {curve['t'][start]:.2f} s",
    }


def glare_events(runs: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    curves = (curve for run in runs for curve in run["curves"])
    return [_worst_moment(curve, *spell) for curve in curves for spell in spells(curve["over"])]


def late_events(late_shadows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return [
        {
            "t": late["t"],
            "kind": "late shadow",
            "text": f"vehicle {late['vehicle']} was lit until {late['until_s']:.2f} s",
            "picture": late.get("close_up"),
        }
        for late in late_shadows
    ]


#: The plot of light shows the vehicles of one frame in so many.
_VEHICLE_STRIDE = 3


def timeline(frames: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Columns with a value per frame. A mask is a hex digit per LED, and is stored when it changes."""
    columns: dict[str, list[Any]] = {
        name: []
        for name in (
            "t",
            "beam",
            "reasons",
            "speed",
            "video_frame",
            "masks",
            "events",
            "vehicles",
            *VehicleKind.NAMES,
        )
    }
    before, clock = None, VideoClock()
    last_s: dict[str, float] = {}
    for index, frame in enumerate(frames):
        for name, key in (
            ("t", "t"),
            ("beam", "beam"),
            ("reasons", "reasons"),
            ("speed", "speed_kmh"),
        ):
            columns[name].append(frame.get(key))
        clock.repeats(frame["t"])
        columns["video_frame"].append(clock.frames - 1)
        for kind in VehicleKind.NAMES:
            columns[kind].append(
                min((v["distance_m"] for v in frame["vehicles"] if v["kind"] == kind), default=None)
            )
        if index % _VEHICLE_STRIDE == 0:
            columns["vehicles"] += [
                [frame["t"], v["azimuth_deg"], v["kind"]] for v in frame["vehicles"]
            ]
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
