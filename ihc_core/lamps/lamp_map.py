"""Fits the product to a lamp: which signals of the lamp's own DBC take the beam. See docs/lamps.md."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np

from ihc_core.canbus.checksums import CHECKSUM, read_checksum
from ihc_core.canbus.dbc_files import DBC_ERRORS, find_dbc, load_dbc
from ihc_core.canbus.dbc_names import named
from ihc_core.canbus.frames import Framing, Page, pages_of
from ihc_core.canbus.signals import Raws, Signal
from ihc_core.config.led_layout import SIDES, LedLayout
from ihc_core.config.package_files import shipped_or_own
from ihc_core.config.schema import (
    NUMBER,
    Kind,
    anything,
    each,
    keys,
    pairs,
    read_declared,
    text,
    version,
    within,
    word,
)
from ihc_core.errors import InputError, one_line
from ihc_core.lamps.intensities import Intensities
from ihc_core.lamps.numbered_names import expanded, numbered
from ihc_core.lamps.read_back import check_beams, check_bits
from ihc_core.lamps.slots import CHOICES, DISTANCES, QUANTITIES, Slot, Slots
from ihc_core.lamps.zones import as_mask, completed, zones_for
from ihc_core.records import BEAMS, Scene, Zones

FORMAT = 1
#: Form: the quantities that each of its slots must have.
_FORMS = {"intensities": (), "zones": ("right", "left"), "objects": ("azimuth", "width")}
_SHORTEST_CYCLE_S = 0.02
#: We send degrees and metres.
_OTHER_UNITS = re.compile(r"(m?rad(ians?)?(/s)?|[cmk]m|ft|feet)")


def _choice(names: tuple[str, ...]) -> Kind:
    return keys({"signal": text, "values": keys(dict.fromkeys(names, anything))})


def _distance(given: object, name: str) -> Any:
    """A signal, or one in classes with the metres at which each begins."""
    in_classes = keys({"signal": text, "from_m": pairs(NUMBER)})
    return (in_classes if isinstance(given, dict) else text)(given, name)


_SLOT = keys(
    {},
    {
        "n": text,
        "lamp": word((*SIDES, "both")),
        **dict.fromkeys(("constants", "unused"), pairs()),
        **dict.fromkeys(QUANTITIES, text),
        **dict.fromkeys(DISTANCES, _distance),
        **{name: _choice(of) for name, of in CHOICES.items()},
    },
    "a slot",
)
_MESSAGE = keys(
    {},
    {
        "cycle_s": within(0, 10, above=True),
        "counter": text,
        "checksum": CHECKSUM,
        "constants": pairs(),
    },
)
_MAP = keys(
    {"form": word(_FORMS)},
    {
        "format": version(FORMAT),
        "dbc": text,
        "messages": pairs(_MESSAGE),
        "beam": each(_choice(BEAMS)),
        "malfunction": each(_choice(("ok", "fault"))),
        "low_beam": pairs(),
        "leds": keys(dict.fromkeys(SIDES, anything), {"full": anything}),
        "slots": each(_SLOT),
        "azimuth_positive": word(("left", "right")),
        "elevation_positive": word(("up", "down")),
    },
)


class LampMap:
    def __init__(self, name: str, layout: LedLayout, dbc: str = "") -> None:
        path = shipped_or_own(name, "config/lamps", ".yaml", "lamp map")
        content, self.name, self.layout = read_declared(path, _MAP, "lamp map"), name, layout
        try:
            self.dbc = find_dbc(content.get("dbc", ""), dbc, path.parent, "--lamp-dbc")
            self._database, self.form_name = load_dbc(self.dbc), content["form"]
            self._low_beam = self._constants(content.get("low_beam"))
            self._beam = [self._choice(entry, BEAMS, "beam") for entry in content.get("beam", ())]
            self._warnings = [
                self._choice(entry, ("ok", "fault"), "malfunction")
                for entry in content.get("malfunction", ())
            ]
            is_leds = self.form_name == "intensities"
            self.form = self._intensities(content) if is_leds else self._slots(content)
            self.pages = self._pages(content.get("messages") or {})
            check_beams(self)
        except KeyError as error:  # Which keys a map needs depends on its form.
            raise InputError(f"lamp map {path}: it lacks the key {error}") from error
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
        raws |= self.warning(False)
        return raws | self._low_beam if beam == "low" else raws

    def warning(self, is_faulty: bool) -> Raws:
        """The signals that tell the driver of a malfunction."""
        return {signal.key: values[is_faulty] for signal, values in self._warnings}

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

    def _constants(self, given: dict[str, Any] | None) -> Raws:
        signals = ((self._signal(name), value) for name, value in (given or {}).items())
        return {signal.key: signal.constant(value) for signal, value in signals}

    def _choice(
        self, entry: dict[str, Any], names: tuple[str, ...], what: str
    ) -> tuple[Signal, tuple[int, ...]]:
        signal = self._signal(entry["signal"])
        raws = tuple(signal.constant(entry["values"][name]) for name in names)
        if what == "active" and len(set(raws)) == 1:
            raise InputError(
                f"{signal} has one value for used and unused, so no shadow would count"
            )
        if self._low_beam.get(signal.key, raws[0]) != raws[0] and what == "beam":
            raise InputError(f"{signal} has one value for low in 'beam', and another in 'low_beam'")
        return signal, raws

    def _quantity(self, name: str, given: Any) -> tuple[Signal, dict[int, float]]:
        """Its signal. For a distance in classes, also the metres at which each raw value begins."""
        if isinstance(given, dict):
            signal = self._signal(given["signal"])
            return signal, {signal.constant(v): metres for v, metres in given["from_m"].items()}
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
        entry, layout = content["leds"], self.layout
        lamps = [[self._signal(name) for name in expanded(entry[side])] for side in SIDES]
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
        for entry in content["slots"]:
            numbers = expanded(re.sub(r"^(\d+\.\.\d+)$", r"{\1}", str(entry.get("n", ""))))
            slots += [self._slot(numbered(entry, n), content) for n in numbers]
        if {lamp for slot in slots for lamp in slot.lamps} != {0, 1}:
            raise InputError("each lamp needs at least one slot")
        return Slots(slots, self.layout)

    def _slot(self, entry: dict[str, Any], content: dict[str, Any]) -> Slot:
        for quantity in (name for name in _FORMS[self.form_name] if name not in entry):
            raise InputError(f"a slot of the form {self.form_name} lacks the key '{quantity}'")
        read = {name: self._quantity(name, entry[name]) for name in QUANTITIES if name in entry}
        signals = {name: signal for name, (signal, _) in read.items()}
        if "width" in signals and "azimuth" not in signals:
            raise InputError(f"{signals['width']} needs an 'azimuth' beside it")
        choices = {
            name: self._choice(entry[name], of, name)
            for name, of in CHOICES.items()
            if name in entry
        }
        used = self._constants(entry.get("constants"))
        unused = {key: self._signal(".".join(key)).start for key in used}
        unused |= {signal.key: signal.nearest(0) for signal in signals.values()}
        unused |= {
            signal.key: values[name == "active"] for name, (signal, values) in choices.items()
        }
        lamp = entry.get("lamp", "both")
        # A wrong guess at a direction would put each shadow on the wrong side, so there is none.
        has_heights = signals.keys() & {"bottom", "top", "elevation"}
        signs = content["azimuth_positive"], content["elevation_positive"] if has_heights else "up"
        return Slot(
            (0, 1) if lamp == "both" else (SIDES.index(lamp),),
            signals,
            choices,
            unused | self._constants(entry.get("unused")),
            used,
            1 if signs[0] == "left" else -1,
            1 if signs[1] == "up" else -1,
            classes={name: classes for name, (_, classes) in read.items() if classes},
        )

    def _pages(self, described: dict[str, Any]) -> list[Page]:
        low = self.write(Zones(Scene(), "low", "matrix", (), math.nan, *self.layout.is_low))
        signals = [*self.form.signals, *(signal for signal, _ in self._beam + self._warnings)]
        uses = Counter(signal.key for signal in signals)
        varied = set(uses)
        uses.update(self.form.constants if isinstance(self.form, Slots) else ())
        entries: dict[str, Any] = {message: {} for message, _ in low}
        for names, entry in described.items():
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
            fixed = {signal: raw for (_, signal), raw in self._constants(constants).items()}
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
        cycle_s = entry.get("cycle_s", (message.cycle_time or 20) / 1000)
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
