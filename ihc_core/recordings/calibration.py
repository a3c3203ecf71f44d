"""Reads calibrations, and fits them to the working frame."""

import dataclasses
import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.config.text_files import read_yaml
from ihc_core.errors import InputError, one_line
from ihc_core.records import CameraModel

_PINHOLE = {"plumb_bob", "radtan", "radial-tangential", "rational_polynomial", "none", ""}
_FISHEYE = {"equidistant", "equi", "fisheye", "kannala_brandt"}

log = logging.getLogger("ihc")


def lens(
    width: int, height: int, matrix: Sequence[float], model: str, distortion: Sequence[float]
) -> CameraModel:
    """From a row-major 3×3 camera matrix, as in `sensor_msgs/CameraInfo`."""
    fx, _, cx, _, fy, cy, *_ = (float(value) for value in matrix)
    coefficients = tuple(float(value) for value in distortion)
    if not (np.isfinite([fx, fy, cx, cy, *coefficients]).all() and min(fx, fy, width, height) > 0):
        raise InputError("its image size and focal lengths must be positive numbers")
    if not (0 < cx < width and 0 < cy < height):
        raise InputError(f"its principal point lies outside the {width}×{height} image")
    model = model.strip().lower()
    if model not in _PINHOLE | _FISHEYE:
        raise InputError(f"the lens model '{model}' is not plumb_bob, rational or equidistant")
    if len(coefficients) not in ((4,) if model in _FISHEYE else (0, 4, 5, 8, 12, 14)):
        raise InputError(f"{len(coefficients)} distortion coefficients do not fit '{model}'")
    model = "equidistant" if model in _FISHEYE else "plumb_bob"
    return CameraModel(int(width), int(height), fx, fy, cx, cy, model, coefficients, True)


def camera_info_topic(image_topic: str) -> str:
    """By image_transport's convention, the sibling of the image."""
    return image_topic.removesuffix("/compressed").rpartition("/")[0] + "/camera_info"


def from_camera_info(message: Any) -> CameraModel | None:
    """None for the all-zero matrix by which a driver says that it is not calibrated."""
    matrix, distortion = (message.k, message.d) if hasattr(message, "k") else (message.K, message.D)
    if not matrix[0]:
        return None
    try:
        return lens(message.width, message.height, matrix, message.distortion_model, distortion)
    except InputError as error:
        raise InputError(f"CameraInfo is unusable: {error}") from error


def _numbers(entry: Any) -> list[float]:
    values = np.array(entry["data"] if isinstance(entry, dict) else entry, float)
    return [float(value) for value in values.ravel()]


def _from_kalibr(camera: dict[str, Any]) -> CameraModel:
    if str(camera.get("camera_model", "pinhole")).strip().lower() != "pinhole":
        raise InputError(f"the camera model '{camera['camera_model']}' is not pinhole")
    fx, fy, cx, cy = _numbers(camera["intrinsics"])
    width, height = map(int, camera["resolution"])
    model, distortion = camera["distortion_model"], _numbers(camera["distortion_coeffs"])
    return lens(width, height, (fx, 0, cx, 0, fy, cy), model, distortion)


def _from_ros_or_opencv(content: dict[str, Any]) -> CameraModel:
    width, height = int(content["image_width"]), int(content["image_height"])
    distortion = _numbers(content.get("distortion_coefficients", content.get("dist_coeffs", [])))
    model = content.get("distortion_model", "fisheye" if content.get("fisheye_model") else "")
    matrix = _numbers(content["camera_matrix"])
    if len(matrix) != 9:
        raise InputError(f"camera_matrix has {len(matrix)} numbers, not 9")
    if str(model).strip().lower() == "plumb_bob" and len(distortion) == 4 and matrix[0] < width / 2:
        raise InputError(
            "it says plumb_bob, but has a fisheye's four coefficients and wide view: "
            "set distortion_model to equidistant, or add a fifth coefficient of 0"
        )
    return lens(width, height, matrix, str(model), distortion)


def read_calibration(path: Path) -> CameraModel:
    content = read_yaml(path)
    try:
        if "cam1" in content:
            log.info("%s holds several cameras: using cam0", path)
        return _from_kalibr(content["cam0"]) if "cam0" in content else _from_ros_or_opencv(content)
    except KeyError as error:
        raise InputError(f"calibration {path} has no {error.args[0]}") from error
    except (InputError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"calibration {path}: {one_line(error)}") from error


def assumed(width: int, height: int, field_of_view_deg: float) -> CameraModel:
    focal = width / 2 / math.tan(math.radians(field_of_view_deg) / 2)
    return CameraModel(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)


def resized(camera: CameraModel, width: int, height: int) -> CameraModel:
    across, down = width / camera.width, height / camera.height
    if abs(across / down - 1) > 0.01:
        raise InputError(
            f"the calibration is for {camera.width}×{camera.height}, which is another shape than "
            f"the {width}×{height} image: calibrate at this resolution"
        )
    return dataclasses.replace(
        camera,
        width=width,
        height=height,
        fx=camera.fx * across,
        fy=camera.fy * down,
        cx=(camera.cx + 0.5) * across - 0.5,
        cy=(camera.cy + 0.5) * down - 0.5,
    )
