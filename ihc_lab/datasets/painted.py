"""Far lamps painted onto real pictures, which show few of them."""

import dataclasses
from dataclasses import dataclass
from functools import partial

import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.vision import boxes
from ihc_lab.datasets.examples import (
    HEAD,
    KINDS,
    NO_OUTLINE,
    REFLECTION,
    TAIL,
    BoxLabels,
    Example,
    Labels,
    PointLabels,
    Targets,
)
from ihc_lab.sim.camera.sensor import Optics
from ihc_lab.sim.world import emitters


@dataclass(frozen=True)
class _PaintedLabels:
    real: BoxLabels
    painted: PointLabels
    fog: bool = False
    emergence: Floats | None = None

    @property
    def vehicles(self) -> Floats:
        return self.real.vehicles

    @property
    def horizon(self) -> float | None:
        return self.real.horizon

    def targets(self, image: Pixels, spot_boxes: Floats) -> Targets:
        real, painted = (labels.targets(image, spot_boxes) for labels in (self.real, self.painted))
        is_painted = ~painted.allowed[:, -1]
        allowed = np.where(is_painted[:, None], painted.allowed, real.allowed)
        outline = np.where(is_painted[:, None], painted.outline, real.outline)
        return Targets(allowed, np.where(is_painted, 0.7, real.weight), outline, real.is_sure)


def paint_traffic(
    image: Pixels, labels: BoxLabels, rng: np.random.Generator
) -> tuple[Pixels, Labels]:
    """Adds a far vehicle's lamps beside the smallest real one, with their glow on the road."""
    if not len(labels.vehicles):
        return image, labels
    image, optics = image.copy(), Optics(rng)
    anchor = boxes.centres(labels.vehicles)[boxes.sizes(labels.vehicles)[:, 0].argmin()]
    centre = anchor + rng.normal(0, (50, 2))
    distance_m, is_head = np.exp(rng.uniform(np.log(70), np.log(600))), rng.random() < 0.4
    scale = 0.85 * image.shape[1] / distance_m
    if boxes.contains(boxes.grown(labels.vehicles, 0, scale + 5), centre[None]).any():
        return image, labels
    flux = (
        (rng.uniform(200, 700) if is_head else rng.uniform(4, 15)) * scale**2 / rng.uniform(7, 30)
    )
    colour = np.array(emitters.HALOGEN if is_head else emitters.RED)
    places = [centre + (side * 0.68 * scale, 0) for side in (-1, 1)]
    sizes, kinds = [np.array([0.18, 0.1]) * scale] * 2, [HEAD if is_head else TAIL] * 2
    for place, size in zip(places, sizes, strict=True):
        optics.paint(image, place, size, flux * colour)
    if is_head:
        places.append(centre + (0, scale + 3))
        sizes.append(np.array([4.0, 0.5]) * scale + 2)
        kinds.append(REFLECTION)
        optics.paint(
            image,
            places[-1],
            sizes[-1],
            rng.uniform(0.02, 0.15) * sizes[-1].prod() * colour,
            "soft",
        )
    allowed = np.array(kinds)[:, None] == np.arange(len(KINDS))
    body = np.tile(centre, 2) + scale * np.array([-0.9, -0.7, 0.9, 0.75])
    outline = np.array([body, body, NO_OUTLINE][: len(kinds)])
    return image, _PaintedLabels(
        labels, PointLabels(np.array(places), np.array(sizes) / 2, allowed, outline=outline)
    )


def _load_painted(example: Example, seed: int) -> tuple[Pixels, Labels]:
    image, labels = example.load()
    if not isinstance(labels, BoxLabels):
        return image, labels
    return paint_traffic(image, labels, np.random.default_rng(seed))


def painted(example: Example, seed: int) -> Example:
    return dataclasses.replace(example, load=partial(_load_painted, example, seed))
