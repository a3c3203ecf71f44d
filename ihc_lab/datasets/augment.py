"""Makes one camera's picture look like another camera's."""

from dataclasses import dataclass

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels

MONO_SHARE = 0.15


@dataclass(frozen=True)
class View:
    """A changed picture, whose pixels are the original's times `scale` plus `shift`."""

    image: Pixels
    scale: float = 1.0
    shift: tuple[float, float] = (0.0, 0.0)

    def to_original(self, boxes: Floats) -> Floats:
        return np.asarray((boxes - np.tile(self.shift, 2)) / self.scale)

    def from_original(self, boxes: Floats) -> Floats:
        return np.asarray(boxes * self.scale + np.tile(self.shift, 2))


def exposed(image: Pixels, factor: float, gamma: float = 1.0) -> Pixels:
    """Grey levels times `factor`, after a change of tone curve."""
    table = np.clip((np.arange(256) / 255) ** gamma * 255 * factor + 0.5, 0, 255)
    changed: Pixels = cv2.LUT(image, table.astype(np.uint8))
    return changed


def moved(
    image: Pixels,
    scale: float,
    shift: tuple[float, float],
    size: tuple[int, ...],
    smooth: bool = True,
) -> View:
    if smooth and scale < 0.75:
        image = cv2.blur(image, (3, 3)) if scale < 0.55 else cv2.GaussianBlur(image, (3, 3), 0.6)
    half = (scale - 1) / 2
    matrix = np.array([[scale, 0, shift[0] + half], [0, scale, shift[1] + half]])
    return View(cv2.warpAffine(image, matrix, size), scale, shift)


def _other_glass(picture: Pixels, rng: np.random.Generator) -> Pixels:
    """Halos come and go on every light alike, so that a halo proves nothing."""
    choice = rng.random()
    if choice < 0.12:
        small = cv2.resize(
            cv2.subtract(picture, (170,) * 4), None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA
        )
        halo = cv2.GaussianBlur(small.astype(np.float32), (0, 0), rng.uniform(0.8, 4))
        halo = cv2.convertScaleAbs(cv2.sqrt(halo), alpha=rng.uniform(8, 25))
        return np.asarray(cv2.add(picture, cv2.resize(halo, picture.shape[1::-1])))
    if choice < 0.24:
        return exposed(picture, 1.0, rng.uniform(1.4, 2.4))
    return cv2.GaussianBlur(picture, (0, 0), rng.uniform(0.6, 1.5)) if choice < 0.36 else picture


def another_camera(image: Pixels, rng: np.random.Generator, mono_share: float = MONO_SHARE) -> View:
    """Varies resolution, zoom, horizon, exposure, colour, focus, halos, noise and compression."""
    height, width = image.shape[:2]
    out_width = int(rng.choice([width, width, width, width * 3 // 4, max(width // 2, 640)]))
    size = (out_width, out_width * 9 // 16)
    scale = out_width / width * float(rng.choice([1.0, rng.uniform(0.85, 1.35)]))
    spare = abs(size[0] - width * scale) / 2
    shift = (
        round((size[0] - width * scale) / 2 + rng.uniform(-spare, spare)),
        round((size[1] - height * scale) / 2 + rng.uniform(-0.18, 0.18) * size[1]),
    )
    view = moved(image, scale, shift, size)
    picture = view.image
    if picture.ndim == 3 and rng.random() < mono_share:
        picture = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
    picture = _other_glass(picture, rng)
    if rng.random() < 0.6:
        picture = exposed(picture, np.exp(rng.uniform(-0.75, 0.4)), np.exp(rng.normal(0, 0.15)))
    if rng.random() < 0.2:
        noise = rng.integers(0, rng.integers(2, 9), picture.shape, dtype=np.uint8)
        noise += rng.integers(0, rng.integers(1, 7), picture.shape[1:], dtype=np.uint8)
        picture = cv2.add(picture, noise)
    if rng.random() < 0.3:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(35, 95))]
        picture = cv2.imdecode(cv2.imencode(".jpg", picture, quality)[1], cv2.IMREAD_UNCHANGED)
    return View(picture, scale, shift)
