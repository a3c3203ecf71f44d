"""Reads the frames of a logbook's drive, finished or cut off."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.recordings.logbook import (
    PICTURES,
    TRACE,
    packed_lines,
    picture_key,
    read_about,
    segments,
    unpacked,
)
from ihc_core.recordings.picture import Picture, Source
from ihc_core.recordings.video_packets import import_av
from ihc_core.records import Lights

#: A stage's line may come so much later than the others of its frame: a node that hangs is ended by then.
_LATEST_S = 35.0
_NO_PICTURE = np.zeros(0, np.uint8)


class TracedFrame(NamedTuple):
    #: Empty where the camera had a fault, or the recorder lost it.
    image: Pixels
    #: For each stage that took the frame: see `ihc_core.trace`.
    entries: dict[str, dict[str, Any]]
    #: What the classifier gave, where that is on record.
    lights: Lights | None = None


def _keyed_pictures(stretch: list[Path]) -> Iterator[tuple[int, Pixels]]:
    av = import_av()
    for path in (segment / PICTURES for segment in stretch):
        try:
            with path.open("rb") as file, av.open(file, format="matroska") as video:
                first_key, is_colour = (int(video.metadata[tag]) for tag in ("FIRST_MS", "COLOUR"))
                video.streams.video[0].codec_context.thread_count = 1
                for frame in video.decode(video=0):
                    image = cv2.cvtColor(frame.to_ndarray(), cv2.COLOR_YUV2BGR_I420)
                    yield first_key + frame.pts, image if is_colour else image[..., 1].copy()
        except (av.FFmpegError, OSError, LookupError):
            continue  # It was cut off, or the camera gave nothing.


def _joined_lines(stretch: list[Path]) -> Iterator[tuple[float, dict[str, Any]]]:
    """Each frame's arrival, and its lines by stage. A recorder that was started again repeats some."""
    waiting: dict[float, dict[str, Any]] = {}
    done_s = swept_s = -np.inf
    for line in (line for segment in stretch for line in packed_lines(segment / TRACE)):
        told = json.loads(line)
        if (arrival_s := told["arrival_s"]) > done_s:
            waiting.setdefault(arrival_s, {})[told["stage"]] = told
        if arrival_s > swept_s + 1:
            swept_s = arrival_s
            for done_s in sorted(at_s for at_s in waiting if at_s < arrival_s - _LATEST_S):
                yield done_s, waiting.pop(done_s)
    yield from sorted(waiting.items())


def _started(stretch: list[Path]) -> Iterator[tuple[float, dict[str, Any]]]:
    """Where earlier segments are gone, the stages start afresh once each has told how it stands."""
    frames = _joined_lines(stretch)
    standing: dict[str, dict[str, Any]] = {}
    for arrival_s, lines in frames if int(stretch[0].name) else ():
        for stage, told in lines.items():
            standing[stage] = standing.get(stage, {}) | told.get("standing", {}) | told["entry"]
        if "headlamp" in lines and all("params" in standing[stage] for stage in lines):
            fresh = {"started": True, "commands": []}
            yield arrival_s, {s: lines[s] | {"entry": standing[s] | fresh} for s in lines}
            break
    yield from frames


def _stretches(drive: Path) -> list[list[Path]]:
    """The segments that follow each other, with none deleted in between."""
    found: dict[int, list[Path]] = {}
    for place, segment in enumerate(segments(drive)):
        found.setdefault(int(segment.name) - place, []).append(segment)
    return list(found.values())


def is_whole(drive: Path) -> bool:
    return all(int(segment.name) == place for place, segment in enumerate(segments(drive)))


def traced_frames(drive: Path) -> Iterator[TracedFrame]:
    for stretch in _stretches(drive):
        pictures = _keyed_pictures(stretch)
        key, image = next(pictures, (np.inf, _NO_PICTURE))
        for arrival_s, lines in _started(stretch):
            while key < picture_key(arrival_s):
                key, image = next(pictures, (np.inf, _NO_PICTURE))
            lights = lines.get("classifier", {}).get("lights")
            yield TracedFrame(
                image if key == picture_key(arrival_s) else _NO_PICTURE,
                {stage: told["entry"] for stage, told in lines.items()},
                lights and unpacked(lights),
            )


def open_drive(drive: Path) -> Source:
    """Its working frames, as any other video."""

    def pictures() -> Iterator[Picture]:
        for image, entries, lights in traced_frames(drive):
            if image.size and (scene := entries.get("camera", {}).get("scene")):
                lens = lights.scene.camera if lights and lights.scene.camera.calibrated else None
                yield Picture(scene["stamp_ns"], image, calibration=lens)

    read_about(drive)
    return Source(pictures(), None, "a logbook's drive", "its own times")
