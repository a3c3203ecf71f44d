"""A suite's targets: what its figures must reach, beyond not dazzling."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ihc_core.config.parameters import changed, declarations, param
from ihc_core.config.schema import anything, each, keys
from ihc_core.errors import InputError
from ihc_core.records import MODES
from ihc_lab.sim.scoring.figures import figures

_FIGURES = (
    *(
        "light_kept",
        "settled_light_kept",
        "shaded",
        "ahead_lit",
        "dims_per_min",
        "pumps_per_min",
        "seeing_m",
    ),
    *("least_settled_seeing_gain", "false_dips_per_10_km", "found", "identities"),
    *("least_first_detection_m", "calibration_error", "least_low_only_kept", "glare_s"),
)
_LIMITS = (-1e6, 1e6)


@dataclass(frozen=True)
class Target:
    figure: str = param("light_kept", "One of the suite's figures", choices=_FIGURES)
    at_least: float = param(_LIMITS[0], "The figure must reach this", "", _LIMITS)
    at_most: float = param(_LIMITS[1], "The figure must stay within this", "", _LIMITS)
    mode: str = param("matrix", "The target holds in this mode", choices=(*MODES, "any"))
    filmed_with: str = param(
        "our_beam", "And with this beam in the pictures", choices=("our_beam", "low", "high", "any")
    )
    scenario: str = param("", "It counts the scenarios whose names begin like this")


_TARGET = keys(
    {"figure": anything}, dict.fromkeys(list(declarations(Target))[1:], anything), "a target"
)


def read_targets(entries: Any, name: str = "aims") -> tuple[Target, ...]:
    for entry in (targets := each(_TARGET)(entries, name)):
        if not entry.keys() & {"at_least", "at_most"}:
            raise InputError(f"the target {entry} needs 'at_least' or 'at_most'")
    return tuple(changed(Target(), entry, name) for entry in targets)


def judge(
    suite: str, targets: Sequence[Target], runs: Sequence[Mapping[str, Any]], controller: str
) -> list[dict[str, Any]]:
    """An entry for each target that applies. `met` is None where the runs do not give its figure."""
    judged = []
    for target in targets:
        counted = [
            run
            for run in runs
            if run["name"].startswith(target.scenario)
            and target.mode in ("any", run["mode"])
            and target.filmed_with in ("any", run["filmed_with"])
        ]
        # By its definition the oracle keeps to the lux limits alone, and shades nobody beyond them.
        if counted and (controller, target.figure) != ("oracle", "shaded"):
            value = figures(counted).get(target.figure)
            bounds = {
                k: v for k, v in vars(target).items() if k.startswith("at_") and v not in _LIMITS
            }
            met = (
                None
                if value is None or math.isnan(value)
                else target.at_least <= value <= target.at_most
            )
            where = {"suite": suite, "scenario": target.scenario, "figure": target.figure}
            judged.append(where | bounds | {"value": value, "met": met})
    return judged


def describe(judged: Sequence[Mapping[str, Any]]) -> str:
    """A line for each target that is missed, and the count of those that are met."""
    lines = [
        f"missed target of {target['suite']}{'/' * bool(target['scenario'])}{target['scenario']}: "
        f"{target['figure']} is {target['value']:g}, and should be "
        + " and ".join(
            f"{key.replace('_', ' ')} {target[key]:g}" for key in target if key.startswith("at_")
        )
        for target in judged
        if target["met"] is False
    ]
    results = [target["met"] for target in judged if target["met"] is not None]
    return "\n".join([*lines, f"{sum(results)} of {len(results)} targets are met"])
