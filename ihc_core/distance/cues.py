"""Each cue to a vehicle's distance, as inverse distance, where their errors are near Gaussian."""

from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats

FARTHEST_M, NEAREST_M = 1500.0, 3.0
GAP_NOISE_PX = 0.4
GAP_SPREAD = 0.12
#: Fitted on simulated lamps from 25 to 200 m, like `_OVERLAP`.
_BLOOM_POWER, _OVERLAP = 1.8, 1.7
_ROWS = np.linspace(0, 1, 9)


class Estimate(NamedTuple):
    """In 1/m. An infinite sigma means that the cue says nothing."""

    inverse: Floats
    sigma: Floats


def from_lamp_gap(gap_rad: Floats, pixel_rad: float, gap_m: float) -> Estimate:
    """Rebut et al., section II-E."""
    inverse = 2 * np.tan(gap_rad / 2) / gap_m
    sigma = np.hypot(GAP_NOISE_PX * pixel_rad / gap_m, GAP_SPREAD * inverse)
    return Estimate(inverse, np.where(gap_rad > 0, sigma, np.inf))


def merged_gap_px(spread: Floats) -> Floats:
    """The gap of two lamps that blur into one spot, from how much wider than high it is."""
    excess = spread[:, 0] ** 2 - spread[:, 1] ** 2
    return np.where(spread[:, 0] > 1.25 * spread[:, 1], 2 * np.sqrt(np.abs(excess)), 0)


def touching_gap_px(gap_px: Floats, spread: Floats) -> Floats:
    """Lamps that touch pull each other's centres inwards, and widen each other in return."""
    return np.asarray(np.sqrt(gap_px**2 + _OVERLAP * merged_gap_px(spread) ** 2))


def from_ground(depression_rad: Floats, drop_m: Floats, pitch_sigma_rad: float) -> Estimate:
    """Where the ray meets a level plane `drop_m` below the camera."""
    drop_m = np.where(np.abs(drop_m) < 0.05, 0.05, drop_m)
    inverse = np.tan(depression_rad) / drop_m
    return Estimate(inverse, np.hypot(pitch_sigma_rad, 0.18 * inverse) / np.abs(drop_m))


def box_depression(
    lowest_rad: Floats, highest_rad: Floats, centre_rad: Floats, point: str
) -> Floats:
    """The depression whose ground distance is Ewecker's aggregate over a box's rows."""
    if point == "mean":
        rows = lowest_rad[:, None] + (highest_rad - lowest_rad)[:, None] * _ROWS
        return np.asarray(np.arctan(1 / np.mean(1 / np.tan(np.maximum(rows, 1e-3)), axis=1)))
    middle = (lowest_rad + highest_rad) / 2
    choices = {"max": highest_rad, "min": lowest_rad, "lowest": lowest_rad, "median": middle}
    return np.asarray(choices.get(point, centre_rad))


def from_intensity(size_rad: Floats, peak: Floats, size_at_100_m_rad: Floats) -> Estimate:
    """A lamp saturates, so the light received shows as the size of its bloom."""
    inverse = (size_rad * peak / size_at_100_m_rad) ** _BLOOM_POWER / 100
    return Estimate(inverse, 0.6 * inverse + 1e-4)


def from_road(direction: Floats, road: Floats, use_height: bool) -> Estimate:
    """The point of a centre line that lies nearest each ray (Ewecker's PSD-2D and PSD-3D).

    `direction` is [ray, (azimuth, elevation)], and `road` is [point, xyz] from the camera.
    """
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(road, axis=0), axis=1))])
    steps = np.linspace(0, along[-1], 400)
    points = np.array([np.interp(steps, along, axis) for axis in road.T])
    azimuth, elevation = direction.T
    rays = np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation) * use_height]).T
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    points[2] *= use_height
    ahead = rays @ points
    # Every ray starts on the road, so the first metres would always win.
    miss = np.where(ahead > 10, (points**2).sum(axis=0) - ahead**2, np.inf)
    inverse = 1 / np.maximum(np.hypot(*points[:2])[miss.argmin(axis=1)], NEAREST_M)
    return Estimate(inverse, 0.3 * inverse)


def fuse(*estimates: Estimate) -> Estimate:
    weights = [1 / estimate.sigma**2 for estimate in estimates]
    total = np.sum(weights, axis=0)
    inverse = np.sum([e.inverse * w for e, w in zip(estimates, weights, strict=True)], axis=0)
    return Estimate(inverse / total, 1 / np.sqrt(total))


def choose(condition: Floats, chosen: Estimate, otherwise: Estimate) -> Estimate:
    return Estimate(*np.where(condition, chosen, otherwise))
