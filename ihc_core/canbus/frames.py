"""One frame of a lamp's own protocol: a message, or one page of a multiplexed one."""

from dataclasses import dataclass
from typing import Any

from ihc_core.canbus.checksums import Protect
from ihc_core.canbus.signals import Raws, Signal
from ihc_core.errors import InputError


@dataclass(frozen=True, eq=False)
class Framing:
    """What a lamp map says of one message."""

    cycle_s: float
    counter: str = ""
    counts: int = 1
    checksum: str = ""
    protect: Protect | None = None


@dataclass(eq=False)
class Page:
    message: Any
    framing: Framing
    #: Each signal in it, with the raw value that it has unless the beam gives it another.
    usual: dict[str, int]

    def values(self, raws: Raws) -> dict[str, int]:
        return {name: raws.get((self.message.name, name), raw) for name, raw in self.usual.items()}

    def pack(self, values: dict[str, int], count: int) -> bytearray:
        counter = (
            {self.framing.counter: count % self.framing.counts} if self.framing.counter else {}
        )
        data = bytearray(self.message.encode(values | counter, scaling=False, strict=False))
        if self.framing.protect:
            self.framing.protect(data)
        return data

    def unpack(self, data: bytes | bytearray) -> dict[str, int]:
        return dict(self.message.decode(bytes(data), decode_choices=False, scaling=False))

    def is_intact(self, data: bytes | bytearray) -> bool:
        expected = bytearray(data)
        if len(data) == self.message.length and self.framing.protect:
            self.framing.protect(expected)
        return len(data) == self.message.length and expected == data


def _selecting(message: Any, name: str, chosen: dict[str, int]) -> dict[str, int] | None:
    """`chosen`, with the values of the multiplexers that bring this signal. None if they cannot."""
    signal = message.get_signal_by_name(name)
    if not signal.multiplexer_ids:
        return chosen
    selector = signal.multiplexer_signal
    number = chosen.get(selector, signal.multiplexer_ids[0])
    if number not in signal.multiplexer_ids:
        return None
    return _selecting(message, selector, chosen | {selector: number})


def _signals_on(message: Any, tree: list[Any], chosen: dict[str, int]) -> dict[str, int]:
    """Walks `cantools`' tree of a message, where a multiplexer holds a branch for each page."""
    usual = {}
    for node in tree:
        name, branches = next(iter(node.items())) if isinstance(node, dict) else (node, None)
        usual[name] = chosen.get(name, Signal(message, message.get_signal_by_name(name)).start)
        if branches and usual[name] not in branches:
            raise InputError(
                f"{message.name} has no page {usual[name]}: give {name} one of "
                f"{', '.join(map(str, sorted(branches)))} under that message's constants"
            )
        usual |= _signals_on(message, branches[usual[name]], chosen) if branches else {}
    return usual


def pages_of(
    message: Any, framing: Framing, mapped: set[str], constants: dict[str, int]
) -> list[Page]:
    """As few pages as carry every mapped signal and every constant."""
    choices = [constants]
    for signal in (s for s in message.signals if s.name in mapped or s.name in constants):
        if signal.is_multiplexer and signal.name in mapped:
            raise InputError(f"{message.name}.{signal.name} chooses the page, and can say no more")
        for index, chosen in enumerate([*choices, constants]):
            if (widened := _selecting(message, signal.name, chosen)) is not None:
                choices[index : index + 1] = [widened]
                break
        else:
            raise InputError(f"the constants choose a page without {message.name}.{signal.name}")
    return [Page(message, framing, _signals_on(message, message.signal_tree, c)) for c in choices]


def through_the_bytes(
    page: Page, values: dict[str, int], meant: set[str], count: int = 0
) -> dict[str, int]:
    """What a receiver decodes. Raises `InputError` if a signal in `meant` comes out changed."""
    framing, decoded = page.framing, page.unpack(page.pack(values, count))
    sent = {name: raw for name, raw in values.items() if name in meant}
    sent |= {framing.counter: count % framing.counts} if framing.counter else {}
    for name, raw in sent.items():
        if decoded.get(name) != raw:
            raise InputError(
                f"{page.message.name}.{name} is sent as {raw} and read back as {decoded.get(name)}: "
                "another signal, or the checksum's header, uses its bits"
            )
    return decoded
