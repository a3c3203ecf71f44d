"""The table and the plot of a set of scored runs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ihc_lab.sim.camera.families import UNSEEN
from ihc_lab.sim.scoring.figures import calibration
from ihc_lab.sim.scoring.truth import LIMITS

Run = Mapping[str, Any]


def _worst_band(run: Run) -> str:
    counted = [
        band | {"peak_lux": band["lux"]} for band in (run.get("fixture") or {}).get("bands", ())
    ]
    band = max(
        counted or run["bands"], key=lambda band: band["peak_lux"] / band["limit_lux"], default=None
    )
    return (
        f"{band['peak_lux']:.2f}/{band['limit_lux']:g} at {band['from_m']}-{band['to_m']:g} m"
        if band
        else "-"
    )


#: Figure: how `headline` gives it.
_HEADLINE = {
    "glare_s": "{:g} s of glare",
    "shaded": "{:.1%} shaded",
    "light_kept": "{:.0%} of the light kept",
    "seeing_m": "sees {:.0f} m",
    "pumps_per_min": "{:.1f} pumps a minute",
    "false_dips_per_10_km": "{:g} false dips in 10 km",
    "mean_lead_gain_s": "{:g} s gained by reflections",
}


def headline(figures: Run) -> str:
    """The few that a person reads. summary.json has them all."""
    told = (
        form.format(figures[key]) for key, form in _HEADLINE.items() if figures.get(key) is not None
    )
    return f"simulated: {', '.join(told)}"


def verdict(runs: Sequence[Run]) -> str:
    failed = sum(not run["passed"] for run in runs)
    broken = sorted({reason for run in runs for reason in run.get("broken", ())})
    return (
        f"FAILED: {failed} of {len(runs)} runs" + "".join(f", with {reason}" for reason in broken)
        if failed
        else f"passed: {len(runs)} of {len(runs)} runs"
    )


def _cell(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _seeing(run: Run) -> str:
    if "seeing_m" not in run:
        return "-"
    return f"{run['seeing_m']:.0f} ({run['low_beam_seeing_m']:.0f}, {run['oracle_seeing_m']:.0f})"


def _beyond_deg(run: Run) -> float | None:
    return max((shadow["beyond_vehicle_deg"] for shadow in run.get("shadows", ())), default=None)


def table(runs: Sequence[Run]) -> str:
    columns: dict[str, list[str]] = {
        "scenario": [run["name"] for run in runs],
        "seed": [str(run["seed"]) for run in runs],
        "result": ["pass" if run["passed"] else "FAIL" for run in runs],
        "worst lux/limit": [_worst_band(run) for run in runs],
        "glare s": [_cell(run["glare_s"], ".2f") for run in runs],
        "kept": [_cell(run["light_kept"], ".0%") for run in runs],
        "shaded": [_cell(run["shaded"], ".1%") for run in runs],
        "ahead lit": [_cell(run.get("ahead_lit"), ".0%") for run in runs],
        "dims/min": [_cell(run.get("dims_per_min"), ".0f") for run in runs],
        "sees m (low, oracle)": [_seeing(run) for run in runs],
        "shadow beyond °": [_cell(_beyond_deg(run), ".1f") for run in runs],
        "found": [_cell(run.get("found"), ".0%") for run in runs],
        "ids": [_cell(run.get("confirmed_identities"), "d") for run in runs],
        "low beam kept": [_cell(run["low_beam_kept"], ".0%") for run in runs],
        "react s": [_cell(max(run["reaction_s"], default=None), ".2f") for run in runs],
        "release s": [_cell(max(run["release_s"], default=None), ".1f") for run in runs],
        "lead s": [_cell(run["lead_s"], ".1f") for run in runs],
        "low": [_cell(run["low_only_kept"], ".0%") for run in runs],
        "false dips": [_cell(run["false_dips"], "d") for run in runs],
        "found m": [_cell(run["first_detection_m"], ".0f") for run in runs],
        "Li error": [_cell(run["error"], ".0f") for run in runs],
    }
    return aligned(columns)


def family_table(families: Mapping[str, Run]) -> str:
    groups = families.values()
    return aligned(
        {
            "cameras": list(families),
            "passed": [f"{group['passed']}/{group['runs']}" for group in groups],
            "glare s": [_cell(group["glare_s"], ".2f") for group in groups],
            "shaded": [_cell(group.get("shaded"), ".1%") for group in groups],
            "kept": [_cell(group["light_kept"], ".1%") for group in groups],
            "ahead lit": [_cell(group.get("ahead_lit"), ".0%") for group in groups],
            "dims/min": [_cell(group.get("dims_per_min"), ".0f") for group in groups],
            "found": [_cell(group.get("found"), ".1%") for group in groups],
            "identities": [_cell(group.get("identities"), ".1f") for group in groups],
        }
    )


def aligned(columns: Mapping[str, list[str]]) -> str:
    shown = [[title, *cells] for title, cells in columns.items() if set(cells) != {"-"}]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in shown]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def plot_glare(runs: Sequence[Run], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.2), layout="constrained")
    for axes, (kind, bands) in zip(figure.subplots(1, 2), LIMITS.items(), strict=True):
        for run in runs:
            for curve in (curve for curve in run["curves"] if curve["kind"] == kind):
                colour = "tab:blue" if run["passed"] else "tab:orange"
                axes.plot(curve["distance_m"], curve["lux"], color=colour, linewidth=0.8, alpha=0.7)
        edges = [bands[0][0], *(band[1] for band in bands)]
        axes.stairs(
            [band[2] for band in bands],
            edges,
            baseline=None,
            color="red",
            linewidth=2,
            label="limit",
        )
        title = f"{kind}, simulated (orange: the run failed)"
        axes.set(title=title, xlabel="distance, m", ylabel="lux", xlim=(0, 1.1 * edges[-1]))
        axes.set(yscale="log", ylim=(3e-3, 500))
        axes.legend()
    figure.savefig(path, dpi=110)


def plot_calibration(runs: Sequence[Run], path: Path) -> None:
    """Of the lights that were given each probability, the share that were vehicles'."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.5, 5.2), layout="constrained")
    axes = figure.subplots()
    axes.fill_between([0, 1], [-0.1, 0.9], [0.1, 1.1], color="0.9", label="within 10 points")
    for name, is_unseen in (("seen cameras", False), ("unseen cameras", True)):
        if tenths := calibration([run for run in runs if (run["family"] in UNSEEN) == is_unseen]):
            axes.plot(*list(zip(*tenths, strict=True))[:2], "o-", label=name)
            for given, true, lights in tenths:
                axes.annotate(
                    str(lights), (given, true), (3, -9), textcoords="offset points", size=7
                )
    axes.set(title="The tracker's probability, simulated (with the number of lights)")
    axes.set(
        xlabel="probability given", ylabel="share that were vehicles", xlim=(0, 1), ylim=(0, 1)
    )
    axes.legend(loc="upper left")
    figure.savefig(path, dpi=110)
