"""The figures that sum up a set of scored runs."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from ihc_lab.sim.camera.families import UNSEEN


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
            for key in (
                "fnv",
                "fpv",
                "error",
                "beam_changes_per_min",
                "led_toggles_per_min",
                "blinks_per_min",
            )
        },
    }
    if in_sight_s := sum(known("drivers_in_sight_s")):
        shaded_s = sum((run["shaded"] or 0) * run["drivers_in_sight_s"] for run in runs)
        found["shaded"] = round(shaded_s / in_sight_s, 4)
    if settled := known("settled_light_kept"):
        found["settled_light_kept"] = round(statistics.fmean(settled), 3)
    found["least_low_beam_kept"] = min(known("low_beam_kept"))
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


def by_family(runs: Sequence[Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """Each family's figures, then those of the seen and the unseen ones. Empty for a single family."""
    groups = {
        name: [r for r in runs if r["family"] == name] for name in (r["family"] for r in runs)
    }
    if len(groups) < 2:
        return {}
    groups["seen"] = [run for run in runs if run["family"] not in UNSEEN]
    groups["unseen"] = [run for run in runs if run["family"] in UNSEEN]
    return {name: figures(group) for name, group in groups.items() if group}
