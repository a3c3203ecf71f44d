"""Cuts the seconds around a drive's moments out of it, each stretch with a report of its own.

A clip shows what the drive recorded. Nothing is replayed, so it needs none of the drive's code.
"""

import gzip
import json
import math
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.config.led_layout import LedLayout
from ihc_core.outputs import evidence, overlay
from ihc_core.outputs.video import VideoFile
from ihc_core.records import Beam, Frame, Hazards, Lights, VehicleKind
from ihc_core.vision.placement import Placement
from ihc_lab.overview.moments import Moment
from ihc_lab.report import why
from ihc_lab.report.page import write_report
from ihc_lab.runs import reading
from ihc_lab.scoring.beam_view import frames_with_pictures

BEFORE_S, AFTER_S, _LONGEST_S = 8.0, 3.0, 20.0
#: More than any camera gives.
_MOST_FPS = 500
_STILL_WIDTH_PX = 480
PLOTLY_FILE = "plotly.js"


@dataclass
class Clip:
    folder: Path
    moments: list[Moment]

    def holds(self, entry: Mapping[str, Any]) -> bool:
        """A drive's time starts again with its camera, so the frame's number must fit too."""
        return any(
            -BEFORE_S
            <= entry["t"] - moment.t
            <= min(moment.until_s - moment.t, _LONGEST_S) + AFTER_S
            and abs(entry["frame"] - moment.frame) <= _MOST_FPS * (abs(entry["t"] - moment.t) + 1)
            for moment in self.moments
        )

    def still(self, moment: Moment) -> Path:
        return self.folder / f"{self.moments.index(moment) + 1}.jpg"


def clips_for(moments: list[Moment], out: Path) -> list[Clip]:
    clips: list[Clip] = []
    for moment in moments:
        if not clips or moment.t - clips[-1].moments[0].t > _LONGEST_S:
            clips.append(Clip(out / str(len(clips) + 1), []))
        clips[-1].moments.append(moment)
    return clips


def _drawn(
    entry: Mapping[str, Any], frame: Frame, placement: Placement, layout: LedLayout
) -> Pixels:
    ego = frame.scene.ego
    scene = frame.scene.changed(
        ego=type(ego)((entry["speed_kmh"] or 0) / 3.6), context=entry["context"]
    )
    found = entry["vehicles"] + entry.get("doubts", [])
    box = placement.boxes_from_input(np.reshape([each["box"] for each in found], (-1, 4)))
    unused = ("id", "lamps", "distance_sigma_m", "azimuth_rad", "elevation_rad", "half_width_rad")
    zeros: dict[str, Any] = dict.fromkeys(unused, np.zeros(len(found)))
    hazards = Hazards(
        scene,
        kind=np.array([VehicleKind.NAMES.index(each.get("kind", "oncoming")) for each in found]),
        box=box / scene.input_scale,
        distance_m=np.array([each["distance_m"] or 0 for each in found]),
        probability=np.array([each.get("probability", 1) for each in found]),
        **zeros,
    )
    mode = "matrix" if entry["cutoff_deg"] is None else "cutoff"
    cutoff_rad, leds = math.radians(entry["cutoff_deg"] or 0), entry["leds"]
    command = Beam(
        scene, entry["beam"], mode, entry["reasons"], cutoff_rad, leds["left"], leds["right"]
    )
    return overlay.draw_over(frame, Lights(scene), hazards, command, layout)


def _write_pictures(run: Path, summary: dict[str, Any], clips: list[Clip]) -> None:
    """Each clip's video, and for each moment the last picture up to it."""
    layout = reading.layout_of(summary)
    placement = Placement(tuple(summary.get("upright_to_input", Placement.matrix)))
    videos: dict[Path, VideoFile] = {}
    with ExitStack() as opened:
        for entry, frame in frames_with_pictures(run):
            for clip in (clip for clip in clips if clip.holds(entry)):
                if frame is None:
                    continue
                if clip.folder not in videos:
                    video = VideoFile(clip.folder / "overlay.mp4")
                    videos[clip.folder] = opened.enter_context(closing(video))
                picture = _drawn(entry, frame, placement, layout)
                videos[clip.folder].write(picture, entry["t"])
                for moment in clip.moments:
                    is_due = -0.1 < entry["t"] - moment.t <= 1e-3
                    if is_due or not clip.still(moment).exists():
                        scale = _STILL_WIDTH_PX / picture.shape[1]
                        small = cv2.resize(picture, None, None, scale, scale, cv2.INTER_AREA)
                        clip.still(moment).write_bytes(cv2.imencode(".jpg", small)[1])


def _write_lines(run: Path, clips: list[Clip]) -> None:
    for clip in clips:
        clip.folder.mkdir(parents=True)
    for entry in reading.read_frames(run):
        for clip in (clip for clip in clips if clip.holds(entry)):
            with (clip.folder / "frames.jsonl").open("a", encoding="utf-8") as file:
                print(json.dumps(entry), file=file)
    has_evidence = any((part / evidence.FILE).is_file() for part in reading.parts(run))
    for frame, line in why.weighed_frames(run) if has_evidence else ():
        for clip in (clip for clip in clips if clip.holds(frame)):
            with gzip.open(clip.folder / evidence.FILE, "ab", compresslevel=1) as packed:
                packed.write(line)


def write_clips(run: Path, summary: dict[str, Any], clips: list[Clip], has_pictures: bool) -> None:
    if not clips:
        return
    _write_lines(run, clips)
    if has_pictures:
        _write_pictures(run, summary, clips)
    for clip in (clip for clip in clips if reading.is_run(clip.folder)):
        events = [
            {"t": moment.t, "kind": moment.kind.replace("_", " "), "text": moment.text}
            for moment in clip.moments
        ]
        about = summary | {"title": run.name, "scenarios": []}
        write_report(clip.folder, about, events=events, plotly_file=f"../../../{PLOTLY_FILE}")
