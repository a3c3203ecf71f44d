"""Which spots need the network in this frame. All get it once in each 0.1 s.

In between, a spot keeps its scores and its vote if it has hardly changed, and if it was either settled or far
above the road. So a new light, a changed one and one in doubt near the road are classified at once.
"""

import math

import numpy as np

from ihc_core.arrays import Floats, Ints
from ihc_core.records import Spots
from ihc_core.stages.cadence import Cadence
from ihc_core.vision import kernels
from ihc_core.vision.rays import horizon_row

#: A spot is settled if its probability of being a vehicle's lamp is outside these.
_SCENERY = 0.02
_VEHICLE = 0.9
#: No vehicle's lamp lies this far over the horizon, so there a spot under this score is settled too.
_ABOVE_THE_ROAD_RAD = math.radians(5)
_UNLIKELY = 0.1
#: A spot is the same if these add up to less than 1: its step, as a share of the first, and the
#: changes since it was classified in the logarithm of its summed light and in its redness.
_STEP_RAD = math.radians(1)
_LIGHT_CHANGE = 0.5
_REDNESS_CHANGE = 0.15


class Attention:
    def __init__(self) -> None:
        self._cadence = Cadence()
        #: Of the last frame's settled spots, and of all of this frame's: the rows of `kernels.match`.
        self._settled: Floats = np.zeros((7, 0))
        self._described: Floats = np.zeros((7, 0))
        self._outputs: dict[str, Floats] = {}

    def recall(self, spots: Spots, flux: Floats) -> tuple[Ints, dict[str, Floats]]:
        """The rows of the spots that need no network, and what it gave for them."""
        described = self._described = np.zeros((7, len(flux)))
        described[:2], described[5] = spots.centre.T, _STEP_RAD * spots.scene.camera.fx
        described[3], described[4] = np.log(flux) / _LIGHT_CHANGE, spots.redness / _REDNESS_CHANGE
        if self._cadence.is_due(spots.scene.t):
            return np.zeros(0, int), {}
        rows, earlier = kernels.match(described[:5], self._settled, 1.0)
        described[3:5, rows] = self._settled[3:5, earlier]
        return rows, {name: values.take(earlier, 0) for name, values in self._outputs.items()}

    def remember(self, spots: Spots, outputs: dict[str, Floats], vehicle_score: Floats) -> None:
        """After `recall`, with the network's outputs for all spots."""
        camera = spots.scene.camera
        is_above = spots.centre[:, 1] < horizon_row(camera) - _ABOVE_THE_ROAD_RAD * camera.fy
        is_scenery = vehicle_score < np.where(is_above, _UNLIKELY, _SCENERY)
        (rows,) = (is_scenery | (vehicle_score > _VEHICLE)).nonzero()
        self._settled = self._described.take(rows, 1)
        self._outputs = {n: outputs[n].take(rows, 0) for n in ("scores", "votes") if n in outputs}
