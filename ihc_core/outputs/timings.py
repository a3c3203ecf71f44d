"""Medians and tails of durations, in memory that does not grow with the run."""

import math
from collections import Counter, defaultdict

_STEPS_PER_E = 200


class Timings:
    def __init__(self) -> None:
        self._counts: dict[str, Counter[int]] = defaultdict(Counter)

    def add(self, name: str, seconds: float) -> None:
        self._counts[name][round(math.log(max(seconds, 1e-7)) * _STEPS_PER_E)] += 1

    def quantile_ms(self, name: str, share: float) -> float:
        counts = self._counts[name]
        remaining = share * counts.total()
        for step in sorted(counts):
            remaining -= counts[step]
            if remaining <= 0:
                return round(1e3 * math.exp(step / _STEPS_PER_E), 3)
        return math.nan

    def summary(self) -> dict[str, dict[str, float]]:
        return {
            name: {"median_ms": self.quantile_ms(name, 0.5), "p99_ms": self.quantile_ms(name, 0.99)}
            for name in self._counts
        }
