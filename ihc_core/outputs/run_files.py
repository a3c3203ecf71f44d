"""frames.jsonl, commands.jsonl and summary.json. Fields may be added, and never renamed or removed."""

import contextlib
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.config.led_layout import read_layout
from ihc_core.config.model_files import RESEARCH_ONLY, describe_model
from ihc_core.config.package_files import version
from ihc_core.config.text_files import write_whole
from ihc_core.graph import STAGES
from ihc_core.outputs.folder import settle
from ihc_core.outputs.lines import LineFile
from ihc_core.outputs.tally import Tally
from ihc_core.outputs.timings import Timings
from ihc_core.records import Aim, Beam, Hazards, Scene, VehicleKind
from ihc_core.settings import Settings
from ihc_core.vision.placement import Placement

FORMAT = 1
_AS_IT_CAME = Placement()


def _number(value: float, digits: int) -> float | None:
    return round(float(value), digits) + 0.0 if math.isfinite(value) else None


def _rows(
    hazards: Hazards, placement: Placement
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The confirmed vehicles, and the doubts."""
    boxes = (
        np.round(placement.boxes_to_input(hazards.box * hazards.scene.input_scale))
        .astype(int)
        .tolist()
    )
    vehicles, doubts = [], []
    for row, (box, probability) in enumerate(zip(boxes, hazards.probability.tolist(), strict=True)):
        place = {
            "box": box,
            "distance_m": _number(hazards.distance_m[row], 1),
            "azimuth_deg": _number(math.degrees(hazards.azimuth_rad[row]), 2),
            "elevation_deg": _number(math.degrees(hazards.elevation_rad[row]), 2),
            "unseen_s": _number(hazards.unseen_s[row], 2),
        }
        if probability >= 1:
            vehicles.append(
                {"id": int(hazards.id[row]), "kind": VehicleKind.NAMES[hazards.kind[row]], **place}
            )
        else:
            doubts.append({"probability": round(probability, 3), **place})
    return vehicles, doubts


def _command_entry(command: Beam) -> dict[str, Any]:
    scene = command.scene
    left, right = np.array([command.left, command.right], float).round(3).tolist()
    return {
        "frame": scene.index,
        "t": round(scene.t, 6),
        "context": scene.context,
        "beam": command.beam,
        "reasons": list(command.reasons),
        "cutoff_deg": _number(math.degrees(command.cutoff_rad), 2),
        "speed_kmh": _number(scene.ego.speed_mps * 3.6, 1),
        "leds": {"left": left, "right": right},
    }


def frame_entry(
    command: Beam, found: Hazards, placement: Placement = _AS_IT_CAME
) -> dict[str, Any]:
    scene, (vehicles, doubts) = command.scene, _rows(found, placement)
    return {
        **_command_entry(command),
        "vehicles": vehicles,
        "doubts": doubts,
        "camera_yaw_deg": _number(math.degrees(scene.camera.yaw_rad), 3),
        "camera_pitch_deg": _number(math.degrees(scene.camera.pitch_rad), 3),
    }


def _about(settings: Settings) -> dict[str, Any]:
    models = {parameter: describe_model(name) for parameter, name in settings.models().items()}
    return {
        "version": version(),
        "models": models,
        "research_only": any(RESEARCH_ONLY in model["licences"] for model in models.values()),
        "plug_ins": {
            node: {"name": own.name, "sha256": own.sha256}
            for node, own in settings.plug_ins().items()
        },
        "parameters": settings.as_dict(),
    }


class RunFiles:
    def __init__(
        self, folder: Path, settings: Settings, line_file: Callable[[str], LineFile] | None = None
    ) -> None:
        line_file = line_file or (lambda name: LineFile(folder / name))
        self.folder, self.settings = folder, settings
        self._layout = read_layout(settings.headlamp.layout)
        self.timings, self._tally = Timings(), Tally(self._layout)
        #: The frames before a later start, which are not dropped ones.
        self.skipped = 0
        self.placement = _AS_IT_CAME
        #: What decided the run.
        self.about = _about(settings)
        #: Further entries for summary.json.
        self.notes: dict[str, Any] = {"mended_stamps": 0}
        self._offered = self._bad = 0
        self._last: tuple[Scene, Aim] | None = None
        self._file = line_file("frames.jsonl")
        self._changes = line_file("commands.jsonl")
        self._standing: Beam | None = None
        self._count_earlier()

    @property
    def frames(self) -> int:
        return self._tally.frames

    def _count_earlier(self) -> None:
        """A recorder that is started again goes on in the same file, and sums up the whole of it."""
        with self._file.path.open("rb") as lines:
            for line in lines if self._file.path.is_file() else ():
                with contextlib.suppress(ValueError):
                    self._count(json.loads(line))

    def _count(self, entry: dict[str, Any]) -> None:
        self._tally.add(entry)
        self._offered = max(self._offered, entry["frame"] + 1)

    def add(self, command: Beam, vehicles: Hazards, aim: Aim | None = None) -> dict[str, Any]:
        entry = frame_entry(command, vehicles, self.placement)
        self._file.write(json.dumps(entry, separators=(",", ":")) + "\n")
        if not self.frames:
            settle(self.folder)
        self._count(entry)
        scene, self._standing = command.scene, command
        self.notes.setdefault("first_stamp_ns", scene.stamp_ns - round(scene.t * 1e9))
        self._last = (scene, aim) if scene.camera.width and aim else self._last
        self._bad = scene.bad_frames
        if len(scene.stage_s) == len(STAGES):
            for name, seconds in zip(STAGES, scene.stage_s, strict=True):
                self.timings.add(name, seconds)
            self.timings.add("pipeline", sum(scene.stage_s))
            if scene.latency_s:
                self.timings.add("latency", scene.latency_s)
        return entry

    def add_change(self, command: Beam) -> bool:
        """Writes a command that came between frames, unless it only repeats the one before."""
        if self._standing is None or command.is_like(self._standing):
            self._tally.run_on(command.scene.t)
            return False
        entry = _command_entry(command)
        self._changes.write(json.dumps(entry, separators=(",", ":")) + "\n")
        self._tally.add(entry)
        self._standing = command
        return True

    def end(self, closing: Scene) -> None:
        self._offered, self._bad = closing.index, closing.bad_frames

    def close(self, complete: bool = True) -> dict[str, Any]:
        self._file.close()
        self._changes.close()
        return self.save_summary(complete)

    def save_summary(self, complete: bool) -> dict[str, Any]:
        if self._last:
            scene, aim = self._last
            self.notes["camera"] = vars(scene.camera) | {"input_scale": scene.input_scale}
            self.notes["upright_to_input"] = self.placement.matrix
            self.notes["aim"] = aim.in_degrees()
        summary = {
            "format": FORMAT,
            "complete": complete,
            **self._tally.figures(),
            "dropped_frames": max(self._offered - self._bad - self.frames - self.skipped, 0),
            "bad_frames": self._bad,
            **self.about,
            "timings": self.timings.summary(),
            "led_layout": self._layout.in_degrees(),
            "separate_low_beam": self._layout.has_separate_low_beam,
            **self.notes,
        }
        write_summary(self.folder, summary, is_a_result=bool(self.frames))
        return summary


def write_summary(folder: Path, summary: dict[str, Any], is_a_result: bool = True) -> None:
    write_whole(
        folder / "summary.json", json.dumps(summary, indent=1, allow_nan=False) + "\n", durable=True
    )
    if is_a_result:
        settle(folder)
