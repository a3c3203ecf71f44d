"""A reflector's light follows our own beam, and a lamp's does not. Any change of ours can tell them apart.

Only a light that is seen gives evidence. One that vanishes in our shadow may merely be hidden.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.grouping.kalman import Covariance
from ihc_core.records import Beam
from ihc_core.stages.plausibility.memory import Memory

#: A command shows in the pictures from between these two times on.
_SOONEST_S = 0.03
_LATEST_S = 0.12
_STEP_RAD = math.radians(0.2)
_STEPS = 300
#: An LED's edge is soft, and each lamp sees a near light a little aside of where the camera does.
_EDGE_RAD = math.radians(0.35)
#: With its LEDs off, a light still gets stray light and low beam, and a clipped one shrinks slowly.
_FLOOR = 0.12
#: The power of our intensity that a reflector's summed light follows. Clipping keeps it under 1.
RESPONSE = 0.45
#: The logarithm of a light's sum: its least noise, its first noise, and its trend's change in a second.
_LEAST_NOISE = 0.04
_FIRST_NOISE = 0.15
_TREND_NOISE = 0.3
_FLICKER_S = 1.0
_FORGETS_S = 4.0
#: A smaller change in our beam's logarithm is neither a rise nor a fall.
_LEAST_CHANGE = 0.01
#: The most evidence that one second can give, and that can add up.
_MOST_PER_S = 30.0
_MOST = 8.0
#: A light that grows by more than this logarithm beyond our own beam's rise is another light.
_TAKEN_OVER = 1.6
#: A doubt of this probability is dimmed for this long, and then left alone for this long.
_WORTH_ASKING = 0.12
_PROBE_S = 0.4
_REST_S = 1.2


#: Our beam is steady if its logarithm has lately changed by less than this.
_STEADY = 0.1


class Lighting(NamedTuple):
    """The logarithm of our high beam on each light: likeliest, its variance, and its recent rise."""

    level: Floats
    variance: Floats
    rise: Floats


class OwnBeam:
    """Where our high beam shone when a picture was taken."""

    def __init__(self, layout: LedLayout) -> None:
        azimuth = (np.arange(_STEPS) - _STEPS / 2 + 0.5) * _STEP_RAD
        right, left, *_ = layout.cells_rad.transpose(2, 0, 1)[..., None]
        covers = layout.is_lowest_high[..., None] & (right <= azimuth) & (azimuth < left)
        self._shares = covers.reshape(-1, _STEPS) / 2
        self._commands: deque[tuple[float, Floats]] = deque(maxlen=40)

    def hear(self, command: Beam) -> None:
        duty = np.concatenate([command.left, command.right])
        if len(duty) == len(self._shares):
            level = np.log(_FLOOR + (1 - _FLOOR) * (duty @ self._shares))
            self._commands.append((command.scene.t, level))

    def on(self, azimuth: Floats, yaw_sigma_rad: float, t: float) -> Lighting:
        """Before any command, as in a replay, the beam is taken to be steady."""
        if not self._commands:
            return Lighting(*np.zeros((3, len(azimuth))))
        delays_s = (_SOONEST_S, (_SOONEST_S + _LATEST_S) / 2, _LATEST_S, 3 * _LATEST_S)
        levels = np.array([self._at(t - delay_s) for delay_s in delays_s])
        aside = np.array([[-1], [0], [1]]) * math.hypot(_EDGE_RAD, yaw_sigma_rad / 2)
        steps = ((azimuth + aside) / _STEP_RAD + _STEPS / 2).astype(int)
        *possible, earlier = levels.take(steps, axis=1, mode="clip")
        every = np.concatenate(possible)
        level = every.mean(axis=0)
        return Lighting(level, every.var(axis=0), level - earlier.mean(axis=0))

    def is_steady(self, yaw_sigma_rad: float, t: float, azimuth: float) -> bool:
        return bool(abs(self.on(np.array([azimuth]), yaw_sigma_rad, t).rise[0]) < _STEADY)

    def _at(self, t: float) -> Floats:
        standing = (level for at_s, level in reversed(self._commands) if at_s <= t)
        return next(standing, self._commands[0][1])


def is_taken_over(memory: Memory, light: Floats, beam: Lighting) -> Bools:
    """A lamp that comes out beside a reflector continues its track, but is far brighter."""
    rise = np.maximum(beam.level + 2 * np.sqrt(beam.variance) - memory.beam, 0)
    return np.asarray((light - memory.light - rise > _TAKEN_OVER) & (memory.probability < 0.5))


def weigh_answers(memory: Memory, light: Floats, beam: Lighting, dt: float) -> None:
    """Filters the logarithms of each seen light and of our beam on it, and compares their surprises."""
    is_new = memory.seen_s == 0
    for columns, value in (
        ((memory.light, memory.first_light), light),
        ((memory.beam, memory.last_beam), beam.level),
        ((memory.first_rise,), beam.rise),
    ):
        for column in columns:
            column[is_new] = value[is_new]
    memory.flicker[is_new] = memory.light_variance[is_new] = _FIRST_NOISE**2
    memory.trend_variance[is_new] = 1
    covariance = Covariance(memory.light_variance, memory.light_covariance, memory.trend_variance)
    as_lamp = light - memory.light - memory.light_trend * dt
    ours = beam.level - memory.beam - memory.beam_trend * dt
    as_reflector = as_lamp - RESPONSE * ours
    variance = memory.flicker + _LEAST_NOISE**2 + RESPONSE**2 * beam.variance + ours**2 / 16
    ratio = ((as_lamp**2 - as_reflector**2) / (2 * variance)).clip(
        -_MOST_PER_S * dt, _MOST_PER_S * dt
    )
    # A driver who dips for us fades with our beam too, but does not come back with it.
    change = beam.level - memory.last_beam
    memory.beam_has_risen[:] = np.where(
        np.abs(change) > _LEAST_CHANGE, change > 0, memory.beam_has_risen
    )
    memory.last_beam[:] = beam.level
    for total, share in (
        (memory.rose_with_us, memory.beam_has_risen),
        (memory.fell_with_us, 1 - memory.beam_has_risen),
    ):
        total[:] = (total * (1 - dt / _FORGETS_S) + ratio * share).clip(-_MOST, _MOST)
    least = np.minimum(np.minimum(as_lamp**2, as_reflector**2), 1)
    memory.flicker[:] += (
        (least - memory.flicker) * dt / np.minimum(memory.seen_s + 3 * dt, _FLICKER_S)
    )
    covariance, gain, trend_gain = covariance.predicted(_TREND_NOISE, dt).corrected(_FIRST_NOISE**2)
    memory.light_variance[:], memory.light_covariance[:], memory.trend_variance[:] = covariance
    for level, trend, surprise in (
        (memory.light, memory.light_trend, as_lamp),
        (memory.beam, memory.beam_trend, ours),
    ):
        level += trend * dt + gain * surprise
        trend += trend_gain * surprise


def answers(memory: Memory) -> tuple[Floats, Floats]:
    """To our beam's falls, and to its rises. A reflector that is clipped need not follow a rise."""
    return memory.fell_with_us, np.maximum(memory.rose_with_us, 0)


def growth_per_s(memory: Memory) -> Floats:
    """The trend of its light's logarithm, without what our own beam has caused."""
    reflects = 1 / (1 + np.exp(-memory.fell_with_us - memory.rose_with_us))
    return np.asarray(memory.light_trend - RESPONSE * reflects * memory.beam_trend)


def is_dimmed_now(memory: Memory) -> Bools:
    """Which doubts our beam should dim on, so that they answer. It starts the probes that are due."""
    answer = np.abs(memory.fell_with_us + memory.rose_with_us)
    is_due = (memory.confidence > _WORTH_ASKING) & (memory.is_vehicle == 0) & (answer < _MOST / 2)
    is_due &= (memory.probed_at_s == 0) | (memory.age_s - memory.probed_at_s > _PROBE_S + _REST_S)
    is_due &= memory.seen_s > _LATEST_S
    memory.probed_at_s[is_due] = memory.age_s[is_due]
    return np.asarray((memory.probed_at_s > 0) & (memory.age_s - memory.probed_at_s < _PROBE_S))
