"""What our own driver gets from the commanded LEDs: light straight ahead, and a beam that holds still."""

import math
from collections import deque

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.led_layout import LedLayout

CALM_FIGURES = ("ahead_lit", "dims_per_min", "pumps_per_min")
#: The beam rises from its start in this time, which is left out.
START_S = 2.0
_AHEAD_RAD, _ELEVATION_RAD = math.radians(3), math.radians(0.5)
_LIT_DUTY = 0.9
#: A dim is a fall by more than this duty within this time. The next one counts after the pause.
_FALL, _FALL_S, _PAUSE_S = 0.25, 0.1, 0.25
#: A spell of light begins over the first duty and ends under the second. A pump is one shorter than this.
SPELL_BEGINS, SPELL_ENDS, PUMP_S = 0.6, 0.3, 2.0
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
        self._frames = self._lit_frames = self._dims = self._pumps = 0
        #: When each high-beam LED's spell of light began, or NaN while it is dark.
        self._lit_s = np.full(self._is_high.sum(), math.nan)

    def add(self, t: float, duty: Floats) -> None:
        """`duty` is [lamp, LED]."""
        self._driven_s, self._t = self._driven_s + max(t - self._t, 0), t
        now_s, high = self._driven_s, duty[self._is_high]
        while len(self._recent) > 1 and now_s - self._recent[0][0] > _FALL_S + _ROUNDING:
            self._recent.popleft()
        fall = max((float((before - high).max()) for _, before in self._recent), default=0)
        self._recent.append((now_s, high))
        has_ended = (high < SPELL_ENDS) & (self._lit_s > -math.inf)
        pumps = np.count_nonzero(now_s - self._lit_s[has_ended] < PUMP_S - _ROUNDING)
        self._lit_s[has_ended] = math.nan
        self._lit_s[(high > SPELL_BEGINS + _ROUNDING) & np.isnan(self._lit_s)] = now_s
        if now_s < START_S - _ROUNDING:
            return
        self._frames, self._pumps = self._frames + 1, self._pumps + int(pumps)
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
            "pumps_per_min": round(self._pumps / len(self._lit_s) / minutes, 2)
            if minutes > _ROUNDING
            else None,
        }
