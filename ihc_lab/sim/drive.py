"""One simulated drive, offline. The controller gets pictures and CAN frames, and nothing else."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ihc_core.canbus.receiver import LampSetting
from ihc_core.config.led_layout import read_layout
from ihc_core.config.reasons import is_broken_stage
from ihc_core.outputs.calm import CALM_FIGURES
from ihc_core.outputs.lines import LineFile, candump_lines
from ihc_core.outputs.run_files import RunFiles, write_summary
from ihc_core.pipeline import Pipeline, Result
from ihc_core.recordings.picture import Picture
from ihc_core.records import Hazards, Scene, VehicleState, Zones
from ihc_core.settings import Settings
from ihc_core.stages.headlamp.stage import lamp_map_for
from ihc_core.stages.headlamp.transmitter import Transmitter
from ihc_lab.datasets.simulated import labels_of
from ihc_lab.glare.photometers import Photometers
from ihc_lab.progress import progress_bar
from ihc_lab.runs.extras import Extras
from ihc_lab.runs.replay import Outputs
from ihc_lab.sim.camera.renderer import Renderer, Shot
from ihc_lab.sim.lamps.car import Car, in_scenario
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scenario import Scenario
from ihc_lab.sim.scoring.controllers import fixed, oracle, reference
from ihc_lab.sim.scoring.scores import Scorer
from ihc_lab.sim.scoring.seeing import plot_from_above
from ihc_lab.sim.scoring.truth import Truth, truth_at
from ihc_lab.sim.world.scene import Moment, World


@dataclass(frozen=True)
class Drive:
    scenario: Scenario
    settings: Settings
    folder: Path
    controller: str = "ihc"
    extras: Extras = Extras()
    #: Also store every picture with its labels, for `ihc train`.
    frames: bool = False
    #: The moments at which the light on the road is plotted from above.
    birds_eye_s: tuple[float, ...] = ()
    #: Is given each frame's result.
    watcher: Callable[[Result], None] | None = None

    def files(self) -> tuple[str, ...]:
        """All that it writes."""
        pictures = ("images/[0-9]*.png", "glow/[0-9]*.png") * self.frames
        plots = ("birds_eye_*s.png",) * bool(self.birds_eye_s)
        return (*self.extras.files(), "truth.jsonl", *pictures, *plots)


def truth_entry(index: int, truth: Truth) -> dict[str, Any]:
    vehicles = [
        {
            "id": other.vehicle.number,
            "type": other.vehicle.actor.type,
            "kind": other.kind,
            "visible": other.visible,
            "distance_m": round(other.lamp_distance_m, 2),
            "azimuth_deg": round(float(np.degrees(other.azimuth_rad)), 3),
            "eyes_m": other.watchers.round(2).tolist(),
        }
        for other in truth.others
    ]
    return {
        "frame": index,
        "t": round(truth.t, 6),
        "should_dip": truth.should_dip,
        "vehicles": vehicles,
    }


def _store_picture(
    drive: Drive, index: int, shot: Shot, renderer: Renderer, moment: Moment
) -> dict[str, Any]:
    labels = labels_of(shot, renderer, moment, drive.scenario.is_foggy)
    for name, picture in (("images", shot.image), ("glow", labels.glow)):
        (drive.folder / name).mkdir(exist_ok=True)
        (drive.folder / name / f"{index:06d}.png").write_bytes(cv2.imencode(".png", picture)[1])
    lights = np.column_stack([labels.position, labels.radius, shot.kind]).round(2).tolist()
    place = None if labels.emergence is None else labels.emergence.round(1).tolist()
    return {"lights": lights, "fog": labels.fog, "emergence": place}


def _note_probabilities(scorer: Scorer, result: Result, shot: Shot) -> None:
    lights = result.objects
    lights = lights.take(np.flatnonzero((lights.probability > 0) & (lights.unseen_s == 0)))
    scorer.add_probabilities(lights.scene, lights.box, lights.probability, shot.vehicle_lights)


def _plot_if_asked(
    drive: Drive, world: World, truth: Truth, lamps: Headlamps, setting: LampSetting
) -> None:
    for at_s in drive.birds_eye_s:
        if -0.5 <= (truth.t - at_s) * drive.scenario.camera.fps < 0.5:
            best = oracle(truth, lamps, drive.settings.beam_planner.mode)
            panels = {drive.controller: setting, "low": fixed("low", lamps), "oracle": best}
            plot_from_above(world, truth, lamps, panels, drive.folder / f"birds_eye_{at_s:g}s.png")


def _closed_loop(
    drive: Drive, world: World, lamps: Headlamps, scorer: Scorer, meters: Photometers, times: Any
) -> dict[str, Any]:
    scenario, renderer = drive.scenario, Renderer(world, lamps)
    car = Car(world, lamps.layout, lamp_map_for(drive.settings.headlamp, lamps.layout))
    settings = in_scenario(drive.settings, scenario, renderer.mounting_pitch_deg)
    pipeline, lens = Pipeline(settings), renderer.camera if scenario.camera.calibrated else None
    filmed = None if scenario.filmed_with == "our_beam" else fixed(scenario.filmed_with, lamps)
    delay_s = scenario.camera.delay_s
    with ExitStack() as files:
        outputs = files.enter_context(Outputs(drive.folder, settings, pipeline, drive.extras))
        truth_file = LineFile(drive.folder / "truth.jsonl")
        files.callback(truth_file.close)
        for index, t in enumerate(times):
            meters.read_until(t, car.lamps)
            moment = world.at(t)
            truth, setting = truth_at(world, moment, lamps.layout.position_m), car.lamps(t)
            shot = renderer.render(moment, filmed or setting)
            pipeline.run_until(t + delay_s)
            for frame in car.frames(moment):
                pipeline.headlamp.vehicle.receive(frame, t + delay_s)
            result = pipeline.process(
                Picture(round(t * 1e9), shot.image, calibration=lens), delay_s
            )
            assert result is not None
            for frame in result.can_frames:
                car.receive(frame, frame.timestamp + scenario.latency_s)
            scorer.add(truth, setting, result.vehicles, shot.vehicle_lights)
            _note_probabilities(scorer, result, shot)
            _plot_if_asked(drive, world, truth, lamps, setting)
            entry = truth_entry(index, truth)
            outputs.add(result, entry)
            if drive.watcher:
                drive.watcher(result)
            if drive.frames:
                entry |= _store_picture(drive, index, shot, renderer, moment)
            truth_file.write(json.dumps(entry) + "\n")
    return outputs.summary | {"latency_ms": outputs.latency_ms}


def _constant(setting: LampSetting, _t: float) -> LampSetting:
    return setting


def _reference(
    drive: Drive, world: World, lamps: Headlamps, scorer: Scorer, meters: Photometers, times: Any
) -> dict[str, Any]:
    """A reference sets the lamps directly and without delay. Its CAN frames are only logged."""
    files, log = RunFiles(drive.folder, drive.settings), LineFile(drive.folder / "can.log")
    transmitter = Transmitter(lamps.layout, can_fd=False)
    for index, t in enumerate(times):
        truth = truth_at(world, world.at(t), lamps.layout.position_m)
        setting = reference(drive.controller, truth, lamps, drive.settings.beam_planner.mode)
        scorer.add(truth, setting)
        meters.read_until(t + 1 / drive.scenario.camera.fps, partial(_constant, setting))
        _plot_if_asked(drive, world, truth, lamps, setting)
        scene = Scene(index, t, ego=VehicleState(world.speed_mps))
        mode, cutoff, duty = "matrix", np.nan, setting.duty
        if setting.cutoff_rad is not None:
            mode, cutoff = "cutoff", setting.cutoff_rad
            duty = duty * lamps.layout.under_cutoff(cutoff)
        command = Zones(scene, setting.beam, mode, (drive.controller,), cutoff, *duty)
        files.add(command, Hazards(scene))
        frames = transmitter.frames(command, "", t, periodic=True)
        for frame in frames:
            frame.timestamp = t
        log.write(candump_lines(frames))
    log.close()
    return files.close()


def run_drive(drive: Drive, show_progress: bool = False, until_s: float = np.inf) -> dict[str, Any]:
    """Writes the run's files, and gives its summary."""
    world = World(drive.scenario)
    lamps = Headlamps(read_layout(drive.settings.headlamp.layout), drive.scenario.lamps)
    scorer = Scorer(drive.scenario, lamps, drive.settings.beam_planner.mode)
    times = progress_bar(
        [t for t in world.times().tolist() if t < until_s],
        drive.scenario.name,
        unit="frame",
        shown=show_progress,
        delay=1,
    )
    meters = Photometers(world, lamps)
    summary = (_closed_loop if drive.controller == "ihc" else _reference)(
        drive, world, lamps, scorer, meters, times
    )
    calm = {key: summary[key] for key in CALM_FIGURES}
    scores = scorer.result(meters.result()) | calm | {"curves": scorer.curves()}
    # A stage that fails gives low beam, which dazzles nobody and proves nothing.
    broken = sorted(filter(is_broken_stage, summary["reason_frames"]))
    scores |= {"broken": broken, "passed": scores["passed"] and not broken}
    summary |= {"simulated": True, "controller": drive.controller, "scenarios": [scores]}
    latency_ms = summary.pop("latency_ms", ())
    write_summary(drive.folder, summary)
    if drive.extras.report:
        from ihc_lab.report.page import write_report

        write_report(drive.folder, summary, latency_ms)
    return summary
