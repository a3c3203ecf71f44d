"""One recording through the offline pipeline, into an output folder."""

import logging
import math
from array import array
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, Self

from ihc_core.errors import InputError
from ihc_core.graph import FRAME, FRAME_ID
from ihc_core.outputs.lines import LineFile, candump_lines
from ihc_core.outputs.recording import Recording
from ihc_core.pipeline import Pipeline, Result
from ihc_core.recordings.sources import is_device
from ihc_core.settings import Settings
from ihc_core.settings.run_setup import check_input, for_replay, without_buses
from ihc_core.stages.camera import misread
from ihc_core.stages.camera.source import open_input
from ihc_core.stages.plausibility import own_motion
from ihc_lab.progress import progress_bar
from ihc_lab.runs.extras import Extras
from ihc_lab.runs.read_ahead import read_ahead
from ihc_lab.runs.request import Request
from ihc_lab.runs.retrace import Retrace
from ihc_lab.runs.traced import traced_at

#: Before a later start the stages see this much. The aim, which remembers longest, spans 40 s.
WARM_UP_S = 45.0
_ROUNDING_S = 1e-6
_REFUSED = misread.WAYS_OUT | own_motion.WAYS_OUT

log = logging.getLogger("ihc")


class Outputs:
    """Everything that an offline run writes. Leaving it closes the files, with low beam last."""

    def __init__(
        self,
        folder: Path,
        settings: Settings,
        pipeline: Pipeline,
        extras: Extras,
        traced: bool = True,
    ) -> None:
        self._pipeline, self._extras = pipeline, extras
        self._recording = Recording(folder, settings, extras.video, extras.bag)
        self._can_log, self.files = LineFile(folder / "can.log"), self._recording.files
        if extras.bag and traced:
            pipeline.start_tracing()
        self.summary: dict[str, Any] = {}
        #: Each frame's pipeline time, kept only for a report.
        self.latency_ms = array("f")

    def __enter__(self) -> Self:
        return self

    def add(self, result: Result | dict[str, Any], truth: dict[str, Any] | None = None) -> None:
        self._recording.frame_id = self._pipeline.camera.frame_id or FRAME_ID
        self.files.placement = self._pipeline.camera.placement
        if not isinstance(result, Result):
            self._recording.add_dropped(result)
            return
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
            self.files.end(self._pipeline.camera.closing_frame(0).scene)
            self.files.notes["mended_stamps"] = self._pipeline.camera.mended_stamps
            self.summary = self._recording.close(complete=problem is None)


class Replay:
    """Raises `InputError` for whatever can be refused before the first frame."""

    def __init__(self, request: Request) -> None:
        settings, self._start_s = request.settings, request.start_s
        if is_device(settings.camera.source):
            raise InputError(f"{settings.camera.source} is a live camera: use ihc run")
        check_input(settings)
        self._bag = traced_at(settings.camera.source)
        if self._bag:
            self._bag.require_stages(settings, request.staged)
            retrace = Retrace(
                self._bag, without_buses(settings), request.chosen, request.from_pictures
            )
            self.pipeline: Pipeline = retrace
            self.settings = retrace.settings
        else:
            self.settings = for_replay(settings)
            self.pipeline = Pipeline(self.settings)
        #: How many of the input's frames lie outside the part that is asked for.
        self.skipped = 0

    def steps(self, show_progress: bool = False) -> Iterator[Result | dict[str, Any]]:
        """From the start on: each result, and the records of each frame that the drive dropped."""
        duration_s, has_started = self.settings.camera.duration_s, not self._start_s
        # The delay keeps the bar out of short runs, and so out of the way of an error's one line.
        bar: dict[str, Any] = {"unit": "frame", "shown": show_progress, "delay": 0.5}
        with progress_bar(
            desc=Path(self.settings.camera.source).name, mininterval=0.5, **bar
        ) as progress:
            for step in self._all_steps(progress):
                scene = (step.frame if isinstance(step, Result) else step[FRAME.topic]).scene
                if duration_s and scene.t >= self._start_s + duration_s:
                    self.skipped += self.pipeline.camera.count - scene.index
                    break
                if not has_started and scene.t >= self._start_s - _ROUNDING_S:
                    has_started, self.skipped = True, scene.index - scene.bad_frames
                if has_started:
                    yield step
            progress.total = progress.n  # A container's count is only a claim.
        if not has_started and self.pipeline.camera.count > self.pipeline.camera.bad_frames:
            raise InputError(f"the start at {self._start_s:g} s is past the input's end")
        self.pipeline.camera.require_frames()

    def results(self, show_progress: bool = False) -> Iterator[Result]:
        return (step for step in self.steps(show_progress) if isinstance(step, Result))

    def notes(self) -> dict[str, Any]:
        """For summary.json."""
        notes: dict[str, Any] = {"start_s": self._start_s} if self._start_s else {}
        if isinstance(retrace := self.pipeline, Retrace):
            notes["parameter_changes"] = retrace.parameter_changes
            notes["retraced"] = {
                "differing_frames": len(retrace.differing_s),
                "differs_from_s": next(iter(retrace.differing_s), None),
                "records_lost_from_s": next(iter(retrace.lost_s), None),
            }
        return notes

    def _all_steps(self, progress: Any) -> Iterator[Result | dict[str, Any]]:
        pipeline, end_s = (
            self.pipeline,
            self._start_s + (self.settings.camera.duration_s or math.inf),
        )
        if self._bag and isinstance(pipeline, Retrace):
            progress.total = self._bag.count
            for step in pipeline.steps():
                progress.update()
                yield step
            return
        source = open_input(self.settings.camera)
        progress.total = source.count
        with closing(read_ahead(source.pictures)) as pictures:
            for picture in pictures:
                t = math.nan if picture.image is None else pipeline.camera.seconds(picture)
                if t >= end_s:
                    return
                if t < self._start_s - WARM_UP_S:
                    pipeline.skip(picture)
                elif result := pipeline.process(picture):
                    if cause := _REFUSED.get(result.command.scene.fault):
                        raise InputError(f"{self.settings.camera.source}: {cause}")
                    yield result
                progress.update()

    def write(self, folder: Path, extras: Extras, show_progress: bool = False) -> dict[str, Any]:
        """Gives the summary."""
        is_traced = not (self._start_s or getattr(self.pipeline, "has_lights", False))
        if extras.bag and not is_traced:
            log.warning(
                "a run.mcap that begins later, or comes from a logbook, holds no trace, so its replay "
                "may differ: to repeat this moment exactly, keep the whole recording"
            )
        with Outputs(folder, self.settings, self.pipeline, extras, is_traced) as outputs:
            try:
                for step in self.steps(show_progress):
                    outputs.add(step)
            finally:
                outputs.files.skipped = self.skipped
                outputs.files.notes |= self.notes()
        if extras.report:
            from ihc_lab.report.page import write_report

            write_report(folder, outputs.summary, outputs.latency_ms)
        return outputs.summary
