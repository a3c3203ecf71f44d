"""Scores a configuration on labelled single pictures."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.outputs.timings import Timings
from ihc_core.records import LightKind, Lights
from ihc_core.settings import Settings
from ihc_core.vision import boxes
from ihc_lab.datasets.augment import View
from ihc_lab.datasets.examples import BoxLabels, Example, Labels, lit
from ihc_lab.progress import progress_bar
from ihc_lab.runs.outlines import vehicles_in
from ihc_lab.runs.stills import StillDetector
from ihc_lab.scoring.night_stills import NightStills
from ihc_lab.scoring.per_spot import PerSpot

_REFERENCE_WIDTH = 1280


@dataclass(frozen=True)
class Seen:
    """One picture's result, in the pixels of the picture as it is stored."""

    example: Example
    image: Pixels
    labels: Labels
    lights: Lights
    box: Floats


@dataclass
class StillScores:
    night: NightStills = field(default_factory=NightStills)
    per_spot: PerSpot = field(default_factory=PerSpot)
    timings: Timings = field(default_factory=Timings)

    def run(
        self,
        settings: Settings,
        examples: Sequence[Example],
        change: Callable[[Pixels], View] = View,
    ) -> Iterator[Seen]:
        """Adds each picture to the scores as it yields it. `change` alters what the detector sees."""
        detector = StillDetector(settings)
        for example in progress_bar(examples, "Scoring", unit="image", delay=2, mininterval=2):
            image, labels = example.load()
            view = change(image)
            started = time.perf_counter()
            spots, lights = detector.detect(view.image)
            self.timings.add(lights.scene.context, time.perf_counter() - started)
            centred = boxes.around(lights.centre, boxes.sizes(lights.box))
            box = view.to_original(centred * lights.scene.input_scale)
            is_light = lights.kind != LightKind.BODY
            if isinstance(labels, BoxLabels) and example.time_of_day == "night":
                scale = _REFERENCE_WIDTH / image.shape[1]
                centre, score = boxes.centres(box[is_light]) * scale, lights.vehicle_score[is_light]
                vehicles, is_lit = labels.vehicles * scale, lit(image, labels.vehicles)
                self.night.add(vehicles, is_lit, centre, score)
                outlines, scores = vehicles_in(lights)
                outlines = view.to_original(outlines * lights.scene.input_scale) * scale
                self.night.add_outlines(vehicles[is_lit], outlines, scores)
            if len(spots.box):
                targets = labels.targets(image, box[: len(spots.box)])
                self.per_spot.add(targets, np.asarray(detector.classifier.scores))
            yield Seen(example, image, labels, lights, box)


def card_scores(
    settings: Settings, real: Sequence[Example], simulated: Sequence[Example]
) -> dict[str, str]:
    facts = {}
    settings = settings.with_values({"camera.context": "night"})
    for name, examples in (("real", real), ("simulated", simulated)):
        scores = StillScores()
        count = sum(1 for _ in scores.run(settings, examples))
        if scores.night.frames:
            at = scores.night.at()
            facts[f"Score, {name}"] = (
                f"Recall {at['recall']:.2f} and far recall {at['far_recall']:.2f} at "
                f"{at['false_lights']:.1f} false lights a frame, on {scores.night.frames} `val` night images"
            )
        elif count:
            figures = scores.per_spot.figures()
            facts[f"Score, {name}"] = (
                f"{figures['lamp_recall']:.1%} of lamp spots are called lamps, in {count} held-out pictures"
            )
    return facts
