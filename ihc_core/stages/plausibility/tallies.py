"""Tallies for what is no lamp of a vehicle: outlines, glows, street lights and snow."""

import math

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.records import LightKind
from ihc_core.stages.plausibility.memory import Memory, logit
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.terms import View
from ihc_core.vision import boxes

_FLOOR = -3.0
_CEILING = 14.0
_FRAME_S = 1 / 30
#: Scores above these count in favour, and lower ones once it is confirmed.
_NEUTRAL_BODY = 0.33
_NEUTRAL_KNOWN_BODY = 0.1
_NEUTRAL_SPOT_GLOW = 0.97
#: An outline's points, a glow's and a street light's, at most, per frame.
_BODY_GAIN = 3.0
_BODY_LOSS = -1.5
_GLOW_LIMITS = (-1.0, 1.2)
_STREET_POINTS = 0.5
STREET_CONFIRMED = 1.4
#: An outline or a glow needs this many points more than `confirm_evidence`.
EXTRA_POINTS = 1.0
#: A street lamp is at most this far above us. It may stream this much slower than we expect.
_LAMP_POST_M = 12.0
_SLOWER = 8.0
_OVERHEAD_RAD = math.radians(1)
#: So many streaks that last one frame, above this elevation and this long for their width, are snow.
_FLAKES = 10
_SKY_RAD = math.radians(1.5)
_STREAK = 1.4
#: At least this share of the lights in the sky must be so short-lived.
_FLEETING = 0.75


def _add(total: Floats, points: Floats, floor: float = _FLOOR) -> None:
    total[:] = np.minimum(np.maximum(total + points, floor), _CEILING)


def _passes_overhead(view: View, memory: Memory) -> Bools:
    """As a street lamp must. Text, the moon and the markers of a truck ahead do not."""
    away, (x, y) = np.hypot(view.azimuth, view.elevation), view.lights.centre.T
    least_rps = view.speed_mps * away * view.elevation / _LAMP_POST_M / _SLOWER
    rate_rps = np.hypot(memory.drift_x, memory.drift_y) / view.lights.scene.camera.fx
    is_fast = (rate_rps > least_rps) & (np.hypot(x - memory.first_x, y - memory.first_y) > 0.7)
    return np.asarray(is_fast | (view.elevation < _OVERHEAD_RAD) | (view.speed_mps <= 1))


def snowfall(view: View, memory: Memory) -> float:
    """From 0 to 1. Flakes pass so close that each is a streak, and is never seen twice."""
    is_in_sky = view.elevation > _SKY_RAD
    is_fleeting = (memory.frames <= 2) & is_in_sky
    # A town's lights smear too while we turn, but half of them are seen again.
    if np.count_nonzero(is_fleeting) < max(_FLEETING * np.count_nonzero(is_in_sky), 1):
        return 0.0
    size = boxes.sizes(view.lights.box)
    is_flake = is_fleeting & (view.lights.kind == LightKind.OTHER)
    is_flake &= size.max(axis=1) > _STREAK * size.min(axis=1)
    return min(int(is_flake.sum()) / _FLAKES, 1.0)


def count(view: View, memory: Memory, params: PlausibilityParams, dt: float) -> None:
    frame = view.lights
    # Successive frames err alike, so a faster camera must not pile up more evidence.
    pace = np.where(memory.frames == 1, 1.0, min(dt / _FRAME_S, 2.0))
    if (is_body := frame.kind == LightKind.BODY).any():
        neutral = np.where(memory.is_vehicle > 0, _NEUTRAL_KNOWN_BODY, _NEUTRAL_BODY)
        points = np.maximum(_BODY_GAIN * (logit(frame.vehicle_score) - logit(neutral)), _BODY_LOSS)
        _add(memory.body, points * pace * is_body)
    if (is_glow := frame.kind == LightKind.REFLECTION).any() or memory.glow.any():
        neutral = np.where(frame.peak > 0, _NEUTRAL_SPOT_GLOW, params.neutral_reflection)
        neutral = np.where(memory.is_glow > 0, neutral / 2, neutral)
        points = (logit(frame.score * is_glow) - logit(neutral)) / 2
        _add(memory.glow, points.clip(*_GLOW_LIMITS) * pace, floor=0)
        memory.is_glow[:] = (memory.glow >= params.confirm_evidence + EXTRA_POINTS) | (
            memory.glow * memory.is_glow > 0
        )
    is_street = frame.kind == LightKind.STREETLIGHT
    _add(memory.street, np.where(is_street, _STREET_POINTS, -_STREET_POINTS) * pace)
    if (is_nearly := memory.street > STREET_CONFIRMED - _STREET_POINTS).any():
        memory.street[is_nearly & ~_passes_overhead(view, memory)] = (
            STREET_CONFIRMED - _STREET_POINTS
        )
