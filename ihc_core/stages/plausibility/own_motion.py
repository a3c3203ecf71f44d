"""Our own turning and nodding, from the car's yaw rate and from how the lights move."""

import math

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import VehicleState

#: A fixed light's inverse range is about this, and as uncertain.
_NEARNESS_PER_M = 1 / 200
#: The standard deviation of our nodding.
_NOD_RPS = math.radians(0.6)
#: For a measured yaw rate and for none: its first error, that error's change in one second, and
#: for how long the lights' own drift misleads alike.
_MEASURED = math.radians(0.6), math.radians(0.1), 0.7
_UNMEASURED = math.radians(3.0), math.radians(2.0), 0.1
#: Without a yaw rate or a light to tell it, we are taken to straighten out in this time.
_STRAIGHTENS_S = 3.0
#: From this yaw rate and this speed on, the lights show which way we turn.
_TURNING_RPS, _DRIVING_MPS = math.radians(2), 8.0
#: They contradict the car by as much as they turn the other way beyond this share, until these seconds add up.
_OPPOSITE, _CONTRADICTED_S = 0.4, 1.0
#: The scene's fault, with its cause and the way out. A replay refuses such an input.
WAYS_OUT = {
    "yaw_rate_reversed": "the pictures turn one way and the yaw rate the other: it must be positive "
    "to the left, so change its sign, or undo a mirrored picture"
}


def find_consensus(rates: Floats, variances: Floats) -> tuple[float, float]:
    """A weighted mean that a few wild rates do not move, and its variance."""
    order = np.lexsort((variances, rates))
    passed = (1 / variances[order]).cumsum()
    median = rates[order[passed.searchsorted(passed[-1] / 2)]]
    weights = 1 / (variances + (rates - median) ** 2 / 4)
    return float(weights @ rates / weights.sum()), float(1 / weights.sum())


class OwnMotion:
    def __init__(self) -> None:
        self._ego = VehicleState()
        #: What the lights add to the car's yaw rate, and its variance.
        self._correction_rps, self._variance = 0.0, math.nan
        #: Whether the car's yaw rate has the wrong sign. Only bends can tell, so it stands between them.
        self.is_reversed, self._contradicted_s = False, 0.0

    @property
    def is_measured(self) -> bool:
        return not math.isnan(self._ego.yaw_rate_rps)

    @property
    def yaw_rate_rps(self) -> float:
        return self._ego.yaw_rate_or_zero + self._correction_rps

    @property
    def sigma_rps(self) -> float:
        return math.sqrt(self._variance)

    def predict(self, ego: VehicleState, dt: float) -> None:
        was_measured, self._ego = self.is_measured, ego
        first, change, _ = _MEASURED if self.is_measured else _UNMEASURED
        if was_measured != self.is_measured or math.isnan(self._variance):
            self._correction_rps, self._variance = 0.0, first**2
        self._variance = min(self._variance + change**2 * dt, first**2)
        self._correction_rps *= 1 - dt / _STRAIGHTENS_S * (not self.is_measured)

    def correct(
        self, at: Floats, rate: Floats, noise: Floats, is_vehicle: Floats, dt: float
    ) -> tuple[float, float]:
        """Gives the change in our yaw rate, and how fast our nodding lifts the lights just now.

        `at` and `rate` are directions and their rates with our turning taken out. `noise` is the
        standard deviation of those rates, and `is_vehicle` a probability.
        """
        if not len(at):
            return 0.0, 0.0
        # What stands still streams away from the point that we drive at. Near it, little does.
        flow = max(0.0, self._ego.speed_mps) * _NEARNESS_PER_M * at
        lift, variance = find_consensus(rate[:, 1] - flow[:, 1], noise**2 + 4 * flow[:, 1] ** 2)
        nod = lift * _NOD_RPS**2 / (_NOD_RPS**2 + variance)
        # A vehicle ahead turns with us, and so says little about our turning.
        doubt = (noise**2 + 4 * flow[:, 0] ** 2) / (1.02 - is_vehicle)
        leftwards, variance = find_consensus(rate[:, 0] - flow[:, 0], doubt)
        self._check_sign(self.yaw_rate_rps - leftwards, dt)
        alike_s = (_MEASURED if self.is_measured else _UNMEASURED)[2]
        gain = self._variance / (self._variance + variance * max(alike_s / dt, 1))
        self._correction_rps -= gain * leftwards
        self._variance *= 1 - gain
        return -gain * leftwards, nod

    def _check_sign(self, shown_rps: float, dt: float) -> None:
        if abs(self._ego.yaw_rate_rps) > _TURNING_RPS and self._ego.speed_mps > _DRIVING_MPS:
            against = min(max(-shown_rps / self._ego.yaw_rate_rps, -1), 1) - _OPPOSITE
            self._contradicted_s = min(max(self._contradicted_s + against * dt, 0), _CONTRADICTED_S)
            if self._contradicted_s in (0, _CONTRADICTED_S):
                self.is_reversed = self._contradicted_s > 0
