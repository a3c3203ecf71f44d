"""Estimates the elevation of the road's horizon while driving."""

import math
import statistics

_UNKNOWN_MOUNTING_RAD = math.radians(3.0)
_HILLS_RAD = math.radians(0.3)
#: A car's own lamp height and gap explain this much.
_ODD_CAR_RAD = math.radians(0.6)
_MEMORY_S = 4.0


class Horizon:
    def __init__(self, is_aimed: bool) -> None:
        self.elevation_rad = 0.0
        self.is_aimed = is_aimed
        self._variance = (_HILLS_RAD if is_aimed else _UNKNOWN_MOUNTING_RAD) ** 2

    @property
    def sigma_rad(self) -> float:
        return math.sqrt(self._variance)

    def turn(self, pitch_rad: float) -> None:
        """The camera is now believed to look this much further down."""
        self.elevation_rad -= pitch_rad * (not self.is_aimed)

    def update(self, implied_rad: list[float], dt: float) -> None:
        if self.is_aimed:
            # The mounting is known, so what remains is slope, which passes.
            self.elevation_rad *= math.exp(-dt / _MEMORY_S)
        self._variance += (_HILLS_RAD**2 - min(self._variance, _HILLS_RAD**2)) * dt / _MEMORY_S
        if implied_rad:
            miss = statistics.median(implied_rad) - self.elevation_rad
            # On a steep hill, or once the camera has slipped, it is less sure than it thought.
            self._variance += max(miss**2 - _ODD_CAR_RAD**2, 0) * dt / _MEMORY_S
            gain = self._variance / (self._variance + math.radians(0.3) ** 2 / dt)
            self.elevation_rad += gain * miss
            self._variance *= 1 - gain
