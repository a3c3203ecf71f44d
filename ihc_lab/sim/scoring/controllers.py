"""Reference controllers, which need no pictures."""

import numpy as np

from ihc_core.canbus.receiver import LampSetting
from ihc_core.config.low_beam_floor import LowBeamFloor
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scoring.truth import Truth

REFERENCES = ("high", "low", "oracle")
#: These find a cut-off to 0.01°.
_HALVINGS = 10
#: Where a separate low beam is over the limit by itself, no LED may add more than this.
_NEGLIGIBLE_LUX = 0.01


def fixed(beam: str, lamps: Headlamps) -> LampSetting:
    return LampSetting(beam, (lamps.layout.is_low | (beam == "high")).astype(float))


def _dazzles(setting: LampSetting, truth: Truth, lamps: Headlamps) -> bool:
    return any(
        (lamps.lux(setting, other.watchers[other.exposed]) > other.limit_lux).any()
        for other in truth.others
    )


def _best_cutoff(truth: Truth, lamps: Headlamps) -> LampSetting:
    layout, high = lamps.layout, fixed("high", lamps)
    safe, unsafe = LowBeamFloor(layout).lowest_cutoff_rad(), layout.top_rad
    for _ in range(_HALVINGS):
        middle = (safe + unsafe) / 2
        is_too_high = _dazzles(LampSetting("adaptive", high.duty, middle), truth, lamps)
        safe, unsafe = (safe, middle) if is_too_high else (middle, unsafe)
    low = fixed("low", lamps)
    if safe > layout.low_cutoff_rad:
        return LampSetting("adaptive", high.duty, safe)
    return LampSetting("low", low.duty, safe) if _dazzles(low, truth, lamps) else low


def _best_mask(truth: Truth, lamps: Headlamps) -> LampSetting:
    """Darkens the LED that adds most to an excess, until nobody is over their limit."""
    duty = np.ones(lamps.layout.is_low.size)
    for other in truth.others:
        per_led, separate = lamps.lux_per_led(other.watchers[other.exposed])
        for lux, always in zip(per_led.reshape(len(duty), -1).T, separate, strict=True):
            order = np.argsort(-lux * duty, kind="stable")
            remaining = np.cumsum((lux * duty)[order][::-1])[::-1]
            duty[order[remaining + always > max(other.limit_lux, always + _NEGLIGIBLE_LUX)]] = 0
    return LampSetting(
        "high" if duty.all() else "adaptive", duty.reshape(lamps.layout.is_low.shape)
    )


def oracle(truth: Truth, lamps: Headlamps, mode: str = "matrix") -> LampSetting:
    """The most light that this mode's lamps can give, with nobody over their limit."""
    if truth.low_only:
        return fixed("low", lamps)
    if mode == "matrix":
        return _best_mask(truth, lamps)
    if not _dazzles(fixed("high", lamps), truth, lamps):
        return fixed("high", lamps)
    return _best_cutoff(truth, lamps) if mode == "cutoff" else fixed("low", lamps)


def reference(name: str, truth: Truth, lamps: Headlamps, mode: str) -> LampSetting:
    return oracle(truth, lamps, mode) if name == "oracle" else fixed(name, lamps)
