"""Our low beam is a safety device too, so it gives way only to a sure driver, and only as far as it must."""

import math

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import Aim, Hazards, VehicleKind, Vehicles
from ihc_core.stages.beam_planner.params import BeamPlannerParams

#: The low beam spills this far above its cut-off.
CUTOFF_BLUR_RAD = math.radians(0.2)
_KNOWN_PITCH_RAD = math.radians(0.35)
_AHEAD_RAD = math.radians(4)
_UNDER_RAD = math.radians(0.4)
_BESIDE_RAD = math.radians(2.5)
#: Both lamps' hot spots over one's, with a margin.
_BOTH_LAMPS = 2.4
#: (m, cd) under FMVSS 108's limits at an oncoming driver's eyes, and at a preceding one's mirrors.
_LIMITS_CD = (
    ((15, 300), (60, 1700), (120, 3900), (220, 14_000), (290, 24_000), (900, 240_000)),
    ((15, 3800), (60, 14_000), (80, 24_000), (250, 240_000)),
)
#: Where those limits begin and end.
_LIMITS_M = (15.0, 220.0)
#: A vehicle this near shows its plate, markers and sheen as lights of their own, which seem far.
_CLOSE_M = 25.0
#: Over a crest, a lone headlamp lies so low that its cues disagree. It first shows from about this far.
_VAGUE = 0.8
_OVER_A_CREST_M = 120.0
#: A far lamp's distance is vague, but it is seldom nearer than it seems by more than this share.
_NEARER = 0.15
#: Above their lamps: the lowest mirrors, and the lowest eyes.
_MIRRORS_M = 0.1
_EYES_M = 0.4


def _distance_m(vehicles: Vehicles) -> Floats:
    is_vague = vehicles.distance_sigma_m > _VAGUE * vehicles.distance_m
    is_vague &= (vehicles.kind == VehicleKind.ONCOMING) & (vehicles.lamps == 1)
    return np.asarray(np.maximum(vehicles.distance_m, _OVER_A_CREST_M * is_vague))


def _eyes_rad(
    vehicles: Vehicles, layout: LedLayout, params: BeamPlannerParams, aim: Aim, lean: Floats
) -> Floats:
    """[lamp, vehicle]: its lowest eyes or mirrors, at their highest for a `lean` of 1, or lowest for -1."""
    # Our camera is above our lamps, so the nearer a vehicle is, the higher they see its driver.
    doubt = params.distance_sigmas * vehicles.distance_sigma_m / vehicles.distance_m
    distance_m = _distance_m(vehicles) / (1 + lean * np.minimum(doubt, _NEARER))
    ahead_s = params.latency_s + vehicles.scene.latency_s
    # A new track's motion is mostly noise, so sinking alone makes nobody certainly below.
    sunk = np.minimum(vehicles.elevation_rate_rps * ahead_s, 0)
    elevation = vehicles.elevation_rad + sunk * (lean < 0)
    above_m = np.where(vehicles.kind == VehicleKind.ONCOMING, _EYES_M, _MIRRORS_M)
    above_m = above_m + vehicles.scene.camera.height_m - layout.position_m[:, 2:]
    eyes = np.arctan(np.tan(elevation) + above_m / distance_m)
    return np.asarray(eyes + lean * aim.pitch_sigma_rad)


def _lies_under_another(hazards: Hazards) -> Bools:
    """Such a light is mostly the road mirroring that one, or belongs to a truck with a high cab."""
    azimuth, elevation = hazards.azimuth_rad, hazards.elevation_rad
    is_under = elevation[:, None] < elevation - _UNDER_RAD
    is_under &= np.abs(azimuth[:, None] - azimuth) < _BESIDE_RAD
    is_bright = (hazards.kind == VehicleKind.ONCOMING) & hazards.is_confirmed
    return np.asarray((is_under & is_bright & (hazards.unseen_s == 0)).any(axis=1))


def _may_dim(hazards: Hazards, aim: Aim) -> Bools:
    if not (hazards.scene.camera.calibrated and aim.pitch_sigma_rad < _KNOWN_PITCH_RAD):
        return np.zeros(len(hazards.id), bool)
    is_pair, is_sure = hazards.lamps == 2, hazards.is_confirmed
    # A lone light off to the side is mostly a reflection, or a part of a passing truck.
    is_ahead = (hazards.lamps == 1) & (np.abs(hazards.azimuth_rad) < _AHEAD_RAD)
    # So is one that is wider than the road ahead. A lone tail lamp may be a number plate.
    is_ahead &= (hazards.half_width_rad < _AHEAD_RAD) & (hazards.kind == VehicleKind.ONCOMING)
    is_placed = (is_pair | is_ahead) & (hazards.kind != VehicleKind.EXPECTED)
    is_placed &= (hazards.distance_m > _LIMITS_M[0]) & (
        hazards.distance_m * (1 - _NEARER) < _LIMITS_M[1]
    )
    is_placed &= ~_lies_under_another(hazards)
    is_close = is_pair & is_sure & (hazards.distance_m < _CLOSE_M)
    is_its_own = is_close if is_close.any() else True
    return np.asarray(is_placed & is_sure & is_its_own & (hazards.unseen_s == 0))


class DriversBelow:
    """A driver counts from being certainly below our cut-off, until certainly above it."""

    def __init__(self) -> None:
        self._ids: set[int] = set()

    def eyes_rad(
        self, hazards: Hazards, layout: LedLayout, params: BeamPlannerParams, aim: Aim
    ) -> Floats:
        """[lamp, vehicle]: where their eyes are, and infinity for everyone else."""
        was_below = np.array([each in self._ids for each in hazards.id.tolist()], bool)
        eyes: Floats = np.full((len(layout.position_m), len(was_below)), np.inf)
        is_below = was_below
        if (may_dim := _may_dim(hazards, aim)).any():
            found = _eyes_rad(hazards, layout, params, aim, np.where(was_below, -1.0, 1.0))
            is_reached = found.min(axis=0) < layout.low_cutoff_rad + CUTOFF_BLUR_RAD
            eyes = np.where(may_dim & is_reached, found, eyes)
            is_below = np.where(may_dim, is_reached, was_below)
        self._ids = set(hazards.id[is_below].tolist())
        return eyes


def allowed(vehicles: Vehicles, layout: LedLayout) -> Floats:
    """The share of our low beam's hot spot that keeps each driver within the glare limit."""
    distance_m = _distance_m(vehicles) / (1 + vehicles.distance_sigma_m / vehicles.distance_m)
    oncoming, preceding = (np.interp(distance_m, *np.transpose(bands)) for bands in _LIMITS_CD)
    allowed_cd = np.where(vehicles.kind == VehicleKind.ONCOMING, oncoming, preceding)
    return np.asarray(np.minimum(allowed_cd / (_BOTH_LAMPS * layout.peak_cd["low"]), 1))
