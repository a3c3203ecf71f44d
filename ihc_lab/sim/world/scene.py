"""The whole scene at any moment. Nobody reacts to light, so it is a function of time alone."""

import math
from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.vision.rays import rotation
from ihc_lab.sim.scenario import Scenario
from ihc_lab.sim.world.road import Road
from ihc_lab.sim.world.scenery import Scenery
from ihc_lab.sim.world.sightlines import Screen, Sightlines
from ihc_lab.sim.world.traffic import Pose, StandingFixture, Vehicle

CAMERA_HEIGHT_M = 1.3
_ROLL_RAD_PER_MPS2 = math.radians(0.35)
_DIP_REACTION_S = 0.6
_SWAY_HZ = np.array([0.35, 0.8, 1.4])
#: A driver corrects within the lane over such distances.
_WEAVES_PER_M = 2 * np.pi / np.array([150.0, 340.0])


@dataclass(frozen=True)
class Moment:
    t: float
    #: On the ground below the camera.
    car: Pose
    #: The camera's.
    roll_rad: float
    yaw_rate_rps: float
    #: From the camera, as it is mounted but without the car's roll.
    view: Sightlines
    others: list[tuple[Vehicle, Pose]]

    def shows(self, vehicle: Vehicle, pose: Pose) -> bool:
        """Whether the camera has a line of sight to one of its headlamps or tail lamps."""
        return bool(self.view.sees(pose.to_world(vehicle.main_lamps())).any())


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.road = Road(scenario)
        self.scenery = Scenery(scenario, self.road)
        self.vehicles = [
            (Vehicle if actor.fixture == "none" else StandingFixture)(actor, n, scenario, self.road)
            for n, actor in enumerate(scenario.vehicles)
        ]
        self.speed_mps = scenario.speed_kmh / 3.6
        #: Koschmieder's law: at the visibility, 5% of the light is left.
        self.extinction_per_m = 3 / scenario.visibility_m
        self._phases = scenario.rng("sway").uniform(0, 2 * np.pi, (2, len(_SWAY_HZ)))
        self._weave_phases = scenario.rng("weave").uniform(0, 2 * np.pi, len(_WEAVES_PER_M))
        for t in np.arange(0, scenario.duration_s, _DIP_REACTION_S / 2).tolist():
            if not any(vehicle.dips_at_s == math.inf for vehicle in self.vehicles):
                break
            moment = self.at(t)
            for vehicle, pose in moment.others:
                if moment.shows(vehicle, pose):
                    vehicle.dips_at_s = min(vehicle.dips_at_s, t + _DIP_REACTION_S * (t > 0))

    def times(self) -> Floats:
        scenario = self.scenario
        times = (
            np.arange(max(round(scenario.duration_s * scenario.camera.fps), 1))
            / scenario.camera.fps
        )
        for index, t in enumerate(times if self.vehicles and scenario.stop_at_m > -1000 else ()):
            if self.vehicles[0].pose(t).s - self.speed_mps * t < scenario.stop_at_m:
                return times[: index + 1]
        return times

    def in_village(self, moment: Moment) -> bool:
        return bool(self.scenery.is_village[np.searchsorted(self.road.s, moment.car.s)])

    def emergence(self, moment: Moment, pose: Pose, height_m: float) -> Floats:
        """The furthest point in sight, at this height, of the lane that leads to an oncoming vehicle."""
        lane = self.road.point(np.arange(moment.car.s + 10, pose.s, 3), -self.road.our_lane_m, 0.7)
        return np.asarray(lane[moment.view.sees(lane)][-1:] + np.array([0, 0, height_m - 0.7]))

    def stalk(self, t: float) -> str:
        moves = sorted((m for m in self.scenario.stalk if m.at_s <= t), key=lambda move: move.at_s)
        return moves[-1].position if moves else "auto"

    def yaw_rate_rps(self, t: float) -> float:
        s = self.speed_mps * t
        return self.speed_mps * (float(self.road.at(self.road.curvature, s)) + self._weave(s)[2])

    def _weave(self, s: float) -> tuple[float, float, float]:
        """Our offset from the lane's middle, and the heading and curvature that come with it."""
        turn, size_m = _WEAVES_PER_M * s + self._weave_phases, self.scenario.car.weave_m
        return (
            size_m * float(np.sin(turn).sum()),
            size_m * float(_WEAVES_PER_M @ np.cos(turn)),
            -size_m * float(_WEAVES_PER_M**2 @ np.sin(turn)),
        )

    def car_at(self, t: float) -> tuple[Pose, tuple[float, float, float]]:
        """Our car, with its roll, pitch and yaw."""
        road, s = self.road, self.speed_mps * t
        sway = np.sin(2 * np.pi * _SWAY_HZ * t + self._phases).sum(axis=1) / math.sqrt(1.5)
        sway *= math.radians(self.scenario.pitch_deg)
        yaw_rate, (offset_m, heading, _) = self.yaw_rate_rps(t), self._weave(s)
        roll = sway[1] + _ROLL_RAD_PER_MPS2 * min(max(yaw_rate * self.speed_mps, -6), 6)
        pitch = sway[0] - float(road.at(road.grade, s)) - math.radians(self.scenario.load_deg)
        yaw = float(road.at(road.heading, s)) + heading
        place = road.point(s, road.our_lane_m + offset_m)
        return Pose(s, place, rotation(roll, pitch, yaw)), (roll, pitch, yaw)

    def at(self, t: float) -> Moment:
        car, (roll, pitch, yaw) = self.car_at(t)
        road, spec, s, yaw_rate = self.road, self.scenario.camera, car.s, self.yaw_rate_rps(t)
        errors = np.radians([spec.roll_deg, spec.pitch_deg, spec.yaw_deg]) * (
            t >= spec.errors_from_s
        )
        axes = rotation(0, pitch + errors[1], yaw + errors[2])
        eye = Pose(s, car.to_world(np.array([0, 0, CAMERA_HEIGHT_M])), axes)
        view = Sightlines(eye, 1, road, self.scenery.walls)
        posed = ((vehicle, vehicle.pose(t)) for vehicle in self.vehicles)
        others = [(vehicle, pose) for vehicle, pose in posed if -12 < pose.s - s < 1500]
        view.add_screens(
            [
                Screen(eye.to_local(p.to_world(v.body())), 0.3, np.full(2, v.build.height))
                for v, p in others
            ]
        )
        return Moment(t, car, roll + errors[0], yaw_rate, view, others)
