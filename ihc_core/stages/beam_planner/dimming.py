"""Zones that are dimmed and not shaded: bright signs, and the lights that the tracker is probing."""

import math

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import Aim, Vehicles
from ihc_core.stages.beam_planner.shadows import Zones

#: Neither has a known distance, so each lamp sees it as if from this far.
_SIGN_M, _PROBED_M = 50.0, 150.0
#: A probe dims to this duty, and reaches this far to each side beyond the uncertainty of our aim.
PROBE_DUTY, _PROBE_RAD = 0.6, math.radians(0.3)


def _from_lamps(
    extent_rad: Floats, distance_m: float, vehicles: Vehicles, position_m: Floats
) -> Zones:
    camera = vehicles.scene.camera
    aside, up = ((position_m[:, 1:] - (camera.left_m, camera.height_m)) / distance_m).T[..., None]
    right, left, bottom, top = extent_rad.T
    return Zones(right - aside, left - aside, bottom - up, top - up)


def on_signs(vehicles: Vehicles, position_m: Floats) -> Zones:
    return _from_lamps(vehicles.sign_rad, _SIGN_M, vehicles, position_m)


def on_probes(azimuth_rad: Floats, vehicles: Vehicles, position_m: Floats, aim: Aim) -> Zones:
    reach, height = _PROBE_RAD + aim.yaw_sigma_rad / 2, math.radians(1)
    extent = np.outer(azimuth_rad, (1, 1, 0, 0)) + (-reach, reach, -height, height)
    return _from_lamps(extent, _PROBED_M, vehicles, position_m)
