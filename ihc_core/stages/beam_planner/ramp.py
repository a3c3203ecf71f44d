"""How an LED changes: down at once, and up only when its light is likely to last."""

import math

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import Hazards, VehicleKind
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.shadows import Bounds

#: Light that lasts less than this is a pump, and is better left off.
_WORTH_LIGHTING_S = 2.0
#: An LED that is put out within the first time after its return waits this much longer the next time,
#: up to a limit. It forgets a second of that in so many seconds of light.
_RECENT_S, _LONGER_S, _LONGEST_S, _FORGETS_S = 3.0, 0.4, 1.0, 2.0
#: Under this duty an LED counts as put out.
_OUT = 0.3
#: From low beam, no less than this share of the high beam is worth the change.
_SLIVER = 0.08
#: A vehicle's azimuth wanders by this much without its going anywhere.
_WANDERS_RPS = math.radians(0.7)


def in_the_way(hazards: Hazards, shadows: Bounds, layout: LedLayout) -> Bools:
    """[lamp, LED]: where a confirmed vehicle's shadow will be too soon for their light to be worth it."""
    rate = hazards.azimuth_rate_rps * (hazards.is_confirmed & (hazards.unseen_s == 0))
    rate = rate - rate.clip(-_WANDERS_RPS, _WANDERS_RPS) * (hazards.kind != VehicleKind.ONCOMING)
    # A passing vehicle sweeps ever faster, as the inverse of its distance.
    left_share = 1 + _WORTH_LIGHTING_S * np.minimum(hazards.range_rate_mps, 0) / hazards.distance_m
    is_outwards = rate * hazards.azimuth_rad > 0
    sweep = rate * _WORTH_LIGHTING_S / np.where(is_outwards, np.maximum(left_share, 0.1), 1)
    right, left = layout.cells_rad[..., :1], layout.cells_rad[..., 1:2]
    is_swept = left > (shadows.right + np.minimum(sweep, 0))[:, None]
    is_swept &= right < (shadows.left + np.maximum(sweep, 0))[:, None]
    return np.asarray((is_swept & (rate != 0)).any(axis=2) & ~layout.is_low)


class Ramp:
    """A shadow widens at once. It narrows after a wait, and its light returns gradually."""

    def __init__(self, is_low: Bools) -> None:
        self.duty, self._is_high = is_low.astype(float), ~is_low
        self._waited_s, self._lit_s = np.full((2, *is_low.shape), np.inf)
        self._wary_s = np.zeros(is_low.shape)

    def follow(
        self, wanted: Floats, is_held: Bools, params: BeamPlannerParams, dt: float
    ) -> Floats:
        """An LED that `is_held` stays as it is, unless it must fall."""
        is_out = (wanted < _OUT) & (self.duty > wanted) & self._is_high
        self._wary_s += _LONGER_S * (is_out & (self._lit_s < _RECENT_S)) - dt / _FORGETS_S * (
            self.duty > 0
        )
        self._wary_s = self._wary_s.clip(0, _LONGEST_S)
        self._lit_s = np.where(
            self.duty > 0, self._lit_s + dt, np.where(self._waited_s < np.inf, 0, np.inf)
        )
        self._waited_s = np.where(wanted <= self.duty, 0, self._waited_s + dt)
        is_free = (self._waited_s > params.dark_hold_s + self._wary_s * (self.duty == 0)) & ~(
            is_held & (self.duty == 0)
        )
        if not self.duty[self._is_high].any() and is_free[self._is_high].mean() < _SLIVER:
            is_free &= ~self._is_high
        self.duty = np.minimum(wanted, self.duty + is_free * (dt / params.ramp_s))
        return np.asarray(self.duty)
