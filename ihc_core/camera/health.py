"""Notices a camera that delivers pictures which cannot be trusted."""

import numpy as np

from ihc_core.arrays import Pixels

FROZEN_AFTER_S = 0.095
SETTLE_S = 0.3


class Health:
    def __init__(self) -> None:
        self._previous: Pixels | None = None
        self._frozen_s = 0.0
        self._settling_s = 0.0

    def fault(self, image: Pixels, dt: float) -> str:
        previous, self._previous = self._previous, image
        self._settling_s -= dt
        if previous is not None and previous.shape != image.shape:
            self._settling_s = SETTLE_S
        # Sensor noise makes any two real frames differ, nearly always within the first test.
        repeated = (
            previous is not None
            and np.array_equal(previous[::32], image[::32])
            and np.array_equal(previous, image)
        )
        self._frozen_s = self._frozen_s + dt if repeated else 0.0
        if self._settling_s > 0:
            return "camera_resolution_changed"
        return "camera_frozen" if self._frozen_s >= FROZEN_AFTER_S else ""
