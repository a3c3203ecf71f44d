"""How much wider than its vehicle each shadow is, against FMVSS 108's transition zone."""

import math
from typing import Any

import numpy as np

from ihc_core.canbus.receiver import LampSetting
from ihc_core.config.led_layout import LedLayout
from ihc_lab.sim.scoring.history import History, rounded
from ihc_lab.sim.scoring.truth import LIMITS, Other

TRANSITION_DEG = 1.0
_FULL_DUTY = 0.9


def _shadow_deg(other: Other, setting: LampSetting, layout: LedLayout) -> tuple[float, float]:
    """Its width, and how far it reaches beyond the vehicle, for the worse lamp and side.

    It is read in the lowest high-beam row. Both are NaN if the driver is in no shadow there.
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
            found.append((end - start, max(middle - start, end - middle) - half))
    width, beyond = np.degrees(np.max(found, axis=0)) if found else (math.nan, math.nan)
    return width, beyond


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
            width, beyond = np.transpose(measured)
            entries.append(
                {
                    "vehicle": number,
                    "width_deg": rounded(np.median(width), 2),
                    "beyond_vehicle_deg": rounded(np.median(beyond), 2),
                    "within_transition_zone": rounded((beyond <= TRANSITION_DEG).mean()),
                }
            )
    return entries
