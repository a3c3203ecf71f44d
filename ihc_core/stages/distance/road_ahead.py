"""To which side the road leads, before we turn.

The far posts of a bend, and the glow of its traffic, lie along the horizon on that side.
"""

import math

import numpy as np

from ihc_core.records import FIRST_DOUBT_ID, Hazards, LightKind, Objects, VehicleKind
from ihc_core.stages.cadence import Cadence
from ihc_core.vision.rays import angles

#: A post more than about 45 m ahead lies between these angles over the horizon.
_LOWEST_RAD, _HIGHEST_RAD = math.radians(-0.8), math.radians(0.6)
#: How much a light counts, by its azimuth. Straight roads have their far posts within the first of these.
_ASIDE_RAD, _COUNTS = np.radians([2, 5, 14, 17]), (0, 1, 1, 0)
_GLOW_COUNTS = 3.0
#: These say that the road is straight: a post within that first angle, and a far vehicle on our course.
_POST_AHEAD_COUNTS = 0.5
_VEHICLE_AHEAD_COUNTS, _AHEAD_RAD, _FAR_M = 10.0, math.radians(3), 150.0
#: A light within this of a vehicle is its marker, or lit by it.
_BY_A_VEHICLE_RAD = math.radians(1)
#: A straight road's posts stand no further aside than this.
_VERGE_M = 8.0
#: Our own turn counts as one post at this radius.
_BEND_M = 1000.0
_SMOOTHED_S = 0.4


class RoadAhead:
    def __init__(self) -> None:
        self._cadence, self._now, self._lean = Cadence(), 0.0, 0.0

    def lean(self, objects: Objects, hazards: Hazards, dt: float) -> float:
        """From -1 if everything says right, to 1 for left."""
        if self._cadence.is_due(objects.scene.t):
            self._now = _lean(objects, hazards)
        self._lean += (self._now - self._lean) * dt / (_SMOOTHED_S + dt)
        return self._lean


def _lean(objects: Objects, hazards: Hazards) -> float:
    ego = objects.scene.ego
    azimuth, elevation = angles(objects.scene.camera, objects.centre).T
    over, is_glow = elevation - objects.horizon_rad, objects.kind == LightKind.REFLECTION
    unsure = min(objects.horizon_sigma_rad, _HIGHEST_RAD)
    # What stands still sweeps outwards the faster, the nearer to our course it is.
    sweep = -objects.velocity[:, 0] / objects.scene.camera.fx + ego.yaw_rate_or_zero
    is_on_the_verge = ego.speed_mps * azimuth**2 < _VERGE_M * sweep * np.sign(azimuth)
    is_scenery = ((objects.owner == 0) | (objects.owner >= FIRST_DOUBT_ID)) & ~is_on_the_verge
    vehicles = hazards.take(
        np.flatnonzero(hazards.is_confirmed & (hazards.kind != VehicleKind.EXPECTED))
    )
    off_rad = np.abs(azimuth[:, None] - vehicles.azimuth_rad) - vehicles.half_width_rad
    is_scenery &= (off_rad > _BY_A_VEHICLE_RAD).all(axis=1)
    is_far = (over > _LOWEST_RAD - unsure) & (over < _HIGHEST_RAD + unsure) & (is_scenery | is_glow)
    votes = np.interp(np.abs(azimuth), _ASIDE_RAD, _COUNTS) * np.sign(azimuth) * is_far
    turn = ego.yaw_rate_or_zero / max(5.0, ego.speed_mps) * _BEND_M
    votes = np.append(votes * np.where(is_glow, _GLOW_COUNTS, 1), turn)
    is_ahead = (np.abs(vehicles.azimuth_rad) < _AHEAD_RAD) & (vehicles.distance_m > _FAR_M)
    straight = _POST_AHEAD_COUNTS * np.sum(is_far & (np.abs(azimuth) < _ASIDE_RAD[0]))
    straight += _VEHICLE_AHEAD_COUNTS * is_ahead.sum()
    return float(votes.sum() / (np.abs(votes).sum() + straight + 1))
