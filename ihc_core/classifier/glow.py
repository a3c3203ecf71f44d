"""Where the glow in a picture says that a hidden vehicle will appear.

A wide glow over a crest has no peak that could become a spot, and the light on a guardrail lies
far from where the car will show. So a model of its own looks at the whole thumbnail.
"""

import numpy as np

from ihc_core import boxes
from ihc_core.arrays import Floats, Pixels
from ihc_core.blob_detector.pyramid import THUMBNAIL_WIDTH
from ihc_core.cadence import Cadence
from ihc_core.camera.rays import horizon_row
from ihc_core.onnx_model import OnnxModel
from ihc_core.records import Scene

_SIZE = np.array([[0.08, 0.024]])
#: Of the thumbnail, around the horizon: about ±10° for a view of 60°.
_BAND_ROWS = 96
_NOTHING: tuple[Floats, float] = (np.zeros((1, 4)), 0.0)


class GlowFinder:
    def __init__(self, model: OnnxModel) -> None:
        self.model = model
        self._found = _NOTHING
        self._cadence = Cadence()

    def find(self, thumbnail: Pixels, scene: Scene, is_explained: bool) -> tuple[Floats, float]:
        """One box, in fractions of the picture, and the probability that a vehicle is coming.

        A glow grows over seconds, so most frames reuse the last look.
        """
        is_due = self._cadence.is_due(scene.t)
        if is_explained:
            self._found = _NOTHING
        elif is_due:
            rows = thumbnail.shape[1]
            horizon = round(horizon_row(scene.camera) / scene.camera.height * rows)
            top = max(min(horizon - _BAND_ROWS // 2, rows - _BAND_ROWS), 0)
            (x, y), score = self.look(thumbnail[:, top : top + _BAND_ROWS])
            box = boxes.around(np.array([[x / THUMBNAIL_WIDTH, (y + top) / rows]]), _SIZE)
            self._found = box, score
        return self._found

    def look(self, thumbnail: Pixels) -> tuple[Floats, float]:
        """The likeliest place, in the thumbnail's pixels, and that probability."""
        heat = self.model.run({"thumbnail": np.ascontiguousarray(thumbnail)})["emergence"]
        share = (heat + 1e-12) / (heat + 1e-12).sum()
        place = [
            share.sum(axis) @ (np.arange(n) + 0.5) / n for axis, n in enumerate(heat.shape[::-1])
        ]
        return np.multiply(place, thumbnail.shape[:0:-1]), float(heat.sum())
