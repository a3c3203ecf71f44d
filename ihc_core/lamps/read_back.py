"""Refuses a map whose finished frames do not say what was put into them."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ihc_core.canbus.frames import Page, through_the_bytes
from ihc_core.canbus.signals import Inexpressible, Raws, Signal
from ihc_core.errors import InputError
from ihc_core.lamps.zones import as_mask, zones_for
from ihc_core.records import Scene, Zones

if TYPE_CHECKING:
    from ihc_core.lamps.lamp_map import LampMap

#: The right and left borders of trial shadows, in degrees. Every lamp must be able to show the first.
_SHADOWS_DEG = ([(-1, 1)], [(2, 4)], [(-5, -3)], [(-6, -4), (-1, 0), (3, 5)])
#: Enough for both turns of a counter that the checksum depends on, and for a counter's last value.
_COUNTS = (0, 1, -1)


def check_bits(page: Page, meant: set[str], varied: set[str]) -> None:
    """Each signal in `varied` goes to either end of its range, while the others are at the other."""
    message = page.message
    for name in filter(None, (page.framing.counter, page.framing.checksum)):
        if name not in page.usual:
            raise InputError(f"{message.name}.{name} is missing from a page that is sent")
    ranges = {
        name: Signal(message, message.get_signal_by_name(name)).bits_range
        for name in page.usual
        if name in varied
    }
    # A signed signal has all its bits set at -1.
    ends = {name: (0, -1 if low else high) for name, (low, high) in ranges.items()}
    for own in (None, *ends):
        for side in (False, True):
            values = page.usual | {name: pair[(name == own) != side] for name, pair in ends.items()}
            for count in _COUNTS if own is None else (0,):
                through_the_bytes(page, values, meant, count)


def _shown(lamp_map: "LampMap", wanted: Zones) -> Zones:
    raws, heard = lamp_map.write(wanted), Raws()
    for page in lamp_map.pages:
        name = page.message.name
        meant = {signal for of, signal in raws if of == name}
        decoded = through_the_bytes(page, page.values(raws), meant)
        heard |= {(name, signal): raw for signal, raw in decoded.items()}
    return lamp_map.read(heard, Zones(Scene()))


def check_beams(lamp_map: "LampMap") -> None:
    """Low beam, high beam and a few shadows must each come back, and never with more light."""
    layout = lamp_map.layout
    for beam in ("low", "high"):
        duty = layout.is_low | (beam == "high")
        shown = _shown(lamp_map, Zones(Scene(), beam, "matrix", (), math.nan, *duty))
        if shown.beam != beam or not np.array_equal([shown.left, shown.right], duty):
            raise InputError(f"its frames for {beam} beam read back as another beam: {shown.beam}")
    heights_deg = math.degrees(layout.low_cutoff_rad), 1.0
    for spans in _SHADOWS_DEG:
        bounds = np.radians([[[*span, *heights_deg]] * 2 for span in spans])
        wanted = zones_for(Zones(Scene(), "adaptive", "matrix"), bounds)
        duty = as_mask(wanted, layout)
        try:
            shown = _shown(lamp_map, wanted.changed(left=duty[0], right=duty[1]))
        except Inexpressible as error:
            if spans is _SHADOWS_DEG[0]:
                raise InputError(f"it cannot shade a car straight ahead: {error}") from error
            continue
        if (np.array([shown.left, shown.right]) > duty + 0.05).any():
            raise InputError(f"a shadow from {spans[0][0]}° to {spans[0][1]}° reads back as lit")
