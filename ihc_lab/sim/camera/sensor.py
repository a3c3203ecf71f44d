"""The classic camera: point spread, bloom, saturation, exposure and noise, all drawn by seed.

Grey is 255 times the square root of exposure. That curve also makes shot noise equally strong at
every level, so it is added after it.
"""

import math

import cv2
import numpy as np
from scipy.special import ndtr

from ihc_core.arrays import Floats, Pixels

MONO_RESPONSE = np.array([0.2, 0.45, 0.35])
_SPARE_ROWS = 61
#: Bloom is drawn out to where it adds this much exposure, or about four grey levels.
_FAINTEST = 2.5e-4


def blurred_edge(offset: Floats, length: float, blur_px: float, softness: float) -> Floats:
    """The light across a lit stretch of this length, which sums to 1."""
    # A pixel's own width blurs by 0.29.
    blur = np.float32(math.hypot(blur_px, 0.29, softness * length))
    away = -np.abs(offset)
    return np.asarray(
        (ndtr((away + length / 2) / blur) - ndtr((away - length / 2) / blur)) / length
    )


def striped(across: Floats, down: Floats) -> Floats:
    """A chevron's pattern, over places in widths and heights from its middle."""
    return np.asarray(0.1 + 1.4 * ((across + np.abs(down)[:, None]) % 0.7 < 0.42))


class Optics:
    def __init__(self, rng: np.random.Generator) -> None:
        self.blur_px = rng.uniform(0.5, 0.85)
        self._bloom_share = rng.uniform(0.008, 0.04)
        self._bloom_px = rng.uniform(1.2, 2.2)

    def paint(
        self, image: Pixels, centre: Floats, size_px: Floats, flux: Floats, face: str = "plain"
    ) -> None:
        """Adds a lit rectangle. `flux` is per channel, in units that just saturate one pixel.

        Its `face` is `plain`, `striped` like a chevron, or `soft` like a reflection.
        """
        if image.ndim == 2:
            flux = flux @ MONO_RESPONSE[:, None]
        (x, y), (width, height), strongest = (
            centre.tolist(),
            np.maximum(size_px, 0.05).tolist(),
            flux.max(),
        )
        core = self._bloom_px + 0.3 * min(width, height)
        peak = self._bloom_share / (2 * math.pi * core**2)
        reach = min(core * (strongest * peak / _FAINTEST) ** (1 / 3), image.shape[1] / 10)
        reach = max(reach, 4 * self.blur_px, (face == "soft") * 0.6 * max(width, height))
        x0, x1 = (
            max(int(x - width / 2 - reach), 0),
            min(int(x + width / 2 + reach) + 1, image.shape[1]),
        )
        y0, y1 = (
            max(int(y - height / 2 - reach), 0),
            min(int(y + height / 2 + reach) + 1, image.shape[0]),
        )
        if x0 >= x1 or y0 >= y1:
            return
        dx = np.arange(x0, x1, dtype=np.float32) + np.float32(0.5 - x)
        dy = np.arange(y0, y1, dtype=np.float32) + np.float32(0.5 - y)
        softness = 0.2 * (face == "soft")
        shape = blurred_edge(dy, height, self.blur_px, softness)[:, None] * blurred_edge(
            dx, width, self.blur_px, softness
        )
        if face == "striped" and min(width, height) > 5:
            shape *= striped(dx / width, dy / height)
        beyond_x = np.maximum(np.abs(dx) - 0.35 * width, 0) / core
        beyond_y = np.maximum(np.abs(dy) - 0.35 * height, 0) / core
        falloff = 1 + beyond_x**2 + beyond_y[:, None] ** 2
        rim = (1 + (reach / core) ** 2) ** -1.5
        shape += np.maximum(1 / (falloff * np.sqrt(falloff)) - rim, 0) * (
            peak / (1 + width * height / 40)
        )
        patch = image[y0:y1, x0:x1]
        added = (shape[..., None] * (flux * 255**2).astype(np.float32)).reshape(patch.shape)
        patch[:] = np.sqrt(np.minimum(added + np.square(patch, dtype=np.float32), 255**2)) + 0.5


class Sensor:
    def __init__(self, width: int, height: int, kind: str, rng: np.random.Generator) -> None:
        self.is_mono = rng.random() < 0.25
        self.is_mono = self.is_mono if kind == "any" else kind == "mono"
        self.optics = Optics(rng)
        #: The luminance that just saturates a pixel, in cd/m².
        self.saturation = math.exp(rng.uniform(math.log(7), math.log(40)))
        shot, columns = rng.uniform(0.5, 2.0), rng.uniform(0, 1.6 if self.is_mono else 0.4)
        black = rng.uniform(1, 8) + shot
        noise = shot * rng.standard_normal((height + _SPARE_ROWS, width), np.float32)
        noise += black + columns * rng.standard_normal(width, np.float32)
        self._noise = noise.clip(0, 255).astype(np.uint8)
        if not self.is_mono:
            self._noise = cv2.merge([np.roll(self._noise, shift, axis=0) for shift in (0, 1, 2)])
        self._frames = 0

    def add_noise(self, image: Pixels) -> None:
        self._frames += 1
        start = self._frames * 23 % _SPARE_ROWS
        cv2.add(image, self._noise[start : start + len(image)], dst=image)
