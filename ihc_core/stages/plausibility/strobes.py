"""A strobe marks a slow vehicle whose own lamps are as dim as reflectors.

Its flashes are too short for a track. So a flash is noticed by its place, and marks the tracks under it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.stages.plausibility.flashing import LONGEST_S
from ihc_core.stages.plausibility.terms import View

#: A flash reaches the first peak, falls under the second, and is over within this time.
_ON_PEAK, _OFF_PEAK, _FLASH_S = 0.9, 0.7, 0.25
#: A light that is back within this time was only missed.
_MISSED_S = 0.11
#: It is looked for this near to straight ahead, and up to this far over the horizon, since it is on a roof.
_AHEAD_RAD, _HEIGHT_RAD = math.radians(8), math.radians(2)
#: Its vehicle's lamps lie at least this far under it, and no further aside than that and half their drop.
_UNDER_RAD, _BESIDE_RAD = math.radians(0.15), math.radians(1)
#: A bloom's centre jumps by up to this, and a light moves outwards by up to this share of its azimuth.
_SAME_RAD, _OUTWARDS_PER_S = math.radians(0.45), 1.2


class _Flash(NamedTuple):
    at_s: float
    azimuth: float
    #: The ids of the lights under it.
    lamps: list[int]


def _reach_rad(azimuth: Floats | float, passed_s: Floats | float) -> Floats:
    return np.asarray(_SAME_RAD + _OUTWARDS_PER_S * np.abs(azimuth) * passed_s)


class Strobes:
    def __init__(self) -> None:
        #: The bright lights, as rows of azimuth, elevation, highest peak, age and time unseen.
        self._bright: Floats = np.zeros((5, 0))
        self._flashes: list[_Flash] = []
        self._now_s = 0.0

    def marked(self, view: View, is_beam_steady: Callable[[float], bool], dt: float) -> Bools:
        """The lights under a recent flash. Roadworks and masts flash in numbers, and mark none."""
        self._now_s += dt
        self._flashes = [flash for flash in self._flashes if self._now_s - flash.at_s <= LONGEST_S]
        for azimuth, elevation in self._ended_flashes(view, dt):
            if is_beam_steady(azimuth):  # A reflector goes out with our own beam.
                drop = elevation - view.elevation
                is_under = np.abs(view.azimuth - azimuth) < _BESIDE_RAD + drop / 2
                is_under &= (drop > _UNDER_RAD) & (drop < _HEIGHT_RAD)
                self._flashes.append(
                    _Flash(self._now_s, azimuth, view.lights.id[is_under].tolist())
                )
        if not (self._flashes and self._are_of_one_strobe()):
            return np.zeros(len(view.azimuth), bool)
        return np.isin(view.lights.id, self._flashes[-1].lamps)

    def _are_of_one_strobe(self) -> bool:
        last = self._flashes[-1]
        return all(
            abs(flash.azimuth - last.azimuth) < _reach_rad(flash.azimuth, last.at_s - flash.at_s)
            for flash in self._flashes
        )

    def _ended_flashes(self, view: View, dt: float) -> list[tuple[float, float]]:
        """Their directions. Two lights that blur into one have not gone out."""
        azimuth, elevation, peak, on_s, off_s = earlier = self._bright
        ages = np.zeros((2, len(view.azimuth)))
        now = np.array([view.azimuth, view.elevation, view.lights.peak, *ages])
        now = now[:, view.lights.peak > _OFF_PEAK]
        # [light now, light before]
        away = np.hypot(now[0, :, None] - azimuth, now[1, :, None] - elevation)
        continues = away < _reach_rad(azimuth, off_s + dt)
        now[2] = np.maximum(now[2], (continues * peak).max(axis=1, initial=0))
        now[3] = (continues * (on_s + off_s)).max(axis=1, initial=0) + dt
        is_out = ~continues.any(axis=0)
        is_flash = is_out & (off_s == 0) & (peak > _ON_PEAK) & (on_s <= _FLASH_S)
        off_s += dt
        self._bright = np.hstack([now, earlier[:, is_out & (off_s < _MISSED_S)]])
        is_flash &= np.abs(elevation - _HEIGHT_RAD / 2) < _HEIGHT_RAD / 2 + view.horizon_sigma
        is_flash &= np.abs(azimuth) < _AHEAD_RAD
        return list(zip(azimuth[is_flash].tolist(), elevation[is_flash].tolist(), strict=True))
