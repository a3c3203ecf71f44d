"""Scores one simulated run from the light that the lamps really gave. docs/simulator.md defines each figure."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.canbus.receiver import LampSetting
from ihc_core.records import VehicleKind, Vehicles
from ihc_lab.scoring.switching import spells, switching_errors
from ihc_lab.sim.lamps.photometry import HIGH_STRAY_CD, Headlamps
from ihc_lab.sim.scenario import Scenario
from ihc_lab.sim.scoring.controllers import oracle
from ihc_lab.sim.scoring.truth import LIMITS, Other, Truth

ALLOWED_EXCESS_S = 0.1
_SETTLE_S = 1.0
_CLEAR_LAMP_M = 300
#: What both lamps scatter even into a perfect shadow.
_STRAY_CD = 2.5 * HIGH_STRAY_CD
_DISTANCE_BANDS_M = ((0, 50), (50, 100), (100, 200), (200, 400), (400, 1500))


@dataclass(frozen=True)
class _Step:
    """One other vehicle at one step."""

    index: int
    other: Other
    lux: float
    is_shaded: bool
    #: The product's distance to it, NaN if it has not found it.
    estimate_m: float


def _rounded(value: float | None, digits: int = 3) -> float | None:
    return None if value is None else round(float(value), digits)


def _estimate(other: Other, found: Vehicles | None) -> float:
    if found is None or not len(found.id):
        return np.nan
    miss = np.abs(found.azimuth_rad - other.azimuth_rad)
    miss[found.kind == VehicleKind.EXPECTED] = np.inf
    near = miss.min() < 0.003 + 1.2 / other.lamp_distance_m
    return float(found.distance_m[miss.argmin()]) if near else np.nan


class Scorer:
    def __init__(self, scenario: Scenario, lamps: Headlamps) -> None:
        self._scenario, self._lamps = scenario, lamps

        self._truths: list[Truth] = []
        self._settings: list[LampSetting] = []
        self._steps: dict[int, list[_Step]] = defaultdict(list)
        self._flux = self._oracle_flux = 0.0

    def add(self, truth: Truth, setting: LampSetting, found: Vehicles | None = None) -> None:
        lamps = self._lamps
        self._flux += lamps.high_flux_lm(setting)
        self._oracle_flux += lamps.high_flux_lm(oracle(truth, lamps))
        for other in truth.others:
            lux = float((lamps.lux(setting, other.watchers) * other.exposed).max())
            shaded = self._is_shaded(setting, other.watchers)
            step = _Step(len(self._truths), other, lux, shaded, _estimate(other, found))
            self._steps[other.vehicle.number].append(step)
        self._truths.append(truth)
        self._settings.append(setting)

    def _is_shaded(self, setting: LampSetting, points: Floats) -> bool:
        """Whether the high-beam LEDs give these points under a tenth of their full light."""
        is_high = ~self._lamps.layout.is_low
        full = self._lamps.lux_per_led(points)[is_high]
        cut = (
            full
            if setting.cutoff_rad is None
            else self._lamps.lux_per_led(points, setting.cutoff_rad)[is_high]
        )
        candela = setting.duty[is_high] @ cut * (points**2).sum(axis=1)
        return bool(
            (
                candela <= np.maximum(0.1 * full.sum(axis=0) * (points**2).sum(axis=1), _STRAY_CD)
            ).all()
        )

    def result(self) -> dict[str, Any]:
        t = self._t = np.array([truth.t for truth in self._truths])
        self._ends = np.append(t, t[-1] + 1 / self._scenario.camera.fps)
        minutes = self._ends[-1] / 60
        beams = np.array([setting.beam for setting in self._settings])
        is_on = np.array([setting.duty > 0.5 for setting in self._settings])
        should_dip = np.array([truth.should_dip for truth in self._truths])
        settled = t >= min(_SETTLE_S, t[-1])
        excesses = [
            self._length_s(*s) for steps in self._steps.values() for s in spells(self._over(steps))
        ]
        too_slow = np.array([truth.low_only == "low_speed" for truth in self._truths]) & (
            beams != "low"
        )
        low_only = np.array([bool(truth.low_only) for truth in self._truths]) & settled
        return {
            "name": self._scenario.name,
            "seed": self._scenario.seed,
            "passed": bool(
                max(excesses, default=0) <= ALLOWED_EXCESS_S + 1e-6 and not too_slow.any()
            ),
            "duration_s": _rounded(self._ends[-1]),
            "distance_km": _rounded(self._ends[-1] * self._scenario.speed_kmh / 3600),
            "glare_s": _rounded(sum(excesses)),
            "longest_glare_s": _rounded(max(excesses, default=0)),
            "bands": self._bands(),
            "light_kept": _rounded(self._flux / self._oracle_flux if self._oracle_flux else None),
            "flux_lm_s": _rounded(self._flux / self._scenario.camera.fps),
            "oracle_flux_lm_s": _rounded(self._oracle_flux / self._scenario.camera.fps),
            "low_only_kept": _rounded(
                (beams[low_only] == "low").mean() if low_only.any() else None
            ),
            "reaction_s": self._reactions(),
            "release_s": self._releases(beams),
            "first_sight_s": next(
                (_rounded(t[s.index]) for s in self._steps[0] if s.other.visible), None
            ),
            "lead_s": _rounded(self._lead()),
            "false_dips": None
            if self._scenario.vehicles or low_only.any()
            else self._dips(beams, settled),
            "beam_changes_per_min": _rounded((beams[1:] != beams[:-1]).sum() / minutes, 1),
            "led_toggles_per_min": _rounded((is_on[1:] != is_on[:-1]).sum() / minutes, 1),
            **switching_errors(t[settled], should_dip[settled], beams[settled] != "high"),
            **self._detection(),
        }

    def curves(self) -> list[dict[str, Any]]:
        """Lux against distance, for each other vehicle."""
        scored = (
            [s for s in steps if s.other.exposed.any() and s.other.distance_m < 300]
            for steps in self._steps.values()
        )
        return [
            {
                "kind": steps[0].other.kind,
                "t": [round(self._truths[s.index].t, 3) for s in steps],
                "distance_m": [round(s.other.distance_m, 1) for s in steps],
                "lux": [round(s.lux, 4) for s in steps],
                "over": [self._is_over(s) for s in steps],
            }
            for steps in scored
            if steps
        ]

    def _length_s(self, start: int, end: int) -> float:
        return float(self._ends[end] - self._ends[start])

    def _is_scored(self, other: Other) -> bool:
        return 15 <= other.distance_m < min(self._scenario.scored_to_m, LIMITS[other.kind][-1][1])

    def _is_over(self, step: _Step) -> bool:
        return self._is_scored(step.other) and step.lux > step.other.limit_lux

    def _timeline(self, steps: list[_Step], flags: list[bool]) -> Bools:
        line = np.zeros(len(self._t), bool)
        line[[step.index for step in steps]] = flags
        return line

    def _over(self, steps: list[_Step]) -> Bools:
        return self._timeline(steps, [self._is_over(step) for step in steps])

    def _bands(self) -> list[dict[str, Any]]:
        steps = [s for steps in self._steps.values() for s in steps if self._is_scored(s.other)]
        return [
            {
                "kind": kind,
                "from_m": near,
                "to_m": far,
                "limit_lux": limit,
                "peak_lux": _rounded(max(lux)),
            }
            for kind, bands in LIMITS.items()
            for near, far, limit in bands
            if (
                lux := [
                    s.lux
                    for s in steps
                    if s.other.kind == kind and near <= s.other.distance_m < far
                ]
            )
        ]

    def _reactions(self) -> list[float | None]:
        """From each appearance of a near lamp in our beam's field, to the shadow on its driver."""
        times = []
        for steps in self._steps.values():
            in_field = [
                s.other.visible and abs(s.other.azimuth_rad) < np.radians(20) for s in steps
            ]
            clear = self._timeline(steps, [s.other.lamp_distance_m < _CLEAR_LAMP_M for s in steps])
            shaded = self._timeline(steps, [s.is_shaded for s in steps])
            for start, end in spells(self._timeline(steps, in_field)):
                if clear[start] and self._t[start] >= _SETTLE_S:
                    waited = next(iter(np.flatnonzero(shaded[start:end])), end - start)
                    times.append(_rounded(self._length_s(start, start + waited)))
        return times

    def _releases(self, beams: Floats) -> list[float | None]:
        """From the last vehicle leaving sight, to high beam. A gap too short to tell is left out."""
        busy = np.array(
            [bool(t.low_only) or any(o.is_ahead for o in t.others) for t in self._truths]
        )
        times = []
        for start, end in spells(~busy):
            high = np.flatnonzero(beams[start:end] == "high")
            after_vehicle = start and not self._truths[start - 1].low_only
            if after_vehicle and (len(high) or self._length_s(start, end) > 2.5):
                times.append(_rounded(self._length_s(start, start + next(iter(high), end - start))))
        return times

    def _lead(self) -> float | None:
        """How long before a hidden vehicle's first sight the place where it appears was dimmed."""
        steps = self._steps.get(0, [])
        first = next((step for step in steps if step.other.visible), None)
        if first is None or first is steps[0] or first.other.kind != "oncoming":
            return None
        if not first.is_shaded:
            later = next((s for s in steps if s.index > first.index and s.is_shaded), steps[-1])
            return -self._length_s(first.index, later.index)
        # While the vehicle is hidden, that place is the furthest point of its lane that is in sight.
        index, places = first.index, {step.index: step.other.emergence for step in steps}
        while self._t[index - 1] >= _SETTLE_S and (place := places.get(index - 1)) is not None:
            if not self._is_shaded(self._settings[index - 1], place):
                break
            index -= 1
        return self._length_s(index, first.index)

    def _dips(self, beams: Floats, settled: Bools) -> int:
        return len(spells((beams != "high") & settled))

    def _detection(self) -> dict[str, Any]:
        steps = [step for step in self._steps.get(0, []) if step.other.is_ahead]
        is_found = np.array([np.isfinite(step.estimate_m) for step in steps])
        window = round(self._scenario.camera.fps)
        steady = (
            i for i in range(len(steps)) if is_found[i] and is_found[i : i + window].mean() >= 0.9
        )
        first = next(steady, None)
        true_m = np.array([step.other.lamp_distance_m for step in steps])
        error = np.abs(np.array([step.estimate_m for step in steps]) / true_m - 1)
        bands = (
            {f"{a}-{b}": is_found & (true_m >= a) & (true_m < b) for a, b in _DISTANCE_BANDS_M}
            if steps
            else {}
        )
        return {
            "first_detection_m": None if first is None else _rounded(true_m[first], 0),
            "distance_error": {
                name: _rounded(np.median(error[rows])) for name, rows in bands.items() if rows.any()
            },
        }
