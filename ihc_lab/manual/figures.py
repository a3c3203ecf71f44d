"""The figures for a shadow's geometry and for the tracker's model, both from a real result."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ihc_core.config.led_layout import LedLayout
from ihc_core.pipeline import Result
from ihc_core.records import TERMS, VehicleKind


def shadow_geometry(
    axes: Axes, result: Result, layout: LedLayout, latency_s: float, sigmas: float
) -> None:
    """From above, for the nearest oncoming vehicle."""
    seen = result.vehicles
    row = np.where(seen.kind == VehicleKind.ONCOMING, seen.distance_m, np.inf).argmin()
    bounds = result.zones.bounds_rad[result.zones.id == seen.id[row]][0]
    range_m, doubt = (
        seen.distance_m[row],
        sigmas * seen.distance_sigma_m[row] / seen.distance_m[row],
    )
    reach_m = 1.15 * range_m / (1 - doubt)
    for lamp, (name, colour) in enumerate((("left", "tab:blue"), ("right", "tab:green"))):
        x, y, _ = layout.position_m[lamp]
        edges_m = y + (reach_m - x) * np.tan(bounds[lamp, :2])
        axes.fill(
            [x, reach_m, reach_m], [y, *edges_m], colour, alpha=0.2, label=f"{name} lamp's shadow"
        )
        axes.plot(x, y, "s", color=colour)
    axes.plot(0, 0, "k>", label="our camera")
    places = [(range_m, 0.0, "k", "its lamps, as measured")]
    places += [
        (range_m / (1 + doubt), 0.0, "grey", "at the nearest and the farthest"),
        (range_m / (1 - doubt), 0.0, "grey", ""),
    ]
    places += [
        (range_m / (1 + doubt), latency_s, "tab:red", "the nearest, when our light has changed")
    ]
    for at_m, later_s, colour, label in places:
        middle = seen.azimuth_rad[row] + seen.azimuth_rate_rps[row] * later_s
        azimuth = middle + seen.half_width_rad[row] * np.array([-1, 1])
        then_m = at_m + seen.range_rate_mps[row] * later_s
        axes.plot(
            then_m * np.cos(azimuth), then_m * np.sin(azimuth), "o-", color=colour, label=label
        )
    axes.set(xlabel="ahead, m", ylabel="to the left, m")
    axes.legend(loc="upper left", fontsize=8)


def _evidence(axes: Axes, results: Sequence[Result], light_id: int, title: str) -> None:
    rows = [(result.objects, result.objects.id == light_id) for result in results]
    t = [lights.scene.t for lights, is_it in rows if is_it.any()]
    shares = np.concatenate([lights.shares[is_it] for lights, is_it in rows])
    colours = [f"C{index}" for index in range(len(TERMS))]
    axes.stackplot(t, shares.clip(0, None).T, colors=colours, labels=TERMS, alpha=0.8)
    axes.stackplot(t, shares.clip(None, 0).T, colors=colours, alpha=0.8)
    axes.plot(t, shares.sum(axis=1), "k", label="their sum")
    axes.axhline(0, color="k", linewidth=0.5)
    axes.set(title=title, xlabel="time, s")


def tracker_model(figure: Figure, results: Sequence[Result]) -> None:
    """The terms of the longest-lived headlamp, and of the reflector that was in doubt for longest."""
    ids, explanations, unseen_s = (
        np.concatenate([getattr(result.objects, name) for result in results])
        for name in ("id", "explanations", "unseen_s")
    )
    probability, is_seen = explanations[:, 2:].sum(axis=1), unseen_s == 0
    frames_as_lamp = np.bincount(ids, is_seen & (explanations[:, 2] > 0.5))
    frames_in_doubt = np.bincount(ids, is_seen * np.minimum(probability, 0.05))
    is_reflector = np.bincount(ids, explanations[:, 0] - 0.9) > 0
    left, right = figure.subplots(1, 2, sharey=True)
    _evidence(left, results, int(frames_as_lamp.argmax()), "An oncoming headlamp")
    _evidence(right, results, int((frames_in_doubt * is_reflector).argmax()), "A reflector")
    left.set_ylabel("log-odds of a vehicle")
    right.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
