"""The vehicles as one frame shows them, in the car's axes."""

from typing import Any, NamedTuple

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.grouping.directions import Directions
from ihc_core.records import FIRST_DOUBT_ID, LightKind, Objects, VehicleKind
from ihc_core.vision import boxes
from ihc_core.vision.rays import angles

_AHEAD_S = 0.02
#: A spot that spreads this much wider than high is two lamps that blur into one.
_MERGED = 1.25
#: Lamps that touch pull each other's centres inwards. Fitted on simulated lamps from 25 to 200 m.
_TOUCHING = 1.7


class Sightings(NamedTuple):
    """Each field has a value for every vehicle, or for just one. Angles are in radians."""

    #: Of the middle between its main lamps.
    azimuth: Any
    elevation: Any
    azimuth_rate: Any
    elevation_rate: Any
    #: The azimuths between which its likely lights lie.
    rightmost: Any
    leftmost: Any
    #: A `VehicleKind`.
    kind: Any
    is_confirmed: Any
    #: 0 for an outline or a glow.
    lamps: Any
    #: Between its lamps, or across an outline. 0 for one round lamp.
    gap: Any
    #: Of its box, with the overlap that this is expected to have.
    width: Any
    height: Any
    overlap: Any
    #: The means over its main lights, which are 0 while it is unseen.
    light_width: Any
    light_height: Any
    bottom: Any
    top: Any
    peak: Any


def _merged_gap_px(across_px: Floats, down_px: Floats) -> Floats:
    return np.asarray(
        2 * np.sqrt(np.abs(across_px**2 - down_px**2)) * (across_px > _MERGED * down_px)
    )


def sightings(objects: Objects, lights: Directions) -> Sightings:
    focal_px, lamps_px = objects.scene.camera.fx, objects.vehicle_lamps
    later = boxes.centres(lamps_px) + objects.vehicle_velocity * _AHEAD_S
    corners = (
        part for box in (lamps_px, objects.vehicle_span) for part in (box[:, :2], box[:, 2:])
    )
    one, other, first, last, later = angles(
        objects.scene.camera, np.concatenate([*corners, later])
    ).reshape(5, -1, 2)
    at = (one + other) / 2
    is_main = (objects.vehicle_id[:, None] == objects.owner * objects.is_main) * 1.0
    measured = np.column_stack([lights.size, lights.extent[:, 2:], objects.peak, objects.spread])
    means = is_main @ measured / np.maximum(is_main.sum(axis=1, keepdims=True), 1)
    light_width, light_height, bottom, top, peak, across_px, down_px = means.T
    gap, merged = np.abs(one[:, 0] - other[:, 0]), _merged_gap_px(across_px, down_px) / focal_px
    is_body = is_main @ (objects.kind == LightKind.BODY) > 0
    lamps = (1 + (gap > 0)) * ~(is_body | (objects.vehicle_kind == VehicleKind.EXPECTED))
    gap = np.where(gap < 1.1 * light_width, np.sqrt(gap**2 + _TOUCHING * merged**2), gap)
    gap = np.where(lamps == 2, gap, np.where(is_body, light_width, merged * lamps))
    fields = (
        *(*at.T, *((later - at) / _AHEAD_S).T),
        *(np.minimum(first, last)[:, 0], np.maximum(first, last)[:, 0]),
        *(objects.vehicle_kind, objects.vehicle_id < FIRST_DOUBT_ID, lamps, gap),
        *(*(boxes.sizes(objects.vehicle_box).T / focal_px), objects.vehicle_overlap),
        *(light_width, light_height, bottom, top, peak),
    )
    return Sightings(*fields)
