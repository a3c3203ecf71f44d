"""Where the glow in a picture says that a hidden vehicle will appear.

A wide glow over a crest has no peak that could become a spot, and the light on a guardrail lies
far from where the car will show. So a model of its own looks at the thumbnail.
"""

import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.records import Scene
from ihc_core.stages.cadence import Cadence
from ihc_core.vision import boxes
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.rays import horizon_row

#: The model learns from bands around the horizon, and sees far less in a whole thumbnail.
#: This is about ±9° for a view of 60°.
_BAND_ROWS = 96
_SIZE = np.array([[0.08, 0.024]])
_NOTHING: tuple[Floats, float] = (np.zeros((1, 4)), 0.0)


class GlowFinder:
    def __init__(self, model: OnnxModel) -> None:
        self.model = model
        self._found = _NOTHING
        self._cadence = Cadence()

    def find(self, thumbnail: Pixels, scene: Scene, is_explained: bool) -> tuple[Floats, float]:
        """A glow grows over seconds, so most frames reuse the last look."""
        is_due = self._cadence.is_due(scene.t)
        if is_explained:
            self._found = _NOTHING
        elif is_due:
            self._found = self.look(thumbnail, horizon_row(scene.camera) / scene.camera.height)
        return self._found

    def look(self, thumbnail: Pixels, horizon: float = 0.5) -> tuple[Floats, float]:
        """One box and the probability that a vehicle is coming. Places are fractions of the picture."""
        rows = thumbnail.shape[1]
        top = max(min(round(horizon * rows) - _BAND_ROWS // 2, rows - _BAND_ROWS), 0)
        band = np.ascontiguousarray(thumbnail[:, top : top + _BAND_ROWS])
        heat = self.model.run({"thumbnail": band})["emergence"]
        share = (heat + 1e-12) / (heat + 1e-12).sum()
        x, y = (
            share.sum(axis) @ (np.arange(n) + 0.5) / n for axis, n in enumerate(heat.shape[::-1])
        )
        place = np.array([[x, (top + y * band.shape[1]) / rows]])
        return boxes.around(place, _SIZE), float(heat.sum())
