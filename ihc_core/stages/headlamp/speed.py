"""Our own speed, as one source reports it: how often it comes, and which way it points."""

import logging
import math
import statistics
from collections import deque

from ihc_core.stages.headlamp.gate import STALE_S

#: A speed counts for this many of its usual intervals. One that comes more seldom than that is no use.
_INTERVALS = 1.6
_LONGEST_INTERVAL_S = 0.55
#: Reports that follow each other more closely came in one burst.
_BURST_S = 0.004
#: No car slides sideways by this much and by this share of its speed, nor reverses that fast.
_SLIDE_MPS = 2.0
_SLIDE_SHARE = 0.25
_FASTEST_REVERSE_MPS = 17.0
#: So many such reports in a row settle it, so that one glitch does not.
_TELLING_REPORTS = 5

log = logging.getLogger("ihc")


class Pace:
    def __init__(self) -> None:
        self._intervals_s: deque[float] = deque(maxlen=3)
        self._last_s, self._has_warned = math.nan, False
        #: How long the last report counts. Below zero, not at all.
        self.valid_s = STALE_S

    def note(self, now_s: float) -> None:
        interval_s, self._last_s = now_s - self._last_s, now_s
        if not interval_s > _BURST_S:
            return
        self._intervals_s.append(interval_s)
        usual_s = statistics.median_low(self._intervals_s)
        is_too_seldom = usual_s > _LONGEST_INTERVAL_S
        self.valid_s = -1.0 if is_too_seldom else max(_INTERVALS * usual_s, STALE_S)
        if is_too_seldom and len(self._intervals_s) > 1 and not self._has_warned:
            self._has_warned = True
            log.warning(
                "speed comes %.2g times a second, so the beam stays low: it must come at least twice",
                1 / usual_s,
            )


class Velocity:
    """A twist is in the car's axes, or a satellite receiver's: east and north."""

    def __init__(self) -> None:
        self._is_over_ground = False
        self._were_askew: deque[bool] = deque(maxlen=_TELLING_REPORTS)

    def speed_mps(self, x: float, y: float) -> float:
        """Below zero in reverse, which only the car's own axes can show."""
        whole = math.hypot(x, y)
        is_sliding = abs(y) > max(_SLIDE_MPS, _SLIDE_SHARE * whole)
        self._were_askew.append((is_sliding or x < -_FASTEST_REVERSE_MPS) and whole < 100)
        if sum(self._were_askew) == _TELLING_REPORTS and not self._is_over_ground:
            self._is_over_ground = True
            log.info("the velocity does not point along the car: taking it for east and north")
        return whole if self._is_over_ground or all(self._were_askew) else x
