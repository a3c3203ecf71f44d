"""The filters over time that Ewecker et al. compare."""

import statistics
from collections import deque

from ihc_core.stages.distance.smoothing import RangeFilter

_ALPHA = 0.4
_BETA = 0.05


class AlphaBeta(RangeFilter):
    def update(self, measured_m: float, sigma_m: float, dt: float) -> None:
        self.coast(dt)
        error_m = measured_m - self.distance_m
        self._correct(_ALPHA * error_m, _BETA / dt * error_m)


class Mean(RangeFilter):
    frames = 5

    def __init__(self, distance_m: float, sigma_m: float, rate_mps: float) -> None:
        super().__init__(distance_m, sigma_m, rate_mps)
        self._series = deque([distance_m], maxlen=self.frames)

    def update(self, measured_m: float, sigma_m: float, dt: float) -> None:
        self._series.append(measured_m)
        self.distance_m = self._average()

    def _average(self) -> float:
        return statistics.fmean(self._series)


class Median(Mean):
    def _average(self) -> float:
        return statistics.median(self._series)


class Unfiltered(Mean):
    frames = 1


#: By the value of `distance.smoothing`.
FILTERS: dict[str, type[RangeFilter]] = {
    "alpha_beta": AlphaBeta,
    "mean": Mean,
    "median": Median,
    "none": Unfiltered,
}
