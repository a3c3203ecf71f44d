"""Where other drivers' eyes and mirrors may be, as seen from each of our lamps."""

import math
from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import Aim, Hazards, VehicleKind
from ihc_core.stages.beam_planner.params import BeamPlannerParams

#: A truck driver's eyes are up to 1.6 m above its lamps, and lamps set close seem a fifth further off.
_EYES_ABOVE_M = 1.9
#: Eyes sit behind headlamps, and mirrors ahead of tail lamps: a car's, and a truck's.
_CAB_DEPTH_M = 2.5
_TRUCK_DEPTH_M = 9.0
#: Further off, a truck's length hardly moves its mirrors, and their limit is seldom reached.
_LENGTH_MATTERS_M = 35.0
#: A lone lamp may be one side of a car.
_LONE_LAMP_SIDE_M = 0.7
_EXPECTED_SIDE_M = 1.5
#: How wrong a focal length may be, and with it every azimuth.
_FOCAL_ERROR = 0.04
#: No glare is counted nearer than this, and a vehicle that seems nearer is mostly misjudged.
_NEAREST_M = 14.0
#: A distance that is vaguer than this share is so because it may be much greater.
_VAGUEST = 0.6
#: What passes us does so at no less than this azimuth, and closes at no less than this speed.
_AHEAD_RAD, _LEAST_SPEED_MPS = math.radians(2.5), 10.0
#: Its own speed towards us, if it is oncoming and if it is a cyclist whom we catch up with.
_ONCOMING_MPS, _CYCLIST_MPS = 15.0, -7.0
#: Without our yaw rate, what sweeps further aside than this may be a far vehicle in a bend.
IN_A_BEND_RAD = math.radians(5)
#: A bend that leads that far aside hides its traffic until about here.
_SIGHT_IN_A_BEND_M = 120.0
#: An unseen vehicle may be anywhere within this much more each second.
_DRIFT_RPS = math.radians(0.8)


@dataclass(frozen=True)
class Bounds:
    """[lamp, vehicle] angles in radians."""

    right: Floats
    left: Floats
    #: The other vehicle's lamps, which are lower than any eye or mirror.
    bottom: Floats
    top: Floats

    def as_rows(self) -> Floats:
        """[vehicle, lamp, (right, left, bottom, top)]"""
        return np.array([self.right, self.left, self.bottom, self.top]).T


def aim_margin(sigma_rad: float, params: BeamPlannerParams) -> float:
    return math.hypot(2 * sigma_rad, math.radians(params.lamp_aim_deg))


def _by_its_sweep_m(vehicles: Hazards) -> Floats:
    """How near a lone lamp is if it sweeps outwards because it is about to pass us, whatever it looks like.

    Its azimuth over its rate is then the time until it passes. A faint lamp seems far until the end.
    """
    ego, is_oncoming = vehicles.scene.ego, vehicles.kind == VehicleKind.ONCOMING
    turning = ego.yaw_rate_or_zero * (1 + is_oncoming)
    outwards = (vehicles.azimuth_rate_rps + turning) * np.sign(vehicles.azimuth_rad)
    own_mps = np.where(is_oncoming, _ONCOMING_MPS, _CYCLIST_MPS)
    closing_mps = np.maximum(max(0.0, ego.speed_mps) + own_mps, _LEAST_SPEED_MPS)
    passes_s = np.maximum(np.abs(vehicles.azimuth_rad), _AHEAD_RAD) / np.maximum(outwards, 1e-6)
    is_told = math.isfinite(ego.yaw_rate_rps) | (np.abs(vehicles.azimuth_rad) < IN_A_BEND_RAD)
    return np.where(is_told & (vehicles.lamps == 1), closing_mps * passes_s, np.inf)


def _out_of_a_bend_m(vehicles: Hazards) -> Floats:
    """How near a lone headlamp at the side may be. Half hidden in a bend, it looks faint and far."""
    is_aside = np.abs(vehicles.azimuth_rad) > IN_A_BEND_RAD
    is_lone = (vehicles.kind == VehicleKind.ONCOMING) & (vehicles.lamps == 1)
    return np.where(is_aside & is_lone, _SIGHT_IN_A_BEND_M, np.inf)


def bound_corners(vehicles: Hazards, position_m: Floats, params: BeamPlannerParams) -> Floats:
    """Bounds every corner of distance uncertainty, vehicle size and the motion still to come.

    A vehicle's row holds the right, left, bottom and top that it has from each lamp in turn.
    """
    camera = vehicles.scene.camera
    # What is probably no vehicle, and is also much nearer than it seems, is too unlikely to cover.
    sigmas = params.distance_sigmas * np.sqrt(vehicles.probability)
    doubt = sigmas * np.minimum(vehicles.distance_sigma_m / vehicles.distance_m, _VAGUEST)
    # Axes: distance, time, side, lamp, vehicle.
    nearest_m = np.minimum(_by_its_sweep_m(vehicles), _out_of_a_bend_m(vehicles))
    nearest = np.minimum(1 / (1 + doubt), nearest_m / vehicles.distance_m)
    scale = np.array([nearest, 1 / np.maximum(1 - doubt, 0.05)])[:, None, None, None]
    ahead_s = np.array([0, params.latency_s + vehicles.scene.latency_s])[:, None, None, None]
    side = np.array([-1, 1])[:, None, None]
    now_m = np.maximum(vehicles.distance_m * scale, _NEAREST_M)
    distance_m = np.maximum(now_m + vehicles.range_rate_mps * ahead_s, _NEAREST_M * 0.8)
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
    lamp_x, lamp_y, lamp_z = position_m.T[:, :, None]
    x = np.maximum(distance_m * np.cos(azimuth) - lamp_x, 0.5)
    y = distance_m * np.sin(azimuth) + camera.left_m - lamp_y
    # A vehicle ahead points the way that it moves, so in a bend its mirrors swing out sideways.
    ego = vehicles.scene.ego
    turning = vehicles.azimuth_rate_rps + ego.yaw_rate_or_zero
    heading = vehicles.azimuth_rad + turning * vehicles.distance_m / max(5.0, ego.speed_mps)
    is_preceding = vehicles.kind == VehicleKind.PRECEDING
    may_be_long = is_preceding & (vehicles.lamps == 2) & (vehicles.distance_m < _LENGTH_MATTERS_M)
    depth_m = np.where(may_be_long, _TRUCK_DEPTH_M, _CAB_DEPTH_M)
    swing_m = depth_m * heading.clip(-0.8, 0.8) * is_preceding
    across = np.concatenate([np.arctan2(y, x), np.arctan2(y + swing_m, x + depth_m)])
    if may_be_long.any():  # In the next lane, it points the way that we do.
        across = np.concatenate([across, np.arctan2(y, x + depth_m)])
    if not camera.calibrated:  # The distance is then a guess too, and may be far greater.
        across = np.concatenate(
            [across, azimuth.clip(-np.pi / 2, np.pi / 2).repeat(len(position_m), axis=3)]
        )
    elevation = vehicles.elevation_rad + vehicles.elevation_rate_rps * ahead_s
    z, reach = distance_m * np.tan(elevation) + camera.height_m - lamp_z, np.hypot(x, y)
    corners = (0, 1, 2)
    bottom = np.arctan2(z, reach).min(axis=corners)
    top = np.arctan2(z + _EYES_ABOVE_M, reach).max(axis=corners)
    bounds = np.array([across.min(axis=corners), across.max(axis=corners), bottom, top])
    return bounds.T.reshape(-1, 4 * len(position_m))


def zones(vehicles: Hazards, layout: LedLayout, params: BeamPlannerParams, aim: Aim) -> Bounds:
    """Where each driver may be, with the margins for our own aim."""
    corners = bound_corners(vehicles, layout.position_m, params)
    right, left, bottom, top = corners.reshape(-1, len(layout.position_m), 4).T
    camera, margin = vehicles.scene.camera, math.radians(params.margin_deg)
    off_axis = np.abs(vehicles.azimuth_rad - camera.yaw_rad)
    # A light that is probably no vehicle, and is also aimed far off, is too unlikely to cover.
    yaw_rad = np.where(vehicles.probability > 0.5, 2, 1) * aim.yaw_sigma_rad
    aside = max(margin, math.radians(params.lamp_aim_deg)) + np.hypot(
        yaw_rad, _FOCAL_ERROR * off_axis
    )
    up = aim_margin(aim.pitch_sigma_rad, params)
    return Bounds(
        right - aside, left + aside, bottom - up - aim.lift_rad, top + math.hypot(margin, up)
    )
