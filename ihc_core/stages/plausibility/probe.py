"""Every shadow is an experiment: a reflector fades when our own LED on it does, and a lamp does not."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import Beam
from ihc_core.stages.plausibility.memory import Memory

#: A command shows in the pictures from between these two times on.
_SOONEST_S, _LATEST_S = 0.03, 0.12
_STEP_RAD, _STEPS = math.radians(0.2), 300
#: An LED's edge is soft, and each lamp sees a near light a little aside of where the camera does.
_EDGE_STEPS = np.array([[-1], [0], [1]])
_LIT, _DARK = 0.5, 0.1
#: A driver takes longer than this to dip for us, so a later fade is not ours.
_IN_STEP_S = 0.3
#: Longer than the gaps of a flickering LED lamp.
_FADED_S = 0.14
#: Of its peak in our beam: a reflector falls under the first, and comes back over the second.
_FADED, _RESTORED = 0.55, 0.7
#: If the whole picture darkens by more, the exposure has changed.
_SAME_EXPOSURE = 0.7
#: A faded light is waited for until our beam is back on it, so that it is probed only once.
WAIT_S = 1.3


class Exposure(NamedTuple):
    """Our beam on each light, whenever exactly the lamps obeyed."""

    is_lit: Bools
    is_dark: Bools
    may_be_lit: Bools


class OwnBeam:
    """Where our high beam shone when a picture was taken."""

    def __init__(self, layout: LedLayout) -> None:
        azimuth = (np.arange(_STEPS) - _STEPS / 2 + 0.5) * _STEP_RAD
        right, left, *_ = layout.cells_rad.transpose(2, 0, 1)[..., None]
        self._shares = (
            layout.is_lowest_high[..., None] & (right <= azimuth) & (azimuth < left)
        ).reshape(-1, _STEPS) / 2
        self._commands: deque[tuple[float, Floats]] = deque(maxlen=32)

    def hear(self, command: Beam) -> None:
        duty = np.concatenate([command.left, command.right])
        if len(duty) == len(self._shares):
            self._commands.append((command.scene.t, duty @ self._shares))

    def on(self, azimuth: Floats, t: float) -> Exposure:
        recent = [
            (at_s, duty)
            for at_s, duty in self._commands
            if t - 2 * _LATEST_S <= at_s <= t - _SOONEST_S
        ]
        settled = sum(at_s <= t - _LATEST_S for at_s, _ in recent)
        if not settled:
            return Exposure(*np.zeros((3, len(azimuth)), bool))
        step = (azimuth / _STEP_RAD + _STEPS / 2).astype(int)
        duties = np.array([duty for _, duty in recent[settled - 1 :]])
        least = duties.min(axis=0).take(step, mode="clip")
        most = duties.max(axis=0).take(step + _EDGE_STEPS, mode="clip")
        return Exposure(least > _LIT, most.max(axis=0) < _DARK, most[1] > 2 * _DARK)


def observe(
    memory: Memory,
    peak: Floats,
    is_lamplike: Bools,
    beam: Exposure,
    brightness: float,
    dt: float,
) -> None:
    """`peak` is zero for a light that is not in this picture."""
    was_lit, is_dark = memory.lit_peak > 0, beam.is_dark
    # A reflector that shows while our beam returns is shaded again before that is at its full.
    is_lit = beam.is_lit | (beam.may_be_lit & (peak > memory.lit_peak))
    is_faint = (peak < _FADED * memory.lit_peak) & ~is_lamplike
    memory.unlit_s[:] = (memory.unlit_s + dt) * ~is_lit
    # A light that went out before our beam did, long after it, or with the whole picture, is not ours.
    is_in_step = (memory.unlit_s < _IN_STEP_S) | (memory.faded_s > 0)
    is_fair = is_in_step & (brightness >= _SAME_EXPOSURE * memory.lit_brightness)
    memory.faded_s[:] = (memory.faded_s + dt) * (~is_lit & is_faint & is_fair)
    memory.reflects[is_dark & (memory.faded_s > _FADED_S) & (memory.reflects == 0)] = 1
    is_seen = peak > 0
    # The soft edge of a new shadow may leave a reflector lit for a moment.
    is_overdue = was_lit & (memory.unlit_s >= _IN_STEP_S)
    shines = is_dark & is_seen & ~is_faint & (is_overdue | (memory.reflects > 0))
    stays_dim = (
        is_lit
        & is_seen
        & (memory.reflects > 0)
        & is_lamplike
        & (peak < _RESTORED * memory.lit_peak)
    )
    memory.reflects[shines | stays_dim] = -1
    memory.lit_peak[is_lit], memory.lit_brightness[is_lit] = peak[is_lit], brightness


def is_awaited(memory: Memory) -> Bools:
    return np.asarray((memory.lit_peak > 0) & (memory.unlit_s > 0) & (memory.reflects >= 0))
