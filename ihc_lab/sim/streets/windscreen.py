"""What lies between the street and the sensor: our own bonnet, the glass, and the lens's flare."""

import math

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_lab.sim.camera.families import Look
from ihc_lab.sim.streets.ground import grain
from ihc_lab.sim.streets.painting import Part, Viewpoint
from ihc_lab.sim.streets.setting import any_colour, spread


def add_bonnet(image: Floats, parts: Pixels, view: Viewpoint, rng: np.random.Generator) -> None:
    """A curved, glossy one shows the lights ahead as a band of glints. The dashboard lies below."""
    edge = round(view.horizon_row + rng.uniform(0.3, 0.92) * (view.height - view.horizon_row))
    rows = view.height - edge
    column, row = np.meshgrid(*(np.arange(n, dtype=np.float32) for n in (view.width, rows)))
    aside = column / view.width - rng.uniform(0.3, 0.7)
    under = row - rng.uniform(0, 0.2) * view.height * aside**2
    dents = grain(rng, (view.width, rows), (14, 5))
    source = (
        view.width / 2 + (column - view.width / 2) * spread(rng, 0.9, 3.5) + 8 * dents,
        view.horizon_row
        + rng.uniform(0.02, 0.4) * view.height
        - under * spread(rng, 1, 8)
        + spread(rng, 2, 14) * dents,
    )
    mirrored = cv2.remap(cv2.blur(image, (3, 5)), *source, cv2.INTER_LINEAR)
    is_bonnet = (under < rng.uniform(0.3, 1.2) * rows).astype(np.float32)[..., None]
    paint = np.median(image[edge]) * any_colour(rng) * spread(rng, 0.03, 3)
    bonnet = mirrored * spread(rng, 0.005, 0.4) + paint * np.exp(0.3 * dents)[..., None]
    np.copyto(image[edge:], bonnet * (0.03 + is_bonnet), "same_kind", under[..., None] > 0)
    parts[edge:][under > 0] = Part.SCENERY


def _rays(small: Floats, look: Look, rng: np.random.Generator) -> Floats:
    reach = int(rng.integers(10, 32))
    kernel, first = np.zeros((2 * reach + 1,) * 2, np.uint8), rng.uniform(0, math.pi)
    for angle in (first + np.arange(look.rays) * math.pi / look.rays).tolist():
        step = np.round(reach * np.array([math.cos(angle), math.sin(angle)])).astype(int)
        cv2.line(kernel, reach - step, reach + step, 255, 1, cv2.LINE_AA)
    away = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1])
    weights = kernel * np.maximum(1 - away / reach, 0) ** 2 / (2 + away)
    return np.asarray(cv2.filter2D(small, -1, weights * (look.flare / weights.sum())))


def _on_the_glass(small: Floats, rng: np.random.Generator) -> None:
    """Drops out of focus, and the cabin's own lights."""
    size, level = np.array(small.shape[1::-1]), float(small.mean())
    layer, colour = np.zeros_like(small), any_colour(rng)
    for _ in range(rng.choice([0, 0, 0, 2, 6, 60])):
        centre, radius = (rng.random(2) * size).astype(int), int(rng.integers(1, 4))
        cv2.circle(layer, centre, radius, (colour * level * spread(rng, 0.1, 3)).tolist(), -1)
    small += cv2.GaussianBlur(layer, (3, 3), 0)


def through_the_glass(image: Floats, look: Look, rng: np.random.Generator) -> Floats:
    """Blur, bloom at every scale, and rays."""
    levels = [cv2.GaussianBlur(image, (0, 0), look.blur_px)]
    for _ in range(6):
        levels.append(cv2.pyrDown(levels[-1]))
    share, fading = max(look.bloom, 0.004) * spread(rng, 0.5, 4), rng.uniform(0.35, 0.8)
    bloom = np.zeros_like(levels[-1])
    for depth in range(len(levels) - 1, 0, -1):
        bloom += levels[depth] * np.float32(share * fading ** (depth - 1))
        if depth == 2:
            bloom += _rays(levels[depth], look, rng) if look.flare else 0
            _on_the_glass(bloom, rng)
        bloom = cv2.pyrUp(bloom, dstsize=levels[depth - 1].shape[1::-1])
    return np.asarray(cv2.add(levels[0], bloom))
