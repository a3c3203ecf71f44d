"""Picks the frames on which slow things, such as lighting and glows, are looked at again."""

import math

_PERIOD_S = 0.1


class Cadence:
    """All stages pick the same frames, so that the frames between are cheap in every one."""

    def __init__(self, periods: int = 1) -> None:
        self._period_s = periods * _PERIOD_S
        self._slot: int | None = None

    def is_due(self, t: float) -> bool:
        """Always for the first frame."""
        # Common frame rates would otherwise sit on the border between slots.
        earlier, self._slot = self._slot, math.floor((t + 0.007) / self._period_s)
        return earlier != self._slot
