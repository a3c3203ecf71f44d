"""Runs the live graph until the input ends or Ctrl-C.

examples:
  ihc run drive.mp4 --speed 100 --video --out out/drive
  ihc run /camera/image_raw --can socketcan:can0 --vehicle toyota --dbc toyota.dbc
"""

import argparse
import json
import re
from pathlib import Path

from ihc_core.errors import InputError
from ihc_core.outputs import folder, video
from ihc_core.recordings.sources import is_device
from ihc_core.settings.run_setup import check_input, with_speed
from ihc_lab.cli import options as shared
from ihc_lab.runs import live

_TOPIC_WAIT_S = 10


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", metavar="INPUT", help="a video, image folder, bag, V4L2 device or topic"
    )
    shared.add_buses(parser)
    parser.add_argument(
        "--use-sim-time", action="store_true", help="beside `ros2 bag play --clock`"
    )
    parser.add_argument(
        "--composed",
        action="store_true",
        help="one process for the six nodes before headlamp, not one each",
    )
    shared.add_input(parser)
    shared.add_settings(parser)
    shared.add_extras(parser, report=False)


def _source(name: str | None) -> dict[str, object]:
    if name is None:
        return {}
    if is_device(name) and not Path(name).exists():
        raise InputError(f"{name}: no such camera")
    if re.fullmatch(r"(/[A-Za-z_]\w*)+", name) and not Path("/", name.split("/")[1]).exists():
        return {"camera.topic": name, "camera.topic_wait_s": _TOPIC_WAIT_S}
    return {"camera.source": name}


def execute(options: argparse.Namespace) -> int:
    settings = shared.settings_from(options).with_values(_source(options.input))
    check_input(settings)
    if options.video:
        video.encoder()
    name = Path(options.input or "live").stem
    out = folder.prepare(options.out, name, options.overwrite, settings.inputs())
    settings = with_speed(settings).with_values(
        {"recorder.out": out, "recorder.video": options.video, "recorder.bag": options.bag}
    )
    with live.planned_graph(settings, options.namespace, options.composed) as planned:
        status = live.run_graph(planned, options.use_sim_time)
    summary_file = out / "summary.json"
    summary = json.loads(summary_file.read_text()) if summary_file.is_file() else None
    if summary is None and status != 2:
        raise InputError(f"the recorder could not write {summary_file}")
    if not (summary and summary["frames"]):
        folder.prepare(out, "", overwrite=True)  # Nothing was recorded, so a retry may use it.
        if not status:
            source = settings.camera.source or settings.camera.topic
            raise InputError(f"the run ended before any frame of {source} was decided")
    elif not status:
        print(f"{shared.describe(summary)}\nresults are in {out}")
    return status
