"""The LED mask: shadows, dimmed signs and the swing into bends, changed without strobing."""

from functools import lru_cache

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import CameraModel, Hazards, VehicleState, Zones
from ihc_core.stages.beam_planner import low_beam
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.shadows import Bounds
from ihc_core.vision.rays import azimuth_limits

_TIGHT_BEND_M = 100.0


def shaded(zones: Bounds, layout: LedLayout) -> Bools:
    """[lamp, LED, vehicle]: whether the high-beam LED would reach that driver."""
    right, left, bottom, _ = layout.cells_rad.transpose(2, 0, 1)[..., None]
    # All rows under the eyes go dark too, as the lights that we see may be a truck's roof markers.
    is_under = (bottom < zones.top[:, None]) | layout.is_lowest_high[..., None]
    column = (left > zones.right[:, None]) & (right < zones.left[:, None])
    return np.asarray(column & is_under & ~layout.is_low[..., None])


def shadows(hazards: Hazards, bounds: Bounds, layout: LedLayout) -> Zones:
    """The same shadows for a lamp of any kind. Each is dark from the beam's foot to above the eyes."""
    rows, cells = bounds.as_rows(), layout.cells_rad
    rows[..., 2] = cells[..., 2][~layout.is_low].min()
    rows[..., 3] = np.maximum(rows[..., 3], cells[..., 3][layout.is_lowest_high].min())
    kept = {
        name: getattr(hazards, name) for name in ("id", "kind", "distance_m", "azimuth_rate_rps")
    }
    return Zones(hazards.scene, bounds_rad=rows, duty=np.zeros(len(rows)), **kept)


def low_rows(
    hazards: Hazards, zones: Bounds, eyes: Floats, layout: LedLayout, params: BeamPlannerParams
) -> Floats | None:
    """[lamp, LED, vehicle]: the most duty that a low-beam LED may have, if a driver is below our cut-off."""
    if not np.isfinite(eyes).any():
        return None
    right, left, _, top = layout.cells_rad.transpose(2, 0, 1)[..., None]
    reaches = (
        (left > zones.right[:, None]) & (right < zones.left[:, None]) & layout.is_low[..., None]
    )
    reaches &= top > eyes[:, None] - low_beam.CUTOFF_BLUR_RAD
    return np.where(reaches, np.maximum(low_beam.allowed(hazards, layout), params.low_row_floor), 1)


@lru_cache(maxsize=4)
def usable(camera: CameraModel, layout: LedLayout) -> Bools:
    """All but the high-beam LEDs that shine where the camera cannot see."""
    right, left = azimuth_limits(camera)
    middle = layout.cells_rad[..., :2].mean(axis=2)
    return np.asarray(((middle >= right) & (middle <= left)) | layout.is_low)


def covered(zones: Bounds, layout: LedLayout) -> Bools:
    """[lamp, LED]: the high-beam LEDs that shine into any of these zones."""
    right, left, bottom, top = layout.cells_rad.transpose(2, 0, 1)[..., None]
    across = (left > zones.right[:, None]) & (right < zones.left[:, None])
    up = (top > zones.bottom[:, None]) & (bottom < zones.top[:, None])
    return np.asarray((across & up).any(axis=2) & ~layout.is_low)


def bend_fade(ego: VehicleState, layout: LedLayout) -> Floats:
    """From 0 to 1 towards the outside of a bend. Dimming there moves the beam's weight inwards."""
    curvature = ego.yaw_rate_rps / max(ego.speed_mps, 1.0)
    tightness = min(abs(curvature) * _TIGHT_BEND_M * 1.1 - 0.1, 1)
    if not tightness > 0:
        return np.zeros(layout.is_low.shape)
    outwards = np.degrees(layout.cells_rad[..., :2].mean(axis=2)) * -np.sign(curvature)
    fade = np.clip((outwards - 4) / 10, 0, 1) * ~layout.is_low
    return np.asarray(tightness * fade)
