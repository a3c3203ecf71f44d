"""Fits the product to a lamp: which signals of the lamp's own DBC take the beam. See docs/lamps.md."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np

from ihc_core.canbus.checksums import read_checksum
from ihc_core.canbus.dbc_files import DBC_ERRORS, find_dbc, load_dbc
from ihc_core.canbus.dbc_names import named, needed
from ihc_core.canbus.frames import Framing, Page, pages_of
from ihc_core.canbus.signals import Raws, Signal
from ihc_core.config.led_layout import SIDES, LedLayout
from ihc_core.config.package_files import shipped_or_own
from ihc_core.config.text_files import read_yaml
from ihc_core.config.typed_values import keyed, listed, number
from ihc_core.errors import InputError, one_line, unknown
from ihc_core.lamps.intensities import Intensities
from ihc_core.lamps.numbered_names import expanded, numbered
from ihc_core.lamps.read_back import check_beams, check_bits
from ihc_core.lamps.slots import CHOICES, DISTANCES, QUANTITIES, Slot, Slots
from ihc_core.lamps.zones import as_mask, completed, zones_for
from ihc_core.records import BEAMS, Scene, Zones

FORMAT = 1
#: Form: the quantities that each of its slots must have.
_FORMS = {"intensities": (), "zones": ("right", "left"), "objects": ("azimuth", "width")}
_DIRECTIONS = ("azimuth_positive", "elevation_positive")
_KEYS = ("format", "dbc", "form", "messages", "beam", "low_beam", "leds", "slots", *_DIRECTIONS)
_SLOT_KEYS = ("n", "lamp", "constants", "unused", *QUANTITIES, *CHOICES)
_SHORTEST_CYCLE_S = 0.02
#: We send degrees and metres.
_OTHER_UNITS = re.compile(r"(m?rad(ians?)?(/s)?|[cmk]m|ft|feet)")


def _word(value: object, options: tuple[str, ...], what: str) -> str:
    if (word := str(value).strip().lower()) not in options:
        raise unknown(what, value, options)
    return word


class LampMap:
    def __init__(self, name: str, layout: LedLayout, dbc: str = "") -> None:
        path = shipped_or_own(name, "config/lamps", ".yaml", "lamp map")
        content, self.name, self.layout = read_yaml(path), name, layout
        try:
            keyed(content, _KEYS, "it")
            if number(content.get("format", FORMAT), "format") > FORMAT:
                raise InputError("a newer ihc wrote it")
            self.dbc = find_dbc(
                str(content.get("dbc") or "").strip(), dbc, path.parent, "--lamp-dbc"
            )
            self._database = load_dbc(self.dbc)
            self.form_name = _word(needed(content, "form", "it"), tuple(_FORMS), "form")
            self._low_beam = self._constants(content.get("low_beam"), "low_beam")
            self._beam = [
                self._choice(entry, BEAMS, "beam") for entry in listed(content.get("beam"))
            ]
            is_leds = self.form_name == "intensities"
            self.form = self._intensities(content) if is_leds else self._slots(content)
            self.pages = self._pages(content.get("messages") or {})
            check_beams(self)
        except DBC_ERRORS as error:
            raise InputError(f"lamp map {path}: {one_line(error)}") from error

    def write(self, command: Zones) -> Raws:
        """Raises `Inexpressible`, though never for a low beam."""
        beam = command.beam
        if isinstance(self.form, Intensities):
            raws = self.form.write(command)
        else:
            raws = self.form.write(completed(command, self.layout))
            if beam != "low":  # To such a lamp, high beam means that no slot is in use.
                beam = "adaptive" if len(self.form.read(raws, command).id) else "high"
        raws |= {signal.key: values[BEAMS.index(beam)] for signal, values in self._beam}
        return raws | self._low_beam if beam == "low" else raws

    def read(self, raws: Raws, like: Zones) -> Zones:
        """What a lamp shows for these values, as a matrix command that is otherwise `like` this one."""
        is_low = any(raws[signal.key] not in values[1:] for signal, values in self._beam)
        shown = zones_for(like, np.zeros(0)).changed(mode="matrix", cutoff_rad=math.nan)
        if is_low:
            shown, duty = shown.changed(beam="low"), self.layout.is_low
        elif isinstance(self.form, Slots):
            shown = self.form.read(raws, shown.changed(beam="adaptive"))
            duty = as_mask(shown, self.layout)
        else:
            duty = self.form.read(raws)
        if not duty[~self.layout.is_low].any():
            return shown.changed(beam="low", left=duty[0], right=duty[1])
        is_high = duty.min() == 1 or (like.beam == "high" and duty[~self.layout.is_low].any())
        return shown.changed(beam="high" if is_high else "adaptive", left=duty[0], right=duty[1])

    def _signal(self, name: object) -> Signal:
        return Signal.find(name, self._database)

    def _constants(self, given: object, what: str) -> Raws:
        if not isinstance(given or {}, dict):
            raise InputError(f"{what} must hold 'MESSAGE.SIGNAL: value' pairs")
        pairs: dict[Any, Any] = given or {}  # type: ignore[assignment]
        signals = ((self._signal(name), value) for name, value in pairs.items())
        return {signal.key: signal.constant(value) for signal, value in signals}

    def _choice(
        self, given: object, names: tuple[str, ...], what: str
    ) -> tuple[Signal, tuple[int, ...]]:
        entry = keyed(given, ("signal", "values"), what)
        signal, values = self._signal(needed(entry, "signal", what)), needed(entry, "values", what)
        values = keyed(values, names, f"the values of {signal}")
        raws = tuple(signal.constant(needed(values, name, f"{signal}")) for name in names)
        if what == "active" and len(set(raws)) == 1:
            raise InputError(
                f"{signal} has one value for used and unused, so no shadow would count"
            )
        if self._low_beam.get(signal.key, raws[0]) != raws[0] and what == "beam":
            raise InputError(f"{signal} has one value for low in 'beam', and another in 'low_beam'")
        return signal, raws

    def _quantity(self, name: str, given: object) -> tuple[Signal, dict[int, float]]:
        """Its signal. For a distance in classes, also the metres at which each raw value begins."""
        if isinstance(given, dict) and name in DISTANCES:
            entry = keyed(given, ("signal", "from_m"), name)
            signal, classes = (
                self._signal(needed(entry, "signal", name)),
                needed(entry, "from_m", name),
            )
            if not (classes and isinstance(classes, dict)):
                raise InputError(f"the from_m of {signal} must hold 'value: metres' pairs")
            return signal, {signal.constant(v): number(m, "from_m") for v, m in classes.items()}
        signal = self._signal(given)
        if name == "duty":
            signal.require_dark_at_zero()
        elif signal.holds_classes and name != "id":
            way_out = ": give {signal: ..., from_m: {VALUE: METRES, ...}}" * (name in DISTANCES)
            raise InputError(f"{signal} holds named classes, and no {name} as a number{way_out}")
        elif _OTHER_UNITS.fullmatch(unit := (signal.signal.unit or "").strip().lower()):
            raise InputError(f"{signal} is in {unit}: scale it to degrees or metres in the DBC")
        return signal, {}

    def _intensities(self, content: dict[str, Any]) -> Intensities:
        if "slots" in content or self.layout.pixels:
            raise InputError(
                "the form intensities has 'leds' and no 'slots', and drives no pixel lamp"
            )
        entry, layout = keyed(needed(content, "leds", "it"), (*SIDES, "full"), "leds"), self.layout
        lamps = [
            [self._signal(name) for name in expanded(needed(entry, side, "leds"))] for side in SIDES
        ]
        # A lamp may run its low beam by itself, although the layout has a row for it.
        is_mapped = ~layout.is_low | (len(lamps[0]) == layout.is_low.shape[1])
        for side, signals, count in zip(SIDES, lamps, is_mapped.sum(axis=1).tolist(), strict=True):
            if len(signals) != count:
                raise InputError(
                    f"leds: {side} names {len(signals)} signals, and the layout has {count} "
                    "high-beam LEDs there: name the lamp's own in headlamp.layout"
                )
        signals = lamps[0] + lamps[1]
        for signal in signals:
            signal.require_dark_at_zero()
        full = [s.constant(entry["full"]) if "full" in entry else s.raw_range[1] for s in signals]
        if min(full) <= 0:
            raise InputError("leds: full must be above 0")
        return Intensities(signals, is_mapped, full, layout)

    def _slots(self, content: dict[str, Any]) -> Slots:
        if "leds" in content:
            raise InputError(f"the form {self.form_name} has 'slots' and no 'leds'")
        if not any(values[0] not in values[1:] for _, values in self._beam):
            raise InputError("it needs a 'beam' signal with a value of its own for low beam")
        slots = []
        for given in listed(needed(content, "slots", "it")):
            entry = keyed(given, _SLOT_KEYS, "a slot")
            numbers = expanded(re.sub(r"^(\d+\.\.\d+)$", r"{\1}", str(entry.get("n", ""))))
            slots += [self._slot(numbered(entry, n), content) for n in numbers]
        if {lamp for slot in slots for lamp in slot.lamps} != {0, 1}:
            raise InputError("each lamp needs at least one slot")
        return Slots(slots, self.layout)

    def _slot(self, entry: dict[str, Any], content: dict[str, Any]) -> Slot:
        for quantity in _FORMS[self.form_name]:
            needed(entry, quantity, f"a slot of the form {self.form_name}")
        read = {name: self._quantity(name, entry[name]) for name in QUANTITIES if name in entry}
        signals = {name: signal for name, (signal, _) in read.items()}
        if "width" in signals and "azimuth" not in signals:
            raise InputError(f"{signals['width']} needs an 'azimuth' beside it")
        choices = {
            name: self._choice(entry[name], of, name)
            for name, of in CHOICES.items()
            if name in entry
        }
        used = self._constants(entry.get("constants"), "constants")
        unused = {key: self._signal(".".join(key)).start for key in used}
        unused |= {signal.key: signal.nearest(0) for signal in signals.values()}
        unused |= {
            signal.key: values[name == "active"] for name, (signal, values) in choices.items()
        }
        lamp = _word(entry.get("lamp", "both"), (*SIDES, "both"), "lamp")
        # A wrong guess at a direction would put each shadow on the wrong side, so there is none.
        signs = [
            _word(needed(content, "azimuth_positive", "it"), ("left", "right"), "azimuth_positive"),
            "up",
        ]
        if signals.keys() & {"bottom", "top", "elevation"}:
            signs[1] = _word(
                needed(content, "elevation_positive", "it"), ("up", "down"), "elevation_positive"
            )
        return Slot(
            (0, 1) if lamp == "both" else (SIDES.index(lamp),),
            signals,
            choices,
            unused | self._constants(entry.get("unused"), "unused"),
            used,
            1 if signs[0] == "left" else -1,
            1 if signs[1] == "up" else -1,
            classes={name: classes for name, (_, classes) in read.items() if classes},
        )

    def _pages(self, described: dict[str, Any]) -> list[Page]:
        low = self.write(Zones(Scene(), "low", "matrix", (), math.nan, *self.layout.is_low))
        signals = [*self.form.signals, *(signal for signal, _ in self._beam)]
        uses = Counter(signal.key for signal in signals)
        varied = set(uses)
        uses.update(self.form.constants if isinstance(self.form, Slots) else ())
        entries: dict[str, Any] = {message: {} for message, _ in low}
        for names, given in described.items():
            entry = keyed(given or {}, ("cycle_s", "counter", "checksum", "constants"), str(names))
            entries |= {
                named(name, self._database.messages, "message").name: entry
                for name in expanded(names)
            }
        pages = []
        for name, entry in entries.items():
            message = self._database.get_message_by_name(name)
            constants = {
                f"{name}.{signal}": value
                for signal, value in (entry.get("constants") or {}).items()
            }
            fixed = {
                signal: raw for (_, signal), raw in self._constants(constants, "constants").items()
            }
            framing, own = self._framing(entry, message)
            uses.update((name, signal) for signal in (*fixed, *own))
            uses.update(self._low_beam.keys() & {(name, signal) for signal in own})
            for key in (key for key, count in uses.items() if count > 1):
                raise InputError(f"{'.'.join(key)} is given two meanings")
            mapped = {signal for of, signal in low if of == name}
            for page in pages_of(message, framing, mapped, fixed):
                check_bits(page, {*mapped, *fixed}, {signal for of, signal in varied if of == name})
                pages.append(page)
        senders = {(p.message.frame_id, p.message.is_extended_frame): p.message for p in pages}
        for message in {page.message for page in pages} - {*senders.values()}:
            raise InputError(f"{message.name} shares its identifier with another message")
        return pages

    @staticmethod
    def _framing(entry: dict[str, Any], message: Any) -> tuple[Framing, list[str]]:
        """With the names of the signals that it fills itself."""
        cycle_s = number(entry.get("cycle_s", (message.cycle_time or 20) / 1000), "cycle_s")
        if not 0 < cycle_s <= 10:
            raise InputError(f"the cycle_s of {message.name} must be above 0 and at most 10")
        counter = named(entry["counter"], message.signals, "signal") if "counter" in entry else None
        protect, checksum, counts = None, None, None
        if "checksum" in entry:
            protect, checksum, counts = read_checksum(entry["checksum"], message, counter)
        if counter:
            counts = counts or Signal(message, counter).raw_range[1] + 1
            if counts < 2:
                raise InputError(f"the counter {message.name}.{counter.name} cannot count")
        framing = Framing(
            max(cycle_s, _SHORTEST_CYCLE_S),
            *(counter.name if counter else "", counts or 1),
            *(checksum.name if checksum else "", protect),
        )
        return framing, [signal.name for signal in (checksum, counter) if signal]
