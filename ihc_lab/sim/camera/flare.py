"""How one light looks through a family's glass: its core, bloom and rays."""

import math

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_lab.sim.camera.families import Look
from ihc_lab.sim.camera.sensor import MONO_RESPONSE, blurred_edge, striped
from ihc_lab.sim.camera.tone import Tone

_F = np.float32


class Flare:
    def __init__(
        self, look: Look, tone: Tone, size: tuple[int, int], rng: np.random.Generator
    ) -> None:
        self._look, self._tone = look, tone
        self._bloom_px = (2 + 250 * look.bloom) ** rng.random() * size[0] / 960 + look.blur_px
        #: How steeply the bloom falls: a lens's own has long tails, and a misted screen's has none.
        self._falloff = _F(rng.uniform(1.2, 2.2))
        self._ray_angles = rng.uniform(0, np.pi) + np.arange(look.rays) * np.pi / look.rays
        self._faintest = float(tone.exposure(3 + max(round(-look.black), 0)))
        self._specks = None
        if look.dirt:  # It shows only where a lamp lights it.
            grain = cv2.GaussianBlur(
                rng.standard_normal(size[::-1], _F), (0, 0), rng.uniform(0.8, 2)
            )
            self._specks = np.exp(look.dirt * grain / grain.std() - look.dirt**2 / 2).astype(_F)

    def paint(
        self, image: Pixels, centre: Floats, size_px: Floats, flux: Floats, face: str = "plain"
    ) -> None:
        """As `Optics.paint`."""
        look = self._look
        flux = flux @ MONO_RESPONSE[:, None] if image.ndim == 2 else flux
        (x, y), (width, height) = centre.tolist(), np.maximum(size_px, 0.05).tolist()
        core = self._bloom_px + 0.3 * min(width, height)
        peak = (
            look.bloom
            * (float(self._falloff) - 1)
            / (math.pi * core**2)
            / (1 + width * height / 40)
        )
        strength = float(flux.max()) / self._faintest
        rayed = look.flare * strength > 30
        reach = core * (strength * peak) ** (0.5 / float(self._falloff))
        reach = max(reach, 0.6 * math.sqrt(look.flare * strength) * rayed)
        reach = min(reach, look.bloom_reach * image.shape[1])
        reach = max(reach, 4 * look.blur_px + 1, (face == "soft") * 0.6 * max(width, height))
        x0, x1 = (
            max(int(x - width / 2 - reach), 0),
            min(int(x + width / 2 + reach) + 1, image.shape[1]),
        )
        y0, y1 = (
            max(int(y - height / 2 - reach), 0),
            min(int(y + height / 2 + reach) + 1, len(image)),
        )
        if x0 >= x1 or y0 >= y1:
            return
        dx, dy = (
            np.arange(x0, x1, dtype=_F) + _F(0.5 - x),
            np.arange(y0, y1, dtype=_F) + _F(0.5 - y),
        )
        soft = 0.2 * (face == "soft")
        shape = np.outer(
            blurred_edge(dy, height, look.blur_px, soft),
            blurred_edge(dx, width, look.blur_px, soft),
        )
        if face == "striped" and min(width, height) > 5:
            shape *= striped(dx / width, dy / height)
        if strength * peak > 0.3:
            beyond = (
                np.maximum(np.abs(d) - 0.35 * s, 0) ** 2
                for d, s in ((dx, width), (dy[:, None], height))
            )
            bloom = (1 + sum(beyond) / _F(core**2)) ** -self._falloff
            bloom = np.maximum(bloom - _F(1 + (reach / core) ** 2) ** -self._falloff, 0) * _F(peak)
            shape += bloom if self._specks is None else bloom * self._specks[y0:y1, x0:x1]
        if rayed:
            shape += self._rays(
                dx, dy[:, None], reach, look.blur_px + 0.3 * min(width, height) + 0.5
            )
        patch = image[y0:y1, x0:x1]
        added = (shape[..., None] * flux.astype(_F)).reshape(patch.shape)
        patch[:] = self._tone.grey(added + self._tone.exposure(patch)) + 0.5

    def _rays(self, dx: Floats, dy: Floats, reach: float, thickness: float) -> Floats:
        total = np.zeros((len(dy), len(dx)), _F)
        for angle in self._ray_angles.tolist():
            along = np.abs(dx * _F(math.cos(angle)) + dy * _F(math.sin(angle)))
            across = (dy * _F(math.cos(angle)) - dx * _F(math.sin(angle))) / (
                thickness + 0.03 * along
            )
            total += (
                np.exp(-np.minimum(across * across, 30))
                * np.maximum(1 - along / reach, 0) ** 2
                / (3 + along) ** 1.5
            )
        return np.asarray(total * _F(self._look.flare / (4 * thickness * len(self._ray_angles))))
