"""Scores one simulated run from the light that the lamps really gave. docs/simulator.md defines each figure."""

from typing import Any

import numpy as np

from ihc_lab.scoring.switching import spells, switching_errors
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scenario import Scenario
from ihc_lab.sim.scoring import comfort, timing
from ihc_lab.sim.scoring.history import History, Step, rounded
from ihc_lab.sim.scoring.shadow_width import shadow_widths
from ihc_lab.sim.scoring.truth import LIMITS

ALLOWED_EXCESS_S = 0.1
#: From this time on, the camera's aim should be known.
AIMED_S = 30.0
_CURVE_M = 300


class Scorer:
    def __init__(self, scenario: Scenario, lamps: Headlamps, mode: str = "matrix") -> None:
        self._scenario = scenario
        self._history = History(lamps, 1 / scenario.camera.fps, mode)
        self.add = self._history.add
        self.add_probabilities = self._history.recognition.add_probabilities

    def result(self, by_the_rule: dict[str, Any] | None = None) -> dict[str, Any]:
        """A fixture's photometers, where there are any, decide on the glare."""
        history, scenario = self._history, self._scenario
        t, beams, settled = history.t, history.beams, history.settled
        duration_s = t[0] + history.length_s(0, len(t))
        minutes = duration_s / 60
        is_on = np.array([setting.duty > 0.5 for setting in history.settings])
        why_low = np.array([truth.low_only for truth in history.truths])
        low_only = (why_low != "") & settled
        excesses, low_beam_kept = self._excesses("lux"), comfort.low_beam_kept(history)
        flux, _, oracle_flux, _ = np.sum(history.flux, axis=0) * history.period_s
        in_sight = [s for s in history.all_steps if s.other.needs_dipping and s.in_high_beam]
        shaded = sum(step.is_shaded for step in in_sight)
        return {
            "name": scenario.name,
            "seed": scenario.seed,
            "family": scenario.camera.family,
            "mode": history.mode,
            "filmed_with": scenario.filmed_with,
            "passed": bool(
                (
                    by_the_rule["passed"]
                    if by_the_rule
                    else max(excesses, default=0) <= ALLOWED_EXCESS_S + 1e-6
                )
                and (beams[why_low == "low_speed"] == "low").all()
                and low_beam_kept >= scenario.min_low_beam_kept
            ),
            "duration_s": rounded(duration_s),
            "distance_km": rounded(duration_s * scenario.speed_kmh / 3600),
            "glare_s": rounded(sum(excesses)),
            "longest_glare_s": rounded(max(excesses, default=0)),
            "low_beam_glare_s": rounded(sum(self._excesses("low_beam_lux"))),
            "bands": self._bands(),
            "fixture": by_the_rule,
            "shaded": rounded(shaded / len(in_sight) if in_sight else None, 4),
            "drivers_in_sight_s": rounded(len(in_sight) * history.period_s),
            "light_kept": rounded(comfort.light_kept(history)),
            "settled_light_kept": rounded(comfort.light_kept(history, t >= AIMED_S)),
            "low_beam_kept": rounded(low_beam_kept),
            "flux_lm_s": rounded(flux),
            "oracle_flux_lm_s": rounded(oracle_flux),
            "low_only_kept": rounded((beams[low_only] == "low").mean() if low_only.any() else None),
            "reaction_s": timing.reactions(history),
            "release_s": timing.releases(history),
            "first_sight_s": next(
                (rounded(t[s.index]) for s in history.steps.get(0, []) if s.other.visible), None
            ),
            "lead_s": rounded(timing.lead(history)),
            "false_dips": None
            if scenario.vehicles or low_only.any()
            else comfort.false_dips(history),
            "high_beam_share": rounded((beams[settled] == "high").mean()),
            "beam_changes_per_min": rounded((beams[1:] != beams[:-1]).sum() / minutes, 1),
            "led_toggles_per_min": rounded((is_on[1:] != is_on[:-1]).sum() / minutes, 1),
            "blinks_per_min": rounded(comfort.blinks(history) / minutes, 1),
            **self._seeing(),
            "shadows": shadow_widths(history),
            **history.recognition.result(),
            **self._switching(),
            **timing.detection(history),
        }

    def curves(self) -> list[dict[str, Any]]:
        """Lux against distance, for each other vehicle."""
        scored = (
            [s for s in steps if s.other.exposed.any() and s.other.distance_m < _CURVE_M]
            for steps in self._history.steps.values()
        )
        return [
            {
                "kind": steps[0].other.kind,
                "t": [round(self._history.truths[s.index].t, 3) for s in steps],
                "distance_m": [round(s.other.distance_m, 1) for s in steps],
                "lux": [round(s.lux, 4) for s in steps],
                "scored": [self._is_scored(s) for s in steps],
                "over": [self._is_over(s, s.lux) for s in steps],
            }
            for steps in scored
            if steps
        ]

    def _seeing(self) -> dict[str, float | None]:
        rows = np.array(self._history.seeing)
        ours, low, oracles = rows[:, 1:].mean(axis=0)
        _, settled, settled_low, _ = rows[rows[:, 0] >= AIMED_S].sum(axis=0)
        return {
            "seeing_m": rounded(ours, 1),
            "low_beam_seeing_m": rounded(low, 1),
            "oracle_seeing_m": rounded(oracles, 1),
            "settled_seeing_gain": rounded(settled / settled_low - 1 if settled_low else None),
        }

    def _is_scored(self, step: Step) -> bool:
        farthest_m = min(self._scenario.scored_to_m, LIMITS[step.other.kind][-1][1])
        return 15 <= step.other.distance_m < farthest_m

    def _is_over(self, step: Step, lux: float) -> bool:
        return self._is_scored(step) and lux > step.other.limit_lux

    def _excesses(self, light: str) -> list[float]:
        history = self._history
        over = (
            history.timeline(steps, [self._is_over(s, getattr(s, light)) for s in steps])
            for steps in history.steps.values()
        )
        return [history.length_s(*spell) for line in over for spell in spells(line)]

    def _bands(self) -> list[dict[str, Any]]:
        steps, found = list(filter(self._is_scored, self._history.all_steps)), []
        for kind, bands in LIMITS.items():
            for near, far, limit in bands:
                lux = [
                    s.lux
                    for s in steps
                    if s.other.kind == kind and near <= s.other.distance_m < far
                ]
                band = {"kind": kind, "from_m": near, "to_m": far, "limit_lux": limit}
                found += [band | {"peak_lux": rounded(max(lux))}] if lux else []
        return found

    def _switching(self) -> dict[str, float]:
        """An adaptive beam has dipped only if its shadows lie on every driver who needs one."""
        history = self._history
        steps, settled, beams = history.all_steps, history.settled, history.beams
        missed = history.timeline(steps, [s.other.needs_dipping and not s.is_shaded for s in steps])
        missed |= np.array([bool(truth.low_only) for truth in history.truths]) & (beams != "low")
        should_dip = np.array([truth.should_dip for truth in history.truths])
        dipped = (beams != "high") & ~missed
        return switching_errors(history.t[settled], should_dip[settled], dipped[settled])
