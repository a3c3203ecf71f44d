"""A strobe marks a slow vehicle whose own lamps are as dim as reflectors.

Its flashes are too short for a track, and its lanterns take that over. So a flash is remembered by its place.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Bools
from ihc_core.stages.plausibility.flashing import LONGEST_S
from ihc_core.stages.plausibility.terms import View

#: A flash reaches the first peak, falls under the second, and is over within this time.
_ON_PEAK, _OFF_PEAK, _FLASH_S = 0.9, 0.7, 0.25
#: It is looked for this near to straight ahead, and up to this far over the horizon, since it is on a roof.
_AHEAD_RAD, _HEIGHT_RAD = math.radians(8), math.radians(2)
#: Its vehicle's lamps lie this near to it, across and under it.
_BESIDE_RAD = math.radians(1)
#: It moves no further from one frame to the next, and no faster outwards than this share of its azimuth.
_SAME_RAD, _OUTWARDS_PER_S = math.radians(0.15), 0.6


@dataclass
class _Place:
    azimuth: float
    elevation: float
    on_s: float = 0.0
    off_s: float = 0.0
    has_flashed: bool = False


class Strobes:
    def __init__(self) -> None:
        self._places: list[_Place] = []

    def marked(self, view: View, is_beam_steady: Callable[[float], bool], dt: float) -> Bools:
        """The lights at a place that flashes. Roadworks and masts flash in numbers, and mark none."""
        peak = view.lights.peak
        is_bright = (peak > _OFF_PEAK) & (np.abs(view.azimuth) < _AHEAD_RAD)
        is_bright &= np.abs(view.elevation - _HEIGHT_RAD / 2) < _HEIGHT_RAD / 2 + view.horizon_sigma
        rows = is_bright.nonzero()[0]
        bright = dict(
            zip(
                rows.tolist(),
                zip(view.azimuth[rows].tolist(), view.elevation[rows].tolist(), strict=True),
                strict=True,
            )
        )
        for place in self._places:
            self._follow(place, bright, dt)
            if place.off_s and not place.has_flashed:  # A reflector goes out with our own beam.
                place.has_flashed = is_beam_steady(place.azimuth)
                place.on_s = place.on_s if place.has_flashed else math.inf
        self._places = [
            place for place in self._places if place.off_s <= LONGEST_S * (place.on_s <= _FLASH_S)
        ]
        self._places += [
            _Place(bright[row][0], bright[row][1], dt)
            for row in bright
            if peak[row] > _ON_PEAK and is_beam_steady(bright[row][0])
        ]
        flashing = [place for place in self._places if place.has_flashed and place.on_s <= _FLASH_S]
        if len(flashing) != 1:
            return np.zeros(len(peak), bool)
        across, up = view.azimuth - flashing[0].azimuth, view.elevation - flashing[0].elevation
        is_marked = (np.abs(across) < _BESIDE_RAD) & (up > -_BESIDE_RAD) & (up < _SAME_RAD)
        # A flash with no lamp under it is a glint.
        return np.asarray(is_marked & (is_marked & (up < -_SAME_RAD)).any())

    @staticmethod
    def _follow(place: _Place, bright: dict[int, tuple[float, float]], dt: float) -> None:
        """Takes the place's own light out of `bright`."""
        reach = (
            _SAME_RAD + (_SAME_RAD + _OUTWARDS_PER_S * abs(place.azimuth)) * (place.off_s + dt) * 2
        )
        away = {
            row: math.hypot(at[0] - place.azimuth, 2 * (at[1] - place.elevation))
            for row, at in bright.items()
        }
        row = min(away, key=away.__getitem__, default=-1)
        if away.get(row, math.inf) < reach:
            place.azimuth, place.elevation = bright.pop(row)
            place.on_s, place.off_s = place.on_s * (not place.off_s) + dt, 0.0
        else:
            place.off_s += dt
