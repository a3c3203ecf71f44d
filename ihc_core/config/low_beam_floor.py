"""The least low beam that our own driver gets. The planner, the gate and the lamp each hold it."""

import math

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.led_layout import LedLayout

#: The share of the low beam that always stays on.
LEAST_SHARE = 0.5
#: A lowered cut-off still lights the road for this much driving.
LEAST_SIGHT_S = 1.0
#: A typical low beam has fallen to a third of its peak this far to either side.
_HOT_SPOT_RAD = math.radians(9)


class LowBeamFloor:
    def __init__(self, layout: LedLayout) -> None:
        self._layout = layout
        right, left, bottom, top = np.moveaxis(layout.cells_rad, 2, 0)
        light = (
            (left - right) * (top - bottom) * np.exp(-(((left + right) / 2 / _HOT_SPOT_RAD) ** 2))
        )
        weights = np.array([layout.is_low, light * layout.is_low]).reshape(2, -1)
        self._weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
        self._cutoffs_rad = np.unique([bottom[layout.is_low], top[layout.is_low]])
        self._shares = [self.share(layout.under_cutoff(angle)) for angle in self._cutoffs_rad]

    def share(self, duty: Floats) -> float:
        """How much of the low beam is on: by its LEDs or by its light, whichever is less."""
        if self._layout.has_separate_low_beam:
            return 1.0
        return round(float(min(self._weights.dot(duty.ravel()).tolist())), 6)

    def lowest_cutoff_rad(self, share: float = LEAST_SHARE, sight_m: float = 0.0) -> float:
        """The cut-off that leaves this share of the low beam on, and the road lit this far."""
        if self._layout.has_separate_low_beam:
            return self._layout.low_cutoff_rad
        for_share = float(np.interp(share, self._shares, self._cutoffs_rad))
        for_sight = -math.atan2(self._layout.position_m[0, 2], sight_m)
        return min(max(for_share, for_sight), self._layout.low_cutoff_rad)

    def raised(self, duty: Floats, share: float) -> Floats:
        """The duty, with every dimmed low-beam LED brightened alike until that share is on."""
        missing = 1 - self.share(duty)
        if missing <= 1 - share:
            return duty
        return np.where(self._layout.is_low, 1 - (1 - duty) * (1 - share) / missing, duty)
