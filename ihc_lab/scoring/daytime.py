"""Recall of the vehicles ahead against false alarms per frame, by day and at dusk."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.settings import Settings
from ihc_core.stages.blob_detector.bodies import find_bodies
from ihc_core.vision import boxes
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.pyramid import Pyramid
from ihc_lab.datasets.examples import Example


def is_ahead(vehicles: Floats, width: int) -> Bools:
    (across, down), middle = boxes.sizes(vehicles).T, boxes.centres(vehicles)[:, 0] / width
    shaped = (across >= 0.8 * down) & (across <= 1.6 * down)
    return np.asarray((across >= 48 * width / 1280) & shaped & (np.abs(middle - 0.5) <= 0.25))


@dataclass
class Daytime:
    frames: int = 0
    best_scores: list[float] = field(default_factory=list)
    false_scores: list[float] = field(default_factory=list)

    def add(self, vehicles: Floats, width: int, found: Floats, score: Floats) -> None:
        self.frames += 1
        overlap = boxes.iou(vehicles, found)
        hits = overlap[is_ahead(vehicles, width)] >= 0.5
        self.best_scores += np.where(hits, score, -1).max(axis=1, initial=-1).tolist()
        self.false_scores += score[~(overlap >= 0.3).any(axis=0)].tolist()

    def recall(self, false_alarms: float = 1.0) -> float:
        ranked, allowed = sorted(self.false_scores, reverse=True), int(false_alarms * self.frames)
        threshold = ranked[allowed] if allowed < len(ranked) else -0.5
        return sum(score > threshold for score in self.best_scores) / max(len(self.best_scores), 1)


def card_scores(settings: Settings, examples: Sequence[Example]) -> dict[str, str]:
    """The detector alone, told the true time of day."""
    facts, params = {}, settings.blob_detector
    for time_of_day, name in (("day", params.daylight_model), ("dusk", params.low_light_model)):
        model, scores = OnnxModel(name, "detector"), Daytime()
        for image, labels in (
            example.load() for example in examples if example.time_of_day == time_of_day
        ):
            scores.add(labels.vehicles, image.shape[1], *find_bodies(model, Pyramid(image)))
        if scores.frames:
            facts[f"Score, real, {time_of_day}"] = (
                f"Recall {scores.recall():.2f} at one false alarm a frame, on {scores.frames} `val` images"
            )
    return facts
