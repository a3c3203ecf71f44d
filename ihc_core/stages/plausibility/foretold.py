"""A light that turns up where a glow has foretold a vehicle is likelier to be its lamp.

The glow need not be strong enough for a shadow of its own.
"""

import math

import numpy as np

from ihc_core.records import LightKind, Lights
from ihc_core.stages.plausibility.memory import Memory
from ihc_core.vision import boxes

#: The glow is no longer looked for once its lamp is in sight, so it is remembered for about this long.
_FADES_S = 1.0


def remember_glow(tracked: Lights, seen: Memory, dt: float) -> None:
    """`seen` is the memory of the first tracks, which this frame shows."""
    seen.foretold *= math.exp(-dt / _FADES_S)
    for row in ((tracked.peak == 0) & (tracked.kind == LightKind.REFLECTION)).nonzero()[0].tolist():
        size = boxes.sizes(tracked.box[row : row + 1])
        off = (tracked.centre[: len(seen.foretold)] - tracked.centre[row]) / size
        here = tracked.score[row] * np.exp(-np.square(off).sum(axis=1))
        np.maximum(seen.foretold, here, out=seen.foretold)
