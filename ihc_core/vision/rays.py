"""From pixels to directions in the car's frame. Points are undistorted, never images."""

import math
from functools import lru_cache

import cv2
import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import CameraModel


def rotation(roll: float, pitch: float, yaw: float) -> Floats:
    """REP 103: turns a tilted frame's vectors into its parent's."""
    (cr, cp, cy), (sr, sp, sy) = np.cos([roll, pitch, yaw]), np.sin([roll, pitch, yaw])
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )


@lru_cache(maxsize=4)
def _mounting(camera: CameraModel) -> Floats:
    return rotation(camera.roll_rad, camera.pitch_rad, camera.yaw_rad)


@lru_cache(maxsize=4)
def _pinhole(camera: CameraModel) -> tuple[Floats, Floats]:
    """A pixel's ray is the first, less the second times the pixel."""
    per_pixel = _mounting(camera)[:, 1:] / (camera.fx, camera.fy)
    return _mounting(camera)[:, :1] + per_pixel @ [[camera.cx + 0.5], [camera.cy + 0.5]], per_pixel


def _straightened(camera: CameraModel, pixels: Floats) -> tuple[Floats, Floats, Floats]:
    """Points without the lens's distortion, an origin and a slope. A ray is origin − slope · point."""
    points = np.asarray(pixels, float).reshape(-1, 2)
    if not (len(points) and (any(camera.distortion) or camera.model == "equidistant")):
        return points, *_pinhole(camera)
    matrix = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1]])
    lens = cv2.fisheye if camera.model == "equidistant" else cv2
    points = lens.undistortPoints(points[:, None] - 0.5, matrix, np.array(camera.distortion))
    return points[:, 0], _mounting(camera)[:, :1], _mounting(camera)[:, 1:]


def angles(camera: CameraModel, pixels: Floats) -> Floats:
    """[point, (azimuth, elevation)] in radians, as seen from the camera."""
    points, origin, slope = _straightened(camera, pixels)
    x, y, z = origin - slope.dot(points.T)
    return np.array([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T


@lru_cache(maxsize=4)
def azimuth_limits(camera: CameraModel) -> tuple[float, float]:
    """The rightmost and leftmost azimuth that the camera sees."""
    edges = angles(camera, np.array([[0, camera.cy], [camera.width, camera.cy]]))[:, 0]
    return float(edges.min()), float(edges.max())


def horizon_row(camera: CameraModel) -> float:
    return camera.cy + 0.5 - camera.fy * math.tan(camera.pitch_rad)
