"""The figures that sum up a set of scored runs."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ihc_core.outputs.calm import CALM_FIGURES, START_S
from ihc_lab.sim.camera.families import UNSEEN

#: A tenth of probability with fewer lights than this says nothing of their true share.
_TELLING_LIGHTS = 50


def _mean(runs: Sequence[Mapping[str, Any]], key: str, weights: Sequence[float]) -> float | None:
    pairs = [
        (run[key], w) for run, w in zip(runs, weights, strict=True) if run.get(key) is not None
    ]
    total = sum(weight for _, weight in pairs)
    return round(sum(value * w for value, w in pairs) / total, 3) if total > 0 else None


def calibration(runs: Sequence[Mapping[str, Any]]) -> list[tuple[float, float, int]]:
    """For each telling tenth: the mean probability given, the share of vehicles, and its lights."""
    counts = [list(run["calibration"].values()) for run in runs if "calibration" in run]
    tenths = np.sum(counts, axis=0).T.tolist() if counts else []
    return [(given / n, true / n, int(n)) for n, given, true in tenths if n >= _TELLING_LIGHTS]


def _for_our_driver(runs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    seconds = [run["duration_s"] for run in runs]
    counted = [duration_s - START_S for duration_s in seconds]
    gains = [gain for run in runs if (gain := run.get("settled_seeing_gain")) is not None]
    beyond = [shadow["beyond_vehicle_deg"] for run in runs for shadow in run.get("shadows", ())]
    return {
        **{key: _mean(runs, key, counted) for key in CALM_FIGURES},
        **{
            f"{who}seeing_m": _mean(runs, f"{who}seeing_m", seconds)
            for who in ("", "low_beam_", "oracle_")
        },
        "least_settled_seeing_gain": min(gains, default=None),
        "median_beyond_vehicle_deg": round(statistics.median(beyond), 2) if beyond else None,
    }


def _of_recognition(runs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    runs = [run for run in runs if "frames_to_find" in run]
    vehicles = sum(run["vehicles_in_sight"] for run in runs)
    identities = sum(run["confirmed_identities"] for run in runs)
    found_from_m = [run["first_detection_m"] or 0 for run in runs if run["vehicles_in_sight"]]
    misses = [abs(given - true) for given, true, _ in calibration(runs)]
    return {
        "found": _mean(runs, "found", [run["frames_to_find"] for run in runs]),
        "identities": round(identities / vehicles, 2) if vehicles else None,
        "least_first_detection_m": min(found_from_m, default=None),
        "calibration_error": round(max(misses), 3) if misses else None,
    }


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
    further = _for_our_driver(runs) | _of_recognition(runs)
    return found | {key: value for key, value in further.items() if value is not None}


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
