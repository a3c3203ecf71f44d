"""How much wider than its vehicle each shadow is, and whether its edges fit FMVSS 108's transition zone."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from ihc_core.canbus.receiver import LampSetting
from ihc_core.config.led_layout import LedLayout
from ihc_lab.sim.lamps.photometry import EDGE_SIGMA_DEG
from ihc_lab.sim.scoring.history import History, rounded
from ihc_lab.sim.scoring.truth import LIMITS, Other

TRANSITION_DEG = 1.0
_DARK_DUTY, _FULL_DUTY = 0.1, 0.9
#: In this angle an LED's blurred edge rises from the first of those shares to the second.
BLUR_DEG = 2 * float(ndtri(_FULL_DUTY)) * EDGE_SIGMA_DEG


def _shadow_deg(
    other: Other, setting: LampSetting, layout: LedLayout
) -> tuple[float, float, float]:
    """Its width, how far it reaches beyond the vehicle, and its edge's width, for the worse lamp and side.

    It is read in the lowest high-beam row. All are NaN if the driver is in no shadow there.
    """
    found = []
    for lamp, (x, y, _) in enumerate(other.lamps.mean(axis=0) - layout.position_m):
        row = layout.is_lowest_high[lamp]
        right, left = layout.cells_rad[lamp, row, :2].T
        is_lit, middle = setting.duty[lamp, row] >= _FULL_DUTY, math.atan2(y, x)
        if not is_lit[(right <= middle) & (middle < left)].all():
            start = left[is_lit & (left <= middle)].max(initial=right.min())
            end = right[is_lit & (right > middle)].min(initial=left.max())
            half = other.vehicle.build.width / 2 / math.hypot(x, y)
            is_dark = (setting.duty[lamp, row] <= _DARK_DUTY) & (right >= start) & (left <= end)
            edge = max(
                right[is_dark].min(initial=end) - start, end - left[is_dark].max(initial=start)
            )
            found.append((end - start, max(middle - start, end - middle) - half, edge))
    width, beyond, edge = np.degrees(np.max(found, axis=0)) if found else [math.nan] * 3
    return width, beyond, edge + BLUR_DEG


def shadow_widths(history: History) -> list[dict[str, Any]]:
    """One entry for each vehicle that had a matrix shadow within the scored distances."""
    entries = []
    for number, steps in history.steps.items():
        measured = [
            _shadow_deg(step.other, setting, history.lamps.layout)
            for step in steps
            if (setting := history.settings[step.index]).beam == "adaptive"
            and setting.cutoff_rad is None
            and step.other.is_ahead
            and step.other.distance_m < LIMITS[step.other.kind][-1][1]
        ]
        if measured := [pair for pair in measured if math.isfinite(pair[0])]:
            width, beyond, edge = np.transpose(measured)
            entries.append(
                {
                    "vehicle": number,
                    "width_deg": rounded(np.median(width), 2),
                    "beyond_vehicle_deg": rounded(np.median(beyond), 2),
                    "edge_deg": rounded(np.median(edge), 2),
                    "within_transition_zone": rounded((edge <= TRANSITION_DEG).mean()),
                }
            )
    return entries
