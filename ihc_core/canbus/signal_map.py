"""Fits the product to a car: which DBC signals hold its speed, steering, yaw rate and stalk."""

import logging
import math
from dataclasses import dataclass, field
from typing import Any

import can

from ihc_core.canbus.dbc_files import DBC_ERRORS, find_dbc, load_dbc
from ihc_core.canbus.dbc_names import Absent, is_no_value, named, needed, raw_by_name, value_of
from ihc_core.canbus.filters import Filter
from ihc_core.canbus.frames import Framing, pages_of, through_the_bytes
from ihc_core.config.package_files import share, shipped_or_own
from ihc_core.config.text_files import read_yaml
from ihc_core.config.typed_values import keyed, listed, number, truth
from ihc_core.errors import InputError, one_line, unknown
from ihc_core.records import BEAMS, STALK_POSITIONS

_DEGREE = math.pi / 180
_UNITS = {
    "speed": {"km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "m/s": 1.0},
    "steering": {"deg": _DEGREE, "rad": 1.0},
    "yaw_rate": {"deg/s": _DEGREE, "rad/s": 1.0},
}
_KEYS = ("dbc", *_UNITS, "reverse", "stalk", "outputs")
_QUANTITY_KEYS = ("message", "signal", "unit", "sign", "invert", "range", "quality")
_STALK_KEYS = ("position", "message", "signal", "equals")
_OUTPUT_KEYS = ("message", "signal", "values", "cycle_s")
_ENTRY_KEYS = {*_QUANTITY_KEYS, *_STALK_KEYS, *_OUTPUT_KEYS}
#: In an entry that does not take them, these would change nothing, although they were meant to.
_WEIGHTY_KEYS = {"invert", "sign", "range", "quality", "equals"}
_ANY = (-math.inf, math.inf)

log = logging.getLogger("ihc")


@dataclass(frozen=True)
class Quantity:
    name: str
    message: Any
    #: Each signal of the sum, with the values that it may take.
    signals: dict[str, tuple[float, float]]
    #: A signal that is 1 when the value is negative.
    sign: str | None
    to_si: float
    #: For the sum, in the signals' unit.
    limits: tuple[float, float] = _ANY
    #: Signals that vouch for the value, each with the values that mean good.
    quality: dict[str, tuple[float, ...]] = field(default_factory=dict)

    def read(self, values: dict[str, Any]) -> float:
        """NaN for a value that the car itself does not believe."""
        if not all(_is_among(values.get(name), good) for name, good in self.quality.items()):
            return math.nan
        total = 0.0
        for name, (low, high) in self.signals.items():
            if not low <= values[name] <= high or _is_named_a_fault(
                self.message, name, values[name]
            ):
                return math.nan
            total += values[name]
        total *= -1 if self.sign and values.get(self.sign) else 1
        return total * self.to_si if self.limits[0] <= total <= self.limits[1] else math.nan


@dataclass(frozen=True)
class Rule:
    """The stalk, or the gear lever, is in this position while a signal has one of these values."""

    position: str
    message: Any = None
    signal: str = ""
    equals: tuple[float, ...] = ()

    def holds(self, value: float) -> bool:
        return _is_among(value, self.equals)

    def is_faulty(self, value: float) -> bool:
        return _is_named_a_fault(self.message, self.signal, value)


@dataclass(frozen=True)
class Output:
    """A frame of the car's own that we send."""

    message: Any
    payloads: dict[str, bytes]
    #: Zero where neither the map nor the DBC gives one.
    cycle_s: float


def _is_named_a_fault(message: Any, name: str, value: float) -> bool:
    signal = message.get_signal_by_name(name)
    return bool(signal.choices) and is_no_value(
        signal, round((value - signal.offset) / signal.scale)
    )


def _is_among(value: float | None, wanted: tuple[float, ...]) -> bool:
    return value is not None and any(math.isclose(value, one, abs_tol=1e-9) for one in wanted)


def _stated_range(signal: Any, goes_negative: bool) -> tuple[float, float]:
    """The DBC's range, unless it is a placeholder, as Toyota's [0|65535] for a yaw rate is."""
    low, high, half_step = signal.minimum, signal.maximum, abs(signal.scale) / 2
    if low is None or high is None or high <= low or (low, high) == (0, 1):
        return _ANY
    if goes_negative and low >= 0:
        return _ANY
    return low - half_step, high + half_step


def _raw(signal: Any, given: object) -> int:
    raw = None if type(given) in (int, float) else raw_by_name(signal, given)
    value = value_of(signal, given) if raw is None else raw
    if value != int(value) or not 0 <= value < 2**signal.length:
        raise InputError(f"{signal.name} cannot hold '{given}'")
    return int(value)


class SignalMap:
    def __init__(self, name: str, dbc: str = "") -> None:
        path = shipped_or_own(name, "config/vehicles", ".yaml", "vehicle")
        content = read_yaml(path)
        self.name = name
        try:
            keyed(content, _KEYS, "it")
            self.dbc = find_dbc(str(content.get("dbc") or "").strip(), dbc, path.parent)
            self.database = load_dbc(self.dbc)
            self.quantities = [self._quantity("speed", needed(content, "speed", "it"))]
            for optional in ("steering", "yaw_rate"):
                try:
                    if optional in content:
                        self.quantities.append(self._quantity(optional, content[optional]))
                except Absent as error:
                    if not path.is_relative_to(share()):
                        raise
                    # A shipped map meets many editions of its DBC, and the beam is safe without these.
                    log.warning("signal map %s: going without %s: %s", name, optional, error)
            self.stalk = [self._stalk_rule(entry) for entry in listed(content.get("stalk"))]
            self.reverse = self._reverse_rule(content.get("reverse"))
            self.outputs = self._outputs(listed(content.get("outputs")))
        except DBC_ERRORS as error:
            raise InputError(f"signal map {path}: {one_line(error)}") from error
        self.speed_message = self.quantities[0].message
        rules = filter(None, [*self.stalk, self.reverse])
        used = [q.message for q in self.quantities] + [r.message for r in rules if r.message]
        self.messages = {Filter.of(message): message for message in used}

    def message_of(self, frame: can.Message) -> Any:
        """None for a frame that the map does not read."""
        return next((m for wanted, m in self.messages.items() if wanted.takes(frame)), None)

    def find(self, name: str) -> tuple[Any, str]:
        """The DBC's message for MESSAGE.SIGNAL, and the signal's own spelling."""
        message_name, _, signal_name = name.partition(".")
        message = named(message_name, self.database.messages, "message")
        return message, named(signal_name, message.signals, "signal").name

    def _signals(self, entry: dict[str, Any], what: str) -> tuple[Any, list[Any]]:
        message = named(needed(entry, "message", what), self.database.messages, "message")
        names = listed(needed(entry, "signal", what))
        if not names:
            raise Absent(f"{what} names no signal")
        return message, [named(name, message.signals, "signal") for name in names]

    def _entry(self, given: object, keys: tuple[str, ...], what: str) -> dict[str, Any]:
        entry = keyed(given, _ENTRY_KEYS, what)
        for key in sorted(entry.keys() - keys):
            if key in _WEIGHTY_KEYS:
                raise InputError(f"{what} takes no '{key}'")
            log.warning("signal map %s: '%s' has no effect in %s", self.name, key, what)
        return entry

    def _quantity(self, name: str, given: object) -> Quantity:
        entry = self._entry(given, _QUANTITY_KEYS, name)
        message, signals = self._signals(entry, name)
        sign = named(entry["sign"], message.signals, "signal").name if entry.get("sign") else None
        unit = str(needed(entry, "unit", name)).strip().lower()
        if unit not in _UNITS[name]:
            raise unknown(f"{name} unit", unit, _UNITS[name])
        inverted = entry.get("invert") is not None and truth(entry["invert"], f"{name}: invert")
        goes_negative = name != "speed" and not sign
        ranges = {signal.name: _stated_range(signal, goes_negative) for signal in signals}
        limits = _ANY
        if "range" in entry:
            ends = [number(end, f"{name}: range") for end in listed(entry["range"])]
            if len(ends) != 2 or ends[0] >= ends[1]:
                raise InputError(f"{name}: range must be [lowest, highest]")
            ranges, limits = dict.fromkeys(ranges, _ANY), (ends[0], ends[1])
        to_si = _UNITS[name][unit] * (-1 if inverted else 1)
        quality = self._quality(name, message, listed(entry.get("quality")))
        return Quantity(name, message, ranges, sign, to_si, limits, quality)

    def _quality(self, name: str, message: Any, entries: list[Any]) -> dict[str, tuple[float, ...]]:
        quality, what = {}, f"the quality of {name}"
        for given in entries:
            entry = keyed(given, ("signal", "equals"), what)
            wanted, good = needed(entry, "signal", what), listed(needed(entry, "equals", what))
            signal = named(wanted, message.signals, "signal")
            quality[signal.name] = tuple(value_of(signal, value) for value in good)
        return quality

    def _stalk_rule(self, given: object) -> Rule:
        entry, what = self._entry(given, _STALK_KEYS, "a stalk rule"), "a stalk rule"
        word = needed(entry, "position", what)
        # YAML reads a bare `off` as false.
        position = "off" if word is False else str(word).strip().lower()
        if position not in STALK_POSITIONS:
            raise unknown("stalk position", position, STALK_POSITIONS)
        if not entry.keys() & {"message", "signal", "equals"}:
            return Rule(position)
        return self._rule(position, entry, what)

    def _reverse_rule(self, given: object) -> Rule | None:
        if not given:
            return None
        return self._rule("reverse", keyed(given, _STALK_KEYS[1:], "reverse"), "reverse")

    def _rule(self, position: str, entry: dict[str, Any], what: str) -> Rule:
        message, (signal, *more) = self._signals(entry, what)
        if more:
            raise InputError(f"{what} takes one signal")
        equals = tuple(value_of(signal, value) for value in listed(needed(entry, "equals", what)))
        return Rule(position, message, signal.name, equals)

    def _outputs(self, entries: list[Any]) -> list[Output]:
        """Entries for one message share its frame."""
        raws: dict[str, dict[str, dict[str, int]]] = {}
        cycles: dict[str, float] = {}
        for given in entries:
            entry, what = self._entry(given, _OUTPUT_KEYS, "an output"), "an output"
            message, (signal, *more) = self._signals(entry, what)
            if more:
                raise InputError(f"{what} takes one signal")
            values = keyed(needed(entry, "values", what), BEAMS, "an output's values")
            for beam in BEAMS:
                signals = raws.setdefault(message.name, {}).setdefault(beam, {})
                signals[signal.name] = _raw(signal, needed(values, beam, "an output's values"))
            cycles.setdefault(message.name, (message.cycle_time or 0) / 1000)
            if "cycle_s" in entry:
                cycles[message.name] = number(entry["cycle_s"], "cycle_s")
                if not 0 < cycles[message.name] <= 10:
                    raise InputError(
                        f"cycle_s must be above 0 and at most 10, not {entry['cycle_s']}"
                    )
        outputs = []
        for name, by_beam in raws.items():
            message = self.database.get_message_by_name(name)
            mapped = set(by_beam["low"])
            page, *others = pages_of(message, Framing(cycles[name]), mapped, {})
            if others:
                raise InputError(f"the outputs in {name} must lie on one of its pages")
            for beam in BEAMS:
                through_the_bytes(page, page.usual | by_beam[beam], mapped)
            payloads = {beam: bytes(page.pack(page.usual | by_beam[beam], 0)) for beam in BEAMS}
            outputs.append(Output(message, payloads, cycles[name]))
        if outputs and all(each.payloads["low"] == each.payloads["high"] for each in outputs):
            raise InputError("its outputs are the same for low and for high beam")
        return outputs
