"""Falling snow, as streaks in our own beam."""

import cv2
import numpy as np

from ihc_core.arrays import Floats
from ihc_lab.sim.camera.lens import Canvas
from ihc_lab.sim.camera.lighting import Lighting
from ihc_lab.sim.scenario import Scenario

#: The flakes fill a box ahead of the camera, and enter it again as they leave it.
_CORNER_M, _BOX_M = np.array([2.5, -6.0, -1.3]), np.array([28.0, 12.0, 5.0])
_HEAVY_FLAKES, _SHUTTER_S = 2500, 0.012
#: Candela that a flake returns for each lux, and the light that reaches it from the lit air around.
_RETURN, _SCATTERED_LUX = 1e-5, 12.0


class Snow:
    def __init__(self, scenario: Scenario, canvas: Canvas) -> None:
        rng, self._canvas = scenario.rng("snow"), canvas
        self._start = rng.random((round(_HEAVY_FLAKES * scenario.snowfall), 3)) * _BOX_M
        drift = rng.normal((0, rng.normal(0, 1), -1.2), 0.4, self._start.shape)
        self._velocity = drift - (scenario.speed_kmh / 3.6, 0, 0)
        self._size = rng.lognormal(rng.uniform(0, 1.5), 0.6, len(self._start))

    def luminance(self, t: float, lighting: Lighting) -> Floats:
        canvas = self._canvas
        now = (self._start + self._velocity * t) % _BOX_M + _CORNER_M
        ends = np.array([now, now - self._velocity * _SHUTTER_S])
        pixels = (canvas.width / 2, canvas.level_row) - canvas.focal * ends[..., 1:] / ends[..., :1]
        length = np.abs(pixels[0] - pixels[1]).max(axis=1) + 1
        candela = (lighting.ours(now) + _SCATTERED_LUX) * _RETURN * self._size
        bright = candela * (canvas.focal / now[:, 0]) ** 2 / length
        layer = np.zeros((canvas.height, canvas.width), np.float32)
        for one, other, value in zip(*pixels.astype(int).tolist(), bright.tolist(), strict=True):
            cv2.line(layer, one, other, value)
        return np.asarray(cv2.GaussianBlur(layer, (3, 3), 0.6))
