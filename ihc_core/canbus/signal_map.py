"""Fits the product to a car: which DBC signals hold its speed, steering, yaw rate and stalk."""

import logging
import math
from dataclasses import dataclass, field
from typing import Any

import can

from ihc_core.canbus.dbc_files import DBC_ERRORS, find_dbc, load_dbc
from ihc_core.canbus.dbc_names import Absent, is_no_value, named, raw_by_name, value_of
from ihc_core.canbus.filters import Filter
from ihc_core.canbus.frames import Framing, pages_of, through_the_bytes
from ihc_core.config.package_files import share, shipped_or_own
from ihc_core.config.schema import (
    NUMBER,
    TRUTH,
    anything,
    each,
    keys,
    read_declared,
    text,
    within,
    word,
)
from ihc_core.errors import InputError, one_line
from ihc_core.records import BEAMS, STALK_POSITIONS

_DEGREE = math.pi / 180
#: The units that maps and DBC files name, with their factors to SI.
_UNITS = {
    "speed": {**dict.fromkeys(("km/h", "kph", "kmh"), 1 / 3.6), "mph": 0.44704, "m/s": 1.0},
    "steering": {**dict.fromkeys(("deg", "°", "degrees"), _DEGREE), "rad": 1.0},
    "yaw_rate": {**dict.fromkeys(("deg/s", "°/s", "deg/sec"), _DEGREE), "rad/s": 1.0},
}
#: After a beam's name, it names that beam's payload while there is a malfunction.
FAULTY = " with a fault"
_SIGNAL = {"message": text, "signal": each(text, count=[1])}
_RULE = _SIGNAL | {"equals": each(anything)}
_QUANTITIES = {
    name: keys(
        {"message": text, "signal": each(text, count=range(1, 9))},
        {
            "unit": word(units, f"{name} unit"),
            "sign": text,
            "invert": TRUTH,
            "range": each(NUMBER, count=[2]),
            "quality": each(keys({"signal": text, "equals": each(anything)})),
        },
    )
    for name, units in _UNITS.items()
}
_OUTPUT = keys(
    _SIGNAL | {"values": keys({}, dict.fromkeys((*BEAMS, "ok", "fault"), anything))},
    {"cycle_s": within(0, 10, above=True)},
    "an output",
)
_MAP = keys(
    {"speed": _QUANTITIES["speed"]},
    {
        "dbc": text,
        **{name: _QUANTITIES[name] for name in ("steering", "yaw_rate")},
        "reverse": keys(_RULE),
        "stalk": each(
            keys({"position": word(STALK_POSITIONS, "stalk position")}, _RULE, "a stalk rule")
        ),
        "outputs": each(_OUTPUT),
    },
)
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
        content, self.name = read_declared(path, _MAP, "signal map"), name
        self._is_shipped = path.is_relative_to(share())
        try:
            self.dbc = find_dbc(content.get("dbc", ""), dbc, path.parent)
            self.database = load_dbc(self.dbc)
            self.quantities = [self._quantity("speed", content["speed"])]
            for optional in ("steering", "yaw_rate"):
                try:
                    if optional in content:
                        self.quantities.append(self._quantity(optional, content[optional]))
                except Absent as error:
                    if not self._is_shipped:
                        raise
                    # A shipped map meets many editions of its DBC, and the beam is safe without these.
                    log.warning("signal map %s: going without %s: %s", name, optional, error)
            self.stalk = [
                self._rule(entry["position"], entry) for entry in content.get("stalk", ())
            ]
            self.reverse = (
                self._rule("reverse", content["reverse"]) if "reverse" in content else None
            )
            self.outputs = self._outputs(content.get("outputs", []))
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

    def _signals(self, entry: dict[str, Any]) -> tuple[Any, list[Any]]:
        message = named(entry["message"], self.database.messages, "message")
        return message, [named(name, message.signals, "signal") for name in entry["signal"]]

    def _to_si(self, name: str, unit: str | None, signal: Any) -> float:
        """Editions of a DBC differ in their units, so for a shipped map the DBC's own counts."""
        units, stated = _UNITS[name], (signal.unit or "").strip().lower()
        if stated in units and (unit is None or self._is_shipped):
            return units[stated]
        if unit is None:
            raise InputError(f"{name} lacks the key 'unit', and the DBC states none that is known")
        if units.get(stated, units[unit]) != units[unit]:
            raise InputError(
                f"{name} is in {unit}, but the DBC has {signal.name} in {stated}: correct one"
            )
        return units[unit]

    def _quantity(self, name: str, entry: dict[str, Any]) -> Quantity:
        message, signals = self._signals(entry)
        sign = named(entry["sign"], message.signals, "signal").name if entry.get("sign") else None
        goes_negative = name != "speed" and not sign
        ranges = {signal.name: _stated_range(signal, goes_negative) for signal in signals}
        low, high = entry.get("range", _ANY)
        if low >= high:
            raise InputError(f"{name}: range must be [lowest, highest]")
        ranges = dict.fromkeys(ranges, _ANY) if "range" in entry else ranges
        to_si = self._to_si(name, entry.get("unit"), signals[0]) * (
            -1 if entry.get("invert") else 1
        )
        quality = {}
        for voucher in entry.get("quality", ()):
            signal = named(voucher["signal"], message.signals, "signal")
            quality[signal.name] = tuple(value_of(signal, value) for value in voucher["equals"])
        return Quantity(name, message, ranges, sign, to_si, (low, high), quality)

    def _rule(self, position: str, entry: dict[str, Any]) -> Rule:
        if not entry.keys() & _RULE:
            return Rule(position)
        for key in (key for key in _RULE if key not in entry):
            raise InputError(f"a stalk rule lacks the key '{key}'")
        message, (signal,) = self._signals(entry)
        return Rule(
            position, message, signal.name, tuple(value_of(signal, v) for v in entry["equals"])
        )

    def _outputs(self, entries: list[Any]) -> list[Output]:
        """Entries for one message share its frame. `ok` stands for every beam that is not named."""
        raws: dict[str, dict[str, dict[str, int]]] = {}
        cycles: dict[str, float] = {}
        for entry in entries:
            (message, (signal,)), values = self._signals(entry), entry["values"]
            by_beam = raws.setdefault(message.name, {})
            for beam in BEAMS:
                if (value := values.get(beam, values.get("ok"))) is None:
                    raise InputError(f"an output's values lacks the key '{beam}'")
                for state, own in ((beam, value), (beam + FAULTY, values.get("fault", value))):
                    by_beam.setdefault(state, {})[signal.name] = _raw(signal, own)
            cycles.setdefault(message.name, (message.cycle_time or 0) / 1000)
            cycles[message.name] = entry.get("cycle_s", cycles[message.name])
        outputs = []
        for name, by_beam in raws.items():
            message = self.database.get_message_by_name(name)
            mapped = set(by_beam["low"])
            page, *others = pages_of(message, Framing(cycles[name]), mapped, {})
            if others:
                raise InputError(f"the outputs in {name} must lie on one of its pages")
            for beam in by_beam:
                through_the_bytes(page, page.usual | by_beam[beam], mapped)
            payloads = {beam: bytes(page.pack(page.usual | by_beam[beam], 0)) for beam in by_beam}
            outputs.append(Output(message, payloads, cycles[name]))
        asks_for_beams = any("ok" not in entry["values"] for entry in entries)
        if asks_for_beams and all(one.payloads["low"] == one.payloads["high"] for one in outputs):
            raise InputError("its outputs are the same for low and for high beam")
        return outputs
