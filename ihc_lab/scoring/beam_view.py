"""Which of a run's LEDs shone on a place in its pictures."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.errors import InputError
from ihc_core.recordings.logbook import is_drive
from ihc_core.recordings.sources import is_device
from ihc_core.records import CameraModel, Frame, VehicleState
from ihc_core.settings import Settings
from ihc_core.stages.camera.params import CameraParams
from ihc_core.stages.camera.source import open_input
from ihc_core.stages.camera.stage import Camera
from ihc_core.vision.placement import Placement
from ihc_core.vision.rays import angles
from ihc_lab.runs.reading import layout_of, read_frames, read_summary
from ihc_lab.runs.traced import traced_at

SHADED_DUTY = 0.1
#: Seen from our lamps, the eyes of a car's driver are this high at 50 m, and less beyond.
_EYE_LEVEL_DEG = 0.5
_AHEAD_DEG = 3.0
Entry = Mapping[str, Any]
T = TypeVar("T")


def settings_of(summary: Mapping[str, Any]) -> Settings:
    """Without a user's own stages."""
    sections = summary["parameters"]
    values = {f"{node}.{key}": v for node in sections for key, v in sections[node].items()}
    return Settings().with_values(
        {name: values[name] for name in Settings().names() if name in values}
    )


def recording_of(run: Path, summary: Mapping[str, Any]) -> Path | None:
    """Where a run's pictures are, if they are here."""
    source = summary["parameters"]["camera"]["source"]
    places = [run] * is_drive(run) + [Path(source).expanduser()] * bool(source) + [run / "run.mcap"]
    return next((place for place in places if place.exists() and not is_device(str(place))), None)


def recorded_frames(run: Path) -> Iterator[Frame]:
    """The working frames of the recording that a run names."""
    summary = read_summary(run)
    params = settings_of(summary).camera
    if not (recording := recording_of(run, summary)):
        raise InputError(
            f"{run} was made from '{params.source or params.topic}', which is no recording here: "
            "work in the folder in which it was replayed"
        )
    yield from (
        frame for frame, _ in working_frames(dataclasses.replace(params, source=str(recording)))
    )


def working_frames(params: CameraParams) -> Iterator[tuple[Frame, Placement]]:
    """Of any recording, each with its place in the input's picture."""
    if traced := traced_at(params.source):
        camera = Camera(dataclasses.replace(params, calibration="", aim_file="", context="night"))
        inputs: dict[str, Any] = {}
        for image, entries, lights in traced.frames():
            inputs |= entries.get("camera", {})
            if lights:
                yield camera.recall(inputs, image).changed(scene=lights.scene), camera.placement
            elif image.size and "camera" in entries:
                yield camera.readmit(inputs, image, VehicleState()), camera.placement
        return
    camera = Camera(dataclasses.replace(params, context="night"))
    for picture in open_input(params).pictures:
        if frame := camera.admit(picture, VehicleState(), 0.0):
            yield frame, camera.placement


def _in_order(
    items: Iterator[T], number: Callable[[T], int]
) -> Iterator[tuple[tuple[int, int], T]]:
    """Each with a key that rises, although a camera that is started again counts from 0."""
    starts, earlier = 0, -1
    for item in items:
        starts, earlier = starts + (number(item) < earlier), number(item)
        yield (starts, earlier), item


def frames_with_pictures(run: Path) -> Iterator[tuple[Entry, Frame | None]]:
    """Each line of frames.jsonl, with its working frame if the recording has that."""
    frames = _in_order(recorded_frames(run), attrgetter("scene.index"))
    found = next(frames, None)
    for key, entry in _in_order(read_frames(run), itemgetter("frame")):
        while found and found[0] < key:
            found = next(frames, None)
        yield entry, found[1] if found and found[0] == key and found[1].image.size else None


class BeamView:
    def __init__(self, run: Path) -> None:
        summary = read_summary(run)
        if "led_layout" not in summary:
            raise InputError(f"{run} has no summary.json with its LEDs: let the run finish")
        #: [lamp, LED, (azimuth min, azimuth max, elevation min, elevation max)]
        self._cells = np.array([summary["led_layout"][side] for side in ("left", "right")])
        self.is_high: Bools = ~layout_of(summary).is_low
        self.middle_deg: Floats = self._cells[..., :2].mean(axis=2)
        if lens := summary.get("camera"):
            self._scale = lens.pop("input_scale")
            self._camera = CameraModel(**lens | {"distortion": tuple(lens["distortion"])})
        else:  # Format 1 did not store the lens.
            scene = next(recorded_frames(run)).scene
            self._camera, self._scale = scene.camera, scene.input_scale
        self.placement = Placement(tuple(summary.get("upright_to_input", Placement.matrix)))
        upright = np.array([[0, 0, self._camera.width, self._camera.height]]) * self._scale
        #: Of the input's pictures.
        self.size = tuple(self.placement.boxes_to_input(upright)[0, 2:].tolist())

    def azimuth_deg(self, entry: Entry, pixels: Floats) -> Floats:
        """`pixels` are the input's own. The camera is aimed as that frame took it to be."""
        aim = {
            f"{axis}_rad": math.radians(entry[f"camera_{axis}_deg"])
            for axis in ("yaw", "pitch")
            if f"camera_{axis}_deg" in entry
        }
        camera = dataclasses.replace(self._camera, **aim)  # type: ignore[arg-type]
        return np.degrees(angles(camera, self.placement.from_input(pixels) / self._scale)[:, 0])

    def duty(self, entry: Entry) -> Floats:
        return np.array([entry["leds"]["left"], entry["leds"]["right"]])

    def duty_ahead(self, entry: Entry) -> float:
        """The mean, as `ahead_lit` takes it."""
        is_ahead = (self._cells[..., 2] <= _EYE_LEVEL_DEG) & (self._cells[..., 3] > _EYE_LEVEL_DEG)
        return float(self.duty(entry)[is_ahead & (np.abs(self.middle_deg) <= _AHEAD_DEG)].mean())

    def duty_towards(self, entry: Entry, pixels: Floats) -> Floats:
        """Of the brighter lamp, at eye height. NaN beyond the beam's width."""
        azimuth = self.azimuth_deg(entry, pixels)
        right, left, bottom, top = self._cells.transpose(2, 0, 1)[..., None]
        hits = (
            (right <= azimuth)
            & (azimuth < left)
            & (bottom <= _EYE_LEVEL_DEG)
            & (top > _EYE_LEVEL_DEG)
        )
        duty = self.duty(entry)[..., None]
        if entry["cutoff_deg"] is not None:
            duty = np.full_like(duty, entry["cutoff_deg"] > _EYE_LEVEL_DEG)
        return np.where(hits.any(axis=(0, 1)), (duty * hits).max(axis=(0, 1)), np.nan)
