"""A suite's targets, the honest car, and the lights that drivers complain of."""

import json
import math

import numpy as np
import pytest

from ihc_lab.sim.lamps.car import Car
from ihc_lab.sim.scenario import draw_scenario
from ihc_lab.sim.suites import read_suite
from ihc_lab.sim.world.scene import World
from support.scenes import LAYOUT, render, summary_of

SMALL = {"width": 320, "height": 180, "fps": 10, "sensor": "colour"}


@pytest.fixture
def suite(tmp_path):
    targets = [{"figure": "light_kept", "at_least": 0.7}, {"figure": "shaded", "at_least": 0.98}]
    meeting = {"duration_s": 3, "camera": SMALL, "vehicles": [{"distance_m": 400}]}
    (tmp_path / "own.yaml").write_text(
        json.dumps({"aims": targets, "scenarios": {"meeting": meeting}})
    )
    return tmp_path / "own.yaml"


@pytest.mark.parametrize(
    ("controller", "missed"), [("oracle", []), ("low", ["light_kept"]), ("high", ["shaded"])]
)
def test_each_reference_misses_the_aims_that_it_should(ihc, suite, tmp_path, controller, missed):
    options = "--suite", suite, "--controller", controller, "--jobs", 1, "--out", tmp_path / "out"
    status, said, _ = ihc("sim", *options)
    assert status == 0
    assert [
        target["figure"] for target in summary_of(tmp_path / "out")["aims"] if not target["met"]
    ] == missed
    assert all(f"missed target of own: {figure}" in said for figure in missed)
    assert ihc("sim", *options, "--require-aims")[0] == bool(missed)


@pytest.mark.parametrize(
    ("targets", "complaint"),
    [
        ("{light_kept: 0.7}", "unknown key 'light_kept'"),
        ("[{figure: shaded}]", "needs 'at_least'"),
        ("[{figure: joy, at_least: 1}]", "must be one of"),
    ],
)
def test_a_wrong_target_is_refused(ihc, tmp_path, targets, complaint):
    (tmp_path / "own.yaml").write_text(f"aims: {targets}\nscenarios: {{empty: {{}}}}")
    status, _, error = ihc("sim", "--suite", tmp_path / "own.yaml")
    assert status == 2 and complaint in error


def test_the_road_is_plotted_from_above_at_a_moment_of_the_drive(ihc, tmp_path):
    options = "r48/bicycle", "--seeds", 1, "--controller", "oracle", "--out", tmp_path
    assert "a moment of the drive" in ihc("sim", *options, "--birds-eye", 99)[2]
    assert ihc("sim", *options, "--birds-eye", 2.5)[0] == 0
    assert (tmp_path / "birds_eye_2.5s.png").stat().st_size > 10_000


def reported(car):
    world = World(draw_scenario({"speed_kmh": 90, "duration_s": 30, "car": car}, "test", 3))
    sensors, times = Car(world, LAYOUT), np.arange(0, 30, 0.1)
    return world, times, np.array([sensors.reported_motion(t) for t in times]).T


def test_an_honest_car_weaves_and_misreports_while_a_plain_one_is_exact():
    assert (reported({})[2].T == (90, 0)).all()
    world, times, (speed_kmh, yaw_dps) = reported({"kind": "honest", "yaw_rate_bias_dps": 0.8})
    true_dps = np.degrees([world.yaw_rate_rps(t) for t in times])
    assert 0 < abs(speed_kmh.mean() / 90 - 1) < 0.045 and speed_kmh.std() > 0
    assert (yaw_dps - true_dps).mean() == pytest.approx(0.8, abs=0.05)
    assert 0.1 < np.ptp([world.at(t).car.origin[1] for t in times]) < 0.9
    heading = [math.atan2(*world.at(t).car.axes[1::-1, 0]) for t in (4.99, 5.01)]
    assert np.diff(heading)[0] / 0.02 == pytest.approx(world.yaw_rate_rps(5), rel=0.02)


@pytest.mark.parametrize("name", read_suite("complaints").scenarios)
def test_each_complaint_shows_in_the_pictures(name):
    content = read_suite("complaints").scenarios[name] | {"camera": SMALL}
    bare = {
        key: content[key]
        for key in content.keys() & {"speed_kmh", "road", "car", "camera", "duration_s"}
    }
    bare["scenery"] = [f for f in content["scenery"] if f["type"] in ("posts", "trees")]
    shown, plain = (
        np.array([shot.image for shot in render(each, np.arange(3, 5.5, 0.3), beam="high")], int)
        for each in (content, bare)
    )
    assert (shown - plain).max() > 40


def test_a_flashing_lamp_is_off_half_of_the_time_and_in_sight_throughout():
    bicycle = {"type": "bicycle", "distance_m": 150, "speed_kmh": 0, "lamps": "flashing"}
    shots = render({"camera": SMALL, "speed_kmh": 20, "vehicles": [bicycle]}, np.arange(0, 3, 0.07))
    assert 0.35 < np.mean([0 in shot.owner for shot in shots]) < 0.65
    assert all(0 in shot.vehicle_lights for shot in shots)
