import math
from typing import Any

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import read_layout
from ihc_core.config.low_beam_floor import LEAST_SHARE, LEAST_SIGHT_S, LowBeamFloor
from ihc_core.lamps.zones import completed
from ihc_core.records import LEVELS, Beam, Hazards, Objects, Scene, VehicleKind, Vehicles, Zones
from ihc_core.stages.base import Stage
from ihc_core.stages.beam_planner import dimming, matrix
from ihc_core.stages.beam_planner.divided_road import DividedRoad
from ihc_core.stages.beam_planner.doubts import Doubts
from ihc_core.stages.beam_planner.external import ExternalObjects
from ihc_core.stages.beam_planner.low_beam import DriversBelow
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.policy import chosen_policy, reasons_for
from ihc_core.stages.beam_planner.ramp import Ramp, in_the_way
from ihc_core.stages.beam_planner.shadows import zones
from ihc_core.stages.beam_planner.surroundings import Surroundings
from ihc_core.stages.beam_planner.watch import Watch

_CUTOFF_RISE_RPS = math.radians(6.0)
#: The gate rounds duty down and reads a newer speed than ours, so we keep this far from its floor.
_LEAST_SHARE = LEAST_SHARE + 1 / LEVELS
_LEAST_SIGHT_S = 1.1 * LEAST_SIGHT_S
#: One frame counts for no more watched time than this, however long ago the last one was.
_LONGEST_LOOK_S = 0.1


class BeamPlanner(Stage[BeamPlannerParams, Vehicles, Zones]):
    name = "beam_planner"
    output = Zones

    def __init__(self, params: BeamPlannerParams) -> None:
        self.layout = read_layout(params.layout)
        self._floor, self._policy = LowBeamFloor(self.layout), chosen_policy(params)()
        self.external = ExternalObjects(params)
        #: This frame's zones so far.
        self._zones = Zones(Scene())
        self.layout.peak_cd  # noqa: B018  Photometry that cannot be read is refused at the start.
        super().__init__(params)

    def configure(self, params: BeamPlannerParams) -> None:
        is_other = (params.policy, params.mode) != (self.params.policy, self.params.mode)
        if is_other and (policy := chosen_policy(params)) is not type(self._policy):
            self._policy = policy()
        self.params = params

    def reset(self) -> None:
        self._probe_rad: Floats = np.zeros(0)
        self._snow = 0.0
        self._surroundings, self._policy = Surroundings(), type(self._policy)()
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
        self._policy.resume()

    def hear(self, news: object) -> None:
        super().hear(news)
        if isinstance(news, Objects):
            self._probe_rad, self._snow = news.probe_rad, news.snow
            self._watch.hear(news)

    def side_inputs(self) -> dict[str, Any]:
        return super().side_inputs() | {"external": self.external.as_json()}

    def restore(self, side_inputs: dict[str, Any]) -> None:
        self.external.restore(side_inputs["external"])

    def step(self, given: Vehicles, dt: float) -> Zones:
        given, dt = Hazards.of(given), min(dt, _LONGEST_LOOK_S)
        if not self.params.provident:
            given = given.take(np.flatnonzero(given.kind != VehicleKind.EXPECTED))
        reasons = self._surroundings.reasons(given, self._snow, self.params, dt)
        reasons += self._policy.town(given, self.params, dt)
        if self.aim.state == "impossible":
            reasons.append("camera_misaligned")
        if self._watch.goes_on(given, self.params.watch_s, dt) and not reasons:
            reasons = ["watching"]
        given, self._zones = self.external.added_to(given, self.params), Zones(given.scene)
        reasons += self.external.reasons
        if self.params.mode != "matrix":
            is_dark = np.full(len(given.id), self._is_dipped)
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

    def _beam(
        self, given: Vehicles, beam: str, reasons: list[str], duty: Floats, cutoff: float = math.nan
    ) -> Beam:
        return Beam(given.scene, beam, self.params.mode, tuple(reasons), cutoff, duty[0], duty[1])

    def _switch(self, given: Hazards, reasons: list[str], dt: float) -> Beam:
        if reasons := self._policy.dip(given, reasons, self.params, dt):
            return self._beam(given, "low", reasons, self.layout.is_low)
        return self._beam(given, "high", ["clear"], np.ones(self.layout.is_low.shape))

    def _cutoff(self, given: Hazards, reasons: list[str], dt: float) -> Beam:
        layout = self.layout
        wanted = layout.low_cutoff_rad if reasons else layout.top_rad
        if len(given.id):
            wanted, reasons = min(wanted, self._under(given)), reasons + reasons_for(given)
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
        angle = float(self._policy.cutoffs(given, eyes, layout, params, self.aim).min())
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
        dimmed, notes = self._dimming.duty(given, self._probe_rad, params, self.aim, dt)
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
            return is_lit, is_held, reasons_for(given, counted)
        most = np.where(shaded, 0, low_rows)
        return most.min(axis=2), is_held, reasons_for(given, most.min(axis=(0, 1)) < 1)
