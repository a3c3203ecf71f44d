"""How soon the beam dims, returns and finds a vehicle."""

import math
from typing import Any

import numpy as np

from ihc_lab.scoring.switching import spells
from ihc_lab.sim.scoring.history import SETTLE_S, History, rounded

_CLEAR_LAMP_M = 300
_FIELD_RAD = math.radians(20)
#: A shorter gap between vehicles cannot tell whether the beam would have returned.
_TELLING_GAP_S = 2.5
_DISTANCE_BANDS_M = ((0, 50), (50, 100), (100, 200), (200, 400), (400, 1500))


def reactions(history: History) -> list[float | None]:
    """From each appearance of a near lamp in our beam's field, to the shadow on its driver."""
    times = []
    for steps in history.steps.values():
        in_field = [s.other.visible and abs(s.other.azimuth_rad) < _FIELD_RAD for s in steps]
        clear = history.timeline(steps, [s.other.lamp_distance_m < _CLEAR_LAMP_M for s in steps])
        dimmed = history.timeline(steps, [s.is_dimmed for s in steps])
        for start, end in spells(history.timeline(steps, in_field)):
            if clear[start] and history.truths[start].t >= SETTLE_S:
                waited = next(iter(np.flatnonzero(dimmed[start:end])), end - start)
                times.append(rounded(history.length_s(start, start + waited)))
    return times


def releases(history: History) -> list[float | None]:
    """From the last vehicle leaving sight, to high beam."""
    truths, beams, times = history.truths, history.beams, []
    busy = np.array([bool(t.low_only) or any(o.is_ahead for o in t.others) for t in truths])
    for start, end in spells(~busy):
        high = np.flatnonzero(beams[start:end] == "high")
        after_vehicle = start and not truths[start - 1].low_only
        if after_vehicle and (len(high) or history.length_s(start, end) > _TELLING_GAP_S):
            times.append(rounded(history.length_s(start, start + next(iter(high), end - start))))
    return times


def lead(history: History) -> float | None:
    """How long before a hidden vehicle's first sight the place where it appears was dimmed."""
    steps = history.steps.get(0, [])
    first = next((step for step in steps if step.other.visible), None)
    if first is None or first is steps[0] or first.other.kind != "oncoming":
        return None
    if not first.is_dimmed:
        later = next((s for s in steps if s.index > first.index and s.is_dimmed), steps[-1])
        return -history.length_s(first.index, later.index)
    # While the vehicle is hidden, that place is the furthest point of its lane that is in sight.
    dimmed = history.timeline(steps, [s.emergence_is_dimmed for s in steps]) & history.settled
    index = first.index
    while index and dimmed[index - 1]:
        index -= 1
    return history.length_s(index, first.index)


def detection(history: History) -> dict[str, Any]:
    steps = [step for step in history.steps.get(0, []) if step.other.is_ahead]
    estimate_m = np.array([step.estimate_m for step in steps])
    true_m = np.array([step.other.lamp_distance_m for step in steps])
    is_found, second = np.isfinite(estimate_m), round(1 / history.period_s)
    steady = (i for i in np.flatnonzero(is_found) if is_found[i : i + second].mean() >= 0.9)
    first, error = next(steady, None), np.abs(estimate_m / true_m - 1)
    bands = {f"{a}-{b}": is_found & (true_m >= a) & (true_m < b) for a, b in _DISTANCE_BANDS_M}
    return {
        "first_detection_m": None if first is None else rounded(true_m[first], 0),
        "frames_to_confirm": None if first is None else int(first) + 1,
        "distance_error": {
            name: rounded(np.median(error[rows])) for name, rows in bands.items() if rows.any()
        },
    }
