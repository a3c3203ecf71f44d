import dataclasses
import math

import cv2
import numpy as np
import pytest

from ihc_core import Picture, Pipeline, Settings
from ihc_core.records import VehicleState
from ihc_core.stages.camera.stage import Camera
from ihc_core.vision.rays import rotation
from support.scenes import CAMERA, FOCAL


def road(yaw_deg=0.0, pitch_deg=0.0, radius_m=math.inf, seed=0):
    """Three painted lines, as a camera with this aim sees them."""
    image = np.random.default_rng(seed).integers(10, 13, (480, 752), dtype=np.uint8)
    ahead = np.geomspace(4, 120, 60)
    for left_m in (-1.8, 1.8, 5.4):
        points = np.array([ahead, left_m + ahead**2 / 2 / radius_m, -1.3 + 0 * ahead]).T
        x, y, z = (points @ rotation(0, *np.radians([pitch_deg, yaw_deg]))).T
        line = np.array([CAMERA.cx - FOCAL * y / x, CAMERA.cy - FOCAL * z / x]).T
        cv2.polylines(image, [np.round(16 * line).astype(np.int32)], False, 120, 3, cv2.LINE_AA, 4)
    return image


class Car:
    def __init__(self, **params):
        self.camera = Camera(dataclasses.replace(Settings().camera, **params))
        self.frames = 0

    def drive(self, seconds, speed_mps=25.0, yaw_rate=math.nan, **view):
        """The yaw and pitch of the last frame, and their sigmas, in degrees."""
        images = [road(**view, seed=seed) for seed in range(2)]
        for _ in range(round(seconds * 10)):
            self.frames += 1
            picture = Picture(self.frames * 10**8, images[self.frames % 2], calibration=CAMERA)
            lens = self.camera.admit(picture, VehicleState(speed_mps, 0, yaw_rate), 0).scene.camera
        aim = self.camera.aim
        return np.degrees([lens.yaw_rad, lens.pitch_rad]), np.degrees(
            [aim.yaw_sigma_rad, aim.pitch_sigma_rad]
        )


@pytest.mark.parametrize(("yaw", "pitch"), [(2, -2), (-1.3, 0.7), (0.5, 7)])
def test_the_aim_is_found_at_once_and_grows_surer(yaw, pitch):
    car = Car()
    # One look alone is not believed if it lies far from the mounting.
    first, first_sigma = car.drive(0.1 if pitch < 3 else 0.6, yaw_deg=yaw, pitch_deg=pitch)
    later, later_sigma = car.drive(15, yaw_deg=yaw, pitch_deg=pitch)
    assert first == pytest.approx((yaw, pitch), abs=0.2)
    assert later == pytest.approx((yaw, pitch), abs=0.1)
    assert (later_sigma < 0.5 * first_sigma).all()
    assert car.camera.aim.state == ("misaligned" if pitch > 3 else "settled")


def test_a_bend_is_allowed_for_when_the_car_reports_it_and_left_out_when_not():
    known, _ = Car().drive(2, yaw_rate=25 / 300, yaw_deg=1, radius_m=300)
    assert known == pytest.approx((1, 0), abs=0.2)
    unknown, sigma = Car().drive(2, yaw_deg=1, radius_m=150)
    assert (unknown.tolist(), sigma.tolist()) == ([0, 0], pytest.approx([1, 1]))


@pytest.mark.parametrize(("params", "speed_mps"), [({"estimate_aim": False}, 25.0), ({}, 0.0)])
def test_nothing_is_estimated_when_switched_off_or_standing(params, speed_mps):
    assert Car(yaw_deg=0.5, **params).drive(1, speed_mps, yaw_deg=2)[0] == pytest.approx((0.5, 0))


def test_a_slipped_bracket_is_covered_by_the_uncertainty_and_then_followed():
    car = Car()
    car.drive(20)
    soon, sigma = car.drive(3, yaw_deg=1.5)
    assert soon[0] + 2 * sigma[0] > 1.4
    assert car.drive(9, yaw_deg=1.5)[0] == pytest.approx((1.5, 0), abs=0.1)


def test_a_large_slip_in_pitch_is_followed_though_the_sightings_scatter():
    car = Car()
    car.drive(20)
    for look in range(40):
        wobble = 0.6 * math.sin(2.4 * look)
        found, _ = car.drive(0.3, yaw_deg=wobble, pitch_deg=3 - wobble)
    assert found == pytest.approx((0, 3), abs=0.3)


def test_a_saved_aim_is_used_at_the_next_start_and_a_foreign_file_is_kept(tmp_path):
    car = Car(aim_file=str(tmp_path / "aim.yaml"), yaw_deg=1.4)
    car.drive(15, yaw_deg=1.5)
    car.camera.save_aim(is_the_cars=True)
    start, sigma = Car(aim_file=str(tmp_path / "aim.yaml"), yaw_deg=1.4).drive(0.1, speed_mps=0.0)
    assert start == pytest.approx((1.5, 0), abs=0.1)
    assert sigma.max() < 0.2
    (tmp_path / "aim.yaml").write_text("notes: mine")
    car.camera.save_aim(is_the_cars=True)
    assert (tmp_path / "aim.yaml").read_text() == "notes: mine"


def test_shadows_cover_both_a_stored_aim_and_the_mounting_until_the_road_decides(tmp_path):
    (tmp_path / "aim.yaml").write_text("format: 1\nyaw_deg: 4\npitch_deg: 0")
    car = Car(aim_file=str(tmp_path / "aim.yaml"))
    for _ in range(30):
        found, sigma = car.drive(0.2)
        assert abs(found[0]) <= 2 * sigma[0] + 0.01
    assert abs(found[0]) < 0.2 and sigma[0] < 0.3


def test_a_replay_does_not_rewrite_the_cars_aim(tmp_path):
    stored = "format: 1\nyaw_deg: 0.1\npitch_deg: 0"
    (tmp_path / "aim.yaml").write_text(stored)
    given = ["headlamp.speed_kmh=90", f"camera.aim_file={tmp_path / 'aim.yaml'}"]
    pipeline, image = Pipeline(Settings.load(assignments=given)), road(yaw_deg=0.3)
    for index in range(150):
        pipeline.process(Picture(index * 10**8, image + index % 2, calibration=CAMERA))
    pipeline.close()
    assert pipeline.camera.estimator.is_worth_keeping
    assert (tmp_path / "aim.yaml").read_text() == stored


def test_an_impossible_aim_is_named_and_gives_low_beam(caplog):
    pipeline = Pipeline(Settings.load(assignments=["headlamp.speed_kmh=90", "camera.yaw_deg=-18"]))
    for index in range(20):
        result = pipeline.process(Picture(index * 10**8, road(seed=index), calibration=CAMERA))
    assert (result.command.beam, result.command.reasons) == ("low", ("camera_misaligned",))
    assert "check the bracket" in caplog.text


def test_a_frame_that_sat_in_a_buffer_is_not_fresh():
    def reasons(delay_s):
        pipeline = Pipeline(Settings.load(assignments=["headlamp.speed_kmh=90"]))
        return [pipeline.process(Picture(n * 5 * 10**7, road(seed=n)), delay_s) for n in range(15)][
            -1
        ].command.reasons

    assert (reasons(0.05), reasons(0.3)) == (("clear",), ("stale_plan",))


def test_a_biased_yaw_rate_is_found_named_and_kept_out_of_the_aim(caplog):
    car = Car()
    (yaw_deg, _), (sigma_deg, _) = car.drive(12, yaw_rate=math.radians(2))
    assert abs(yaw_deg) < min(0.15, sigma_deg)
    assert math.degrees(car.camera.estimator.yaw_bias.bias_rps) == pytest.approx(2, abs=0.2)
    assert caplog.text.count("yaw_rate_disagrees") == 1


def test_a_true_bend_is_no_bias(caplog):
    car = Car()
    car.drive(12, yaw_rate=25 / 700, radius_m=700)
    assert abs(math.degrees(car.camera.estimator.yaw_bias.bias_rps)) < 0.2
    assert "yaw_rate_disagrees" not in caplog.text
