"""How far our own driver sees, by the 5 lx of the IIHS headlight test."""

import math
from pathlib import Path

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.canbus.receiver import LampSetting
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scoring.truth import EDGE_HEIGHT_M, EDGE_M, Truth
from ihc_lab.sim.world.scene import World

SEEN_LUX = 5.0


def reach_m(lux: Floats) -> float:
    """How far the light at `EDGE_M` stays at `SEEN_LUX` without a break; 0 if it starts below."""
    dark = next(iter(np.flatnonzero(lux < SEEN_LUX)), None)
    if dark is None:
        return float(EDGE_M[-1])
    pair = [dark, dark - 1]
    return float(np.interp(SEEN_LUX, lux[pair], EDGE_M[pair])) if dark else 0.0


def seeing_m(settings: list[LampSetting], truth: Truth, lamps: Headlamps) -> list[float]:
    return [reach_m(lux * truth.edge_in_sight) for lux in lamps.lux_of_each(settings, truth.edge)]


def plot_from_above(
    world: World, truth: Truth, lamps: Headlamps, settings: dict[str, LampSetting], path: Path
) -> None:
    """The lux on the road at one moment, a panel for each setting. Nothing casts a shadow here."""
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    along, across = np.meshgrid(np.arange(3.0, 260), np.linspace(-25, 25, 161))
    points = truth.car.to_local(world.road.point(truth.car.s + along, across, EDGE_HEIGHT_M))
    figure = Figure(figsize=(11, 2.4 * len(settings)), layout="constrained")
    panels = figure.subplots(len(settings), sharex=True, sharey=True, squeeze=False)[:, 0]
    seen = seeing_m(list(settings.values()), truth, lamps)
    for axes, (name, setting), reach in zip(panels, settings.items(), seen, strict=True):
        x, y, lux = points[..., 0], points[..., 1], lamps.quick_lux(setting, points) + 1e-3
        shown = axes.pcolormesh(
            x, y, lux, norm=LogNorm(0.3, 100), cmap="inferno", shading="gouraud"
        )
        axes.contour(x, y, lux, [SEEN_LUX], colors="cyan", linewidths=0.8)
        for n in (-world.scenario.lane_m, 0, world.scenario.lane_m):
            line = truth.car.to_local(world.road.point(truth.car.s + along[0], n))
            axes.plot(line[:, 0], line[:, 1], color="white", linewidth=0.4)
        for other in truth.others:
            if math.hypot(*other.watchers[0, :2]) < along.max():
                axes.plot(*other.watchers[0, :2], "s", color="lime", markersize=5)
        axes.set(title=f"{name}: sees {reach:.0f} m", ylabel="m to the left", facecolor="black")
    panels[-1].set_xlabel(
        f"m ahead at {truth.t:.2f} s, simulated (cyan: 5 lx; green: other drivers)"
    )
    figure.colorbar(shown, ax=panels, label="lux, upright at 0.25 m")
    figure.savefig(path, dpi=110)
