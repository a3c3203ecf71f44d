"""Runs recordings through the stages offline: every frame, no ROS, the same bytes each time.

example:
  ihc replay drive.mcap --can-log drive.log --vehicle toyota --video --out out/drive
"""

import argparse
from pathlib import Path

from ihc_core.outputs import folder
from ihc_core.run_setup import check_input, with_speed
from ihc_lab.cli import options as shared
from ihc_lab.extras import Extras
from ihc_lab.replay import replay


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="videos, image folders or bags")
    shared.add_input(parser)
    shared.add_settings(parser)
    shared.add_output(parser).add_argument("--video", action="store_true", help="draw overlay.mp4")


def execute(options: argparse.Namespace) -> int:
    settings = shared.settings_from(options)
    for source in options.inputs:
        check_input(settings.with_values({"camera.source": source}))
    settings = with_speed(settings)
    for source in options.inputs:
        name = Path(source).stem
        several = options.out and len(options.inputs) > 1
        out = folder.prepare(
            Path(options.out, name) if several else options.out, name, options.overwrite
        )
        summary = replay(
            settings.with_values({"camera.source": source}), out, Extras(options.video)
        )
        print(f"{shared.describe(summary)}\nresults are in {out}")
    return 0
