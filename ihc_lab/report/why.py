"""Why the beam was as it was in one frame: each light's verdict, its evidence and its LEDs."""

import gzip
import json
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.errors import InputError
from ihc_core.outputs.evidence import FILE, LIGHT_COLUMNS
from ihc_core.records import EXPLANATIONS, TERMS, LightKind, VehicleKind
from ihc_core.stages.beam_planner.dimming import PROBE_DUTY
from ihc_lab.runs.reading import read_frames

Entry = Mapping[str, Any]
#: A reason: what would change it.
_ADVICE = {
    "low_speed": "beam_planner.min_speed_kmh sets the speed",
    "lit_street": "beam_planner.streetlights counts the lamps, and ambient_limit judges the sky",
    "ambient_light": "beam_planner.ambient_limit sets how bright the sky may be",
    "daylight": "camera.context=night overrules it",
    "fog": "beam_planner.fog_probability=1 ignores fog",
    "watching": "beam_planner.watch_s sets how long",
    "returning": "beam_planner.dark_hold_s and ramp_s set how long, or return_s in mode switch",
    "divided_road": "beam_planner.divided_road=false lights the far carriageway",
    "sign": "beam_planner.sign_duty=1 dims no sign",
    "probe": "plausibility.probe=false dims on no doubt",
    "no_speed": "--speed gives a fixed one",
}
_OUTSIDE_THE_ZONES = (
    "waiting to return, on the far carriageway, outside a bend, or where the camera cannot see"
)


def _evidence_lines(run: Path) -> Iterator[bytes]:
    if run.is_file():
        raise InputError(f"{run} is a file: give the folder that its run or replay wrote")
    if not (run / FILE).is_file():
        raise InputError(f"{run} has no {FILE}: replay its recording with this ihc")
    with gzip.open(run / FILE) as lines:
        try:
            yield from lines
        except (EOFError, OSError, zlib.error):  # It was cut short, or a copy is damaged.
            return


def weighed_frames(run: Path) -> Iterator[tuple[Entry, bytes]]:
    """Each frame that has its evidence on record, with that as JSON."""
    frames = read_frames(run)
    for line in _evidence_lines(run):
        number = int(line[: line.index(b",")].rpartition(b":")[2])
        if frame := next((each for each in frames if each["frame"] == number), None):
            yield frame, line


def _hazard_of(light: Entry, hazards: list[Entry]) -> Entry | None:
    """The smallest that holds it. A pair's or a truck's holds several lights."""
    if not (light["confidence"] or light["kind"] == LightKind.REFLECTION):
        return None
    x, y = (light["x0"] + light["x1"]) / 2, (light["y0"] + light["y1"]) / 2
    around = [
        h for h in hazards if h["box"][0] <= x <= h["box"][2] and h["box"][1] <= y <= h["box"][3]
    ]
    own = next((h for h in hazards if h["id"] == light["vehicle"]), None)
    return min(around, key=lambda h: h["box"][2] - h["box"][0], default=own)


def _verdict(light: Entry, hazard: Entry | None) -> str:
    if hazard and (hazard["is_confirmed"] or light["vehicle"]):
        name = f"{VehicleKind.NAMES[hazard['kind']]} vehicle {light['vehicle'] or hazard['id']}"
        return f"{name} at {hazard['distance_m']} m"
    if hazard:
        return "doubt, held by the backstop" if light["is_backstop"] else "doubt"
    if light["kind"] == LightKind.STREETLIGHT:
        return "street light"
    likeliest = max(EXPLANATIONS[:2], key=lambda name: light[name])
    return f"rejected: {likeliest.replace('_', ' ')}" if light[likeliest] else "rejected"


def _advice(light: Entry, hazard: Entry | None, is_dark: bool) -> str:
    if hazard is None:
        return ""
    if hazard["kind"] == VehicleKind.EXPECTED:
        return "beam_planner.provident=false ignores it"
    if light["vehicle"] and light["unseen_s"]:
        return f"plausibility.hold_s under {light['unseen_s']:.2f} lets it go"
    if light["vehicle"] or hazard["is_confirmed"]:
        return "beam_planner.margin_deg sets the margin of its shadow" if is_dark else ""
    if light["is_backstop"] and is_dark:
        return "plausibility.backstop=false goes by its probability alone"
    lit_under, spared_over = hazard["tipping_costs"]
    if is_dark:
        return f"beam_planner.dazzle_cost under {lit_under:g} leaves it lit"
    return f"beam_planner.dazzle_cost over {spared_over:g} spares it, once it has lasted"


def _darkened(hazard: Entry, frame: Entry, evidence: Entry, dark: set[int]) -> list[int]:
    """A lamp without shadows dips as a whole, for whatever its reasons name."""
    if evidence["mode"] == "matrix":
        zones = (zone for zone in evidence["zones"] if zone["hazard"] == hazard["id"])
        return sorted(dark.intersection(led for zone in zones for led in zone["leds"]))
    doubts = [other for other in evidence["hazards"] if not other["is_confirmed"]]
    if hazard["is_confirmed"]:
        return sorted(dark) * (VehicleKind.NAMES[hazard["kind"]] in frame["reasons"])
    is_gravest = hazard is min(doubts, key=lambda doubt: doubt["tipping_costs"])
    return sorted(dark) * (is_gravest and "doubt" in frame["reasons"])


def _lights(frame: Entry, evidence: Entry, dark: set[int]) -> Iterator[dict[str, Any]]:
    hazards = evidence["hazards"]
    for row in evidence["lights"]:
        light = {
            name: value / steps if steps > 1 else value
            for (name, steps), value in zip(LIGHT_COLUMNS.items(), row, strict=True)
        }
        hazard = _hazard_of(light, hazards)
        leds = _darkened(hazard, frame, evidence, dark) if hazard else []
        is_weighed = any(light[name] for name in EXPLANATIONS)
        yield {
            "id": light["id"],
            "box": [light[name] for name in ("x0", "y0", "x1", "y1")],
            "verdict": _verdict(light, hazard),
            "probability": round(light["oncoming"] + light["preceding"], 3) if is_weighed else None,
            "unseen_s": light["unseen_s"],
            "evidence": {term: light[term] for term in TERMS if light[term]},
            "leds": leds,
            "advice": _advice(light, hazard, bool(leds)),
        }


def _other_causes(frame: Entry, evidence: Entry, dark: set[int]) -> Iterator[tuple[str, set[int]]]:
    """For the LEDs that no light accounts for. The first cause that covers one is taken."""
    if frame["beam"] == "low" or evidence["mode"] != "matrix":
        yield ", ".join(frame["reasons"]), dark
    for zone in evidence["zones"]:
        if zone["hazard"]:
            yield "an object from outside the graph", set(zone["leds"])
        elif zone["duty"]:
            names = [name for name in ("sign", "probe") if name in frame["reasons"]]
            names = names if zone["duty"] == PROBE_DUTY else ["sign"]
            yield f"dimmed for a {' or a '.join(names) or 'sign or a probe'}", set(zone["leds"])
    yield _OUTSIDE_THE_ZONES, dark


def explain(frame: Entry, line: bytes) -> dict[str, Any]:
    """LEDs are numbered through both lamps, the left one first. The gravest light comes first."""
    evidence, duty = json.loads(line), np.array(frame["leds"]["left"] + frame["leds"]["right"])
    dark = set(np.flatnonzero(duty < 1).tolist())
    lights = sorted(
        _lights(frame, evidence, dark),
        key=lambda light: (not light["leds"], -(light["probability"] or 0)),
    )
    others: dict[str, list[int]] = {}
    dark = dark.difference(*(light["leds"] for light in lights))
    for cause, leds in _other_causes(frame, evidence, set(dark)):
        if own := dark & leds:
            others[cause] = sorted([*others.get(cause, ()), *own])
            dark -= own
    return {
        **{key: frame[key] for key in ("frame", "t", "beam", "reasons")},
        "advice": {reason: _ADVICE[reason] for reason in frame["reasons"] if reason in _ADVICE},
        "width": evidence["width"],
        "leds_per_lamp": len(duty) // 2,
        "spots": evidence["spots"],
        "lights": lights,
        "other_leds": others,
    }


def led_names(leds: list[int], per_lamp: int) -> str:
    """Such as `left 41-44, right 40`. Each lamp counts from 0, as in frames.jsonl."""
    named = []
    for side, first in (("left", 0), ("right", per_lamp)):
        own = np.array([led - first for led in leds if 0 <= led - first < per_lamp])
        runs = np.split(own, np.flatnonzero(np.diff(own) > 1) + 1) if len(own) else []
        spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
        named += [f"{side} {' '.join(spans)}"] * bool(spans)
    return ", ".join(named)


def describe_light(light: Entry, per_lamp: int) -> list[str]:
    head = f"light {light['id']} at {light['box']}: {light['verdict']}"
    if light["probability"] is not None:
        head += f"; {light['probability']:.1%} a vehicle's"
    head += f"; unseen for {light['unseen_s']:.2f} s" * bool(light["unseen_s"])
    shares = sorted(light["evidence"].items(), key=lambda share: -abs(share[1]))
    sides = (
        (word, ", ".join(f"{term} {value:+.1f}" for term, value in shares if value * sign > 0))
        for word, sign in (("for", 1), ("against", -1))
    )
    lines = [head, "; ".join(f"{word}: {terms}" for word, terms in sides if terms)]
    lines += [f"darkens {led_names(light['leds'], per_lamp)}"] * bool(light["leds"])
    return list(filter(None, [*lines, light["advice"]]))
