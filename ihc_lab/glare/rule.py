"""Scores a photometer's readings as 49 CFR 571.108, S14.9.3.12.2 does."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_lab.scoring.switching import spells
from ihc_lab.sim.scoring.truth import LIMITS

LEAST_RATE_HZ, CUTOFF_HZ = 100.0, 35.0
NEAREST_M = 15.0
#: An excess counts if it spans more than this time, unless the nose is this far over its mean.
_BRIEF_S, _PITCH_DEG = 0.1, 0.3
#: The one track whose range stops short of its end, which is the start of a band.
_ENDS_BEFORE_M = 60.0
_CURVE_POINTS = 120


@dataclass(frozen=True)
class Readings:
    t: Floats
    distance_m: Floats
    #: Positive with the nose up.
    pitch_deg: Floats
    #: [reading, photometer]
    lux: Floats
    #: The same with a plain low beam, and with a perfect shadow, where those are known.
    low_beam_lux: Floats | None = None
    shaded_lux: Floats | None = None


def filtered(t: Floats, lux: Floats) -> Floats:
    """A low-pass filter of the first order, which has no overshoot."""
    result = np.array(lux, float)
    for row, kept in enumerate(np.exp(-2 * math.pi * CUTOFF_HZ * np.diff(t)), 1):
        result[row] += kept * (result[row - 1] - result[row])
    return result


def bands_of(
    kind: str, farthest_m: float, distance_m: Floats
) -> list[tuple[float, float, float, Bools]]:
    """Each band within the track's range: its ends, its limit, and which distances lie in it."""
    found: list[tuple[float, float, float, Bools]] = []
    for near_m, far_m, limit in (band for band in LIMITS[kind] if band[0] < farthest_m):
        is_last = far_m >= farthest_m != _ENDS_BEFORE_M
        inside = (distance_m >= near_m) & (
            distance_m <= farthest_m if is_last else distance_m < far_m
        )
        found.append((near_m, min(far_m, farthest_m), limit, inside))
    return found


def _counted(readings: Readings, lux: Floats, limit: Floats) -> Floats:
    """Filtered, with zero for each reading that the rule leaves out. `limit` is NaN out of range."""
    lux, in_range = filtered(readings.t, lux), np.isfinite(limit)
    for photometer in lux.T:
        for start, end in spells(photometer.round(1) > limit):
            if readings.t[end - 1] - readings.t[start] <= _BRIEF_S + 1e-6:
                photometer[start:end] = 0
    is_level = readings.pitch_deg - readings.pitch_deg[in_range].mean() <= _PITCH_DEG + 1e-9
    return np.asarray(lux.max(axis=1) * is_level)


def _cause(limit: float, lux: float, low: float | None, shaded: float | None, aimed: float) -> str:
    """`aimed` is the most that the high beam's own LEDs put there."""
    if lux <= limit:
        return ""
    if shaded is None:
        return "unknown" if low is None else "low_beam" if low > limit else "controller"
    lamp = "" if shaded <= limit else "low_beam" if (low or 0) > limit else "stray_light"
    return " ".join(filter(None, ["controller" * (aimed > limit or not lamp), lamp]))


def judged(readings: Readings, kind: str, farthest_m: float) -> dict[str, Any]:
    """The highest reading that counts in each band, rounded to 0.1 lx, and why it is over its limit."""
    bands, limit = bands_of(kind, farthest_m, readings.distance_m), np.full(len(readings.t), np.nan)
    for _, _, most, inside in bands:
        limit[inside] = most
    aimed = None if readings.shaded_lux is None else readings.lux - readings.shaded_lux
    series = [
        None if lux is None else _counted(readings, lux, limit)
        for lux in (readings.lux, readings.low_beam_lux, readings.shaded_lux, aimed)
    ]
    rows = []
    for near_m, far_m, most, inside in bands:
        ours, low, shaded, own = (
            None if s is None else float(s[inside].max(initial=0).round(1)) for s in series
        )
        assert ours is not None
        row = {"from_m": near_m, "to_m": far_m, "limit_lux": most, "lux": ours, "low_beam_lux": low}
        rows.append(row | {"cause": _cause(most, ours, low, shaded, own or 0)})
    parts = np.array_split(
        np.flatnonzero(np.isfinite(limit)), min(_CURVE_POINTS, np.isfinite(limit).sum())
    )
    curve = {"distance_m": [round(float(readings.distance_m[part].mean()), 1) for part in parts]}
    for name, lux in (("lux", readings.lux), ("low_beam_lux", readings.low_beam_lux)):
        curve[name] = [] if lux is None else [round(float(lux[part].max()), 3) for part in parts]
    return {"passed": not any(row["cause"] for row in rows), "bands": rows, "curve": curve}
