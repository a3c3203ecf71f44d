"""Filters one vehicle's distance over time."""

import math

from ihc_core.grouping.kalman import Covariance
from ihc_core.stages.distance.cues import FARTHEST_M, NEAREST_M

_ACCELERATION_MPS2 = 6.0
_FIRST_RATE_SIGMA_MPS = 15.0
#: A distance wanders by this share in a second, as the sizes that it rests on are judged anew.
_WANDERS = 0.1
#: No correction moves its logarithm faster than this, or further in one frame than that.
_FASTEST_PER_S, _FURTHEST = 5.0, 0.5


class RangeFilter:
    """Constant velocity. The measurement noise grows with range, as Rebut et al. propose."""

    def __init__(self, distance_m: float, sigma_m: float, rate_mps: float) -> None:
        self.distance_m, self.rate_mps = distance_m, rate_mps
        self._covariance = Covariance(sigma_m**2, 0.0, _FIRST_RATE_SIGMA_MPS**2)

    def coast(self, dt: float) -> None:
        moved_m = max(self.rate_mps * dt, -0.15 * self.distance_m)
        self.distance_m = min(max(self.distance_m + moved_m, NEAREST_M), FARTHEST_M)
        self._covariance = self._covariance.predicted(
            _ACCELERATION_MPS2, dt, _WANDERS * self.distance_m
        )

    def update(self, measured_m: float, sigma_m: float, dt: float) -> None:
        self.coast(dt)
        error_m, covariance = measured_m - self.distance_m, self._covariance
        if error_m**2 > 4 * (covariance.level + sigma_m**2):
            # It was taken for another size, and that says nothing of its speed.
            covariance = Covariance(error_m**2, 0.0, covariance.trend)
        self._covariance, gain, rate_gain = covariance.corrected(sigma_m**2)
        most = math.exp(min(_FASTEST_PER_S * dt, _FURTHEST))
        step_m = min(
            max(gain * error_m, self.distance_m * (1 / most - 1)), self.distance_m * (most - 1)
        )
        self._correct(step_m, rate_gain * error_m)

    def _correct(self, distance_m: float, rate_mps: float) -> None:
        self.distance_m += distance_m
        self.rate_mps = min(max(self.rate_mps + rate_mps, -90.0), 40.0)
