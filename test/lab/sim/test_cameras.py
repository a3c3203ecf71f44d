import dataclasses
import math

import numpy as np
import pytest

from ihc_core.vision.channels import brightest_channel
from ihc_core.vision.rays import angles, horizon_row
from ihc_lab.datasets.simulated import random_road
from ihc_lab.sim.camera.families import FAMILIES, SEEN, UNSEEN
from ihc_lab.sim.camera.renderer import Renderer
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scenario import draw_scenario
from ihc_lab.sim.scoring.controllers import fixed
from ihc_lab.sim.suites import read_suite
from ihc_lab.sim.world.scene import World
from support.scenes import LAYOUT, frames_of, summary_of

LAMPS = Headlamps(LAYOUT)


def shoot(family, seed=1, **camera):
    """The picture of a car 40 m ahead, the directions of its lamps as told, and as they are."""
    content = {
        "camera": {"family": family, **camera},
        "pitch_deg": 0,
        "vehicles": [{"distance_m": 40}],
    }
    world = World(draw_scenario(content, "test", seed))
    renderer, moment = Renderer(world, LAMPS), world.at(0)
    shot = renderer.render(moment, fixed("low", LAMPS))
    told = dataclasses.replace(renderer.camera, pitch_rad=math.radians(renderer.mounting_pitch_deg))
    vehicle, pose = moment.others[0]
    x, y, z = (moment.car.to_local(pose.to_world(vehicle.main_lamps())) - (0, 0, 1.3)).T
    true = np.array([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T
    return shot, np.degrees(angles(told, shot.centre) - true), told


@pytest.mark.parametrize("family", FAMILIES)
def test_a_familys_calibration_leads_back_to_the_lamps_that_it_draws(family):
    shot, error_deg, _ = shoot(family)
    x, y = shot.centre.astype(int).T
    assert brightest_channel(shot.image)[y, x].min() > 200
    assert np.abs(error_deg).max() < 0.02
    assert np.array_equal(shot.image, shoot(family)[0].image)
    assert not np.array_equal(shot.image, shoot(family, seed=2)[0].image)


def test_given_keys_overrule_the_family():
    shot, _, told = shoot("phone", width=480, horizon=0.75, sensor="mono")
    assert shot.image.shape == (270, 480)
    assert horizon_row(told) / 270 == pytest.approx(0.75, abs=0.01)


def test_the_controller_is_not_told_the_errors():
    error_deg = shoot("hdr", yaw_deg=1, pitch_deg=2)[1]
    assert error_deg.mean(axis=0) == pytest.approx((-1, 2), abs=0.05)
    assert shoot("hdr", roll_deg=5)[1][:, 1].mean() == pytest.approx(-5 * 3.6 / 40, abs=0.06)
    assert shoot("hdr", focal_error=0.1, horizon=0.5)[1][:, 0].mean() == pytest.approx(
        -0.47, abs=0.06
    )


def test_training_never_draws_an_unseen_family():
    roads = (
        draw_scenario(random_road(np.random.default_rng(n), 0.3), "random", n) for n in range(200)
    )
    assert {road.camera.family for road in roads} == {"classic", *SEEN}
    assert len(UNSEEN) == 2


def test_a_queue_of_varied_vehicles_is_not_built_to_the_estimators_constants():
    world = World(
        draw_scenario({"variety": True, "vehicles": [{"count": 30, "spacing_m": 10}]}, "", 1)
    )
    gaps = [np.ptp(vehicle.main_lamps()[:, 1]) for vehicle in world.vehicles]
    assert [vehicle.pose(0).s for vehicle in world.vehicles[:2]] == [300, 310]
    assert min(gaps) < 1.1 and max(gaps) > 1.55


def test_the_cameras_suite_drives_every_family_and_reports_the_unseen_apart(ihc, tmp_path):
    assert {s.camera.family for s in read_suite("cameras").draw(1)} == set(FAMILIES)
    assert ihc("sim", "cameras/following", "--controller", "oracle", "--out", tmp_path)[0] == 0
    assert summary_of(tmp_path)["families"]["unseen"]["runs"] == 2
    assert "did you mean dashcam" in ihc("sim", "demo", "--family", "dashcom")[2]


@pytest.mark.parametrize("mode", ["matrix", "cutoff"])
def test_a_crooked_camera_dazzles_nobody_from_the_first_second(ihc, tmp_path, mode):
    (tmp_path / "road.yaml").write_text(
        "{duration_s: 3, min_low_beam_kept: 0.97, vehicles: [{distance_m: 170}], scenery: [{type: posts}],"
        " camera: {family: plain_colour, width: 640, horizon: 0.5, yaw_deg: -2, pitch_deg: 2}}"
    )
    options = "sim", tmp_path / "road.yaml", "--seed", 1, "--mode", mode
    assert ihc(*options, "--out", tmp_path / "a")[0] == 0
    last = frames_of(tmp_path / "a")[-1]
    assert (last["camera_yaw_deg"], last["camera_pitch_deg"]) == pytest.approx((-2, 2), abs=0.2)
    assert summary_of(tmp_path / "a")["aim"]["state"] == "learning"
    trusting = "--set", "camera.estimate_aim=false", "--set", "camera.aim_sigma_deg=0"
    assert ihc(*options, *trusting, "--out", tmp_path / "b")[0] == 1


def test_a_near_car_is_shaded_though_the_classifier_calls_everything_other(ihc, tmp_path):
    onnx = pytest.importorskip("onnx", reason="needs the train extra: make setup-train")
    from ihc_core.config.package_files import share

    model = onnx.load(share() / "resource/models/lights.onnx")
    (bias,) = (tensor for tensor in model.graph.initializer if tensor.name == "network.head.4.bias")
    bias.CopyFrom(onnx.numpy_helper.from_array(np.float32([0, 0, 0, 0, 1e4]), bias.name))
    onnx.save(model, tmp_path / "blind.onnx")
    (tmp_path / "road.yaml").write_text("{duration_s: 1.6, vehicles: [{distance_m: 100}]}")
    options = (
        "sim",
        tmp_path / "road.yaml",
        "--seed",
        1,
        "--set",
        f"classifier.model={tmp_path}/blind.onnx",
    )
    assert ihc(*options, "--out", tmp_path / "a")[0] == 0
    assert summary_of(tmp_path / "a")["scenarios"][0]["light_kept"] > 0.3
    assert ihc(*options, "--set", "plausibility.backstop=false", "--out", tmp_path / "b")[0] == 1
