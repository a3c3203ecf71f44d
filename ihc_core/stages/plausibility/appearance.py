"""What the classifier has said of each light, and its colour, averaged over time."""

from functools import lru_cache

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.records import Lights
from ihc_core.stages.plausibility.memory import Memory, follow, logit
from ihc_core.stages.plausibility.params import PlausibilityParams

_LOGIT_LIMIT = 8.0
_RECENT_S = 0.15
_LASTING_S = 1.5
_BEST_FADES_PER_S = 1.5
#: `neutral_far_score` is for a light that is smaller and paler than this.
_SPECK_RAD = 0.0072
_PALE = 0.35


@lru_cache(maxsize=2)
def logit_shifts(neutral_score: float, neutral_far_score: float) -> tuple[float, float]:
    """How far the user's two neutral scores lie from those that the evidence was fitted with."""
    near = logit(neutral_score) - logit(PlausibilityParams.neutral_score)
    return float(near), float(
        logit(neutral_far_score) - logit(PlausibilityParams.neutral_far_score)
    )


def remember_appearance(
    frame: Lights,
    size_rad: Floats,
    memory: Memory,
    near_shift: float,
    far_shift: float,
    is_late: bool,
    dt: float,
    is_tail: Bools,
) -> Floats:
    """Gives the classifier's log-odds in this frame. `is_late` is whether the first frames are over."""
    is_new = memory.seen_s == 0
    memory.is_newcomer[is_new], memory.first_peak[is_new] = is_late, frame.peak[is_new]
    shift = np.where((size_rad < _SPECK_RAD) & (frame.redness < _PALE), far_shift, near_shift)
    now = (logit(frame.vehicle_score.astype(float)) - shift).clip(-_LOGIT_LIMIT, _LOGIT_LIMIT)
    follow(memory.recent_logit, now, _RECENT_S, memory.seen_s, dt)
    follow(memory.lasting_logit, now, _LASTING_S, memory.seen_s, dt)
    faded = np.where(is_new, -_LOGIT_LIMIT, memory.best_logit - _BEST_FADES_PER_S * dt)
    memory.best_logit[:] = np.maximum(faded, memory.recent_logit)
    follow(memory.overlap, frame.overlap, _RECENT_S, memory.seen_s, dt)
    follow(memory.redness, frame.redness, _RECENT_S, memory.seen_s, dt)
    follow(memory.tailness, (2 * is_tail - 1) * frame.vehicle_score, _LASTING_S, memory.seen_s, dt)
    memory.seen_s += dt
    return np.asarray(now)
