"""The camera's pitch and yaw, from the point to which a straight road's lines converge.

Frames are averaged first. That joins dashes into lines, draws posts out into streaks that converge
on the same point, and cancels the car's pitching.
"""

import dataclasses
import math

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.errors import InputError
from ihc_core.records import CameraModel, Frame
from ihc_core.vision.channels import brightest_channel
from ihc_core.vision.rays import angles

_STRAIGHT_RPS = math.radians(0.6)
_MIN_FRAMES = 30
_SEARCH = np.linspace(-0.2, 0.2, 41)


class Mounting:
    def __init__(self) -> None:
        self.frames = 0
        self._sum: Floats | None = None
        self._camera = CameraModel()

    def add(self, frame: Frame) -> None:
        """Frames of a turning or standing car are left out, where that is known."""
        scene = frame.scene
        if scene.fault or abs(scene.ego.yaw_rate_rps) > _STRAIGHT_RPS or scene.ego.speed_mps < 5:
            return
        value = np.minimum(brightest_channel(frame.image), 200)
        lines = cv2.morphologyEx(
            value, cv2.MORPH_TOPHAT, np.ones((1, value.shape[1] // 24 | 1), np.uint8)
        )
        if self._sum is None or self._sum.shape != lines.shape:
            self._sum, self.frames = np.zeros(lines.shape, np.float32), 0
        self._sum += lines
        self._camera, self.frames = scene.camera, self.frames + 1

    def estimate(self) -> tuple[float, float]:
        """Pitch and yaw in degrees, as `camera.pitch_deg` and `camera.yaw_deg` take them."""
        if self._sum is None or self.frames < _MIN_FRAMES:
            raise InputError(
                f"only {self.frames} frames show the car driving straight; {_MIN_FRAMES} are needed"
            )
        points, normals, weight = self._edges(self._sum / self.frames)

        def misfit(candidate: Floats) -> tuple[Floats, Floats]:
            """The sine by which each edge misses the candidate, and its weight there."""
            offset = points - candidate
            reach = np.hypot(*offset.T) + 1e-9
            return (offset * normals).sum(axis=1) / reach, weight * (offset[:, 1] < -0.02) / reach

        def support(candidate: Floats) -> float:
            sine, counted = misfit(candidate)
            agreeing = weight * (counted > 0) * np.exp(-((sine / 0.05) ** 2))
            # One line alone fits anywhere along itself, so both sides must agree.
            is_left = points[:, 0] > candidate[0]
            return float(agreeing[is_left].sum() * agreeing[~is_left].sum())

        best = max((np.array([x, y]) for x in _SEARCH for y in _SEARCH), key=support)
        if support(best) < (0.05 * weight.sum()) ** 2:
            raise InputError(
                "no road lines converge from both sides: choose a straight stretch with markings"
            )
        for tolerance in np.geomspace(0.06, 0.02, 12):
            sine, counted = misfit(best)
            scaled = normals * (counted * np.exp(-((sine / tolerance) ** 2)))[:, None]
            best = np.linalg.solve(scaled.T @ normals, scaled.T @ (normals * points).sum(axis=1))
        pitch = math.atan(best[1])
        return math.degrees(pitch), -math.degrees(math.atan(best[0] * math.cos(pitch)))

    def _edges(self, mean: Pixels) -> tuple[Floats, Floats, Floats]:
        """Slanting edges as points, unit normals and weights, on the undistorted image plane."""
        smooth = cv2.GaussianBlur(mean, (0, 0), 1.5)
        gx, gy = cv2.Scharr(smooth, -1, 1, 0), cv2.Scharr(smooth, -1, 0, 1)
        xx, yy, xy = (
            cv2.GaussianBlur(product, (0, 0), 5) for product in (gx * gx, gy * gy, gx * gy)
        )
        strength, turn = np.hypot(xx - yy, 2 * xy), np.arctan2(2 * xy, xx - yy) / 2
        usable = (
            (strength > 0.85 * (xx + yy))
            & (np.abs(np.sin(2 * turn)) > 0.25)
            & (strength > np.quantile(strength, 0.93))
        )
        row, column = (axis[:: max(int(usable.sum()) // 3000, 1)] for axis in np.nonzero(usable))
        pixels, along = (
            np.array([column, row]).T + 0.5,
            np.array([-np.sin(turn[row, column]), np.cos(turn[row, column])]).T,
        )
        level = dataclasses.replace(self._camera, pitch_rad=0.0, yaw_rad=0.0)
        (azimuth, elevation) = angles(level, np.vstack([pixels, pixels + along])).T
        points, moved = np.array([np.tan(azimuth), np.tan(elevation) / np.cos(azimuth)]).T.reshape(
            2, -1, 2
        )
        normals = (moved - points)[:, ::-1] * (1, -1)
        return (
            points,
            normals / np.linalg.norm(normals, axis=1, keepdims=True),
            strength[row, column] ** 0.25,
        )
