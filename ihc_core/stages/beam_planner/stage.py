import logging
import math
from typing import Any, Self

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import read_layout
from ihc_core.config.low_beam_floor import LEAST_SHARE, LEAST_SIGHT_S, LowBeamFloor
from ihc_core.lamps.zones import completed
from ihc_core.records import LEVELS, Beam, Hazards, Scene, VehicleKind, Zones
from ihc_core.stages.base import Stage
from ihc_core.stages.beam_planner import cutoff, dimming, matrix
from ihc_core.stages.beam_planner.divided_road import DividedRoad
from ihc_core.stages.beam_planner.doubts import Doubts
from ihc_core.stages.beam_planner.external import ExternalObjects
from ihc_core.stages.beam_planner.low_beam import DriversBelow
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.ramp import Ramp, in_the_way
from ihc_core.stages.beam_planner.shadows import zones
from ihc_core.stages.beam_planner.surroundings import StreetLighting, Surroundings
from ihc_core.stages.beam_planner.watch import Watch

_CUTOFF_RISE_RPS = math.radians(6.0)
#: The gate rounds duty down and reads a newer speed than ours, so we keep this far from its floor.
_LEAST_SHARE = LEAST_SHARE + 1 / LEVELS
_LEAST_SIGHT_S = 1.1 * LEAST_SIGHT_S
#: One frame counts for no more watched time than this, however long ago the last one was.
_LONGEST_LOOK_S = 0.1
#: The mode that each paper's policy is for.
_PAPERS = {"li": "switch", "lopez": "cutoff", "rebut": "cutoff"}

log = logging.getLogger("ihc")


def _reasons_for(hazards: Hazards, counted: Bools | slice = slice(None)) -> list[str]:
    kinds, is_sure = hazards.kind[counted], hazards.probability[counted] >= 1
    sure = [VehicleKind.NAMES[kind] for kind in sorted(set(kinds[is_sure].tolist()))]
    return sure + ["doubt"] * (not is_sure.all())


class BeamPlanner(Stage[BeamPlannerParams, Hazards, Zones]):
    name = "beam_planner"
    output = Zones

    def __init__(self, params: BeamPlannerParams) -> None:
        self.layout = read_layout(params.layout)
        self._floor = LowBeamFloor(self.layout)
        self.external = ExternalObjects(params)
        #: This frame's zones so far.
        self._zones = Zones(Scene())
        self.layout.peak_cd  # noqa: B018  Photometry that cannot be read is refused at the start.
        super().__init__(params)

    @staticmethod
    def papers(params: BeamPlannerParams) -> list[str]:
        """The default stands in for a paper's policy that says nothing about this mode."""
        if (mode := _PAPERS.get(params.policy)) == params.mode:
            return [f"{__package__}.papers.{params.policy}:{params.policy.title()}"]
        if mode:
            log.warning(
                "beam_planner.policy %s is for mode %s: mode %s uses the default policy",
                *(params.policy, mode, params.mode),
            )
        return []

    def take_over(self, earlier: Self) -> None:
        super().take_over(earlier)
        self.external = earlier.external

    def configure(self, params: BeamPlannerParams) -> None:
        self._clear_s *= params.mode == self.params.mode
        self.params = params

    def reset(self) -> None:
        self._surroundings, self._lighting = Surroundings(), StreetLighting()
        self._divided_road = DividedRoad()
        self._drivers_below = DriversBelow()
        self.resume()

    def resume(self) -> None:
        """The lamps fell to low beam in the gap. They rise from there, after a new watch."""
        self._ramp = Ramp(self.layout.is_low)
        self._cutoff_rad = self.layout.low_cutoff_rad
        self._clear_s, self._watch = 0.0, Watch()
        self._is_dipped, self._doubts = True, Doubts(self.layout)
        self._dimming = dimming.Dimming(self.layout)

    def side_inputs(self) -> dict[str, Any]:
        return super().side_inputs() | {"external": self.external.as_json()}

    def restore(self, side_inputs: dict[str, Any]) -> None:
        if "external" in side_inputs:
            self.external.restore(side_inputs["external"])

    def step(self, given: Hazards, dt: float) -> Zones:
        dt = min(dt, _LONGEST_LOOK_S)
        if not self.params.provident:
            given = given.take(np.flatnonzero(given.kind != VehicleKind.EXPECTED))
        reasons = self._surroundings.reasons(given, self.params, dt)
        reasons += self.town(given, dt)
        if self.aim.state == "impossible":
            reasons.append("camera_misaligned")
        if self._watch.goes_on(given, self.params.watch_s, dt) and not reasons:
            reasons = ["watching"]
        given, self._zones = self.external.added_to(given, self.params), Zones(given.scene)
        reasons += self.external.reasons
        if self.params.mode != "matrix":
            # These lamps cannot dim a bend's exit beforehand, so a doubt there is spared without a wait.
            is_dark = self._dimming.is_at_bend_exit(given, dt) | self._is_dipped
            given = given.take(self._doubts.heeded(given, is_dark, self.params, dt).nonzero()[0])
        if self.params.mode == "switch":
            beam = self._switch(given, reasons, dt)
        elif self.params.mode == "cutoff":
            beam = self._cutoff(given, reasons, dt)
        else:
            beam = self._matrix(given, reasons, dt)
        if self.params.mode != "matrix":
            self._ramp = Ramp(self.layout.is_low)
        self._is_dipped = beam.beam == "low"
        return completed(self._zones.changed(**vars(beam)), self.layout)

    def town(self, hazards: Hazards, dt: float) -> list[str]:
        """The reasons for low beam that lie in how the road is lit."""
        return self._lighting.reasons(hazards, self.params, dt)

    def dip(self, hazards: Hazards, others: list[str], dt: float) -> list[str]:
        """In mode `switch`: all reasons for low beam, with the `others`. It returns with care."""
        reasons = others + _reasons_for(hazards)
        self._clear_s = 0.0 if reasons else self._clear_s + dt
        return reasons or ["returning"] * (self._clear_s <= self.params.return_s)

    def cutoffs(self, hazards: Hazards, eyes: Floats) -> Floats:
        """In mode `cutoff`: the highest for each hazard. `eyes` are `low_beam.DriversBelow`'s."""
        return cutoff.under_each(hazards, eyes, self.layout, self.params, self.aim)

    def _beam(
        self, given: Hazards, beam: str, reasons: list[str], duty: Floats, angle: float = math.nan
    ) -> Beam:
        return Beam(given.scene, beam, self.params.mode, tuple(reasons), angle, duty[0], duty[1])

    def _switch(self, given: Hazards, reasons: list[str], dt: float) -> Beam:
        if reasons := self.dip(given, reasons, dt):
            return self._beam(given, "low", reasons, self.layout.is_low)
        return self._beam(given, "high", ["clear"], np.ones(self.layout.is_low.shape))

    def _cutoff(self, given: Hazards, reasons: list[str], dt: float) -> Beam:
        layout = self.layout
        wanted = layout.low_cutoff_rad if reasons else layout.top_rad
        if len(given.id):
            wanted, reasons = min(wanted, self._under(given)), reasons + _reasons_for(given)
        self._clear_s = 0.0 if wanted <= self._cutoff_rad else self._clear_s + dt
        rise = _CUTOFF_RISE_RPS * dt * (self._clear_s > self.params.dark_hold_s)
        angle = self._cutoff_rad = max(
            min(wanted, self._cutoff_rad + rise), self._lowest_cutoff(given)
        )
        if angle >= layout.top_rad:
            beam, reasons = "high", ["clear"]
        else:
            beam = "adaptive" if angle > layout.low_cutoff_rad else "low"
        return self._beam(given, beam, reasons or ["returning"], layout.under_cutoff(angle), angle)

    def _under(self, given: Hazards) -> float:
        """The highest cut-off that stays under every hazard."""
        layout, params = self.layout, self.params
        eyes = self._drivers_below.eyes_rad(given, layout, params, self.aim).min(axis=0)
        angle = float(self.cutoffs(given, eyes).min())
        if given.scene.camera.calibrated:
            return angle
        # Angles are a guess, so trust only what lowers the beam, and not below low beam.
        return max(angle - max(given.horizon_rad, 0), layout.low_cutoff_rad)

    def _lowest_cutoff(self, given: Hazards) -> float:
        sight_m = max(0.0, given.scene.ego.speed_mps) * _LEAST_SIGHT_S
        share = max(_LEAST_SHARE, self.params.low_row_floor)
        asked = min(math.radians(self.params.min_cutoff_deg), self.layout.low_cutoff_rad)
        return max(self._floor.lowest_cutoff_rad(share, sight_m), asked)

    def _matrix(self, given: Hazards, reasons: list[str], dt: float) -> Beam:
        layout, params = self.layout, self.params
        far_side = self._divided_road.shaded(given, layout, dt)
        if reasons:
            self._ramp = Ramp(layout.is_low)
            self._doubts.heeded(given, np.ones(len(given.id), bool), params, dt)
            return self._beam(given, "low", reasons, layout.is_low)
        dimmed, notes = self._dimming.duty(given, params, self.aim, dt)
        self._zones = self._dimming.zones
        wanted, is_held, reasons = self._shadows(given, dt)
        wanted = np.minimum(wanted, dimmed) * matrix.usable(given.scene.camera, layout)
        if far_side is not None and params.divided_road:
            wanted, reasons = wanted * ~far_side, reasons + ["divided_road"]
            self._zones = self._zones.joined(self._divided_road.zone(self._zones, layout))
        duty = self._floor.raised(self._ramp.follow(wanted, is_held, params, dt), _LEAST_SHARE)
        if not duty[~layout.is_low].any() and (duty[layout.is_low] == 1).all():
            return self._beam(given, "low", reasons or ["returning"], duty)
        if not reasons and (duty < np.minimum(wanted, params.sign_duty) - 1e-6).any():
            reasons = ["returning"]
        return self._beam(
            given, "adaptive" if reasons else "high", (reasons or ["clear"]) + notes, duty
        )

    def _shadows(self, given: Hazards, dt: float) -> tuple[Floats, Bools, list[str]]:
        """The most duty that each LED may have for the hazards' sake, those that must not rise, and why."""
        layout, params = self.layout, self.params
        if not len(given.id):
            self._doubts.heeded(given, np.zeros(0, bool), params, dt)
            return np.ones(layout.is_low.shape), np.zeros(layout.is_low.shape, bool), []
        where = zones(given, layout, params, self.aim)
        shaded, is_sure = matrix.shaded(where, layout), given.is_confirmed
        further = shaded & ~shaded[..., is_sure].any(axis=2, keepdims=True)
        count = further.sum(axis=(0, 1))
        # An LED that has begun to rise is not dark, or each reflector that it lit would put it out again.
        is_dark = (further & (self._ramp.duty[..., None] > 0)).sum(axis=(0, 1)) < count / 3
        is_heeded = self._doubts.heeded(given, is_dark, params, dt)
        self._zones = (
            matrix.shadows(given, where, layout).take(is_heeded.nonzero()[0]).joined(self._zones)
        )
        shaded &= is_heeded & (is_sure | (count > 0))
        eyes = self._drivers_below.eyes_rad(given, layout, params, self.aim)
        low_rows = matrix.low_rows(given, where, eyes, layout, params)
        is_held = in_the_way(given, where, layout)
        if low_rows is None:
            is_lit, counted = np.asarray(~shaded.any(axis=2)), np.asarray(shaded.any(axis=(0, 1)))
            return is_lit, is_held, _reasons_for(given, counted)
        most = np.where(shaded, 0, low_rows)
        return most.min(axis=2), is_held, _reasons_for(given, most.min(axis=(0, 1)) < 1)
