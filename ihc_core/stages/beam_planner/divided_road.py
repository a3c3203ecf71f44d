"""Beyond a median, a barrier hides the headlamps of trucks whose drivers sit above it."""

import math

import numpy as np

from ihc_core.arrays import Bools
from ihc_core.config.led_layout import LedLayout
from ihc_core.lamps.zones import zones_for
from ihc_core.records import Beam, Hazards, VehicleKind, Zones

#: A vehicle that passes this far aside is on another carriageway. That shows once it is abreast.
_BEYOND_MEDIAN_M = 6.5
_ABREAST_RAD = math.radians(10)
_STRAIGHT_RPS = math.radians(3)
#: One that passes this near shows that there is no median.
_NEXT_LANE_M = 4.5
#: Two such within this time are traffic that keeps coming, and that side stays dark as long again.
_KEEPS_COMING_S = 8.0
_ANOTHER_S = 1.0
#: Nearer to our own path lie our own lanes.
_FROM_RAD = math.radians(2.5)


class DividedRoad:
    def __init__(self) -> None:
        #: Seconds since the last passing and the one before it.
        self._since_s = [math.inf, math.inf]
        self._side = 1.0

    def shaded(self, hazards: Hazards, layout: LedLayout, dt: float) -> Bools | None:
        """[lamp, LED]: the row above the low beam on that side, while such traffic keeps coming."""
        self._since_s = [since_s + dt for since_s in self._since_s]
        # Only a pair's gap tells how far aside it passes.
        is_pair = (
            (hazards.kind == VehicleKind.ONCOMING) & (hazards.lamps == 2) & hazards.is_confirmed
        )
        is_abreast = (
            is_pair & (hazards.unseen_s == 0) & (np.abs(hazards.azimuth_rad) > _ABREAST_RAD)
        )
        if is_abreast.any() and not abs(hazards.scene.ego.yaw_rate_rps) > _STRAIGHT_RPS:
            aside_m = min((hazards.distance_m * np.sin(hazards.azimuth_rad))[is_abreast], key=abs)
            last_s, before_s = self._since_s
            if abs(aside_m) > _BEYOND_MEDIAN_M:
                self._since_s, self._side = (
                    [0.0, last_s if last_s > _ANOTHER_S else before_s],
                    np.sign(aside_m),
                )
            elif abs(aside_m) < _NEXT_LANE_M:
                self._since_s = [math.inf, math.inf]
        last_s, before_s = self._since_s
        if not (last_s < _KEEPS_COMING_S and before_s - last_s < _KEEPS_COMING_S):
            return None
        return far_side if (far_side := self._far_side(layout)).any() else None

    def zone(self, beam: Beam, layout: LedLayout) -> Zones:
        """The same LEDs as one zone, for oncoming traffic."""
        cells = layout.cells_rad[self._far_side(layout)]
        bounds = [cells[:, 0].min(), cells[:, 1].max(), cells[:, 2].min(), cells[:, 3].max()]
        return zones_for(beam, np.array([bounds] * 2)).changed(kind=[VehicleKind.ONCOMING])

    def _far_side(self, layout: LedLayout) -> Bools:
        inner = (layout.cells_rad[..., :2] * self._side).min(axis=2)
        return np.asarray(layout.is_lowest_high & (inner > _FROM_RAD))
