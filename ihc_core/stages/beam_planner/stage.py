import math

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.led_layout import read_layout
from ihc_core.records import Beam, VehicleKind, Vehicles
from ihc_core.stages.base import Stage
from ihc_core.stages.beam_planner import cutoff, matrix
from ihc_core.stages.beam_planner.li import LiSwitch
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.shadows import zones
from ihc_core.stages.beam_planner.surroundings import Surroundings

_CUTOFF_RISE_RPS = math.radians(6.0)


def _kinds(kinds: Floats) -> list[str]:
    return [VehicleKind.NAMES[kind] for kind in sorted(set(kinds.tolist()))]


class BeamPlanner(Stage[BeamPlannerParams, Vehicles, Beam]):
    name = "beam_planner"
    output = Beam

    def __init__(self, params: BeamPlannerParams) -> None:
        self.layout = read_layout(params.layout)
        super().__init__(params)

    def reset(self) -> None:
        self._surroundings = Surroundings()
        self._ramp = matrix.Ramp(self.layout.is_low)
        self._cutoff_rad = self.layout.low_cutoff_rad
        self._clear_s = 0.0
        self._li = LiSwitch()

    def step(self, given: Vehicles, dt: float) -> Beam:
        if not self.params.provident:
            given = given.take(np.flatnonzero(given.kind != VehicleKind.EXPECTED))
        reasons = self._surroundings.reasons(given, self.params, dt)
        if self.params.mode == "switch":
            beam = self._switch(given, reasons, dt)
        elif self.params.mode == "cutoff":
            beam = self._cutoff(given, reasons, dt)
        else:
            beam = self._matrix(given, reasons, dt)
        if self.params.mode != "matrix":
            self._ramp = matrix.Ramp(self.layout.is_low)
        return beam

    def _beam(
        self, given: Vehicles, beam: str, reasons: list[str], duty: Floats, cutoff: float = math.nan
    ) -> Beam:
        return Beam(given.scene, beam, self.params.mode, tuple(reasons), cutoff, duty[0], duty[1])

    def _switch(self, given: Vehicles, reasons: list[str], dt: float) -> Beam:
        """Dips at once, and returns with care."""
        is_li = self.params.policy == "li"
        reasons = reasons + (
            self._li.update(given, self.params, dt) if is_li else _kinds(given.kind)
        )
        self._clear_s = 0.0 if reasons else self._clear_s + dt
        if self._clear_s > (0 if is_li else self.params.return_s):
            return self._beam(given, "high", ["clear"], np.ones(self.layout.is_low.shape))
        return self._beam(given, "low", reasons or ["returning"], self.layout.is_low)

    def _cutoff(self, given: Vehicles, reasons: list[str], dt: float) -> Beam:
        layout = self.layout
        wanted = layout.low_cutoff_rad if reasons else layout.top_rad
        if len(given.id):
            wanted = min(wanted, cutoff.under(given, layout, self.params))
            reasons = reasons + _kinds(given.kind)
        self._clear_s = 0.0 if wanted <= self._cutoff_rad else self._clear_s + dt
        rise = _CUTOFF_RISE_RPS * dt * (self._clear_s > self.params.dark_hold_s)
        angle = self._cutoff_rad = min(wanted, self._cutoff_rad + rise)
        if angle >= layout.top_rad:
            beam, reasons = "high", ["clear"]
        else:
            beam = "adaptive" if angle > layout.low_cutoff_rad else "low"
        return self._beam(given, beam, reasons or ["returning"], layout.under_cutoff(angle), angle)

    def _matrix(self, given: Vehicles, reasons: list[str], dt: float) -> Beam:
        layout, params = self.layout, self.params
        if reasons:
            self._ramp = matrix.Ramp(layout.is_low)
            return self._beam(given, "low", reasons, layout.is_low)
        wanted = matrix.swung(given, layout, params) * matrix.usable(given.scene.camera, layout)
        notes = []
        if len(given.sign_rad) and params.sign_duty < 1:
            on_sign = matrix.on_signs(given, layout)
            wanted = np.where(on_sign, np.minimum(wanted, params.sign_duty), wanted)
            notes = ["sign"] if on_sign.any() else []
        if len(given.id):
            shaded = matrix.shaded(given, zones(given, layout, params), layout)
            wanted = np.where(shaded.any(axis=2), layout.is_low * params.low_row_floor, wanted)
            reasons = _kinds(given.kind[shaded.any(axis=(0, 1))])
        duty = self._ramp.follow(wanted, params, dt)
        if not duty[~layout.is_low].any() and (duty[layout.is_low] == 1).all():
            return self._beam(given, "low", reasons or ["returning"], duty)
        if not reasons and (duty < np.minimum(wanted, params.sign_duty)).any():
            reasons = ["returning"]
        return self._beam(
            given, "adaptive" if reasons else "high", (reasons or ["clear"]) + notes, duty
        )
