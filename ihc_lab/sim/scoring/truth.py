"""What is really so at one moment. Scores and reference controllers read it; the product never does."""

import math
from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Floats
from ihc_lab.sim.world.scene import CAMERA_HEIGHT_M, Moment, World
from ihc_lab.sim.world.sightlines import Sightlines
from ihc_lab.sim.world.traffic import Pose, Vehicle

#: (from m, to m, lux), after FMVSS 108's test of adaptive driving beams.
LIMITS = {
    "oncoming": ((15, 30, 3.1), (30, 60, 1.8), (60, 120, 0.6), (120, 220, 0.3)),
    "preceding": ((15, 30, 18.9), (30, 60, 18.9), (60, 120, 4.0)),
}
MIN_SPEED_KMH = 32
#: How far a careful driver dips for, as López et al. give it.
_COURTESY_M = {"oncoming": 600, "preceding": 400}
#: Along the road from our lamps.
EDGE_M = np.geomspace(15, 400, 64)
EDGE_HEIGHT_M = 0.25
_AHEAD_RAD = math.radians(23)


@dataclass(frozen=True)
class Other:
    """Another road user, with points in our car's frame."""

    vehicle: Vehicle
    kind: str
    #: From our lamps to its eyes or mirrors.
    distance_m: float
    #: Its eyes or mirrors, and which of them our lamps have a line to.
    watchers: Floats
    exposed: Floats
    #: Its headlamps or tail lamps, and whether the camera has a line to any of them.
    lamps: Floats
    visible: bool
    #: For a hidden oncoming vehicle, where its driver's eyes would come into sight just now.
    emergence: Floats | None

    @property
    def limit_lux(self) -> float:
        """The nearest band's limit holds beyond the bands, which only the oracle asks for."""
        bands = LIMITS[self.kind]
        return next((lux for _, to_m, lux in bands if self.distance_m < to_m), bands[-1][2])

    @property
    def azimuth_rad(self) -> float:
        x, y, _ = self.lamps.mean(axis=0)
        return math.atan2(y, x)

    @property
    def lamp_distance_m(self) -> float:
        return float(np.hypot(*self.lamps.mean(axis=0)[:2]))

    @property
    def is_ahead(self) -> bool:
        return self.visible and abs(self.azimuth_rad) < _AHEAD_RAD

    @property
    def needs_dipping(self) -> bool:
        return self.is_ahead and self.distance_m < _COURTESY_M[self.kind]


@dataclass(frozen=True)
class Truth:
    t: float
    car: Pose
    others: list[Other]
    #: Why nothing but low beam is allowed, if so.
    low_only: str
    #: Points 0.25 m above our lane's outer edge at `EDGE_M`, and which of them are in sight.
    edge: Floats
    edge_in_sight: Floats

    @property
    def should_dip(self) -> bool:
        return bool(self.low_only) or any(other.needs_dipping for other in self.others)


def truth_at(world: World, moment: Moment, lamp_position_m: Floats) -> Truth:
    scenario, car, others = world.scenario, moment.car, []
    between_lamps = lamp_position_m.mean(axis=0)
    if moment.others:
        lamp = Pose(car.s, car.to_world(between_lamps), moment.view.eye.axes)
        from_lamps = Sightlines(lamp, 1, world.road, world.scenery.walls)
    for vehicle, pose in moment.others:
        watchers = pose.to_world(vehicle.watchers())
        local, visible = car.to_local(watchers), moment.shows(vehicle, pose)
        place: Floats = np.zeros((0, 3))
        if vehicle.actor.role == "oncoming" and not visible:
            place = car.to_local(world.emergence(moment, pose, vehicle.build.eye_height))
        others.append(
            Other(
                vehicle,
                "oncoming" if vehicle.faces_us else "preceding",
                float(np.linalg.norm(local[0] - between_lamps)),
                local,
                # A crossing driver looks along another road.
                from_lamps.sees(watchers) & (vehicle.actor.role != "crossing"),
                car.to_local(pose.to_world(vehicle.main_lamps())) - (0, 0, CAMERA_HEIGHT_M),
                visible,
                place if len(place) else None,
            )
        )
    reasons = {
        "low_speed": scenario.speed_kmh < MIN_SPEED_KMH,
        "lit_street": world.in_village(moment),
        "fog": scenario.is_foggy,
        "snow": scenario.snowfall > 0,
    }
    low_only = next((name for name, holds in reasons.items() if holds), "")
    along_m = car.s + between_lamps[0] + EDGE_M
    edge = world.road.point(along_m, 2 * world.road.our_lane_m, EDGE_HEIGHT_M)
    return Truth(moment.t, car, others, low_only, car.to_local(edge), moment.view.sees(edge))
