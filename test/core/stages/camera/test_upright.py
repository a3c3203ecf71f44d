"""Pictures are made upright and square where they enter, and their lens follows."""

import math

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ihc_core import Picture, Pipeline, Settings
from ihc_core.recordings import calibration
from ihc_core.records import VehicleState
from ihc_core.stages.camera.bit_depth import BitDepth
from ihc_core.stages.camera.stage import Camera
from ihc_core.vision.rays import angles, rotation
from support.scenes import following_pictures, frames_of, summary_of


def camera_with(**values):
    return Camera(Settings().with_values({f"camera.{k}": v for k, v in values.items()}).camera)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(roll_deg=st.floats(-180, 180), fy=st.sampled_from([700.0, 350.0, 1400.0]))
def test_a_lamp_keeps_its_direction_and_its_input_pixel_at_any_roll_and_pixel_shape(roll_deg, fy):
    matrix, distortion = (
        np.array([[700, 0, 330], [0, fy, 230], [0, 0, 1]]),
        (-0.1, 0.02, 0.01, -0.02, 0),
    )
    azimuth, elevation = 0.1, -0.04
    ray = np.array([math.cos(azimuth), math.sin(azimuth), math.tan(elevation)])
    x, y, z = ray @ rotation(math.radians(roll_deg), 0, 0)
    zero = np.zeros(3)
    pixel = cv2.projectPoints(np.array([[-y, -z, x]]), zero, zero, matrix, distortion)[0].ravel()
    rows, columns = np.mgrid[:480, :640]
    image = (250 * np.exp(-((columns - pixel[0]) ** 2 + (rows - pixel[1]) ** 2) / 18)).astype(
        np.uint8
    )
    lens = calibration.lens(640, 480, matrix.ravel(), "plumb_bob", distortion)
    camera = camera_with(roll_deg=roll_deg, max_width_px=600)
    frame = camera.admit(Picture(0, image, calibration=lens), VehicleState(), 0)
    moments, fitted = cv2.moments(frame.image), frame.scene.camera
    found = np.array([[moments["m10"], moments["m01"]]]) / moments["m00"] + 0.5
    assert (abs(math.degrees(fitted.roll_rad)) <= 5, fitted.fx) == (
        True,
        pytest.approx(fitted.fy, rel=0.01),
    )
    assert angles(fitted, found)[0] == pytest.approx([azimuth, elevation], abs=3e-4)
    in_input = camera.placement.to_input(found * frame.scene.input_scale)[0]
    assert in_input == pytest.approx(pixel + 0.5, abs=0.2)


def test_boxes_and_labels_of_an_inverted_camera_are_in_its_own_pixels(ihc, tmp_path):
    for number, picture in enumerate(following_pictures()[:15]):
        cv2.imwrite(str(tmp_path / f"{number}.png"), picture[::-1, ::-1])
    ihc("replay", tmp_path, "--set", "camera.roll_deg=180", "--out", tmp_path / "run")
    x0, y0, x1, y1 = frames_of(tmp_path / "run")[-1]["vehicles"][0]["box"]
    assert following_pictures()[14][::-1, ::-1][y0:y1, x0:x1].max() > 200
    (tmp_path / "car.txt").write_text(f"15,1,{x0},{y0},{x1 - x0},{y1 - y0}\n")
    ihc("eval", tmp_path / "run", "--labels", tmp_path / "car.txt", "--out", tmp_path / "eval")
    assert [summary_of(tmp_path / "eval")[key] for key in ("shaded", "found")] == [1, 1]


@pytest.mark.parametrize(("turns", "roll_deg"), [(2, 0), (0, 180)])
def test_a_picture_that_disagrees_with_the_mounting_keeps_the_beam_low(caplog, turns, roll_deg):
    pipeline = Pipeline(
        Settings().with_values({"headlamp.speed_kmh": 80, "camera.roll_deg": roll_deg})
    )
    pictures = (np.rot90(picture, turns).copy() for picture in following_pictures())
    commands = [
        pipeline.process(Picture(n * 10**9 // 30, p)).command for n, p in enumerate(pictures)
    ]
    assert {command.beam for command in commands} == {"low"}
    assert commands[-1].reasons == ("camera_upside_down",)
    assert caplog.text.count("picture and mounting disagree") == 1


def test_a_bright_sky_over_a_dark_road_is_not_upside_down():
    camera, sky = camera_with(context="night"), np.zeros((360, 640, 3), np.uint8)
    sky[:170] = 90
    pictures = enumerate(following_pictures())
    frames = [
        camera.admit(Picture(n * 10**8, cv2.add(p, sky)), VehicleState(), 0) for n, p in pictures
    ]
    assert not any(frame.scene.fault for frame in frames)


def test_a_very_wide_lens_without_a_calibration_is_a_fisheye_and_says_so(caplog):
    frame = camera_with(field_of_view_deg=118).admit(
        Picture(0, following_pictures()[0]), VehicleState(), 0
    )
    halfway = angles(frame.scene.camera, np.array([[160, 180]]))[0, 0]
    assert math.degrees(halfway) == pytest.approx(118 / 4, abs=0.01)
    assert "calibrate it" in caplog.text


def test_embedded_rows_neither_set_the_depth_nor_show_as_lights():
    clean = np.full((40, 60), 400, np.uint16)
    clean[20, 30] = 4095
    marked = clean.copy()
    marked[0, :4] = marked[-2, 5] = 0xAA00
    assert np.array_equal(BitDepth().eight_bits(marked, 0, 0), BitDepth().eight_bits(clean, 0, 0))


def test_a_declared_depth_holds_for_a_dark_picture():
    dark = np.full((40, 60), 400, np.uint16)
    assert [BitDepth().eight_bits(dark, 0, bits)[0, 0] for bits in (0, 12)] == [100, 25]


@pytest.mark.parametrize("roll_deg", [0, 45, 46, 90, -90, 180])
def test_turning_an_uncalibrated_camera_does_not_change_its_focal_length(roll_deg):
    picture = Picture(0, np.zeros((360, 640), np.uint8))
    lens = camera_with(roll_deg=roll_deg).admit(picture, VehicleState(), 0).scene.camera
    assert lens.fx == pytest.approx(320 / math.tan(math.radians(30)))
    assert (lens.cx, lens.cy) == ((lens.width - 1) / 2, (lens.height - 1) / 2)
