"""Reads calibrations, and fits them to the working frame."""

import dataclasses
import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.config.text_files import read_yaml
from ihc_core.errors import InputError, one_line
from ihc_core.records import CameraModel

_PINHOLE = {"plumb_bob", "radtan", "radial-tangential", "rational_polynomial", "none", ""}
_FISHEYE = {"equidistant", "equi", "fisheye", "kannala_brandt"}
_TRANSPORT = re.compile(r"/(compressed(_?video)?|ffmpeg|foxglove|h26[45]|hevc|video)$")
#: A lens's axis meets the sensor within a few hundredths of its middle. These are shares of the
#: image's size. They leave room for a picture that was cropped before it was calibrated.
_MAX_OFF_CENTRE, _MAX_OFF_DIAGONALLY = 0.22, 0.07
_VIEW_DEG = {"plumb_bob": (3.0, 155.0), "equidistant": (3.0, 360.0)}
_MAX_PIXEL_ASPECT = 2.5
FISHEYE_FROM_DEG = 100.0

log = logging.getLogger("ihc")


def lens(
    width: int, height: int, matrix: Sequence[float], model: str, distortion: Sequence[float]
) -> CameraModel:
    """From a row-major 3×3 camera matrix, as in `sensor_msgs/CameraInfo`."""
    fx, _, cx, _, fy, cy, *_ = (float(value) for value in matrix)
    coefficients = tuple(float(value) for value in distortion)
    if not (np.isfinite([fx, fy, cx, cy, *coefficients]).all() and min(fx, fy, width, height) > 0):
        raise InputError("its image size and focal lengths must be positive numbers")
    model = model.strip().lower()
    if model not in _PINHOLE | _FISHEYE:
        raise InputError(f"the lens model '{model}' is not plumb_bob, rational or equidistant")
    if len(coefficients) not in ((4,) if model in _FISHEYE else (0, 4, 5, 8, 12, 14)):
        raise InputError(f"{len(coefficients)} distortion coefficients do not fit '{model}'")
    model = "equidistant" if model in _FISHEYE else "plumb_bob"
    camera = CameraModel(int(width), int(height), fx, fy, cx, cy, model, coefficients, True)
    _check_principal_point(camera)
    _check_view(camera)
    return camera


def _check_principal_point(camera: CameraModel) -> None:
    point = f"its principal point ({camera.cx:.0f}, {camera.cy:.0f})"
    image = f"the {camera.width}×{camera.height} image"
    across, down = camera.cx / camera.width - 0.5, camera.cy / camera.height - 0.5
    if max(abs(across), abs(down)) >= 0.5:
        raise InputError(f"{point} lies outside {image}")
    # A matrix for another resolution is off by the same share in both directions.
    is_scaled = abs(across) > _MAX_OFF_DIAGONALLY and abs(across - down) < abs(across) / 4
    if is_scaled or abs(across) > _MAX_OFF_CENTRE:
        raise InputError(
            f"{point} is far from the middle of {image}, as if the matrix were for "
            f"about {2 * camera.cx + 1:.0f}×{2 * camera.cy + 1:.0f}"
        )


def view_deg(camera: CameraModel) -> float:
    """The horizontal field of view, leaving distortion aside."""
    half = camera.width / 2 / camera.fx
    return 2 * math.degrees(half if camera.model == "equidistant" else math.atan(half))


def _check_view(camera: CameraModel) -> None:
    narrowest, widest = _VIEW_DEG[camera.model]
    if not narrowest <= view_deg(camera) <= widest:
        raise InputError(
            f"its focal length of {camera.fx:g} gives a field of view of {view_deg(camera):.1f}°, "
            "which no such camera has: it must be in pixels"
        )
    if not 1 / _MAX_PIXEL_ASPECT < camera.fx / camera.fy < _MAX_PIXEL_ASPECT:
        raise InputError(
            f"its focal lengths of {camera.fx:g} and {camera.fy:g} give a field of view "
            "of another shape than the image"
        )


def rectified_lens(width: int, height: int, projection: Sequence[float]) -> CameraModel:
    """From the row-major 3×4 matrix P, which describes the picture after rectification."""
    if len(projection) != 12:
        raise InputError(f"its projection matrix has {len(projection)} numbers, not 12")
    return lens(width, height, [*projection[:3], *projection[4:7]], "plumb_bob", (0.0,) * 5)


def without_distortion(camera: CameraModel) -> CameraModel:
    """The best guess for a rectified picture whose calibration has no P."""
    return dataclasses.replace(camera, model="plumb_bob", distortion=(0.0,) * 5)


def camera_info_topic(image_topic: str) -> str:
    """By image_transport's convention, the sibling of the image."""
    return _TRANSPORT.sub("", image_topic).rpartition("/")[0] + "/camera_info"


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


def read_calibration(path: Path, rectified: bool = False) -> CameraModel:
    content = read_yaml(path)
    try:
        if "cam1" in content:
            log.info("%s holds several cameras: using cam0", path)
        raw = _from_kalibr(content["cam0"]) if "cam0" in content else _from_ros_or_opencv(content)
        if rectified and any(projection := _numbers(content.get("projection_matrix") or [])):
            return rectified_lens(raw.width, raw.height, projection)
        return without_distortion(raw) if rectified else raw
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


def guessed(width: int, height: int, field_of_view_deg: float) -> CameraModel:
    """For a camera without a calibration. A very wide lens is far more like a fisheye than a pinhole."""
    pinhole = assumed(width, height, field_of_view_deg)
    if field_of_view_deg <= FISHEYE_FROM_DEG:
        return pinhole
    focal = width / math.radians(field_of_view_deg)
    return dataclasses.replace(
        pinhole, fx=focal, fy=focal, model="equidistant", distortion=(0.0,) * 4
    )
