"""The road's centre line, and places on it by distance along (s) and offset to the left (n)."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ihc_core.arrays import Floats
from ihc_lab.sim.scenario import Scenario

_BEHIND_M, _SIGHT_M = 600, 2000
#: (up to this far ahead, sample spacing)
_BANDS = ((60, 2), (200, 4), (500, 10), (1500, 25))


class Road:
    def __init__(self, scenario: Scenario) -> None:
        stretches = scenario.road
        ends = np.cumsum([0, *(stretch.length_m for stretch in stretches)])
        reach = scenario.duration_s * 250 / 3.6 + max(
            [0, *(a.distance_m for a in scenario.vehicles)]
        )
        self.s = np.arange(-_BEHIND_M, int(reach) + _SIGHT_M, dtype=float)
        sign = {"none": 0, "left": 1, "right": -1}
        bends = np.array([*(sign[stretch.turn] / stretch.radius_m for stretch in stretches), 0.0])
        which = np.searchsorted(ends[1:], self.s, side="right")
        self.curvature = uniform_filter1d(np.where(self.s < -30, 0, bends[which]), 15)
        self.heading = np.cumsum(self.curvature)
        grades = [0, *(stretch.grade_percent / 100 for stretch in stretches)]
        self.grade = uniform_filter1d(np.interp(self.s, ends, grades), 15)
        self._xyz = np.cumsum([np.cos(self.heading), np.sin(self.heading), self.grade], axis=1)
        #: The offset of our own lane's middle.
        self.our_lane_m = scenario.lane_m / 2 * (-1 if scenario.traffic == "right" else 1)

    def at(self, table: Floats, s: Floats | float) -> Floats:
        """A per-metre table at these distances. Unlike np.interp, no slower on a long road."""
        place = np.clip(np.asarray(s, float) + _BEHIND_M, 0, len(self.s) - 1.001)
        index = place.astype(int)
        return np.asarray(
            table[..., index] + (table[..., index + 1] - table[..., index]) * (place - index)
        )

    def point(
        self, s: Floats | float, n: Floats | float = 0.0, height: Floats | float = 0.0
    ) -> Floats:
        """[..., xyz] in the world."""
        (x, y, z), heading = self.at(self._xyz, s), self.at(self.heading, s)
        return np.stack(
            np.broadcast_arrays(x - n * np.sin(heading), y + n * np.cos(heading), z + height), -1
        )

    def samples(self, s: float, direction: int, reach_m: float = 1500) -> Floats:
        """Distances ahead of `s`, sparser further on, and fixed to the road so nothing shimmers."""
        start, parts, near = s * direction, [], -2.0
        for far, step in _BANDS:
            if near < reach_m:
                parts.append(np.arange(np.ceil((start + near) / step), (start + far) / step) * step)
            near = far
        return np.asarray(np.concatenate(parts) * direction)
