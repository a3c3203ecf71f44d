"""The zones and objects forms: each shadow goes into one slot of signals."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ihc_core.canbus.signals import Inexpressible, Raws, Signal
from ihc_core.config.led_layout import LedLayout
from ihc_core.lamps.zones import DARK_DUTY, zones_for
from ihc_core.records import Beam, VehicleKind, Zones

DISTANCES = ("distance", "right_distance", "left_distance")
#: What a slot may say. Angles are in degrees, distances in metres, and `duty` spans its signal.
QUANTITIES = (
    *("right", "left", "bottom", "top", "azimuth", "width", "elevation"),
    *(*DISTANCES, "azimuth_rate", "id", "duty"),
)
#: What it says by a choice of values: the names of those.
CHOICES = {"active": ("used", "unused"), "direction": ("oncoming", "preceding")}
#: Shadows that lie closer together than this go into one slot.
_NEAR_DEG = 0.7


@dataclass(frozen=True)
class Zone:
    """In degrees, positive to the left and up."""

    right: float
    left: float
    bottom: float
    top: float
    duty: float = 0.0
    id: int = 0
    kind: int = VehicleKind.NONE
    distance_m: float = math.inf
    rate_dps: float = 0.0

    def joined(self, other: "Zone") -> "Zone":
        """Around both, as the nearer of the two."""
        return replace(
            min(self, other, key=lambda zone: zone.distance_m),
            right=min(self.right, other.right),
            left=max(self.left, other.left),
            bottom=min(self.bottom, other.bottom),
            top=max(self.top, other.top),
            duty=min(self.duty, other.duty),
        )


def _gap_deg(pair: tuple[Zone, Zone]) -> float:
    return pair[1].right - pair[0].left


def merged(zones: list[Zone], slots: int, widest_deg: float) -> list[Zone]:
    """Shadows that fit these slots and cover all that the zones did. None is ever dropped."""
    zones = sorted(zones, key=lambda zone: zone.right)
    while len(zones) > 1:
        first = min(range(len(zones) - 1), key=lambda n: _gap_deg((zones[n], zones[n + 1])))
        if (
            _gap_deg((zones[first], zones[first + 1])) > _NEAR_DEG
            and len(_split(zones, widest_deg)) <= slots
        ):
            break
        zones[first : first + 2] = [zones[first].joined(zones[first + 1])]
    if len(zones := _split(zones, widest_deg)) > slots:
        raise Inexpressible("the shadows are wider than all its slots together")
    return zones


def _split(zones: list[Zone], widest_deg: float) -> list[Zone]:
    parts = []
    for zone in zones:
        count = max(math.ceil((zone.left - zone.right) / widest_deg), 1)
        edges = np.linspace(zone.right, zone.left, count + 1).tolist()
        parts += [replace(zone, right=edges[n], left=edges[n + 1]) for n in range(count)]
    return parts


@dataclass(frozen=True)
class Slot:
    #: The lamps that obey it: 0 is the left one.
    lamps: tuple[int, ...]
    signals: dict[str, Signal]
    #: For each of `CHOICES` that it has: the signal, and its raw values in that order.
    choices: dict[str, tuple[Signal, tuple[int, ...]]]
    #: The raw values of an empty slot, and what a used one has besides its quantities.
    unused: Raws
    used: Raws
    #: 1 where the lamp counts an angle as we do, and -1 where it counts the other way.
    azimuth_sign: int
    elevation_sign: int
    #: For a distance that is sent in classes: the metres at which each raw value begins.
    classes: dict[str, dict[int, float]]

    @property
    def widest_deg(self) -> float:
        """Less a step of each signal, which the rounding may add."""
        if "width" not in self.signals:
            return math.inf
        width, azimuth = self.signals["width"], self.signals["azimuth"]
        steps = abs(width.signal.scale) + abs(azimuth.signal.scale)
        return float(max(map(width.physical, width.raw_range)) - steps)

    def write(self, zone: Zone) -> Raws:
        """Angles round outwards, and the duty down."""
        signals, raws = self.signals, dict(self.used)
        for name, sign, outwards in self._borders():
            value, signal = sign * getattr(zone, name), signals[name]
            raws[signal.key] = (
                signal.at_least(value) if sign * outwards > 0 else signal.at_most(value)
            )
        middle = self.azimuth_sign * (zone.right + zone.left) / 2
        nearest = {
            "azimuth": middle,
            "elevation": self.elevation_sign * (zone.bottom + zone.top) / 2,
            "azimuth_rate": self.azimuth_sign * zone.rate_dps,
            **dict.fromkeys(DISTANCES, min(zone.distance_m, 1e6)),
        }
        raws |= {signals[n].key: signals[n].nearest(v) for n, v in nearest.items() if n in signals}
        for name, classes in self.classes.items():
            begun = [raw for raw, from_m in classes.items() if from_m <= zone.distance_m]
            nearest_class = min(classes, key=classes.__getitem__)
            raws[signals[name].key] = max(begun, key=classes.__getitem__, default=nearest_class)
        if width := signals.get("width"):
            moved = abs(signals["azimuth"].physical(raws[signals["azimuth"].key]) - middle)
            raws[width.key] = width.at_least(zone.left - zone.right + 2 * moved)
        if number := signals.get("id"):
            raws[number.key] = 1 + zone.id % number.raw_range[1]
        if duty := signals.get("duty"):
            raws[duty.key] = math.floor(zone.duty * duty.raw_range[1] + 1e-4)
        for name, (signal, values) in self.choices.items():
            raws[signal.key] = values[name == "direction" and zone.kind == VehicleKind.PRECEDING]
        if self.read(raws) is None:
            raise Inexpressible("the values for this shadow are those of an empty slot")
        return raws

    def read(self, raws: Raws) -> Zone | None:
        """What a lamp makes of the slot. None for an empty one."""
        if (
            "active" in self.choices
            and raws[self.choices["active"][0].key] != self.choices["active"][1][0]
        ):
            return None
        signals, found = self.signals, {"bottom": -90.0, "top": 90.0}
        if "active" not in self.choices and all(
            raws[s.key] == self.unused[s.key] for s in signals.values()
        ):
            return None
        value = {name: signal.physical(raws[signal.key]) for name, signal in signals.items()}
        found |= {name: sign * value[name] for name, sign, _ in self._borders()}
        if "width" in signals:
            middle, half = self.azimuth_sign * value["azimuth"], value["width"] / 2
            found |= {"right": middle - half, "left": middle + half}
        duty = (
            raws[signals["duty"].key] / signals["duty"].raw_range[1] if "duty" in signals else 0.0
        )
        return Zone(found["right"], found["left"], found["bottom"], found["top"], duty)

    def _borders(self) -> list[tuple[str, int, int]]:
        """Each border that it has, with its sign and the way that is outwards."""
        signs = (self.azimuth_sign,) * 2 + (self.elevation_sign,) * 2
        borders = zip(QUANTITIES[:4], signs, (-1, 1, -1, 1), strict=True)
        return [border for border in borders if border[0] in self.signals]


class Slots:
    def __init__(self, slots: list[Slot], layout: LedLayout) -> None:
        self._slots, self._layout = slots, layout
        high = np.degrees(layout.cells_rad[~layout.is_low])
        self._reach = high[:, 0].min(), high[:, 1].max(), high[:, 2].min(), high[:, 3].max()
        self.signals = [signal for slot in slots for signal in slot.signals.values()]
        self.signals += [signal for slot in slots for signal, _ in slot.choices.values()]
        #: What a slot sets beside its own quantities. Several slots may share such a signal.
        self.constants = {key for slot in slots for key in slot.used}
        for slot in slots:
            own = [*slot.signals.values(), *(signal for signal, _ in slot.choices.values())]
            self.constants |= slot.unused.keys() - {signal.key for signal in own}

    def write(self, command: Zones) -> Raws:
        raws = {key: raw for slot in self._slots for key, raw in slot.unused.items()}
        for lamps in (
            dict.fromkeys(slot.lamps for slot in self._slots) if command.beam != "low" else ()
        ):
            slots = [slot for slot in self._slots if slot.lamps == lamps]
            zones = self._within_the_beam(command, lamps)
            dark = [replace(zone, duty=0.0) for zone in zones if zone.duty < DARK_DUTY]
            chosen = merged(dark, len(slots), min(slot.widest_deg for slot in slots))
            # Dimming protects nobody, so it gets only the slots that are left.
            if all("duty" in slot.signals for slot in slots):
                chosen += [zone for zone in zones if zone.duty >= DARK_DUTY]
            for slot, zone in zip(slots, chosen, strict=False):
                raws |= slot.write(zone)
        return raws

    def read(self, raws: Raws, beam: Beam) -> Zones:
        found = [(slot, zone) for slot in self._slots if (zone := slot.read(raws))]
        bounds = np.zeros((len(found), 2, 4))
        for row, (slot, zone) in enumerate(found):
            bounds[row, slot.lamps] = zone.right, zone.left, zone.bottom, zone.top
        return zones_for(beam, np.radians(bounds), np.array([zone.duty for _, zone in found]))

    def _within_the_beam(self, command: Zones, lamps: tuple[int, ...]) -> list[Zone]:
        """A slot that both lamps obey covers what either needs."""
        (rightmost, leftmost, lowest, highest), zones = self._reach, []
        columns = (
            command.duty,
            command.id,
            command.kind,
            command.distance_m,
            np.degrees(command.azimuth_rate_rps),
        )
        rows = zip(
            np.degrees(command.bounds_rad).tolist(), *(c.tolist() for c in columns), strict=True
        )
        for bounds, duty, number, kind, distance_m, rate_dps in rows:
            if seen := [bounds[lamp] for lamp in lamps if bounds[lamp][1] > bounds[lamp][0]]:
                rights, lefts, bottoms, tops = zip(*seen, strict=True)
                right, left = max(min(rights), rightmost), min(max(lefts), leftmost)
                bottom, top = max(min(bottoms), lowest), min(max(tops), highest)
                if left > right and top > bottom:
                    zones.append(
                        Zone(
                            right,
                            left,
                            bottom,
                            top,
                            duty,
                            number,
                            kind,
                            distance_m or math.inf,
                            rate_dps,
                        )
                    )
        return zones
