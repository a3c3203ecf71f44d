import dataclasses

import cv2
import numpy as np
import pytest

from ihc_core.errors import InputError
from ihc_core.recordings import calibration
from ihc_core.vision.rays import angles
from support.scenes import CAMERA

POINTS = np.array([[50.0, 8, -0.6], [20, -6, 1], [300, 0, 0]])
TRUE = np.array(
    [np.arctan2(POINTS[:, 1], POINTS[:, 0]), np.arctan2(POINTS[:, 2], np.hypot(*POINTS[:, :2].T))]
).T


@pytest.mark.parametrize(
    ("model", "distortion"),
    [
        ("plumb_bob", (-0.28, 0.07, 2e-4, 2e-5, 0)),
        ("rational_polynomial", (0.4, -0.1, 0, 0, 0.01, 0.7, -0.05, 0.02)),
        ("equidistant", (-0.003, 0.014, -0.017, 0.012)),
    ],
)
def test_projected_points_come_back_at_their_angles(model, distortion):
    matrix = np.array([[460, 0, 367], [0, 457, 248], [0, 0, 1.0]])
    optical = (POINTS[:, [1, 2, 0]] * (-1, -1, 1))[:, None]
    lens = cv2.fisheye if model == "equidistant" else cv2
    pixels = lens.projectPoints(optical, np.zeros(3), np.zeros(3), matrix, np.array(distortion))[0][
        :, 0
    ]
    camera = calibration.lens(752, 480, matrix.ravel(), model, distortion)
    assert angles(camera, pixels + 0.5) == pytest.approx(TRUE, abs=2e-4)


def test_a_camera_that_looks_down_and_left_has_that_direction_at_its_centre():
    camera = dataclasses.replace(CAMERA, pitch_rad=0.05, yaw_rad=0.1)
    assert angles(camera, [[376, 240]])[0] == pytest.approx((0.1, -0.05))


def test_a_calibration_is_rescaled_but_not_reshaped():
    assert angles(calibration.resized(CAMERA, 376, 240), [[50, 30]]) == pytest.approx(
        angles(CAMERA, [[100, 60]])
    )
    with pytest.raises(InputError, match="another shape"):
        calibration.resized(CAMERA, 1280, 720)


def test_opencv_files_are_read(tmp_path):
    storage = cv2.FileStorage(str(tmp_path / "c.yml"), cv2.FILE_STORAGE_WRITE)
    matrix = np.array([[500, 0, 320], [0, 501, 240], [0, 0, 1.0]])
    entries = {
        "image_width": 640,
        "image_height": 480,
        "camera_matrix": matrix,
        "distortion_coefficients": np.full((5, 1), 0.01),
    }
    for name, value in entries.items():
        storage.write(name, value)
    storage.release()
    camera = calibration.read_calibration(tmp_path / "c.yml")
    assert (camera.fy, camera.distortion) == (501, (0.01,) * 5)


@pytest.mark.parametrize(
    ("name", "model", "focal"),
    [
        ("kalibr_camchain", "equidistant", 277.96),
        ("ros_equidistant_rovio", "equidistant", 470.35),
        ("ros_plumb_bob_euroc", "plumb_bob", 458.65),
    ],
)
def test_real_calibrations_are_read(data, name, model, focal):
    camera = calibration.read_calibration(data / "calibration" / f"{name}.yaml")
    assert (camera.model, round(camera.fx, 2)) == (model, focal)


def test_a_fisheye_marked_plumb_bob_is_refused(data):
    with pytest.raises(InputError, match="set distortion_model to equidistant"):
        calibration.read_calibration(
            data / "calibration/ros_fisheye_mislabelled_plumb_bob_ost.yaml"
        )
