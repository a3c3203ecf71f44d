"""Runs the product's own spot extractor over labelled pictures, to make training samples."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.assembly import build_stage
from ihc_core.records import Frame, Scene, Spots
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.vision import boxes
from ihc_lab.datasets.augment import MONO_SHARE, View, another_camera
from ihc_lab.datasets.examples import Example, Targets
from ihc_lab.progress import progress_bar


@dataclass(frozen=True)
class Sample:
    spots: Spots
    targets: Targets
    #: Whole vehicles, as fractions of the picture.
    vehicles: Floats
    #: See `Labels.emergence`; a box without size, as fractions of the picture.
    emergence: Floats | None
    fog: bool
    simulated: bool
    width_px: int
    #: As a fraction of the picture's height, if known.
    horizon: float | None = None


def collect(
    examples: Sequence[Example],
    params: BlobDetectorParams,
    views: int,
    seed: int = 0,
    mono_views: int = 0,
) -> list[Sample]:
    """`views` changed copies of each real picture, or with 0 the picture as it is.

    `mono_views` more copies are all grey. A simulated picture already has a camera of its own, and
    gives one sample.
    """
    rng = np.random.default_rng(seed)
    detector = build_stage(
        "blob_detector", dataclasses.replace(params, daylight_model="", low_light_model="")
    )
    samples = []
    for example in progress_bar(examples, "Finding spots", unit="image", mininterval=2):
        image, labels = example.load()
        for number in range(1 if example.simulated else max(views, 1) + mono_views):
            changed = views and not (example.simulated and rng.random() < 0.6)
            mono_share = MONO_SHARE if number < views else 1.0
            view = another_camera(image, rng, mono_share) if changed else View(image)
            detector.reset()
            if params.descriptor == "li" and example.load_previous and not changed:
                detector.step(Frame(Scene(), example.load_previous()), 1 / 30)  # For its motion.
            spots = detector.step(Frame(Scene(), view.image), 1 / 30)
            if len(spots.box):
                found = view.to_original(boxes.around(spots.centre, boxes.sizes(spots.box)))
                size, place = np.tile(view.image.shape[1::-1], 2), labels.emergence
                vehicles = view.from_original(labels.vehicles) / size
                emergence = None if place is None else view.from_original(np.tile(place, 2)) / size
                targets = labels.targets(image, found)
                targets = dataclasses.replace(targets, outline=view.from_original(targets.outline))
                row = labels.horizon
                horizon = None if row is None else (row * view.scale + view.shift[1]) / size[1]
                samples.append(
                    Sample(
                        *(spots, targets, vehicles, emergence, labels.fog, example.simulated),
                        width_px=int(size[0]),
                        horizon=horizon,
                    )
                )
    return samples
