"""Reference controllers, which need no pictures."""

import numpy as np

from ihc_core.canbus.receiver import LampSetting
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scoring.truth import Truth

REFERENCES = ("high", "low", "oracle")


def fixed(beam: str, lamps: Headlamps) -> LampSetting:
    return LampSetting(beam, (lamps.layout.is_low | (beam == "high")).astype(float))


def oracle(truth: Truth, lamps: Headlamps) -> LampSetting:
    """Darkens the LED that adds most to an excess, until nobody is over their limit."""
    if truth.low_only:
        return fixed("low", lamps)
    duty = np.ones(lamps.layout.is_low.size)
    for other in truth.others:
        per_led = lamps.lux_per_led(other.watchers[other.exposed]).reshape(len(duty), -1)
        for lux in per_led.T:
            order = np.argsort(-lux * duty, kind="stable")
            remaining = np.cumsum((lux * duty)[order][::-1])[::-1]
            duty[order[remaining > other.limit_lux]] = 0
    return LampSetting(
        "high" if duty.all() else "adaptive", duty.reshape(lamps.layout.is_low.shape)
    )


def reference(name: str, truth: Truth, lamps: Headlamps) -> LampSetting:
    return oracle(truth, lamps) if name == "oracle" else fixed(name, lamps)
