"""Runs the live graph until the input ends or Ctrl-C.

examples:
  ihc run drive.mp4 --speed 100 --video --out out/drive
  ihc run /camera/image_raw --can socketcan:can0 --vehicle toyota --dbc toyota.dbc
  ihc run /camera/image_raw --can socketcan:can0 --logbook logbook --view 8080
"""

import argparse
import re
from contextlib import nullcontext
from pathlib import Path

from ihc_core.errors import InputError
from ihc_core.outputs import folder, video
from ihc_core.recordings.sources import is_device
from ihc_core.settings.run_setup import check_input, with_speed
from ihc_lab.cli import options as shared
from ihc_lab.runs import live, reading
from ihc_nodes.starting.processes import DRIVE_FILE, FOLDER_VARIABLE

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
    parser.add_argument(
        "--network",
        action="store_true",
        help="let other computers in the ROS domain watch the camera and command the lamps",
    )
    shared.add_input(parser)
    shared.add_settings(parser)
    output = shared.add_extras(parser, report=False)
    output.add_argument("--logbook", metavar="DIR", help="record each start as a new drive there")
    output.add_argument(
        "--view", metavar="PORT", help="serve the passenger's page; ADDRESS:PORT needs a token"
    )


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
    name = Path(options.input or "live").stem
    recorder = settings.recorder
    video_on, bag_on = options.video or recorder.video, options.bag or recorder.bag
    if video_on:
        video.encoder()
    logbook = options.logbook or ("" if options.out else recorder.logbook)
    given = options.out or ("" if options.logbook else recorder.out)
    given = str(Path(given or folder.unused(name)).expanduser()) if given or not logbook else ""
    values = {"out": given, "video": video_on, "bag": bag_on, "logbook": logbook}
    values["view"] = options.view or recorder.view
    settings = with_speed(settings).with_values({f"recorder.{k}": v for k, v in values.items()})
    writes = folder.run_files(video_on, bag_on)
    with (
        live.planned_graph(
            settings, options.namespace, options.composed, options.network
        ) as planned,
        folder.replacing(given, "", writes, options.overwrite, settings.inputs())
        if given
        else nullcontext(),
    ):
        status = live.run_graph(planned, options.use_sim_time)
        drive = Path(planned[0].environment[FOLDER_VARIABLE], DRIVE_FILE).resolve()
        out = Path(given) if given else drive
        summary = reading.read_summary(out)
    if not summary and status != 2:
        raise InputError(f"the recorder could not write to {given or logbook}")
    if not status and not summary["frames"]:
        source = settings.camera.source or settings.camera.topic
        raise InputError(f"the run ended before any frame of {source} was decided")
    if not status:
        print(f"{shared.describe(summary)}\nresults are in {out}")
    return status
