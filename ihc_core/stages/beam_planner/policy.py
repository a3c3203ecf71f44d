"""The decisions that a paper may make in its own way, and the default's way of making them."""

import importlib
import logging

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import MODES, Aim, Hazards, VehicleKind
from ihc_core.stages.beam_planner import cutoff
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.beam_planner.surroundings import StreetLighting

log = logging.getLogger("ihc")


def reasons_for(hazards: Hazards, counted: Bools | slice = slice(None)) -> list[str]:
    kinds, is_sure = hazards.kind[counted], hazards.probability[counted] >= 1
    sure = [VehicleKind.NAMES[kind] for kind in sorted(set(kinds[is_sure].tolist()))]
    return sure + ["doubt"] * (not is_sure.all())


class Policy:
    """A paper's policy is a subclass, which replaces only what that paper describes."""

    #: The modes that it means something in.
    modes: tuple[str, ...] = MODES

    def __init__(self) -> None:
        self._lighting = StreetLighting()
        self._clear_s = 0.0

    def resume(self) -> None:
        """After a gap, the road has not been clear for any time."""
        self._clear_s = 0.0

    def town(self, hazards: Hazards, params: BeamPlannerParams, dt: float) -> list[str]:
        """The reasons for low beam that lie in how the road is lit."""
        return self._lighting.reasons(hazards, params, dt)

    def dip(
        self, hazards: Hazards, others: list[str], params: BeamPlannerParams, dt: float
    ) -> list[str]:
        """In mode `switch`: all reasons for low beam, with the `others`. It returns with care."""
        reasons = others + reasons_for(hazards)
        self._clear_s = 0.0 if reasons else self._clear_s + dt
        return reasons or ["returning"] * (self._clear_s <= params.return_s)

    def cutoffs(
        self, hazards: Hazards, eyes: Floats, layout: LedLayout, params: BeamPlannerParams, aim: Aim
    ) -> Floats:
        """In mode `cutoff`: the highest for each hazard. `eyes` are `low_beam.DriversBelow`'s."""
        return cutoff.under_each(hazards, eyes, layout, params, aim)


def chosen_policy(params: BeamPlannerParams) -> type[Policy]:
    """The default stands in for a paper's policy that says nothing about this mode."""
    if params.policy == "default":
        return Policy
    module = importlib.import_module(f"{__package__}.papers.{params.policy}")
    paper: type[Policy] = getattr(module, params.policy.title())
    if params.mode in paper.modes:
        return paper
    log.warning(
        "beam_planner.policy %s is for mode %s: mode %s uses the default policy",
        *(params.policy, " or ".join(paper.modes), params.mode),
    )
    return Policy
