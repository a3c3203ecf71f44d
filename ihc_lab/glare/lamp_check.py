"""Holds each lamp's beam to the rule's tables: outside a shadow to Table XVIII, and inside one to Table XIX."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ihc_core.canbus.receiver import LampSetting
from ihc_core.config.led_layout import SIDES
from ihc_lab.sim.lamps.photometry import Headlamps

#: The rule lets a lamp be aimed anew by this much at each point.
_REAIM_DEG = 0.25
#: A point inside a shadow has this much of it on either side.
_SHADOW_DEG = 2.0
_LINE_STEP_DEG = 0.5


def _name(up: float, *right: float) -> str:
    across = " to ".join(
        f"{abs(each):g}{'R' if each > 0 else 'L'}" if each else "V" for each in right
    )
    return f"{f'{abs(up):g}' + ('U' if up > 0 else 'D') if up else 'H'}, {across}"


def _setting(lamps: Headlamps, shadow_deg: float | None) -> LampSetting:
    right, left = np.moveaxis(np.degrees(lamps.layout.cells_rad[..., :2]), 2, 0)
    if shadow_deg is None:
        return LampSetting("high", np.ones(right.shape))
    is_dark = (left > shadow_deg - _SHADOW_DEG) & (right < shadow_deg + _SHADOW_DEG)
    return LampSetting("adaptive", 1.0 - (is_dark & ~lamps.layout.is_low))


def _candela(
    lamps: Headlamps, up: float, right: list[float], in_shadow: bool
) -> tuple[float, float]:
    """The least and the most along a line, for the worse lamp, each at its best aim."""
    reaim = np.exp(2j * np.pi * np.arange(8) / 8) * _REAIM_DEG
    found = []
    for azimuth in -np.arange(min(right), max(right) + 1e-6, _LINE_STEP_DEG):
        setting, at = (
            _setting(lamps, azimuth if in_shadow else None),
            azimuth + 1j * up + np.append(0, reaim),
        )
        found += [lamps.candela_of(setting, lamp, at.real, at.imag) for lamp in range(len(SIDES))]
    return float(np.max(found, axis=1).min()), float(np.min(found, axis=1).max())


def check_lamp(lamps: Headlamps, assumed: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    for table in ("table_xviii", "table_xix"):
        for point in assumed[table]:
            up, *right = point["at"]
            for side in ([-each for each in right], right) if point.get("both_sides") else (right,):
                least, most = _candela(lamps, up, side, table == "table_xix")
                is_low, is_high = least < point.get("least", 0), most > point.get("most", np.inf)
                yield {
                    "table": table,
                    "point": _name(up, *side),
                    "least": point.get("least"),
                    "most": point.get("most"),
                    "candela": round(most if is_high or "least" not in point else least),
                    "met": not (is_low or is_high),
                }
