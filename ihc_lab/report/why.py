"""Why the beam was as it was in one frame: each vehicle with its LEDs, its lights and their evidence."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.config.parameters import declarations
from ihc_core.errors import InputError
from ihc_core.outputs.evidence import FILE, LIGHT_COLUMNS
from ihc_core.recordings.logbook import packed_lines
from ihc_core.records import EXPLANATIONS, TERMS, LightKind, VehicleKind
from ihc_core.stages.beam_planner.dimming import BEND_EXIT_DUTY, PROBE_DUTY
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_lab.runs.reading import parts, read_frames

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
    "probe": "a doubtful light is dimmed to test it; plausibility.probe=false would stop that",
    "no_speed": "--speed gives a fixed one",
    "unknown_stalk": "the signal map's stalk is not heard",
    "objects_not_understood": "the log of beam_planner names the cause",
}
_MOST_COST = (declarations(BeamPlannerParams)["dazzle_cost"].limits or (0, 0))[1]
_LEAST_HOLD_S = (declarations(PlausibilityParams)["hold_s"].limits or (0, 0))[0]


def _evidence_lines(run: Path) -> Iterator[bytes]:
    if run.is_file():
        raise InputError(f"{run} is a file: give the folder that its run or replay wrote")
    if not any((part / FILE).is_file() for part in parts(run)):
        raise InputError(f"{run} has no {FILE}: replay its recording with this ihc")
    for part in parts(run):
        yield from packed_lines(part / FILE)


def weighed_frames(run: Path) -> Iterator[tuple[Entry, bytes]]:
    """Each frame that has its evidence on record, with that as JSON."""
    frames = read_frames(run)
    for line in _evidence_lines(run):
        number = int(line[: line.index(b",")].rpartition(b":")[2])
        if frame := next((each for each in frames if each["frame"] == number), None):
            yield frame, line


def _owner(light: Entry, hazards: list[Entry]) -> int:
    """Release 0.1.0 named no doubt as an owner, nor do the papers' methods. Then it goes by the boxes."""
    if any(hazard["id"] == light["vehicle"] for hazard in hazards):
        return int(light["vehicle"])
    if not (light["confidence"] or light["kind"] == LightKind.REFLECTION):
        return 0
    x, y = (light["x0"] + light["x1"]) / 2, (light["y0"] + light["y1"]) / 2
    around = [
        h for h in hazards if h["box"][0] <= x <= h["box"][2] and h["box"][1] <= y <= h["box"][3]
    ]
    return int(min(around, key=lambda h: h["box"][2] - h["box"][0], default={"id": 0})["id"])


def _verdict(light: Entry, hazard: Entry | None) -> str:
    if hazard:
        name = f"vehicle {hazard['id']}" if hazard["is_confirmed"] else "doubt"
        return f"{VehicleKind.NAMES[hazard['kind']]} {name} at {hazard['distance_m']} m"
    if light["kind"] == LightKind.STREETLIGHT:
        return "street light"
    likeliest = max(EXPLANATIONS, key=lambda name: light[name])
    if likeliest in EXPLANATIONS[2:]:
        return "on no vehicle that is tracked now"
    return f"rejected: {likeliest.replace('_', ' ')}" if light[likeliest] else "rejected"


def _advice(hazard: Entry, is_backstop: bool, is_dark: bool) -> str:
    """It names only values that the parameter can take."""
    if hazard["kind"] == VehicleKind.EXPECTED:
        return "beam_planner.provident=false ignores it"
    if hazard["is_confirmed"] and (unseen_s := hazard.get("unseen_s", 0)) > _LEAST_HOLD_S:
        return f"plausibility.hold_s under {unseen_s:.2f} lets it go"
    if hazard["is_confirmed"]:
        return "beam_planner.margin_deg sets the margin of its shadow" if is_dark else ""
    if is_backstop and is_dark:
        return "plausibility.backstop=false goes by the evidence alone"
    lit_under, spared_over = hazard["tipping_costs"]
    if is_dark:
        limit = f"under {min(lit_under, _MOST_COST):g}" if lit_under else "of 0"
        return f"beam_planner.dazzle_cost {limit} would leave it lit"
    if spared_over >= _MOST_COST:
        return "it is too unlikely for any beam_planner.dazzle_cost to spare it"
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


def _lights(evidence: Entry) -> Iterator[dict[str, Any]]:
    hazards = {hazard["id"]: hazard for hazard in evidence["hazards"]}
    for row in evidence["lights"]:
        light = {
            name: value / steps if steps > 1 else value
            for (name, steps), value in zip(LIGHT_COLUMNS.items(), row, strict=True)
        }
        owner, is_weighed = _owner(light, evidence["hazards"]), any(map(light.get, EXPLANATIONS))
        yield {
            "id": light["id"],
            "object": owner,
            "box": [light[name] for name in ("x0", "y0", "x1", "y1")],
            "verdict": _verdict(light, hazards.get(owner)),
            "probability": round(light["oncoming"] + light["preceding"], 3) if is_weighed else None,
            "is_backstop": bool(light["is_backstop"]),
            "unseen_s": light["unseen_s"],
            "evidence": {term: light[term] for term in TERMS if light[term]},
            "leds": [],
            "advice": "",
        }


def _objects(
    frame: Entry, evidence: Entry, lights: list[dict[str, Any]], dark: set[int]
) -> Iterator[dict[str, Any]]:
    """Each of an object's lights is also given its LEDs and its advice."""
    for hazard in evidence["hazards"]:
        own = [light for light in lights if light["object"] == hazard["id"]]
        leds = _darkened(hazard, frame, evidence, dark)
        advice = _advice(hazard, any(light["is_backstop"] for light in own), bool(leds))
        for light in own:
            light |= {"leds": leds, "advice": advice}
        yield {
            "id": hazard["id"],
            "box": hazard["box"],
            "verdict": _verdict({}, hazard),
            "probability": hazard.get("probability"),
            "unseen_s": hazard.get("unseen_s", 0),
            "leds": leds,
            "advice": advice,
            "lights": [light["id"] for light in own],
        }


def _other_causes(frame: Entry, evidence: Entry, dark: set[int]) -> Iterator[tuple[str, set[int]]]:
    """For the LEDs that no object accounts for. The first cause that covers one is taken."""
    if frame["beam"] == "low" or evidence["mode"] != "matrix":
        yield ", ".join(frame["reasons"]), dark
    yield "the camera cannot see there", set(evidence.get("unseen_leds", ()))
    for zone in evidence["zones"]:
        if zone["hazard"]:
            yield "an object from outside the graph", set(zone["leds"])
        elif zone.get("kind") == VehicleKind.ONCOMING:
            yield "the far carriageway", set(zone["leds"])
        elif zone["duty"] == BEND_EXIT_DUTY and "bend_exit" in frame["reasons"]:
            yield "dimmed where the road comes out of a bend", set(zone["leds"])
        elif zone["duty"]:
            names = [name for name in ("sign", "probe") if name in frame["reasons"]]
            names = names if zone["duty"] == PROBE_DUTY else ["sign"]
            yield f"dimmed for a {' or a '.join(names) or 'sign or a probe'}", set(zone["leds"])
    duty = frame["leds"]["left"] + frame["leds"]["right"]
    yield "the outside of a bend", {led for led in evidence.get("outside_of_bend", ()) if duty[led]}
    yield "waiting to return after a shadow, or for the next one to pass", dark


def _gravest_first(entry: Entry) -> tuple[bool, float]:
    return not entry["leds"], -(entry["probability"] or 0)


def explain(frame: Entry, line: bytes) -> dict[str, Any]:
    """LEDs are numbered through both lamps, the left one first."""
    evidence, duty = json.loads(line), np.array(frame["leds"]["left"] + frame["leds"]["right"])
    dark, lights = set(np.flatnonzero(duty < 1).tolist()), list(_lights(evidence))
    objects = sorted(_objects(frame, evidence, lights, dark), key=_gravest_first)
    others: dict[str, list[int]] = {}
    dark = dark.difference(*(each["leds"] for each in objects))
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
        "objects": objects,
        "lights": sorted(lights, key=_gravest_first),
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


def _standing(entry: Entry, chance: str) -> str:
    words = [] if entry["probability"] is None else [f"{entry['probability']:.1%} {chance}"]
    words += [f"unseen for {entry['unseen_s']:.2f} s"] * bool(entry["unseen_s"])
    return "".join(f"; {each}" for each in words)


def describe_light(light: Entry) -> list[str]:
    """Its verdict is left out where it stands under its object, whose verdict it shares."""
    head = f"light {light['id']} at {light['box']}" + f": {light['verdict']}" * (
        not light["object"]
    )
    head += _standing(light, "a vehicle's") + "; held by the backstop" * light["is_backstop"]
    shares = sorted(light["evidence"].items(), key=lambda share: -abs(share[1]))
    sides = (
        (word, ", ".join(f"{term} {value:+.1f}" for term, value in shares if value * sign > 0))
        for word, sign in (("for", 1), ("against", -1))
    )
    evidence = "; ".join(f"{word}: {terms}" for word, terms in sides if terms)
    return [head] + [f"  {evidence}"] * bool(evidence)


def describe_object(entry: Entry, told: Entry) -> list[str]:
    """`told` is the whole moment, from `explain`."""
    lines = [f"{entry['verdict']}, in {entry['box']}{_standing(entry, 'likely')}"]
    lines += [f"darkens {led_names(entry['leds'], told['leds_per_lamp'])}"] * bool(entry["leds"])
    lines += [entry["advice"]] * bool(entry["advice"])
    own = (light for light in told["lights"] if light["object"] == entry["id"])
    return lines + [line for light in own for line in describe_light(light)]
