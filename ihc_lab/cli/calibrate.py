"""Estimates the camera's pitch and yaw from a straight, level stretch, and writes mounting.yaml.

With --can-log, frames in which the car turns are left out.

example:
  ihc calibrate drive.mcap --camera-info front.yaml --start 30 --duration 50 --out out/car
"""

import argparse
from pathlib import Path

from ihc_core.config.settings import ros_yaml
from ihc_core.errors import InputError
from ihc_core.outputs.folder import write_whole
from ihc_core.pipeline import Pipeline
from ihc_lab.cli import options as shared
from ihc_lab.fitting.mounting import Mounting
from ihc_lab.runs.replay import results


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a video, image folder or bag")
    parser.add_argument(
        "--start", type=float, default=0.0, metavar="S", help="skip this much of it"
    )
    shared.add_input(parser)
    shared.add_settings(parser)
    shared.add_output(parser)


def execute(options: argparse.Namespace) -> int:
    path = Path(options.out or "out") / "mounting.yaml"
    if path.exists() and not options.overwrite:
        raise InputError(f"{path} exists: choose another --out, or add --overwrite")
    # Saturation is the context in which the later stages rest.
    resting = {"camera.source": options.input, "camera.context": "saturation"}
    settings, mounting = shared.settings_from(options), Mounting()
    end_s = 0.0
    for result in results(Pipeline(settings.with_values(resting))):
        if (end_s := result.frame.scene.t) >= options.start:
            mounting.add(result.frame)
    if end_s < options.start:
        raise InputError(f"--start {options.start:g} is past the input's end, at {end_s:.1f} s")
    pitch_deg, yaw_deg = (round(angle, 2) for angle in mounting.estimate())
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, ros_yaml({"camera": {"pitch_deg": pitch_deg, "yaw_deg": yaw_deg}}))
    print(
        f"pitch {pitch_deg:+.2f}° (down), yaw {yaw_deg:+.2f}° (left), from {mounting.frames} frames"
    )
    print(f"load it with --params {path}")
    return 0
