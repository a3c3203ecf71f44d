"""Sums of votes for what is no lamp of a vehicle: outlines, glows and street lights."""

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.records import LightKind, Lights
from ihc_core.stages.plausibility.memory import Memory, logit
from ihc_core.stages.plausibility.params import PlausibilityParams

_FLOOR, _CEILING = -3.0, 14.0
_FRAME_S = 1 / 30
#: Scores above these count in favour, and lower ones once it is confirmed.
_NEUTRAL_BODY, _NEUTRAL_KNOWN_BODY, _NEUTRAL_SPOT_GLOW = 0.33, 0.1, 0.97
#: An outline's votes, a glow's and a street light's, at most, per frame.
_BODY_GAIN, _BODY_LOSS, _GLOW_LIMITS, _STREET_VOTE = 3.0, -1.5, (-1.0, 1.2), 0.5
STREET_CONFIRMED = 1.4


def _add(total: Floats, votes: Floats, floor: float = _FLOOR) -> None:
    total[:] = np.minimum(np.maximum(total + votes, floor), _CEILING)


def count(
    frame: Lights, memory: Memory, passes_overhead: Bools, params: PlausibilityParams, dt: float
) -> None:
    # Successive frames err alike, so a faster camera must not pile up more evidence.
    pace = np.where(memory.age_s == 0, 1.0, min(dt / _FRAME_S, 2.0))
    if (is_body := frame.kind == LightKind.BODY).any():
        neutral = np.where(memory.is_vehicle > 0, _NEUTRAL_KNOWN_BODY, _NEUTRAL_BODY)
        votes = np.maximum(_BODY_GAIN * (logit(frame.vehicle_score) - logit(neutral)), _BODY_LOSS)
        _add(memory.body, votes * pace * is_body)
    if (is_glow := frame.kind == LightKind.REFLECTION).any() or memory.glow.any():
        neutral = np.where(frame.peak > 0, _NEUTRAL_SPOT_GLOW, params.neutral_reflection)
        neutral = np.where(memory.is_glow > 0, neutral / 2, neutral)
        votes = (logit(frame.score * is_glow) - logit(neutral)) / 2
        _add(memory.glow, votes.clip(*_GLOW_LIMITS) * pace, floor=0)
        memory.is_glow[:] = (memory.glow >= params.confirm_evidence) | (
            memory.glow * memory.is_glow > 0
        )
    is_street = frame.kind == LightKind.STREETLIGHT
    _add(memory.street, np.where(is_street, _STREET_VOTE, -_STREET_VOTE) * pace)
    most = np.where(passes_overhead, _CEILING, STREET_CONFIRMED - _STREET_VOTE)
    np.minimum(memory.street, most, out=memory.street)
