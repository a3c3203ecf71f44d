"""One recording through the offline pipeline, into an output folder."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import can
from tqdm import tqdm

from ihc_core.camera.sources import is_device, open_source
from ihc_core.errors import InputError
from ihc_core.outputs import overlay
from ihc_core.outputs.lines import LineFile, candump_lines
from ihc_core.outputs.run_files import RunFiles
from ihc_core.outputs.video import VideoFile
from ihc_core.pipeline import Pipeline, Result
from ihc_core.settings import Settings
from ihc_lab.extras import Extras


class Outputs:
    """Everything that an offline run writes. Leaving it closes the files, with low beam last."""

    def __init__(
        self, folder: Path, settings: Settings, pipeline: Pipeline, extras: Extras
    ) -> None:
        self._pipeline = pipeline
        self._video = VideoFile(folder / "overlay.mp4") if extras.video else None
        self.files = RunFiles(folder, settings)
        self._can_log = LineFile(folder / "can.log")
        self._bag = None
        if extras.bag:
            from ihc_lab.bag_writer import BagWriter

            self._bag = BagWriter(folder / "run.mcap")
        self.summary: dict[str, Any] = {}

    def __enter__(self) -> Self:
        return self

    def add(self, result: Result, truth: dict[str, Any] | None = None) -> None:
        if self._bag:
            self._bag.add(result, truth)
        self.files.add(result.command, result.vehicles)
        self.log(result.can_frames)
        if self._video and result.frame.image.size:
            shown = result.frame, result.confirmed, result.vehicles, result.command
            self._video.write(
                overlay.draw(*shown, self._pipeline.headlamp.layout), result.frame.scene.t
            )

    def log(self, frames: list[can.Message]) -> None:
        self._can_log.write(candump_lines(frames))

    def __exit__(self, problem: type[BaseException] | None, *_: object) -> None:
        with ExitStack() as closing:
            closing.callback(self._can_log.close)
            for optional in (self._video, self._bag):
                if optional:
                    closing.callback(optional.close)
            self.log(self._pipeline.close())
            self.files.end(self._pipeline.camera.closing_frame(0).scene)
            if self.files.frames:
                self.summary = self.files.close(complete=problem is None)


def results(pipeline: Pipeline, show_progress: bool = True) -> Iterator[Result]:
    """Every frame of the recording that the camera's parameters name."""
    params = pipeline.camera.params
    if is_device(params.source):
        raise InputError(f"{params.source} is a live camera: use ihc run")
    recording = open_source(params.source, params.topic, params.fps)
    name = Path(params.source).name
    # The delay keeps the bar out of short runs, and so out of the way of an error's one line.
    with tqdm(
        recording.pictures,
        name,
        recording.count,
        unit="frame",
        disable=not show_progress,
        delay=0.5,
        mininterval=0.5,
    ) as pictures:
        for picture in pictures:
            if pipeline.camera.is_over(picture):
                break
            if result := pipeline.process(picture):
                yield result
    pipeline.camera.require_frames()


def replay(
    settings: Settings, folder: Path, extras: Extras, show_progress: bool = True
) -> dict[str, Any]:
    pipeline = Pipeline(settings)
    outputs = Outputs(folder, settings, pipeline, extras)
    try:
        with outputs:
            for result in results(pipeline, show_progress):
                outputs.add(result)
    finally:
        if not outputs.files.frames:  # So that a retry may use the folder.
            for name in ("frames.jsonl", "can.log"):
                (folder / name).unlink(missing_ok=True)
    return outputs.summary
