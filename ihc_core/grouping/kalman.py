"""The Kalman filter of a level and its trend, for one track or for an array of them."""

from typing import Any, NamedTuple


class Covariance(NamedTuple):
    level: Any
    between: Any
    trend: Any

    def predicted(self, trend_noise: Any, dt: float, level_noise: Any = 0.0) -> "Covariance":
        """Each noise is the standard deviation of the change in one second."""
        return Covariance(
            self.level + dt * (2 * self.between + dt * self.trend + level_noise**2),
            self.between + dt * self.trend,
            self.trend + dt * trend_noise**2,
        )

    def corrected(self, variance: Any) -> tuple["Covariance", Any, Any]:
        """After a measurement with this variance. Also gives the gains of level and trend."""
        total = self.level + variance
        gain, trend_gain = self.level / total, self.between / total
        after = Covariance(
            gain * variance, trend_gain * variance, self.trend - trend_gain * self.between
        )
        return after, gain, trend_gain
