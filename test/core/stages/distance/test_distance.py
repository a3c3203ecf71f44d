import dataclasses

import numpy as np
import pytest

from ihc_core.assembly import build_stage
from ihc_core.grouping.horizon import Horizon
from ihc_core.records import LightKind, Objects, VehicleKind
from ihc_core.stages.distance.papers import ranging as cues
from ihc_core.stages.distance.papers.smoothing import FILTERS
from ihc_core.stages.distance.params import DistanceParams
from ihc_core.stages.distance.smoothing import RangeFilter
from support.scenes import CAMERA, FOCAL, lights, pixel, scene


class Ranged:
    """The stage, for lights that a paper's tracker has confirmed."""

    def __init__(self, params):
        self.stage = build_stage("distance", params)

    def __getattr__(self, name):
        return getattr(self.stage, name)

    def process(self, lights):
        return self.stage.process(Objects(**vars(lights)))


def car(x, y, z=0.7):
    return [pixel(x, y + side * 0.675, z) for side in (1, -1)]


def locate(centres, size=6.0, road=None, kind=LightKind.HEADLIGHT, **params):
    stage = Ranged(DistanceParams(**params))
    stage.stage.road = road
    return stage.process(lights(scene(), centres, kind, size))


@pytest.mark.parametrize("distance", [20, 60, 150])
@pytest.mark.parametrize("method", ["fused", "rebut", "ground"])
def test_a_projected_car_is_found_where_it_is(distance, method):
    found = locate(car(distance, 3.5), size=600 / distance, method=method)
    assert found.lamps.tolist() == [2]
    assert found.distance_m[0] == pytest.approx(np.hypot(distance, 3.5), rel=0.06)
    assert found.azimuth_rad[0] == pytest.approx(np.arctan2(3.5, distance), abs=1e-3)


def test_two_cars_side_by_side_are_not_cross_paired_and_a_lone_lamp_is_a_two_wheeler():
    found = locate([*car(50, 0), *car(50, 3.4), pixel(30, -4, 0.85)], size=8)
    assert sorted(found.lamps.tolist()) == [1, 2, 2]
    assert found.distance_m[found.lamps == 2] == pytest.approx([50, 50], rel=0.1)


def test_a_wide_lone_lamp_that_drifts_fast_is_near_and_no_far_pair():
    # A motorbike that closes at 37 m/s, with a lamp as wide as a car's two are at 120 m.
    x, y, at = 30.0, 3.5, scene(speed_kmh=90, yaw_rate=0.0)
    lamp = lights(at, [pixel(x, y, 0.85)], LightKind.HEADLIGHT, 8.0)
    drift_px = -FOCAL * y * 37 / x**2
    across_px = np.hypot(FOCAL * 1.35 / 120 / 2, 2)
    lamp = lamp.changed(velocity=np.array([[drift_px, 0]]), spread=np.array([[across_px, 2]]))
    assert Ranged(DistanceParams()).process(lamp).distance_m[0] < 60


def test_a_number_plate_is_no_vehicle_of_its_own():
    assert (
        len(locate([*car(30, 0, 0.85), pixel(30, 0, 0.55)], size=8, kind=LightKind.TAILLIGHT).id)
        == 1
    )


def test_a_pixel_of_gap_is_a_metre_at_30_m_and_tens_at_200():
    def error_m(distance):
        narrowed = cues.from_lamp_gap(1.35 / distance - 1 / FOCAL, 1 / FOCAL, 1.35)
        return 1 / narrowed.inverse - distance

    assert error_m(30) < 1 < 30 < error_m(200)


def test_the_ground_plane_knows_that_it_is_useless_far_away():
    estimates = (cues.from_ground(np.arctan(0.6 / d), 0.6, np.radians(0.35)) for d in (20, 150))
    assert [estimate.sigma / estimate.inverse for estimate in estimates] == [
        pytest.approx(0.36, abs=0.02),
        pytest.approx(1.5, abs=0.1),
    ]


def test_eweckers_box_aggregations_are_ordered():
    found = {
        point: locate([pixel(40, 0, 0.85)], 10, method="ground", box_point=point).distance_m[0]
        for point in ("min", "lowest", "median", "mean", "max")
    }
    assert found["min"] == found["lowest"] < found["median"] < found["mean"] < found["max"]
    assert found["median"] == pytest.approx(40, rel=0.01)


@pytest.mark.parametrize("method", ["road_2d", "road_3d"])
def test_road_geometry_finds_a_lamp_on_a_climbing_bend(method):
    turn = np.linspace(0, 0.8, 30)
    road = np.array([200 * np.sin(turn), 200 * (1 - np.cos(turn)), 6 * turn]).T
    x, y, z = road[15]
    assert locate([pixel(x, y, z + 0.7)], road=road, method=method).distance_m[0] == pytest.approx(
        np.hypot(x, y), rel=0.05
    )


@pytest.mark.parametrize("smoothing", ["kalman", "alpha_beta", "mean", "median"])
def test_smoothing_beats_single_readings(smoothing):
    true = 200 - np.arange(90) / 30 * 20
    readings = true * np.random.default_rng(0).normal(1, 0.1, 90)
    track, errors = FILTERS.get(smoothing, RangeFilter)(readings[0], 20, 0), []
    for reading, distance in zip(readings, true, strict=True):
        track.update(reading, 0.1 * distance, 1 / 30)
        errors.append(track.distance_m - distance)
    assert np.abs(errors).mean() < 0.7 * np.abs(readings - true).mean()


def test_the_horizon_of_an_uncalibrated_camera_is_learnt_from_traffic():
    stage, camera = Ranged(DistanceParams()), dataclasses.replace(CAMERA, calibrated=False)
    for index in range(60):
        found = stage.process(
            lights(scene(index / 30, camera=camera), np.add(car(50, 0), (0, 35)), size=8)
        )
    assert found.horizon_rad == pytest.approx(-35 / FOCAL, abs=0.002)


def test_a_reflection_is_an_expected_vehicle_until_a_headlamp_explains_it():
    glow = [pixel(90, 6, 0.3)]
    assert locate(glow, kind=LightKind.REFLECTION).kind.tolist() == [VehicleKind.EXPECTED]
    assert locate(glow + car(80, 10), kind=np.array([3, 0, 0])).kind.tolist() == [
        VehicleKind.ONCOMING
    ]


def test_a_vehicle_keeps_its_identity_when_its_outline_gives_way_to_its_lamps():
    stage, lamps = Ranged(DistanceParams()), car(30, 0, 0.85)
    outline = lights(scene(0), [pixel(30, 0, 0.7)], LightKind.BODY, size=(63, 48), id=7)
    both = lights(scene(0.03), lamps, LightKind.TAILLIGHT, 8).joined(outline)
    ids = [
        stage.process(frame).id.tolist()
        for frame in (outline, both, lights(scene(0.06), lamps, LightKind.TAILLIGHT, 8))
    ]
    assert ids == [[1], [1], [1]]


def test_a_bicycles_dim_lamp_is_placed_by_how_fast_it_drifts_outwards():
    def distance_m(yaw_rate):
        lamp = lights(scene(yaw_rate=yaw_rate), [pixel(80, 4.5, 0.9)], size=5)
        drift = np.array([[-FOCAL * 4.5 * (25 + 6) / 80**2, 0]])
        return Ranged(DistanceParams()).process(lamp.changed(velocity=drift)).distance_m[0]

    assert distance_m(0.0) == pytest.approx(80, rel=0.35)
    assert distance_m(np.nan) > 160


def test_lamps_that_rushed_apart_do_not_become_a_near_car():
    def lamps(first_gap_px, speed):
        stage = Ranged(DistanceParams())
        for index in range(20):
            gap_px = first_gap_px + speed * index / 30
            frame = lights(scene(index / 30), [(370, 262), (370 + gap_px, 262)], size=12)
            found = stage.process(frame.changed(velocity=np.array([[0, 0], [speed, 0]])))
        return found.lamps.tolist()

    assert lamps(20, 110) == [1, 1]
    assert lamps(60, 52) == [2]


def test_a_lamp_that_seems_to_jump_once_soon_rejoins_its_twin():
    stage = Ranged(DistanceParams())
    for index, speed in enumerate([110, 70, 20]):
        frame = lights(scene(index / 30), car(100, 3.5), size=8)
        found = stage.process(frame.changed(velocity=np.array([[0, 0], [speed, 0]])))
    assert found.lamps.tolist() == [2]


@pytest.mark.parametrize(("speed", "count"), [(0, 1), (120, 2)])
def test_a_lamp_between_two_others_is_no_part_of_theirs_if_it_passes(speed, count):
    frame = lights(scene(), [*car(25, 0), pixel(25, 0, 0.9)], size=np.array([[8], [8], [6]]))
    velocity = np.array([[0, 0], [0, 0], [speed, 0]])
    assert len(Ranged(DistanceParams()).process(frame.changed(velocity=velocity)).id) == count


def test_two_specks_far_apart_may_be_far_beyond_the_car_that_they_resemble():
    specks, lamps = (locate(car(15, 0), size=size) for size in (8, 25))
    assert specks.distance_sigma_m[0] > 0.5 * specks.distance_m[0]
    assert lamps.distance_sigma_m[0] < 0.2 * lamps.distance_m[0]


def test_a_wide_bloom_straight_ahead_is_far_headlamps_and_no_car_at_our_bumper():
    found = locate([pixel(150, 3.6)], size=60)
    assert found.distance_m[0] >= 45
    assert found.half_width_rad[0] > 15 / FOCAL


def test_an_outline_faces_the_way_that_its_lamps_do():
    outline = lights(scene(), [pixel(30, 3.6, 0.7)], LightKind.BODY, size=(63, 48), id=7)
    both = lights(scene(), car(30, 3.6), size=8).joined(outline)
    assert Ranged(DistanceParams()).process(both).kind.tolist() == [VehicleKind.ONCOMING]


def test_a_doubt_is_a_hazard_with_its_probability_and_no_vehicle():
    doubt = lights(scene(), [pixel(200, -9)], LightKind.OTHER, confidence=0.2, id=9)
    found = Ranged(DistanceParams()).process(lights(scene(), car(60, 3.6), size=8).joined(doubt))
    assert found.probability.tolist() == pytest.approx([1, 0.2])
    assert found.confirmed().lamps.tolist() == [2]


def test_a_trucks_markers_are_no_street_lights_but_a_lamp_beside_it_is():
    overhead = lights(
        scene(),
        [pixel(30, 3.6, 3.5), pixel(60, -6, 8)],
        LightKind.STREETLIGHT,
        confidence=0,
        id=np.array([8, 9]),
    )
    found = Ranged(DistanceParams()).process(
        lights(scene(), car(30, 3.6), size=16).joined(overhead)
    )
    assert np.sign(found.streetlight_rad[:, 0]).tolist() == [-1]


def test_the_horizon_follows_the_traffic_most_of_the_way_down_a_steep_hill_in_a_second():
    horizon = Horizon(is_aimed=True)
    for _ in range(30):
        horizon.update([np.radians(-2.5)], 1 / 30)
    assert -2.5 < np.degrees(horizon.elevation_rad) < -2.5 * 2 / 3
