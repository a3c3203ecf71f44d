"""What our own driver gets from the commanded LEDs: light straight ahead, and a beam that holds still."""

import math
from collections import deque

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.led_layout import LedLayout

CALM_FIGURES = ("ahead_lit", "dims_per_min")
#: The beam rises from its start in this time, which is left out.
START_S = 2.0
_AHEAD_RAD, _ELEVATION_RAD = math.radians(3), math.radians(0.5)
_LIT_DUTY = 0.9
#: A dim is a fall by more than this duty within this time. The next one counts after the pause.
_FALL, _FALL_S, _PAUSE_S = 0.25, 0.1, 0.25
_ROUNDING = 1e-4


class Calm:
    def __init__(self, layout: LedLayout) -> None:
        right, left, bottom, top = np.moveaxis(layout.cells_rad, 2, 0)
        self._is_high = ~layout.is_low
        self._is_ahead = self._is_high & (bottom <= _ELEVATION_RAD) & (top > _ELEVATION_RAD)
        self._is_ahead &= np.abs(right + left) / 2 <= _AHEAD_RAD
        self._recent: deque[tuple[float, Floats]] = deque()
        self._t = math.inf
        #: Unlike a frame's time, this runs on when a recording loops.
        self._driven_s, self._dimmed_s = 0.0, -math.inf
        self._frames = self._lit_frames = self._dims = 0

    def add(self, t: float, duty: Floats) -> None:
        """`duty` is [lamp, LED]."""
        self._driven_s, self._t = self._driven_s + max(t - self._t, 0), t
        now_s, high = self._driven_s, duty[self._is_high]
        while len(self._recent) > 1 and now_s - self._recent[0][0] > _FALL_S + _ROUNDING:
            self._recent.popleft()
        fall = max((float((before - high).max()) for _, before in self._recent), default=0)
        self._recent.append((now_s, high))
        if now_s < START_S - _ROUNDING:
            return
        self._frames += 1
        ahead = duty[self._is_ahead]
        self._lit_frames += bool(ahead.size and ahead.mean() >= _LIT_DUTY - _ROUNDING)
        if fall > _FALL + _ROUNDING and now_s - self._dimmed_s > _PAUSE_S + _ROUNDING:
            self._dims, self._dimmed_s = self._dims + 1, now_s

    def figures(self) -> dict[str, float | None]:
        """None for a run that is too short to tell."""
        minutes = (self._driven_s - START_S) / 60
        return {
            "ahead_lit": round(self._lit_frames / self._frames, 4) if self._frames else None,
            "dims_per_min": round(self._dims / minutes, 1) if minutes > _ROUNDING else None,
        }
