"""One signal of a lamp's DBC, and how a quantity is rounded into it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ihc_core.canbus.dbc_names import is_no_value, named, raw_by_name, value_of
from ihc_core.errors import InputError

#: Raw values by message and signal name.
Raws = dict[tuple[str, str], int]
_ROUNDING = 1e-4


class Inexpressible(Exception):
    """The lamp's frames cannot say this, so it gets low beam."""


@dataclass(frozen=True, eq=False)
class Signal:
    message: Any
    signal: Any

    @classmethod
    def find(cls, name: object, database: Any) -> "Signal":
        message_name, dot, signal_name = str(name).partition(".")
        if not dot:
            raise InputError(f"'{name}' must look like MESSAGE.SIGNAL")
        message = named(message_name, database.messages, "message")
        return cls(message, named(signal_name, message.signals, f"signal of {message.name}"))

    def __str__(self) -> str:
        return ".".join(self.key)

    @property
    def key(self) -> tuple[str, str]:
        return self.message.name, self.signal.name

    @property
    def bits_range(self) -> tuple[int, int]:
        if self.signal.is_float:  # It takes the whole numbers that it holds exactly.
            return -(2**23), 2**23
        count = 2**self.signal.length
        return (-count // 2, count // 2 - 1) if self.signal.is_signed else (0, count - 1)

    @cached_property
    def raw_range(self) -> tuple[int, int]:
        """Within the DBC's stated range, and without raw values at its ends such as `Faulty`."""
        (low, high), signal = self.bits_range, self.signal
        if (
            signal.minimum is not None
            and signal.maximum is not None
            and signal.minimum < signal.maximum
        ):
            ends = sorted(
                round((end - signal.offset) / signal.scale)
                for end in (signal.minimum, signal.maximum)
            )
            low, high = max(low, ends[0]), min(high, ends[1])
        while low < high and is_no_value(signal, high):
            high -= 1
        while low < high and is_no_value(signal, low):
            low += 1
        return low, high

    @property
    def start(self) -> int:
        """The raw value that the DBC gives a signal before anybody sets it."""
        low, high = self.bits_range
        raw = round(self.signal.raw_initial or 0)
        raw -= 2**self.signal.length * (self.signal.is_signed and raw > high)
        return raw if low <= raw <= high else 0

    @property
    def holds_classes(self) -> bool:
        """Whether most of its values are names, so that its numbers measure nothing."""
        low, high = self.raw_range
        return 2 * sum(low <= raw <= high for raw in self.signal.choices or ()) > high - low + 1

    def require_dark_at_zero(self) -> None:
        if (
            self.signal.scale <= 0
            or self.signal.offset
            or not self.raw_range[0] <= 0 < self.raw_range[1]
        ):
            raise InputError(f"{self} must be dark at 0 and brighter above")

    def physical(self, raw: int) -> float:
        return float(raw * self.signal.scale + self.signal.offset)

    def constant(self, given: object) -> int:
        """The raw value for a number in the signal's unit, or for a name that the DBC gives."""
        raw = None if type(given) in (int, float) else raw_by_name(self.signal, given)
        exact = (value_of(self.signal, given) - self.signal.offset) / self.signal.scale
        raw = round(exact) if raw is None else raw
        if abs(raw - exact) > 0.01 or not self.bits_range[0] <= raw <= self.bits_range[1]:
            raise InputError(f"{self} cannot hold '{given}'")
        return raw

    def at_least(self, value: float) -> int:
        """The nearest raw value on that side. Raises `Inexpressible` if there is none."""
        return self._rounded(value, self.signal.scale > 0)

    def at_most(self, value: float) -> int:
        return self._rounded(value, self.signal.scale < 0)

    def nearest(self, value: float, rounding: Callable[[float], int] = round) -> int:
        low, high = self.raw_range
        return min(max(rounding((value - self.signal.offset) / self.signal.scale), low), high)

    def _rounded(self, value: float, is_upwards: bool) -> int:
        exact, (low, high) = (value - self.signal.offset) / self.signal.scale, self.raw_range
        raw = (
            max(math.ceil(exact - _ROUNDING), low)
            if is_upwards
            else min(math.floor(exact + _ROUNDING), high)
        )
        if not low <= raw <= high:
            raise Inexpressible(f"{self} cannot hold {value:g}")
        return raw
