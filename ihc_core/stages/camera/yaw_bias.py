"""The bias of the car's yaw rate, from how much the road's lines really curve."""

import math
from collections import deque

import numpy as np

_DEGREE = math.pi / 180
#: What an ordinary sensor's bias is before anything has been seen, as a standard deviation.
_USUAL_RPS = 0.6 * _DEGREE
#: A driver's corrections move one sighting by at least this, and last about this long.
_WEAVE_RPS = 0.3 * _DEGREE
_WEAVE_S = 1.0
_KEPT = 150
_FEW = 4
#: Beyond this the car's data and the picture disagree.
_DISAGREES_RPS = 1.5 * _DEGREE


class YawBias:
    def __init__(self) -> None:
        self.bias_rps, self.sigma_rps = 0.0, _USUAL_RPS
        self._sightings: deque[tuple[float, float]] = deque(maxlen=_KEPT)

    @property
    def disagrees(self) -> bool:
        return abs(self.bias_rps) - self.sigma_rps > _DISAGREES_RPS

    def add(self, t: float, excess_rps: float) -> None:
        """At this time the car reported so much more turning than the lines showed."""
        self._sightings.append((t, excess_rps))
        times, excess = np.transpose(self._sightings)
        if len(times) < _FEW:
            return
        middle = float(np.median(excess))
        scatter = max(1.48 * float(np.median(np.abs(excess - middle))), _WEAVE_RPS)
        sigma = 1.25 * scatter / math.sqrt(min(1 + (times[-1] - times[0]) / _WEAVE_S, len(times)))
        # A bias far beyond the usual is believed in full once it stands out of the scatter.
        prior = max(_USUAL_RPS, abs(middle) - 2 * sigma)
        weight = prior**2 / (prior**2 + sigma**2)
        self.bias_rps, self.sigma_rps = weight * middle, sigma * math.sqrt(weight)
