"""What our own driver gets: light on the road, and a beam that holds still."""

import math

import numpy as np

from ihc_core.arrays import Bools
from ihc_lab.scoring.switching import spells
from ihc_lab.sim.scoring.history import History

#: A false dip counts once more for each such time that it lasts.
_DIP_S = 5.0
#: An LED that changes and changes back within this time has blinked.
_BLINK_S = 1.0
#: A dark blink this near to a vehicle is its shadow passing.
_NEAR_VEHICLE_RAD = math.radians(3)
#: LEDs that end a blink within this time are seen as one.
_TOGETHER_S = 0.15


def light_kept(history: History, during: Bools | slice = slice(None)) -> float | None:
    ours, _, oracles, _ = np.array(history.flux)[during].sum(axis=0)
    return float(ours / oracles) if oracles else None


def low_beam_kept(history: History) -> float:
    """In the worst second."""
    second = np.ones(min(round(1 / history.period_s), len(history.flux)))
    ours, oracles = (np.convolve(f, second, "valid") for f in np.array(history.flux).T[1::2])
    return min(float((ours / np.maximum(oracles, 1e-9)).min()), 1.0)


def false_dips(history: History) -> int:
    dipped = spells((history.beams != "high") & history.settled)
    return sum(math.ceil(history.length_s(*spell) / _DIP_S) for spell in dipped)


def blinks(history: History) -> int:
    layout, count = history.lamps.layout, len(history.truths)
    azimuth = layout.cells_rad[..., :2].mean(axis=2).ravel()
    middle = layout.cells_rad[..., 2:].mean(axis=2).ravel()
    is_lit = np.array(
        [
            (s.duty.ravel() > 0.5) & (s.cutoff_rad is None or middle < s.cutoff_rad)
            for s in history.settings
        ]
    )
    is_needed = np.zeros_like(is_lit)
    for step in history.all_steps:
        if step.other.visible:
            reach = _NEAR_VEHICLE_RAD + 2 / step.other.lamp_distance_m
            is_needed[step.index] |= np.abs(azimuth - step.other.azimuth_rad) < reach
    ends = sorted(
        history.truths[end].t
        for lit, needed in zip(is_lit.T, is_needed.T, strict=True)
        for start, end in spells(lit) + spells(~lit)
        if start > 0 and end < count and history.length_s(start, end) < _BLINK_S
        if lit[start] or not needed[start:end].any()
    )
    seen, last_s = 0, -math.inf
    for end_s in ends:
        if end_s - last_s > _TOGETHER_S:
            seen, last_s = seen + 1, end_s
    return seen
