"""One recording through the offline pipeline, into an output folder."""

from array import array
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, Self

from tqdm import tqdm

from ihc_core.config.settings import Settings
from ihc_core.errors import InputError
from ihc_core.graph import FRAME_ID
from ihc_core.outputs import folder as folders
from ihc_core.outputs.lines import LineFile, candump_lines
from ihc_core.outputs.recording import Recording
from ihc_core.pipeline import Pipeline, Result
from ihc_core.recordings.sources import is_device
from ihc_core.stages.camera.source import open_input
from ihc_lab.runs.extras import Extras
from ihc_lab.runs.read_ahead import read_ahead


class Outputs:
    """Everything that an offline run writes. Leaving it closes the files, with low beam last."""

    def __init__(
        self, folder: Path, settings: Settings, pipeline: Pipeline, extras: Extras
    ) -> None:
        self._folder, self._pipeline, self._extras = folder, pipeline, extras
        self._recording = Recording(folder, settings, extras.video, extras.bag)
        self._can_log = LineFile(folder / "can.log")
        self.summary: dict[str, Any] = {}
        #: Each frame's pipeline time, kept only for a report.
        self.latency_ms = array("f")

    def __enter__(self) -> Self:
        return self

    def add(self, result: Result, truth: dict[str, Any] | None = None) -> None:
        self._recording.frame_id = self._pipeline.camera.frame_id or FRAME_ID
        for change in result.changes:
            self._recording.add_change(change)
        self._recording.add(vars(result), truth)
        self._can_log.write(candump_lines(result.can_frames))
        if self._extras.report:
            self.latency_ms.append(1e3 * sum(result.command.scene.stage_s))

    def __exit__(self, problem: type[BaseException] | None, *_: object) -> None:
        try:
            self._can_log.write(candump_lines(self._pipeline.close()))
            for change in self._pipeline.take_changes():
                self._recording.add_change(change)
        finally:
            self._can_log.close()
            self._recording.files.end(self._pipeline.camera.closing_frame(0).scene)
            self._recording.files.notes["mended_stamps"] = self._pipeline.camera.mended_stamps
            self.summary = self._recording.close(complete=problem is None)
        if not self.summary["frames"]:
            folders.prepare(self._folder, "", overwrite=True)  # So that a retry may use the folder.


def results(pipeline: Pipeline, show_progress: bool = True) -> Iterator[Result]:
    """Every frame of the recording that the camera's parameters name."""
    params = pipeline.camera.params
    if is_device(params.source):
        raise InputError(f"{params.source} is a live camera: use ihc run")
    source = open_input(params)
    # The delay keeps the bar out of short runs, and so out of the way of an error's one line.
    bar: dict[str, Any] = {
        "unit": "frame",
        "disable": not show_progress,
        "delay": 0.5,
        "mininterval": 0.5,
    }
    with (
        tqdm(desc=Path(params.source).name, total=source.count, **bar) as progress,
        closing(read_ahead(source.pictures)) as pictures,
    ):
        for picture in pictures:
            if pipeline.camera.is_over(picture):
                break
            if result := pipeline.process(picture):
                yield result
            progress.update()
        progress.total = progress.n  # A container's count is only a claim.
    pipeline.camera.require_frames()


def replay(
    settings: Settings, folder: Path, extras: Extras, show_progress: bool = True
) -> dict[str, Any]:
    pipeline = Pipeline(settings)
    with Outputs(folder, settings, pipeline, extras) as outputs:
        for result in results(pipeline, show_progress):
            outputs.add(result)
    if extras.report:
        from ihc_lab.report.page import write_report

        write_report(folder, outputs.summary, outputs.latency_ms)
    return outputs.summary
