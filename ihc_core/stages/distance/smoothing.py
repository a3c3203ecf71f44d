"""Filters one vehicle's distance over time."""

from ihc_core.stages.distance.cues import FARTHEST_M, NEAREST_M

_ACCELERATION_MPS2 = 6.0
_FIRST_RATE_SIGMA_MPS = 15.0


class RangeFilter:
    """Constant velocity. The measurement noise grows with range, as Rebut et al. propose."""

    def __init__(self, distance_m: float, sigma_m: float, rate_mps: float) -> None:
        self._usual_rate_mps = rate_mps
        self._start(distance_m, sigma_m)

    def _start(self, distance_m: float, sigma_m: float) -> None:
        self.distance_m, self.rate_mps = distance_m, self._usual_rate_mps
        self._covariance = (sigma_m**2, 0.0, _FIRST_RATE_SIGMA_MPS**2)

    def coast(self, dt: float) -> None:
        self.distance_m = min(max(self.distance_m + self.rate_mps * dt, NEAREST_M), FARTHEST_M)
        dd, dv, vv = self._covariance
        self._covariance = (
            dd + 2 * dv * dt + vv * dt**2 + (0.1 * self.distance_m) ** 2 * dt,
            dv + vv * dt,
            vv + _ACCELERATION_MPS2**2 * dt,
        )

    def update(self, measured_m: float, sigma_m: float, dt: float) -> None:
        self.coast(dt)
        error_m, (dd, dv, vv) = measured_m - self.distance_m, self._covariance
        if error_m**2 > 9 * (dd + sigma_m**2) or not 0.4 < measured_m / self.distance_m < 2.5:
            # The lamps were paired anew; the old distance says nothing about this one.
            self._start(measured_m, sigma_m)
            return
        gain, rate_gain = dd / (dd + sigma_m**2), dv / (dd + sigma_m**2)
        self._covariance = (dd * (1 - gain), dv * (1 - gain), vv - rate_gain * dv)
        self._correct(gain * error_m, rate_gain * error_m)

    def _correct(self, distance_m: float, rate_mps: float) -> None:
        self.distance_m += distance_m
        self.rate_mps = min(max(self.rate_mps + rate_mps, -90.0), 40.0)
