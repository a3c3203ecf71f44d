"""Where the glow in a picture says that a hidden vehicle will appear.

A wide glow over a crest has no peak that could become a spot, and the light on a guardrail lies
far from where the car will show. So a model of its own looks at the whole thumbnail.
"""

import numpy as np

from ihc_core import boxes
from ihc_core.arrays import Floats, Pixels
from ihc_core.cadence import Cadence
from ihc_core.onnx_model import OnnxModel

_HALF_WIDTH, _HALF_HEIGHT = 0.04, 0.012
_NOTHING: tuple[Floats, float] = (np.zeros((1, 4)), 0.0)


class GlowFinder:
    def __init__(self, model: OnnxModel) -> None:
        self.model = model
        self._found = _NOTHING
        self._cadence = Cadence()

    def find(self, thumbnail: Pixels, t: float, is_explained: bool) -> tuple[Floats, float]:
        """A glow grows over seconds, so most frames reuse the last look."""
        is_due = self._cadence.is_due(t)
        if is_explained:
            self._found = _NOTHING
        elif is_due:
            # All rows: on a band around the horizon it takes our own light for another's.
            self._found = self.look(thumbnail)
        return self._found

    def look(self, thumbnail: Pixels) -> tuple[Floats, float]:
        """One box, in fractions of the picture, and the probability that a vehicle is coming."""
        heat = self.model.run({"thumbnail": thumbnail})["emergence"]
        share = (heat + 1e-12) / (heat + 1e-12).sum()
        place = [
            share.sum(axis) @ (np.arange(n) + 0.5) / n for axis, n in enumerate(heat.shape[::-1])
        ]
        size = 2 * np.array([[_HALF_WIDTH, _HALF_HEIGHT]])
        return boxes.around(np.array([place]), size), float(heat.sum())
