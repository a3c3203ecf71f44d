"""Measures speed: the pipeline against a plain OpenCV yardstick, the live graph against an empty one,
the composed graph against the separate one and against itself with a logbook, and a replay against
its two halves.

Without INPUT it uses a simulated drive. Run it on an idle computer.

examples:
  ihc bench drive.mp4
  ihc bench drive.mp4 --parts live --seconds 1800
"""

import argparse
import itertools
import json
from collections.abc import Callable, Iterator
from typing import Any

import cv2

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError
from ihc_core.outputs import folder
from ihc_core.outputs.run_files import FORMAT, write_summary
from ihc_core.recordings.sources import open_source
from ihc_core.settings import Settings
from ihc_lab.bench import offline
from ihc_lab.bench.replay import replay_time
from ihc_lab.cli import options as shared
from ihc_nodes.starting.message_build import ensure_messages

_PARTS = ("pipeline", "context", "scaling", "render", "replay", "live", "composed", "logbook")
_SIZE, _LIVE_SIZE = (1280, 720), (1280, 960)
_COMPARED_S = 20.0


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", nargs="?", metavar="INPUT", help="a recording, scaled to 1280×720")
    parser.add_argument("--parts", default=",".join(_PARTS), help="default: %(default)s")
    parser.add_argument("--frames", type=shared.positive, default=1200, metavar="N", help="at most")
    parser.add_argument(
        "--seconds", type=shared.positive, default=20, metavar="S", help="of the live run"
    )
    parser.add_argument(
        "--rate", type=shared.positive, default=30, metavar="N", help="its frames/s"
    )
    parser.add_argument("--colour", action="store_true", help="feed it colour, not mono")
    parser.add_argument("--topic", metavar="NAME", help="the image topic of a bag")
    shared.add_settings(parser)
    shared.add_output(parser)


def _images(options: argparse.Namespace, count: int) -> Iterator[Pixels]:
    if not options.input:
        return offline.rendered(_SIZE, min(count, 540))
    pictures = open_source(options.input, options.topic or "").pictures
    return itertools.islice(
        (cv2.resize(p.image, _SIZE) for p in pictures if p.image is not None), count
    )


def _live_pair(
    settings: Settings, sample: list[Pixels], options: argparse.Namespace, form: str, against: str
) -> dict[str, Any]:
    ensure_messages()
    from ihc_lab.bench.live import live_run

    images = [cv2.resize(image, _SIZE if form == "logbook" else _LIVE_SIZE) for image in sample]
    if not options.colour:
        images = [
            image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
            for image in images
        ]
    other = live_run(settings, images, options.rate, min(options.seconds, _COMPARED_S), against)
    own = live_run(settings, images, options.rate, options.seconds, form)
    ratio = round(own["latency"]["median_ms"] / other["latency"]["median_ms"], 2)
    return {**own, f"{against}_graph_latency": other["latency"], f"median_over_{against}": ratio}


def execute(options: argparse.Namespace) -> int:
    settings = shared.settings_from(options).with_values({"headlamp.speed_kmh": 100})
    sample = list(_images(options, 120))
    if len(sample) < 2:
        raise InputError(f"{options.input} has too few frames to time")
    parts: dict[str, Callable[[], dict[str, Any]]] = {
        "pipeline": lambda: offline.pipeline_time(settings, _images(options, options.frames)),
        "context": lambda: offline.context_time(settings, sample),
        "scaling": lambda: offline.scaling(settings, sample),
        "render": offline.render_rate,
        "replay": lambda: replay_time(settings, _images(options, options.frames)),
        "live": lambda: _live_pair(settings, sample, options, "separate", "empty"),
        "composed": lambda: _live_pair(settings, sample, options, "composed", "separate"),
        "logbook": lambda: _live_pair(settings, sample, options, "logbook", "composed"),
    }
    if unknown := set(options.parts.split(",")) - set(parts):
        raise InputError(f"--parts has no '{unknown.pop()}': choose from {', '.join(parts)}")
    out = (
        folder.prepare(options.out, "", ("summary.json",), options.overwrite)
        if options.out
        else None
    )
    results: dict[str, Any] = {"format": FORMAT, "input": "real" if options.input else "simulated"}
    for name in options.parts.split(","):
        results[name] = parts[name]()
        print(
            name,
            *(f"  {key}: {json.dumps(value)}" for key, value in results[name].items()),
            sep="\n",
            flush=True,
        )
        if out:
            write_summary(out, results)
    return 0
