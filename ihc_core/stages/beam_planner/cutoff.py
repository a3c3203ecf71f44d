"""The highest cut-off that stays under the other vehicles."""

import math

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import Aim, Hazards, VehicleKind
from ihc_core.stages.beam_planner import low_beam
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.shadows import zones


def is_dazzled_by_low_beam(hazards: Hazards, eyes: Floats) -> Bools:
    """Only for such a driver, as over a crest, is the beam levelled below the low beam."""
    return np.asarray(np.isfinite(eyes) & (low_beam.allowed(hazards) < 1))


def under_each(
    hazards: Hazards, eyes: Floats, layout: LedLayout, params: BeamPlannerParams, aim: Aim
) -> Floats:
    where, low = zones(hazards, layout, params, aim), layout.low_cutoff_rad
    margin = math.radians(params.cutoff_margin_deg)
    is_dazzled = is_dazzled_by_low_beam(hazards, eyes)
    levelled = np.where(is_dazzled, np.minimum(eyes - margin - 2 * aim.pitch_sigma_rad, low), low)
    angle = np.maximum(where.bottom.min(axis=0) - margin, levelled)
    # A lone lamp may be a truck's roof marker, with the driver well below it.
    is_unsure = (hazards.kind == VehicleKind.EXPECTED) | (hazards.lamps == 1)
    return np.where(is_unsure, np.minimum(angle, low), angle)
