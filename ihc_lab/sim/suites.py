"""Suites of scenarios, and the figures that sum one up."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ihc_core.config.package_files import shipped_names, shipped_or_own
from ihc_core.config.text_files import read_yaml
from ihc_core.errors import InputError, unknown
from ihc_lab.sim.scenario import Scenario, draw_scenario

_KEYS = ("seeds", "against_no_reflections", "shared", "scenarios")


@dataclass(frozen=True)
class Suite:
    name: str
    scenarios: Mapping[str, Any]
    seeds: int = 1
    #: Run each scenario a second time with reflections ignored, to measure what they gain.
    against_no_reflections: bool = False

    def draw(self, first_seed: int, seeds: int | None = None) -> list[Scenario]:
        drawn = []
        for name, content in self.scenarios.items():
            try:
                if not isinstance(content, dict):
                    raise InputError("a scenario must hold 'key: value' lines")
                drawn += [
                    draw_scenario(content, name, first_seed + n) for n in range(seeds or self.seeds)
                ]
            except InputError as error:
                raise InputError(f"scenario {name}: {error}") from error
        return drawn


def read_suite(name: str) -> Suite:
    """`shared` holds YAML anchors for the scenarios to use."""
    path = shipped_or_own(name, "config/suites", ".yaml", "suite")
    content = read_yaml(path)
    for key in content.keys() - _KEYS:
        raise InputError(f"{path}: {unknown('suite key', key, _KEYS)}")
    scenarios, seeds = content.get("scenarios"), content.get("seeds", 1)
    if not (isinstance(scenarios, dict) and scenarios and isinstance(seeds, int) and seeds > 0):
        raise InputError(f"{path} needs 'scenarios', by name, and 'seeds' above 0")
    return Suite(path.stem, scenarios, seeds, bool(content.get("against_no_reflections")))


def read_scenario(name: str) -> Suite:
    """A file, a shipped scenario, or SUITE/SCENARIO, as a suite of one."""
    suite_name, _, member = name.partition("/")
    if member and "." not in member and suite_name in shipped_names("config/suites", ".yaml"):
        suite = read_suite(suite_name)
        if member not in suite.scenarios:
            raise unknown(f"scenario of {suite_name}", member, suite.scenarios)
        return Suite(member, {member: suite.scenarios[member]})
    path = shipped_or_own(name, "config/scenarios", ".yaml", "scenario")
    return Suite(path.stem, {path.stem: read_yaml(path)})


def figures(runs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    def known(key: str) -> list[Any]:
        return [run[key] for run in runs if run.get(key) is not None]

    def per_minute(key: str) -> float:
        return round(
            float(sum(run[key] * run["duration_s"] for run in runs) / sum(known("duration_s"))), 1
        )

    oracle_flux = sum(known("oracle_flux_lm_s"))
    found: dict[str, Any] = {
        "runs": len(runs),
        "passed": sum(known("passed")),
        "glare_s": round(sum(known("glare_s")), 2),
        "light_kept": round(sum(known("flux_lm_s")) / oracle_flux, 3) if oracle_flux else None,
        **{
            key: per_minute(key)
            for key in ("fnv", "fpv", "error", "beam_changes_per_min", "led_toggles_per_min")
        },
    }
    for key in ("reaction_s", "release_s"):
        if times := [time for times in known(key) for time in times]:
            found |= {
                f"median_{key}": round(statistics.median(times), 3),
                f"longest_{key}": max(times),
            }
    if known("low_only_kept"):
        found["least_low_only_kept"] = min(known("low_only_kept"))
    if empty_km := sum(run["distance_km"] for run in runs if run["false_dips"] is not None):
        found |= {
            "empty_km": round(empty_km, 1),
            "false_dips_per_10_km": round(10 * sum(known("false_dips")) / empty_km, 1),
        }
    if gains := known("lead_gain_s"):
        found["dimmed_before_sight"] = round(
            statistics.fmean(lead > 0 for lead in known("lead_s")), 2
        )
        found["mean_lead_gain_s"] = round(statistics.fmean(gains), 2)
    return found
