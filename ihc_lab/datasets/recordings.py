"""Recordings with labels, as pictures to learn from: a folder of `ihc label`, or labels of a user's own."""

import shutil
import tempfile
import weakref
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.errors import InputError
from ihc_core.recordings.image_files import read_image
from ihc_core.settings import Settings
from ihc_core.stages.camera.params import CameraParams
from ihc_core.vision import boxes, kernels
from ihc_core.vision.rays import horizon_row
from ihc_lab.datasets.examples import (
    HEAD,
    KINDS,
    OTHER,
    REFLECTION,
    TAIL,
    Example,
    Targets,
    allow_street_lighting,
    outline_around,
)
from ihc_lab.hindsight import labelling
from ihc_lab.progress import progress_bar
from ihc_lab.runs.reading import read_summary
from ihc_lab.scoring.beam_view import working_frames
from ihc_lab.scoring.drive_labels import DriveLabels, read_labels

#: Neighbouring frames teach the same, so a recording gives every so many, and at most so many.
_STRIDE, MOST_PICTURES = 5, 600
#: A spot on a vehicle is one of its lamps if it has this share of the brightest one's grey level.
_OF_BRIGHTEST = 0.7


def recording_name(source: str) -> str:
    """Every bag of ours is a `run.mcap`, and is known by its folder."""
    path = Path(source).absolute()
    return path.parent.name if path.name == "run.mcap" else path.name


@dataclass(frozen=True)
class FrameLabels:
    """Vehicles' boxes, however faint their lamps are. Nothing is learnt from a spot in an `unknown` box."""

    vehicles: Floats
    unknown: Floats
    horizon: float | None = None
    fog: bool = False
    emergence: Floats | None = None

    def targets(self, image: Pixels, spot_boxes: Floats) -> Targets:
        centre, size = boxes.centres(spot_boxes), boxes.sizes(spot_boxes)
        grids = kernels.sample(image, centre, size + 2, 5).reshape(len(centre), -1)
        peak, inside = grids.max(axis=1).astype(float), boxes.contains(self.vehicles, centre)
        brightest = np.where(inside, peak, 0).max(axis=1, keepdims=True)
        is_lamp = (inside & (peak >= _OF_BRIGHTEST * brightest)).any(axis=0)
        allowed = np.zeros((len(centre), len(KINDS)), bool)
        allowed[:, [OTHER, REFLECTION]] = True
        horizon = 0.45 * len(image) if self.horizon is None else self.horizon
        allow_street_lighting(allowed, (horizon - centre[:, 1]) / len(image), peak)
        allowed[is_lamp] = np.isin(KINDS, (HEAD, TAIL))
        unsure = np.vstack(
            [boxes.grown(self.vehicles, 0.2, 2), boxes.grown(self.unknown, 0.2, 1.5)]
        )
        weight = np.where(is_lamp, 3.0, ~boxes.contains(unsure, centre).any(axis=0))
        return Targets(allowed, weight, outline_around(centre, self.vehicles))


@dataclass(eq=False)
class LabelledRecording:
    camera: CameraParams
    #: The frames that were labelled.
    frames: range
    labels: DriveLabels
    unknown: DriveLabels = field(default_factory=lambda: DriveLabels({}))
    #: A person's, which win in the frames that they have looked at.
    corrected: DriveLabels = field(default_factory=lambda: DriveLabels({}))
    #: Those of the models that labelled it. There are none for a user's own labels.
    licences: tuple[str, ...] = ()

    @classmethod
    def with_own_labels(
        cls, recording: Path, path: Path, settings: Settings
    ) -> "LabelledRecording":
        labels = read_labels(path)
        camera = settings.with_values({"camera.source": recording}).camera
        return cls(camera, labels.frames(max(labels.boxes, default=0) + 1), labels)

    @classmethod
    def from_folder(cls, folder: Path) -> "LabelledRecording":
        summary, corrected = read_summary(folder), folder / labelling.CORRECTED
        return cls(
            Settings().with_values({f"camera.{k}": v for k, v in summary["camera"].items()}).camera,
            range(summary["first_frame"], summary["last_frame"] + 1),
            read_labels(folder / labelling.LABELS),
            read_labels(folder / labelling.UNKNOWN),
            read_labels(corrected) if corrected.is_file() else DriveLabels({}),
            tuple(summary["licences"]),
        )

    @property
    def name(self) -> str:
        return recording_name(self.camera.source)

    def describe(self) -> str:
        """For a model's card."""
        if not self.licences:
            return "the owner's labels"
        count = len(self.corrected.boxes)
        return "model-labelled by hindsight" + f", with {count} frames corrected" * bool(count)

    def examples(self, most: int = MOST_PICTURES) -> list[Example]:
        """The pictures wait in a temporary folder, for as long as this object lives."""
        scratch, examples = Path(tempfile.mkdtemp(prefix="ihc-")), []
        sized: list[DriveLabels] = []
        weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
        stride = max(-(-_STRIDE // self.frames.step), -(-len(self.frames) // most))
        wanted = {
            *self.frames[::stride],
            *(n for n in self.corrected.boxes if n <= self.frames.stop),
        }
        for frame, placement in progress_bar(working_frames(self.camera), self.name, unit="frame"):
            if (index := frame.scene.index) > max(wanted, default=-1):
                break
            if index in wanted and frame.image.size and frame.scene.context != "daylight":
                is_corrected, camera = index in self.corrected.boxes, frame.scene.camera
                whole = np.array([[0, 0, camera.width, camera.height]]) * frame.scene.input_scale
                size = tuple(placement.boxes_to_input(whole)[0, 2:].tolist())
                sized = sized or [
                    each.for_size(size, Path(self.name)) for each in (self.labels, self.corrected)
                ]
                found = sized[is_corrected].at(index)
                unknown = self.unknown.at(index)[: 0 if is_corrected else None]
                vehicles, unknown = (
                    placement.boxes_from_input(b) / frame.scene.input_scale
                    for b in (found, unknown)
                )
                labels = FrameLabels(
                    vehicles, unknown, horizon_row(camera) if camera.calibrated else None
                )
                cv2.imwrite(
                    str(path := scratch / f"{index}.png"),
                    frame.image,
                    (cv2.IMWRITE_PNG_COMPRESSION, 1),
                )
                examples.append(Example(f"{self.name}/{index}", partial(_load, path, labels, self)))
        if not examples:
            raise InputError(f"{self.camera.source} has none of the frames that its labels name")
        return examples


def _load(path: Path, labels: FrameLabels, _owner: LabelledRecording) -> tuple[Pixels, FrameLabels]:
    return read_image(path), labels


def is_label_folder(folder: Path) -> bool:
    return (folder / labelling.LABELS).is_file() and (folder / labelling.UNKNOWN).is_file()
