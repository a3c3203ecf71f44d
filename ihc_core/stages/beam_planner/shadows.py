"""Where other drivers' eyes and mirrors may be, as seen from each of our lamps."""

import math
from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import VehicleKind, Vehicles
from ihc_core.stages.beam_planner.params import BeamPlannerParams

#: A truck driver's eyes above its lamps, scaled to a car's lamp gap as our distance is.
_EYES_ABOVE_M = 1.25
#: Eyes sit behind headlamps, and mirrors ahead of tail lamps.
_CAB_DEPTH_M = 2.5
#: A lone lamp may be one side of a car.
_LONE_LAMP_SIDE_M = 0.7
_EXPECTED_SIDE_M = 1.5
#: An unseen vehicle may be anywhere within this much more each second.
_DRIFT_RPS = math.radians(0.8)


@dataclass(frozen=True)
class Zones:
    """[lamp, vehicle] angles in radians."""

    right: Floats
    left: Floats
    #: The other vehicle's lamps, which are lower than any eye or mirror.
    bottom: Floats
    #: The lowest that eyes or mirrors are likely to be.
    eyes: Floats
    top: Floats


def zones(vehicles: Vehicles, layout: LedLayout, params: BeamPlannerParams) -> Zones:
    """Bounds every corner of distance uncertainty, vehicle size and the motion still to come."""
    camera = vehicles.scene.camera
    doubt = params.distance_sigmas * vehicles.distance_sigma_m / vehicles.distance_m
    # Axes: distance, time, side, lamp, vehicle.
    scale = np.array([1 / (1 + doubt), 1 / np.maximum(1 - doubt, 0.05)])[:, None, None, None]
    ahead_s = np.array([0, params.latency_s])[:, None, None, None]
    side = np.array([-1, 1])[:, None, None]
    now_m = np.maximum(vehicles.distance_m * scale, 4.0)
    distance_m = np.maximum(now_m + vehicles.range_rate_mps * ahead_s, 4.0)
    # A passing car sweeps ever faster, as the inverse of its distance.
    sweep_s = ahead_s * np.minimum(now_m / distance_m, 2)

    is_oncoming = vehicles.kind == VehicleKind.ONCOMING
    beside_m = params.margin_m * ~is_oncoming + _LONE_LAMP_SIDE_M * (vehicles.lamps == 1)
    half_width = vehicles.half_width_rad + beside_m / distance_m + _DRIFT_RPS * vehicles.unseen_s
    # A hidden car keeps to its own lane, which lies to this side of the glow.
    lane_m = (
        _EXPECTED_SIDE_M
        * (vehicles.kind == VehicleKind.EXPECTED)
        * (side == (-1 if params.left_hand_traffic else 1))
    )
    half_width = half_width + lane_m / distance_m
    azimuth = vehicles.azimuth_rad + vehicles.azimuth_rate_rps * sweep_s + side * half_width
    lamp_x, lamp_y, lamp_z = layout.position_m.T[:, :, None]
    x = np.maximum(distance_m * np.cos(azimuth) - lamp_x, 0.5)
    y = distance_m * np.sin(azimuth) + camera.left_m - lamp_y
    # A vehicle ahead points the way that it moves, so in a bend its mirrors swing out sideways.
    ego = vehicles.scene.ego
    turning = vehicles.azimuth_rate_rps + (
        0.0 if math.isnan(ego.yaw_rate_rps) else ego.yaw_rate_rps
    )
    heading = vehicles.azimuth_rad + turning * vehicles.distance_m / max(5.0, ego.speed_mps)
    swing_m = _CAB_DEPTH_M * heading.clip(-0.8, 0.8) * (vehicles.kind == VehicleKind.PRECEDING)
    across = np.concatenate([np.arctan2(y, x), np.arctan2(y + swing_m, x + _CAB_DEPTH_M)])
    elevation = vehicles.elevation_rad + vehicles.elevation_rate_rps * ahead_s
    z, reach = distance_m * np.tan(elevation) + camera.height_m - lamp_z, np.hypot(x, y)

    # Dimming the low beam costs us the road ahead, so that goes by the likeliest distance alone.
    eyes_m = (
        vehicles.distance_m * np.tan(elevation) + camera.height_m - lamp_z + 0.1 + 0.3 * is_oncoming
    )

    corners, margin = (0, 1, 2), math.radians(params.margin_deg)
    return Zones(
        right=across.min(axis=corners) - margin,
        left=across.max(axis=corners) + margin,
        bottom=np.arctan2(z, reach).min(axis=corners),
        eyes=np.arctan2(eyes_m, vehicles.distance_m).min(axis=(0, 1)),
        top=np.arctan2(z + _EYES_ABOVE_M, reach).max(axis=corners) + margin,
    )
