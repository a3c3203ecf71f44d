"""Fits the product to a car: which DBC signals hold its speed, steering, yaw rate and stalk."""

import logging
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import can
import cantools

from ihc_core.canbus.protocol import frame_of
from ihc_core.config.package_files import share, shipped_or_own
from ihc_core.config.text_files import read_text, read_yaml
from ihc_core.errors import InputError, one_line, unknown
from ihc_core.records import BEAMS, STALK_POSITIONS

_DEGREE = math.pi / 180
_UNITS = {
    "speed": {"km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "m/s": 1.0},
    "steering": {"deg": _DEGREE, "rad": 1.0},
    "yaw_rate": {"deg/s": _DEGREE, "rad/s": 1.0},
}
_KEYS = ("dbc", *_UNITS, "stalk", "outputs")
_ENTRY_KEYS = ("message", "signal", "unit", "sign", "invert", "position", "equals", "values")
_NOT_A_VALUE = ("fault", "fehler", "error", "invalid", "init", "nodata", "unknown")

log = logging.getLogger("ihc")


@dataclass(frozen=True)
class Quantity:
    name: str
    message: Any
    signals: tuple[str, ...]
    #: A signal that is 1 when the value is negative.
    sign: str | None
    to_si: float

    def read(self, values: dict[str, Any]) -> float:
        total = 0.0
        for name in self.signals:
            signal = self.message.get_signal_by_name(name)
            raw = round((values[name] - signal.offset) / signal.scale)
            if any(word in str((signal.choices or {}).get(raw)).lower() for word in _NOT_A_VALUE):
                return math.nan
            total += values[name]
        return total * self.to_si * (-1 if self.sign and values[self.sign] else 1)


@dataclass(frozen=True)
class StalkRule:
    position: str
    message: Any = None
    signal: str = ""
    equals: float = 0


def _find_dbc(name: str, given: str, beside: Path) -> Path:
    if not name and not given:
        raise InputError("it names no DBC file: add 'dbc: FILE'")
    if given:
        path = Path(given).expanduser()
        return path / name if path.is_dir() else path
    folders = [Path(p) for p in os.environ.get("IHC_DBC_PATH", "").split(os.pathsep) if p]
    for folder in (beside, *folders, share() / "resource"):
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"it needs your copy of {name}: give --dbc, or its folder in IHC_DBC_PATH")


def _named(wanted: object, items: list[Any], what: str) -> Any:
    """Exact case wins, as a DBC may hold names that differ in case alone."""
    name = str(wanted).strip()
    matches = [item for item in items if item.name.lower() == name.lower()]
    if not matches:
        raise unknown(what, name, [item.name for item in items][:400])
    return max(matches, key=lambda item: item.name == name)


class SignalMap:
    def __init__(self, name: str, dbc: str = "") -> None:
        path = shipped_or_own(name, "config/vehicles", ".yaml", "vehicle")
        content = read_yaml(path)
        self.quantities: list[Quantity] = []
        try:
            for key in content.keys() - _KEYS:
                raise unknown("key", key, _KEYS)
            self._load_dbc(_find_dbc(str(content.get("dbc") or "").strip(), dbc, path.parent))
            self.quantities.append(self._quantity("speed", content["speed"]))
            for optional in ("steering", "yaw_rate"):
                try:
                    if optional in content:
                        self.quantities.append(self._quantity(optional, content[optional]))
                except LookupError as error:
                    log.warning("signal map %s: going without %s: %s", name, optional, error)
            self.stalk = [self._stalk_rule(entry) for entry in content.get("stalk") or []]
            self._outputs = [self._output(entry) for entry in content.get("outputs") or []]
        except KeyError as error:
            raise InputError(f"signal map {path} lacks {error.args[0]}") from error
        except (InputError, LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"signal map {path}: {one_line(error)}") from error
        used = [q.message for q in self.quantities] + [r.message for r in self.stalk if r.message]
        self.messages = {(m.frame_id, m.is_extended_frame): m for m in used}

    def find(self, name: str) -> tuple[Any, str]:
        """The DBC's message for MESSAGE.SIGNAL, and the signal's own spelling."""
        message_name, _, signal_name = name.partition(".")
        message = _named(message_name, self._database.messages, "message")
        return message, _named(signal_name, message.signals, "signal").name

    def output_frames(self, beam: str) -> list[can.Message]:
        return [frame_of(message, payloads[beam]) for message, payloads in self._outputs]

    def _load_dbc(self, path: Path) -> None:
        try:
            self._database: Any = cantools.database.load_string(
                read_text(path), "dbc", strict=False
            )
        except cantools.database.errors.UnsupportedDatabaseFormatError as error:
            raise InputError(f"{path} is not a valid DBC file: {one_line(error)}") from error

    def _signals(self, entry: dict[str, Any], *names: object) -> tuple[Any, list[Any]]:
        for key in entry.keys() - _ENTRY_KEYS:
            raise unknown("key", key, _ENTRY_KEYS)
        try:
            message = _named(entry["message"], self._database.messages, "message")
            return message, [_named(name, message.signals, "signal") for name in names]
        except InputError as error:
            raise LookupError(error) from error

    def _quantity(self, name: str, entry: dict[str, Any]) -> Quantity:
        listed = entry["signal"] if isinstance(entry["signal"], list) else [entry["signal"]]
        message, signals = self._signals(entry, *listed)
        sign = self._signals(entry, entry["sign"])[1][0].name if entry.get("sign") else None
        unit = str(entry["unit"]).strip().lower()
        if unit not in _UNITS[name]:
            raise unknown(f"{name} unit", unit, _UNITS[name])
        to_si = _UNITS[name][unit] * (-1 if entry.get("invert") is True else 1)
        return Quantity(name, message, tuple(signal.name for signal in signals), sign, to_si)

    def _stalk_rule(self, entry: dict[str, Any]) -> StalkRule:
        # YAML reads a bare `off` as false.
        position = "off" if entry["position"] is False else str(entry["position"]).strip().lower()
        if position not in STALK_POSITIONS:
            raise unknown("stalk position", position, STALK_POSITIONS)
        if "message" not in entry:
            return StalkRule(position)
        message, (signal,) = self._signals(entry, entry["signal"])
        return StalkRule(position, message, signal.name, float(entry["equals"]))

    def _output(self, entry: dict[str, Any]) -> tuple[Any, dict[str, bytes]]:
        message, (signal,) = self._signals(entry, entry["signal"])
        payloads = {}
        for beam in BEAMS:
            value, names = entry["values"][beam], signal.choices or {}
            raw = {str(name).lower(): key for key, name in names.items()}.get(
                str(value).lower(), value
            )
            if not isinstance(raw, int) or not 0 <= raw < 2**signal.length:
                raise InputError(f"{signal.name} cannot hold '{value}'")
            others = dict.fromkeys((other.name for other in message.signals), 0)
            payloads[beam] = message.encode(
                others | {signal.name: raw}, scaling=False, strict=False
            )
        return message, payloads
