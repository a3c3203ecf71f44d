"""Each cue to a vehicle's distance, as inverse distance, where their errors are near Gaussian.

They take one vehicle at a time: for the handful in a frame, that is faster than arrays.
"""

import math
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats

FARTHEST_M = 1500.0
NEAREST_M = 3.0
GAP_NOISE_PX = 0.4
GAP_SPREAD = 0.12
#: Fitted on simulated lamps from 25 to 200 m, like `_OVERLAP`.
_BLOOM_POWER = 1.8
_OVERLAP = 1.7
#: Between a bicycle's speed and a motorbike's.
_TWO_WHEELER_MPS = 12.0
_DRIFT_NOISE_RPS = 0.003
_ROWS = np.linspace(0, 1, 9)


class Estimate(NamedTuple):
    """In 1/m."""

    inverse: float
    sigma: float


UNKNOWN = Estimate(0.0, math.inf)


def from_lamp_gap(gap_rad: float, pixel_rad: float, gap_m: float) -> Estimate:
    """Rebut et al., section II-E."""
    if gap_rad <= 0:
        return UNKNOWN
    inverse = 2 * math.tan(gap_rad / 2) / gap_m
    return Estimate(inverse, math.hypot(GAP_NOISE_PX * pixel_rad / gap_m, GAP_SPREAD * inverse))


def merged_gap_px(across_px: float, down_px: float) -> float:
    """The gap of two lamps that blur into one spot, from how much wider than high it spreads."""
    return 2 * math.sqrt(across_px**2 - down_px**2) if across_px > 1.25 * down_px else 0.0


def touching_gap_px(gap_px: float, merged_px: float) -> float:
    """Lamps that touch pull each other's centres inwards, and widen each other in return."""
    return math.sqrt(gap_px**2 + _OVERLAP * merged_px**2)


def from_ground(depression_rad: float, drop_m: float, pitch_sigma_rad: float) -> Estimate:
    """Where the ray meets a level plane `drop_m` below the camera."""
    drop_m = 0.05 if abs(drop_m) < 0.05 else drop_m
    inverse = math.tan(depression_rad) / drop_m
    return Estimate(inverse, math.hypot(pitch_sigma_rad, 0.18 * inverse) / abs(drop_m))


def box_depression(lowest_rad: float, highest_rad: float, centre_rad: float, point: str) -> float:
    """The depression whose ground distance is Ewecker's aggregate over a box's rows."""
    if point == "mean":
        rows = lowest_rad + (highest_rad - lowest_rad) * _ROWS
        return math.atan(1 / np.mean(1 / np.tan(np.maximum(rows, 1e-3))))
    middle = (lowest_rad + highest_rad) / 2
    choices = {"max": highest_rad, "min": lowest_rad, "lowest": lowest_rad, "median": middle}
    return choices.get(point, centre_rad)


def from_intensity(size_rad: float, peak: float, size_at_100_m_rad: float) -> float:
    """A lamp saturates, so the light received shows as the size of its bloom."""
    return math.pow(size_rad * peak / size_at_100_m_rad, _BLOOM_POWER) / 100


def from_parallax(azimuth_rad: float, turning_rps: float, speed_mps: float) -> Estimate:
    """An oncoming vehicle drifts outwards at the closing speed times the sine of its azimuth.

    `turning_rps` is its azimuth rate without our own yaw. A bend hides the drift, so a lamp that
    shows none says nothing.
    """
    across_mps = (speed_mps + _TWO_WHEELER_MPS) * math.sin(azimuth_rad)
    if not (
        abs(across_mps) > 0.3 and turning_rps * math.copysign(1, across_mps) > _DRIFT_NOISE_RPS
    ):
        return UNKNOWN
    inverse = turning_rps / across_mps
    return Estimate(inverse, math.hypot(_DRIFT_NOISE_RPS / across_mps, 0.3 * inverse))


def from_road(azimuth_rad: float, elevation_rad: float, road: Floats, use_height: bool) -> Estimate:
    """The point of a centre line that lies nearest the ray (Ewecker's PSD-2D and PSD-3D).

    `road` is [point, xyz] from the camera.
    """
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(road, axis=0), axis=1))])
    steps = np.linspace(0, along[-1], 400)
    points = np.array([np.interp(steps, along, axis) for axis in road.T])
    points[2] *= use_height
    ray = np.array([np.cos(azimuth_rad), np.sin(azimuth_rad), np.tan(elevation_rad) * use_height])
    ahead = ray / np.linalg.norm(ray) @ points
    # Every ray starts on the road, so the first metres would always win.
    miss = np.where(ahead > 10, (points**2).sum(axis=0) - ahead**2, np.inf)
    inverse = 1 / max(math.hypot(*points[:2, miss.argmin()]), NEAREST_M)
    return Estimate(inverse, 0.3 * inverse)


def fuse(*estimates: Estimate) -> Estimate:
    weighted = total = 0.0
    for inverse, sigma in estimates:
        weighted, total = weighted + inverse / sigma**2, total + 1 / sigma**2
    return Estimate(weighted / total, 1 / math.sqrt(total))
