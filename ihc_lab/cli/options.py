"""Options that mean the same in every command."""

import argparse
import math
from pathlib import Path
from typing import Any

from ihc_core.assembly.plug_ins import read_choices
from ihc_core.config.reasons import in_words
from ihc_core.errors import InputError
from ihc_core.recordings.logbook import drives_in
from ihc_core.records import MODES
from ihc_core.settings import Settings
from ihc_core.settings.run_setup import require_clocks
from ihc_core.stages.headlamp.vehicle_data import want_of_speed
from ihc_lab.runs.extras import Extras
from ihc_lab.runs.request import Request

#: Option: the parameter that it sets.
_SHORTHANDS = {
    "mode": "beam_planner.mode",
    "camera_info": "camera.calibration",
    "topic": "camera.topic",
    "fps": "camera.fps",
    "duration": "camera.duration_s",
    "speed": "headlamp.speed_kmh",
    "can_log": "headlamp.can_log",
    "can_channel": "headlamp.can_channel",
    "can_offset": "headlamp.can_offset_s",
    "vehicle_can": "headlamp.vehicle_can",
    "vehicle": "headlamp.vehicle",
    "dbc": "headlamp.dbc",
    "can": "headlamp.can",
    "layout": "headlamp.layout",
    "lamp_map": "headlamp.lamp_map",
    "lamp_dbc": "headlamp.lamp_dbc",
}

#: A reason for low beam is named from this share of the time on, and this long.
_NOTABLE_SHARE, _NOTABLE_S = 0.02, 0.5


def positive(text: str) -> int:
    if not text.isdigit() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not '{text}'")
    return int(text)


def seconds(text: str) -> float:
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number of seconds from 0 on, not '{text}'")


def add_settings(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("parameters, each overriding those above it")
    group.add_argument(
        "--preset",
        default="",
        metavar="NAME",
        help="open (for commercial use), or a paper's method",
    )
    group.add_argument(
        "--params", action="append", default=[], metavar="FILE", help="a YAML file; may be repeated"
    )
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NODE.PARAM=VALUE",
        help="one parameter; may be repeated",
    )
    group.add_argument(
        "--stage",
        action="append",
        default=[],
        metavar="NODE=FILE:CLASS",
        help="a stage of your own in place of ours, or NODE=external; may be repeated",
    )
    group.add_argument(
        "--namespace", default="", metavar="NS", help="the car's, which gives nodes in /NS/ihc"
    )
    group.add_argument("--mode", choices=MODES, help="what the headlamps can do (default: matrix)")
    group.add_argument(
        "--layout", metavar="NAME_OR_FILE", help="the lamps' LEDs (default: matrix84)"
    )
    group.add_argument("--lamp-map", metavar="NAME_OR_FILE", help="another maker's lamp frames")
    group.add_argument("--lamp-dbc", metavar="FILE", help="your copy of that lamp's DBC")


def add_input(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    group.add_argument("--camera-info", metavar="FILE", help="a ROS, Kalibr or OpenCV calibration")
    group.add_argument("--topic", metavar="NAME", help="the image topic")
    group.add_argument("--fps", metavar="N", help="frame rate of images or a raw stream")
    group.add_argument("--duration", metavar="S", help="stop after this many seconds of input")
    group.add_argument("--speed", metavar="KMH", help="a fixed speed, in place of vehicle data")
    group.add_argument(
        "--can-log", metavar="FILE", help="vehicle data: candump, ASC, BLF, TRC, CSV, MF4 or a bag"
    )
    group.add_argument("--can-channel", metavar="NAME", help="the car's channel in that log")
    group.add_argument(
        "--can-offset", metavar="S", help="seconds to add to the vehicle data's times"
    )
    group.add_argument("--vehicle", metavar="NAME_OR_FILE", help="the signal map, such as toyota")
    group.add_argument("--dbc", metavar="FILE", help="your copy of the car's DBC")


def add_buses(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("buses")
    group.add_argument(
        "--can",
        metavar="INTERFACE:CHANNEL",
        help="the lamps' bus; without it, commands are only logged",
    )
    group.add_argument(
        "--vehicle-can", metavar="INTERFACE:CHANNEL", help="the car's bus, if it is another"
    )


def add_output(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out", metavar="DIR", help="where results go (default: a new folder in out/)"
    )
    group.add_argument("--overwrite", action="store_true", help="replace earlier results there")
    return group


def add_extras(parser: argparse.ArgumentParser, report: bool = True) -> Any:
    group = add_output(parser)
    group.add_argument("--video", action="store_true", help="draw overlay.mp4")
    group.add_argument("--bag", action="store_true", help="write every topic to run.mcap")
    if report:
        group.add_argument(
            "--report", action="store_true", help="write report.html, with the video"
        )
    return group


def add_batch(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("many inputs")
    group.add_argument(
        "--jobs", type=positive, default=1, metavar="N", help="processes on this computer"
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler that sees the same files"
    )


def extras_from(options: argparse.Namespace) -> Extras:
    return Extras(options.video or options.report, options.bag, options.report)


def settings_from(options: argparse.Namespace) -> Settings:
    given = {name: getattr(options, option, None) for option, name in _SHORTHANDS.items()}
    settings = Settings.load(
        options.preset, options.params, options.set, options.namespace, options.stage
    )
    given["camera.force_fps"] = given["camera.fps"] and True
    settings = settings.with_values({name: v for name, v in given.items() if v is not None})
    if given["headlamp.speed_kmh"] is not None and settings.headlamp.speed_kmh < 0:
        raise InputError("--speed must not be negative")
    return settings


def request_from(options: argparse.Namespace) -> Request:
    named = [
        name for option, name in _SHORTHANDS.items() if getattr(options, option, None) is not None
    ]
    settings = settings_from(options)
    chosen = settings.names_given(
        options.preset, options.params, options.set + named, options.namespace
    )
    return Request(
        settings, chosen, getattr(options, "start", 0.0), frozenset(read_choices(options.stage))
    )


def requests_from(options: argparse.Namespace) -> list[Request]:
    """One for each of `inputs`. A logbook stands for all its drives."""
    request, paths = (
        request_from(options),
        [Path(name).expanduser().resolve() for name in options.inputs],
    )
    sources = [source for path in paths for source in drives_in(path) or [path]]
    require_clocks(request.settings, sources)
    return [request.with_values({"camera.source": source}) for source in sources]


def _against_the_drive(retraced: dict[str, Any]) -> list[str]:
    lines = ["the beam is the drive's own in every frame"]
    if retraced["differing_frames"]:
        lines = [
            f"from {retraced['differs_from_s']:.2f} s on, the pictures show another beam than the one "
            f"now chosen: {retraced['differing_frames']} frames differ from the drive"
        ]
    if (lost_s := retraced["records_lost_from_s"]) is not None:
        lines.append(f"the recorder fell behind at {lost_s:.2f} s, and lost some of the drive")
    return lines


def describe(summary: dict[str, Any]) -> str:
    """One line on how a run went, and more on why the beam was low, a lack of speed or a retraced drive."""
    frames = max(summary["frames"], 1)
    spent = summary["beam_s"] if any(summary.get("beam_s", {}).values()) else summary["beam_frames"]
    whole = sum(spent.values())
    beams = ", ".join(f"{beam} {part / whole:.0%}" for beam, part in sorted(spent.items()))
    why_low = [
        f"  low {seconds / whole:.0%} of the time for {reason}: {in_words(reason)}"
        for reason, seconds in sorted(
            summary.get("low_beam_s", {}).items(), key=lambda each: -each[1]
        )
        if seconds >= max(_NOTABLE_SHARE * whole, _NOTABLE_S)
    ]
    lost = f"{summary['dropped_frames']} dropped, {summary['bad_frames']} bad"
    lack = want_of_speed(summary["reason_frames"].get("no_speed", 0), frames)
    if summary.get("pumps_per_min") is not None:
        beams += (
            f"; lit ahead {summary['ahead_lit']:.0%}, {summary['dims_per_min']:.0f} dims "
            f"and {summary['pumps_per_min']:.1f} pumps a minute"
        )
    more = _against_the_drive(summary["retraced"]) if "retraced" in summary else []
    return "\n".join(
        filter(None, [f"{summary['frames']} frames ({lost}); beam: {beams}", *why_low, lack, *more])
    )
