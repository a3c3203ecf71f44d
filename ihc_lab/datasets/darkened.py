"""Real lamps, signs and paint without the lit street around them, as an unlit road shows them."""

import dataclasses
from functools import cache, partial

import cv2
import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.vision import boxes
from ihc_core.vision.channels import brightest_channel, in_colour
from ihc_lab.datasets.examples import BoxLabels, Example, Labels
from ihc_lab.datasets.simulated import empty_road
from ihc_lab.sim.scenario import FIRST_TRAINING_SEED

_ROADS = 80
_SHRINK = 8


@cache
def _road(number: int, size: tuple[int, int]) -> Pixels:
    return np.asarray(cv2.resize(in_colour(empty_road(FIRST_TRAINING_SEED + number)), size))


def _retroreflective(image: Pixels, labels: BoxLabels, rng: np.random.Generator) -> Pixels:
    """What our own beam would pick out: signs, and the paint, studs and rails that stand out below."""
    grey = brightest_channel(image)
    ridges = cv2.subtract(grey, cv2.blur(grey, (41, 21)))
    kept = cv2.convertScaleAbs(ridges, alpha=255 / rng.uniform(8, 30))
    kept[: round(labels.horizon or len(image) / 2)] = 0
    for found, level in ((labels.signs, 255), (labels.vehicles, 0)):
        for x0, y0, x1, y1 in boxes.grown(found, 0.05, 1).clip(0).astype(int):
            kept[y0:y1, x0:x1] = level
    gain = in_colour(cv2.blur(kept, (5, 5)))
    return np.asarray(cv2.multiply(in_colour(image), gain, scale=rng.uniform(0.7, 2) / 255))


def darken(image: Pixels, labels: BoxLabels, rng: np.random.Generator) -> Pixels:
    """Keeps the vehicles and some other lights, since standing alone must prove nothing."""
    height, width = image.shape[:2]
    small = cv2.resize(
        brightest_channel(image), None, fx=1 / _SHRINK, fy=1 / _SHRINK, interpolation=cv2.INTER_AREA
    )
    kept = np.zeros(small.shape, np.float32)
    for x0, y0, x1, y1 in (boxes.grown(labels.vehicles, 0, _SHRINK) / _SHRINK).clip(0).astype(int):
        kept[y0 : y1 + 1, x0 : x1 + 1] = 1
    bright = np.argwhere(cv2.subtract(small, cv2.blur(small, (7, 7))) > 25)
    for row, column in rng.permutation(bright)[: rng.integers(3, 25)].tolist():
        cv2.circle(kept, (column, row), 3, 1.0, -1)
    kept = cv2.GaussianBlur(np.maximum(kept, rng.uniform(0, 0.25)), (0, 0), 0.8)
    gain = in_colour(cv2.resize(cv2.convertScaleAbs(kept, alpha=255), (width, height)))
    # What is dim in the kept places goes too: bodywork, the lit road, and the lamps' halos.
    floor = rng.uniform(0, 110)
    table = np.clip((np.arange(256) - floor) * 255 / (255 - floor), 0, 255).astype(np.uint8)
    dark = cv2.multiply(cv2.LUT(in_colour(image), table), gain, scale=1 / 255)
    if rng.random() < 0.8:
        dark = cv2.max(dark, _retroreflective(image, labels, rng))
    if rng.random() < 0.5 or not len(labels.vehicles):
        return np.asarray(dark)
    horizon = boxes.centres(labels.vehicles)[boxes.sizes(labels.vehicles)[:, 0].argmin(), 1]
    rows = (np.arange(height) + round(height / 2 - horizon)).clip(0, height - 1)
    return np.asarray(cv2.max(dark, _road(int(rng.integers(_ROADS)), (width, height))[rows]))


def _load(example: Example, seed: int) -> tuple[Pixels, Labels]:
    image, labels = example.load()
    if not isinstance(labels, BoxLabels):
        return image, labels
    return darken(image, labels, np.random.default_rng(seed)), labels


def darkened(example: Example, seed: int) -> Example:
    return dataclasses.replace(example, load=partial(_load, example, seed))
