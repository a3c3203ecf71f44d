"""What can be seen from one place: by our camera, by our lamps, or by another car's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_lab.sim.world.road import Road
from ihc_lab.sim.world.scenery import Wall
from ihc_lab.sim.world.traffic import Pose

NEAR_M = 0.6


@dataclass(frozen=True)
class Screen:
    """An upright strip along a line of points on the ground, in the viewer's frame."""

    foot: Floats
    bottom_m: float
    top_m: Floats


class Sightlines:
    """The land is level sideways, so its height depends only on the distance ahead."""

    def __init__(
        self, eye: Pose, direction: int, road: Road, walls: Sequence[Wall], reach_m: float = 1500
    ) -> None:
        self.eye = eye
        self.s = road.samples(eye.s, direction, reach_m)
        centre = eye.to_local(road.point(self.s))
        self.heading = road.at(road.heading, self.s) - np.arctan2(eye.axes[1, 0], eye.axes[0, 0])
        turned_away = np.cos(self.heading) * direction < 0.25
        end = max(int(np.argmax(turned_away)) if turned_away.any() else len(centre), 4)
        ahead = np.flatnonzero(centre[:end, 0] > NEAR_M)
        ahead = ahead if len(ahead) else np.array([end - 1])
        #: [sample, (x, y, z, s, heading)] for as long as the road leads away, then on to the horizon.
        ground = np.column_stack([centre, self.s, self.heading])[ahead]
        far = ground[-1] + (4000, 4000 * np.tan(ground[-1, 4]), 0, 4000 * direction, 0)
        self.ground = np.vstack([ground, far])
        self.skyline = np.maximum.accumulate(
            self.ground[:, 2] / np.maximum(self.ground[:, 0], NEAR_M)
        )
        self.screens = [
            Screen(
                eye.to_local(road.point(self.s, wall.offset_m)),
                wall.bottom_m,
                road.at(wall.top_m, self.s),
            )
            for wall in walls
        ]
        self._segments: Floats = np.zeros((0, 9))
        self.add_screens(self.screens)

    def add_screens(self, screens: Sequence[Screen]) -> None:
        parts = [self._segments]
        for screen in screens:
            x, y, z = screen.foot.T
            depth = np.maximum(x, NEAR_M)
            # These are linear across the picture, so they can be interpolated there.
            ends = (
                np.array([y, np.ones_like(x), z + screen.bottom_m - 0.1, z + screen.top_m]) / depth
            )
            present = (x > NEAR_M) & (screen.top_m > 0)
            rows = np.vstack([ends[:, :-1], ends[:, 1:], np.diff(ends[0])]).T
            parts.append(rows[present[:-1] & present[1:]])
        self._segments = np.concatenate(parts)

    def over_land(self, local: Floats) -> Bools:
        x = np.maximum(local[..., 0], NEAR_M)
        skyline = np.interp(0.93 * x, self.ground[:, 0], self.skyline, left=-9)
        return np.asarray((local[..., 0] > NEAR_M) & (local[..., 2] / x >= skyline - 1e-5))

    def past_screens(self, local: Floats) -> Bools:
        x = np.maximum(local[:, 0], NEAR_M)
        across, segments = local[:, 1] / x, self._segments
        point, which = np.nonzero(
            (across[:, None] > segments[:, 0]) != (across[:, None] > segments[:, 4])
        )
        crossed = segments[which]
        share = ((across[point] - crossed[:, 0]) / crossed[:, 8])[:, None]
        nearness, bottom, top = (crossed[:, 1:4] + share * (crossed[:, 5:8] - crossed[:, 1:4])).T
        slope = local[point, 2] / x[point]
        hidden = (1 / nearness < x[point] * 0.99 - 0.3) & (slope > bottom) & (slope < top)
        clear = np.ones(len(local), bool)
        clear[point[hidden]] = False
        return clear

    def sees(self, world: Floats) -> Bools:
        local = self.eye.to_local(world)
        return self.over_land(local) & self.past_screens(local)
