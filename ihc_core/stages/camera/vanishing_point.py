"""The direction in which we drive: the point from which markings, kerbs and rails stream past.

Places are slopes in the car's axes, as the camera is believed to be aimed: `across` to the left,
and `up`. A line on the ground that runs our way is

    across = across₀ + slant · (drop + crest / drop) + bend / drop,  with drop = up₀ − up.

`bend` and `crest` are the road's curvatures sideways and downwards, times half the camera's height.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.records import CameraModel
from ihc_core.vision.channels import brightest_channel
from ihc_core.vision.rays import angles, rotation

_WIDTH = 400
_MIN_RIDGE_LEVELS = 3.0
_MAX_POINTS = 360
#: From about 30 m inwards. Further on, the road's own bends and hills would count.
_MIN_DROP = 0.04
#: The sine by which a point's own direction may miss the vanishing point.
_AGREES = 0.09
_MIN_POINTS = 7
_ROUGH_ERROR = 0.05
#: Lines closer in direction than this are one, and two that cross at less than that fix no point.
_SAME_LINE_RAD = 0.05
_CROSSING_RAD = 0.6
#: A road whose bend would move the point by more than this is not straight enough to tell.
_BENT_RAD = math.radians(0.9)
#: How far a point misses its line, over the `crest` of a usual hill.
_CREST_PRIOR = 0.001 / 0.0002
_TRIES = np.random.default_rng(0).random((2, 120))


class Sighting(NamedTuple):
    """As `CameraModel` has them."""

    yaw_rad: float
    pitch_rad: float
    #: By how much the yaw would differ if the lines were free to curve.
    bent_rad: float
    #: The curvature of the road that they would then show.
    curvature_per_m: float

    @property
    def is_straight_enough(self) -> bool:
        return abs(self.bent_rad) < _BENT_RAD


def sample(image: Pixels) -> Pixels:
    size = _WIDTH, max(round(len(image) * _WIDTH / image.shape[1]), 8)
    return brightest_channel(cv2.resize(image, size, interpolation=cv2.INTER_LINEAR))


def _ridges(grey: Pixels, camera: CameraModel) -> tuple[Floats, Floats]:
    """The middle of each thin, slanting, bright line in each row, and its unit normal."""
    smooth = cv2.GaussianBlur(grey.astype(np.float32), (5, 3), 0)
    ridge = cv2.morphologyEx(smooth, cv2.MORPH_TOPHAT, np.ones((1, 21), np.uint8))
    is_top = (ridge >= cv2.dilate(ridge, np.ones((1, 9), np.uint8))) & (ridge > _MIN_RIDGE_LEVELS)
    row, column = np.divmod(np.flatnonzero(is_top), _WIDTH)
    inside = (column > 7) & (column < _WIDTH - 8)
    row, column = row[inside], column[inside]
    dx, dy = cv2.Scharr(smooth, -1, 1, 0), cv2.Scharr(smooth, -1, 0, 1)
    xx, yy, xy = (
        cv2.blur(product, (11, 7))[row, column] for product in (dx * dx, dy * dy, dx * dy)
    )
    strength, turn = np.hypot(xx - yy, 2 * xy), np.arctan2(2 * xy, xx - yy) / 2
    is_line = (
        (strength > 0.8 * (xx + yy)) & (np.abs(np.cos(turn)) > 0.12) & (np.abs(np.sin(turn)) > 0.15)
    )
    chosen = np.flatnonzero(is_line)
    chosen = np.sort(chosen[np.argsort(-strength[chosen], kind="stable")[:_MAX_POINTS]])
    row, column, turn, offsets = row[chosen], column[chosen], turn[chosen], np.arange(-7, 8)
    profile = np.maximum(
        ridge[row[:, None], column[:, None] + offsets] - 0.5 * ridge[row, column, None], 0
    )
    pixels = np.array([column + profile @ offsets / profile.sum(axis=1), row]).T + 0.5
    pixels = np.vstack([pixels, pixels + np.array([-np.sin(turn), np.cos(turn)]).T])
    azimuth, elevation = angles(
        camera, pixels * (camera.width / _WIDTH, camera.height / len(grey))
    ).T
    points, moved = np.array([np.tan(azimuth), np.tan(elevation) / np.cos(azimuth)]).T.reshape(
        2, -1, 2
    )
    normals = (moved - points)[:, ::-1] * (1, -1)
    return points, normals / (np.hypot(*normals.T)[:, None] + 1e-12)


def _agreeing(points: Floats, normals: Floats, candidates: Floats) -> tuple[Floats, Floats]:
    """[candidate, point]: whether its line leads to the candidate, and how far left of it it lies."""
    across, up = points[:, 0] - candidates[:, :1], points[:, 1] - candidates[:, 1:]
    miss = np.abs(across * normals[:, 0] + up * normals[:, 1])
    return (miss < _AGREES * np.hypot(across, up)) & (up < -_MIN_DROP), across


def _roughly(points: Floats, normals: Floats) -> Floats | None:
    """Of the crossings of some pairs of lines, the one that most points on both sides lead to."""
    is_left = normals[:, 0] * normals[:, 1] > 0
    sides = np.flatnonzero(is_left), np.flatnonzero(~is_left)
    if min(map(len, sides)) < _MIN_POINTS:
        return None
    pairs = np.array(
        [side[(tries * len(side)).astype(int)] for side, tries in zip(sides, _TRIES, strict=True)]
    ).T
    offsets = (points * normals).sum(axis=1)
    candidates = np.linalg.solve(normals[pairs], offsets[pairs, None])[..., 0]
    agrees, across = _agreeing(points, normals, candidates)
    return np.asarray(
        candidates[((agrees & (across > 0)).sum(1) * (agrees & (across < 0)).sum(1)).argmax()]
    )


def _lines(points: Floats, normals: Floats, rough: Floats) -> list[Floats]:
    near = points[_agreeing(points, normals, rough[None])[0][0]]
    direction = np.arctan2(near[:, 0] - rough[0], rough[1] - near[:, 1])
    order = direction.argsort(kind="stable")
    groups = np.split(near[order], np.flatnonzero(np.diff(direction[order]) > _SAME_LINE_RAD) + 1)
    return [group for group in groups if len(group) >= _MIN_POINTS and np.ptp(group[:, 1]) > 0.015]


def _crossing(
    lines: list[Floats], start: Floats, bend: float, fits_crest: bool
) -> tuple[Floats, float, float] | None:
    """The point that fits all lines best, how far a further bend would move it, and that bend.

    An unknown lens bends lines as a crest does, so a crest can only be fitted through a known one.
    """
    across, up = np.concatenate(lines).T
    member = np.repeat(np.eye(len(lines)), [len(line) for line in lines], axis=0)
    point, weight, crest = start, np.ones(len(up)), 0.0
    slant = member.T @ (across - point[0]) / (member.T @ (point[1] - up))
    if np.ptp(np.arctan(slant)) < _CROSSING_RAD:
        return None
    prior = np.eye(1, len(lines) + 4, 2) * (_CREST_PRIOR if fits_crest else 1e6)
    for _ in range(4):
        drop, own = np.maximum(point[1] - up, _MIN_DROP / 2), member @ slant
        miss, scale = (
            across - point[0] - own * (drop + crest / drop) - bend / drop,
            weight / np.hypot(1, own),
        )
        design = np.column_stack(
            [np.ones(len(up)), own, own / drop, member * drop[:, None], 1 / drop]
        )
        design, wanted = (
            np.vstack([design * scale[:, None], prior]),
            np.append(miss * scale, -crest * prior[0, 2]),
        )
        step = np.linalg.lstsq(design[:, :-1], wanted, rcond=None)[0]
        point, crest, slant = point + step[:2], crest + step[2], slant + step[3:]
        left = np.abs(wanted - design[:, :-1] @ step)[:-1] / weight
        weight = 1 / np.hypot(1, left / (2 * np.median(left) + 1e-4)) ** 2
    free = np.linalg.lstsq(design, wanted, rcond=None)[0]
    return point, float(free[0] - step[0]), float(free[-1])


def points_on_lines(grey: Pixels, camera: CameraModel) -> int:
    """How many points of a `sample` lie on lines that rise to one vanishing point."""
    points, normals = _ridges(grey, camera)
    rough = _roughly(points, normals)
    lines = [] if rough is None else _lines(points, normals, rough)
    return sum(map(len, lines)) if len(lines) > 1 else 0


def look(grey: Pixels, camera: CameraModel, curvature_per_m: float) -> Sighting | None:
    """How the camera is aimed, by one `sample`. None if the picture cannot tell."""
    points, normals = _ridges(grey, camera)
    rough = _roughly(points, normals)
    lines = [] if rough is None else _lines(points, normals, rough)
    if rough is None or len(lines) < 2:
        return None
    bend = curvature_per_m * camera.height_m / 2
    found = _crossing(lines, rough, bend, camera.calibrated)
    # The rough point takes the lines for straight, so it lies further into a bend.
    reach = _ROUGH_ERROR + abs(bend) / _MIN_DROP
    if found is None or not np.abs(found[0] - rough).max() < reach:
        return None
    x, y, z = np.array([1, *found[0]]) @ rotation(0, camera.pitch_rad, camera.yaw_rad)
    shown = curvature_per_m + 2 * found[2] / camera.height_m
    return Sighting(-math.atan2(y, math.hypot(x, z)), math.atan2(z, x), found[1], shown)
