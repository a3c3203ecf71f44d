"""The light that falls on points of the scene, from our lamps and from oncoming vehicles'."""

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.canbus.receiver import LampSetting
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.world.scene import Moment, World
from ihc_lab.sim.world.sightlines import Sightlines
from ihc_lab.sim.world.traffic import Pose, Vehicle

_MAX_CASTERS, _CASTER_REACH_M = 2, 520


def _between(source: Pose, target: Pose) -> tuple[Floats, Floats]:
    """The matrix and offset that take points from one frame to the other."""
    return (source.axes.T @ target.axes).astype(np.float32), target.to_local(source.origin).astype(
        np.float32
    )


class Caster:
    """An oncoming vehicle as a source of light. Points are in the camera's frame."""

    def __init__(self, world: World, moment: Moment, vehicle: Vehicle, pose: Pose) -> None:
        self._vehicle, self._height_m = vehicle, vehicle.build.headlamp_height
        lamp = Pose(pose.s, pose.to_world(np.array([0, 0, self._height_m])), pose.axes)
        self._view = Sightlines(lamp, -1, world.road, world.scenery.walls, reach_m=400)
        self._matrix, self._offset = _between(moment.view.eye, lamp)
        self._extinction, self._t = world.extinction_per_m, moment.t
        self.position = moment.view.eye.to_local(lamp.origin)

    def lux(self, points: Floats, over_land: bool = True) -> Floats:
        local = points @ self._matrix + self._offset
        lit = self._view.over_land(local) if over_land else local[..., 0] > 0
        local[..., 2] += self._height_m
        fade = np.exp(-self._extinction * np.abs(local[..., 0]))
        return np.asarray(self._vehicle.beam_lux(local, self._t) * lit * fade)

    def reaches(self, points: Floats) -> Floats:
        local = points @ self._matrix + self._offset
        return self._view.past_screens(local) & self._view.over_land(local)


class Lighting:
    def __init__(
        self, world: World, moment: Moment, lamps: Headlamps, setting: LampSetting
    ) -> None:
        self._lamps, self._setting = lamps, setting
        self._matrix, self._offset = _between(moment.view.eye, moment.car)
        self.extinction = world.extinction_per_m
        near = [
            (pose.s, vehicle.number, vehicle, pose)
            for vehicle, pose in moment.others
            if vehicle.actor.role == "oncoming" and 5 < pose.s - moment.car.s < _CASTER_REACH_M
        ]
        self.casters = [Caster(world, moment, v, p) for *_, v, p in sorted(near)[:_MAX_CASTERS]]

    def ours(self, points: Floats) -> Floats:
        lux = self._lamps.quick_lux(self._setting, points @ self._matrix + self._offset)
        return np.asarray(lux * self.fade(points[..., 0]))

    def fade(self, distance_m: Floats) -> Floats:
        return np.asarray(np.exp(-self.extinction * np.abs(distance_m)))
