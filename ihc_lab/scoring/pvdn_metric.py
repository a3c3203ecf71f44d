"""PVDN's measures: boxes against keypoints, and how soon a sequence's vehicle is detected."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.pipeline import Pipeline
from ihc_core.recordings.image_files import read_image
from ihc_core.recordings.picture import Picture
from ihc_core.records import LightKind, Lights
from ihc_core.settings import Settings
from ihc_core.vision import boxes
from ihc_lab.datasets import pvdn
from ihc_lab.progress import progress_bar


@dataclass
class BoxMetric:
    true_positives: int = 0
    false_negatives: int = 0
    false_positives: int = 0
    _per_box: list[float] = field(default_factory=list)
    _per_keypoint: list[float] = field(default_factory=list)

    def add(self, found: Floats, keypoints: Floats) -> None:
        inside = boxes.contains(found, keypoints)
        in_box, covering = inside.sum(axis=1), inside.sum(axis=0)
        self.true_positives += int((covering > 0).sum())
        self.false_negatives += int((covering == 0).sum())
        self.false_positives += int((in_box == 0).sum())
        self._per_box += (1 / in_box[in_box > 0]).tolist()
        self._per_keypoint += (1 / covering[covering > 0]).tolist()

    def figures(self) -> dict[str, float]:
        hits = self.true_positives
        q_k, q_b = (
            statistics.fmean(shares or [0]) for shares in (self._per_box, self._per_keypoint)
        )
        return {
            "precision": hits / max(hits + self.false_positives, 1),
            "recall": hits / max(hits + self.false_negatives, 1),
            "f": 2 * hits / max(2 * hits + self.false_positives + self.false_negatives, 1),
            "q": q_k * q_b,
            "q_k": q_k,
            "q_b": q_b,
        }


def vehicle_light(lights: Lights, min_score: float) -> Floats:
    """PVDN counts direct and indirect light alike."""
    is_glow = (lights.kind == LightKind.REFLECTION) & (lights.peak > 0)
    counted = (is_glow | (lights.kind <= LightKind.TAILLIGHT)) & (
        lights.vehicle_score + lights.score * is_glow > min_score
    )
    return np.asarray(lights.box[counted] * lights.scene.input_scale)


def score_sequences(
    settings: Settings, sequences: Sequence[Sequence[pvdn.Still]]
) -> dict[str, float | None]:
    """Detection times run from the first labelled light to the first box on a keypoint."""
    metric = BoxMetric()
    delays: dict[str, list[float]] = {"single_frame": [], "tracked": []}
    for sequence in progress_bar(sequences, "PVDN", unit="sequence", delay=2):
        pipeline = Pipeline(settings.with_values({"camera.context": "night"}))
        first_light: int | None = None
        waiting = set(delays)
        for index, still in enumerate(sequence):
            result = pipeline.process(
                Picture(round(index / pvdn.FPS * 1e9), read_image(still.picture))
            )
            assert result is not None
            keypoints = pvdn.read_keypoints(still).position
            found = {
                "single_frame": vehicle_light(result.lights, 0.5),
                "tracked": vehicle_light(result.objects.reported(), -1),
            }
            metric.add(found["single_frame"], keypoints)
            if first_light is None and len(keypoints):
                first_light = index
            for name in [name for name in waiting if boxes.contains(found[name], keypoints).any()]:
                waiting.remove(name)
                delays[name].append((index - (first_light or 0)) / pvdn.FPS)
    times = {
        f"{name}_detection_s": statistics.fmean(values) if values else None
        for name, values in delays.items()
    }
    return {
        **metric.figures(),
        **times,
        "sequences": len(sequences),
        "sequences_detected": len(delays["tracked"]),
    }
