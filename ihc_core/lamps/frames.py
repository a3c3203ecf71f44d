"""One frame of a lamp's own protocol: a message, or one page of a multiplexed one."""

from dataclasses import dataclass, field
from typing import Any

from ihc_core.lamps.checksums import Protect
from ihc_core.lamps.signals import Raws


@dataclass(frozen=True, eq=False)
class Framing:
    """What a lamp map says of one message."""

    cycle_s: float
    counter: str = ""
    counts: int = 1
    protect: Protect | None = None


@dataclass(eq=False)
class Page:
    message: Any
    framing: Framing
    #: The names of the signals in it, and the raw values of those that never change.
    names: list[str]
    fixed: dict[str, int] = field(default_factory=dict)

    def values(self, raws: Raws) -> dict[str, int]:
        return {
            name: raws.get((self.message.name, name), self.fixed.get(name, 0))
            for name in self.names
        }

    def pack(self, values: dict[str, int], count: int) -> bytearray:
        counter = (
            {self.framing.counter: count % self.framing.counts} if self.framing.counter else {}
        )
        data = bytearray(self.message.encode(values | counter, scaling=False, strict=False))
        if self.framing.protect:
            self.framing.protect(data)
        return data

    def is_intact(self, data: bytes | bytearray) -> bool:
        expected = bytearray(data)
        if len(data) == self.message.length and self.framing.protect:
            self.framing.protect(expected)
        return len(data) == self.message.length and expected == data


def pages_of(
    message: Any, framing: Framing, mapped: set[str], constants: dict[str, int]
) -> list[Page]:
    """A page for each value of the multiplexer that carries a mapped signal."""
    selectors = {
        s.multiplexer_signal for s in message.signals if s.name in mapped and s.multiplexer_ids
    }
    selector = next(iter(selectors or {s.name for s in message.signals if s.is_multiplexer}), None)
    if selector is None:
        return [Page(message, framing, [signal.name for signal in message.signals], constants)]
    numbers = {
        s.multiplexer_ids[0] for s in message.signals if s.name in mapped and s.multiplexer_ids
    }
    return [
        Page(
            message,
            framing,
            [
                s.name
                for s in message.signals
                if not s.multiplexer_ids or number in s.multiplexer_ids
            ],
            constants | {selector: number},
        )
        for number in sorted(numbers) or [constants.get(selector, 0)]
    ]
