"""Says why the beam was as it was at one moment of a run.

Each vehicle and each doubt gets its kind, distance and probability, the LEDs that it darkens, and the
parameter that would change that. Under it stand its lights, with the evidence in log-odds.

example:
  ihc explain out/drive --at 23.6
"""

import argparse
import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ihc_core.errors import InputError
from ihc_lab.cli.options import seconds
from ihc_lab.report import why
from ihc_lab.runs.reading import read_summary

#: A moment that lies further from any frame has none.
_REACH_S = 0.25

log = logging.getLogger("ihc")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run's folder")
    parser.add_argument(
        "--at", type=seconds, required=True, metavar="SECONDS", help="as in the report"
    )
    parser.add_argument(
        "--rejected", action="store_true", help="also list the lights of no vehicle"
    )
    parser.add_argument("--json", action="store_true", help="one JSON object, for a script")


def _nearest(run: Path, at_s: float) -> dict[str, Any]:
    found = None
    for frame, line in why.weighed_frames(run):
        if found is None or abs(frame["t"] - at_s) < abs(found[0]["t"] - at_s):
            found = frame, line
        elif abs(found[0]["t"] - at_s) <= _REACH_S:
            break
    if found is None:
        raise InputError(f"{run} holds no frame that the tracker saw")
    if abs(found[0]["t"] - at_s) > _REACH_S:
        raise InputError(
            f"{run} has no frame at {at_s:g} s: the nearest is at {found[0]['t']:.2f} s"
        )
    return why.explain(*found)


def _lines(told: dict[str, Any], with_rejected: bool) -> Iterator[str]:
    yield f"{told['t']:.2f} s, frame {told['frame']}: {told['beam']} ({', '.join(told['reasons'])})"
    yield from (f"  {reason}: {advice}" for reason, advice in told["advice"].items())
    for cause, leds in told["other_leds"].items():
        yield f"  {why.led_names(leds, told['leds_per_lamp'])}: {cause}"
    rejected = [light for light in told["lights"] if not light["object"]]
    yield (
        f"{told['spots']} bright spots were found. {len(told['lights'])} lights are tracked, and "
        f"{len(rejected)} of them belong to no vehicle"
        + ": --rejected lists those"
        * (not with_rejected)
    )
    for entry in told["objects"]:
        yield "\n  ".join(why.describe_object(entry, told))
    for light in rejected * with_rejected:
        yield "\n".join(why.describe_light(light))


def execute(options: argparse.Namespace) -> int:
    told = _nearest(options.run, options.at)
    if own := (read_summary(options.run).get("plug_ins") or {}).get("beam_planner"):
        log.warning(
            "these are our planner's causes: %s may have had others", Path(own["name"]).name
        )
    print(json.dumps(told) if options.json else "\n".join(_lines(told, options.rejected)))
    return 0
