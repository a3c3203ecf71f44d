"""A light that goes out and comes back while our beam is steady is a lamp: no reflector does that."""

import math

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.stages.plausibility.memory import Memory

#: A flash has this peak, and is off between these times. Cycle lamps and strobes flash at 1 to 4 Hz.
LEAST_PEAK, _SHORTEST_S, LONGEST_S = 0.6, 0.09, 0.9
#: A light is on within this of the logarithm of its brightest, which fades by as much each second.
_ON = 1.2
#: Our own beam is steady if its logarithm has risen by less than this.
_STEADY = 0.1
_FORGETS_S = 3.0


def count_flashes(seen: Memory, light: Floats, peak: Floats, our_rise: Floats, dt: float) -> None:
    """`dark_s` has already been wound on by `dt`, for the unseen lights too."""
    earlier = np.where(seen.frames == 1, light, seen.brightest - _ON * dt)
    is_back = (np.abs(light - earlier) < _ON) & (peak > LEAST_PEAK) & (our_rise < _STEADY)
    is_back &= (
        np.abs(seen.dark_s - dt - (LONGEST_S + _SHORTEST_S) / 2) < (LONGEST_S - _SHORTEST_S) / 2
    )
    seen.flashes[:] = seen.flashes * math.exp(-dt / _FORGETS_S) + is_back
    seen.dark_s *= light < earlier - _ON
    seen.brightest[:] = np.maximum(earlier, light)
