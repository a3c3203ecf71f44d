"""The beam is dimmed where the road comes out of a bend, before anybody is in sight there."""

import numpy as np
import pytest

from ihc_core import BeamPlanner, Distance, Settings
from ihc_core.records import LightKind, Objects
from ihc_core.stages.distance.road_ahead import RoadAhead
from support.planner import ONCOMING, Drive, duty_at
from support.scenes import lights, pixel, scene, vehicles

AHEAD_M = range(50, 200, 25)


def beam_among(posts, mode="matrix"):
    settings = Settings().with_values({"beam_planner.mode": mode})
    distance, planner = Distance(settings.distance), BeamPlanner(settings.beam_planner)
    for frame in range(75):
        seen = lights(scene(frame / 30), [pixel(*post) for post in posts], LightKind.OTHER)
        soon = [pixel(x - 0.25, *rest) for x, *rest in posts]  # In 10 ms, at 90 km/h.
        objects = Objects(
            **vars(seen.changed(velocity=(soon - seen.centre) * 100)), is_grouped=True
        )
        zones = planner.process(distance.process(objects))
    return zones


@pytest.mark.parametrize("side", [1, -1])
def test_posts_that_lead_aside_dim_that_side_alone(side):
    beam = beam_among([(x, side * x**2 / 1200, 0.8) for x in AHEAD_M])
    duties = [np.max(duty_at(beam, (170, y, 1.1))) for y in (side * 30, 0, -side * 30)]
    assert duties == pytest.approx([0.4, 1, 1])
    assert beam.reasons == ("clear", "bend_exit")


@pytest.mark.parametrize("mode", ["switch", "cutoff"])
@pytest.mark.parametrize(("lean", "beam"), [(0.6, "low"), (0, "high"), (-0.6, "high")])
def test_a_lamp_that_cannot_dim_one_side_dips_at_once_for_a_doubt_there(mode, lean, beam):
    drive = Drive(mode=mode)
    assert drive.run(3, road_lean=lean)[-1].beam == "high"
    (first,) = drive.run(0, (ONCOMING, 170, 30), road_lean=lean, probability=[0.3])
    assert (first.beam == "high") == (beam == "high")


@pytest.mark.parametrize("mode", ["matrix", "switch", "cutoff"])
def test_the_posts_of_a_straight_road_dim_nothing(mode):
    beam = beam_among([(x, y, 0.8) for x in AHEAD_M for y in (-2.5, 6)], mode)
    assert beam.reasons == ("clear",)


@pytest.mark.parametrize(("distance_m", "leans"), [(60, True), (300, False)])
def test_only_a_far_vehicle_ahead_shows_that_the_road_is_straight(distance_m, leans):
    seen = lights(scene(), [pixel(x, x**2 / 1200, 0.8) for x in (100, 150)], LightKind.OTHER)
    ahead = vehicles(scene(), (1, distance_m, 0))
    lean = RoadAhead().lean(Objects(**vars(seen)), ahead, dt=10)
    assert (lean > 0.2) == leans
