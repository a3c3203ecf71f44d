"""One frame as each of the seven stages leaves it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from ihc_core.arrays import Floats
from ihc_core.config.led_layout import LedLayout
from ihc_core.pipeline import Result
from ihc_core.records import VehicleKind
from ihc_core.vision.rays import horizon_row

_COLOURS = ("deepskyblue", "red", "gold", "magenta", "grey")
#: The close-ups show this share of the picture's width and of its height.
_CLOSE_UP = 0.6, 0.3
_SHOWN_SCORE = 0.3


def _close_up(axes: Axes, result: Result) -> None:
    camera = result.frame.scene.camera
    axes.imshow(result.frame.image[..., ::-1], extent=(0, camera.width, camera.height, 0))
    width, height = np.multiply(_CLOSE_UP, (camera.width, camera.height))
    middle, row = float(np.mean(result.vehicles.box[:, ::2]) + camera.cx) / 2, horizon_row(camera)
    axes.set(
        xlim=(middle - width / 2, middle + width / 2),
        ylim=(row + 0.55 * height, row - 0.45 * height),
    )
    axes.set_axis_off()


def _box(axes: Axes, box: Floats, colour: str, label: str = "", line: int = 0) -> None:
    x0, y0, x1, y1 = box.tolist()
    axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, fill=False, color=colour, linewidth=0.8))
    if label:
        axes.annotate(
            *(label, ((x0 + x1) / 2, y0), (0, 10 + 11 * line)),
            textcoords="offset points", color=colour, ha="center", size=8,
        )  # fmt: skip


def camera(axes: Axes, result: Result, layout: LedLayout) -> None:
    scene = result.frame.scene
    axes.imshow(result.frame.image[..., ::-1])
    axes.axhline(horizon_row(scene.camera), color="white", linewidth=0.5, linestyle="--")
    sigma_deg = np.degrees(result.aim.pitch_sigma_rad)
    axes.text(8, horizon_row(scene.camera) - 6, f"horizon, ±{sigma_deg:.2f}°", color="white")
    axes.text(8, 22, f"{scene.context}, {scene.ego.speed_mps * 3.6:.0f} km/h", color="white")
    axes.set_axis_off()


def blob_detector(axes: Axes, result: Result, layout: LedLayout) -> None:
    _close_up(axes, result)
    for box in result.spots.box:
        _box(axes, box, "lime")


def classifier(axes: Axes, result: Result, layout: LedLayout) -> None:
    _close_up(axes, result)
    lights, labelled = result.lights, 0
    for row in np.argsort(lights.centre[:, 0]).tolist():
        score, kind = lights.vehicle_score[row], lights.kind[row]
        label = f"{score:.0%}" * bool(score > _SHOWN_SCORE)
        _box(axes, lights.box[row], _COLOURS[kind], label, labelled % 3)
        labelled += bool(label)


def plausibility(axes: Axes, result: Result, layout: LedLayout) -> None:
    _close_up(axes, result)
    lights = result.objects.reported()
    for box, kind in zip(lights.box, lights.kind.tolist(), strict=True):
        _box(axes, box, _COLOURS[kind])
    vehicles = result.vehicles
    for line, (box, number, kind) in enumerate(
        zip(vehicles.box, vehicles.id, vehicles.kind, strict=True)
    ):
        _box(
            axes,
            box + (-3, -3, 3, 3),
            "white",
            f"vehicle {number}, {VehicleKind.NAMES[kind]}",
            line % 2,
        )


def distance(axes: Axes, result: Result, layout: LedLayout) -> None:
    vehicles = result.vehicles
    for kind, range_m, sigma_m, azimuth in zip(
        vehicles.kind,
        vehicles.distance_m,
        vehicles.distance_sigma_m,
        vehicles.azimuth_rad,
        strict=True,
    ):
        ahead_m, left_m = np.outer(
            (np.cos(azimuth), np.sin(azimuth)), range_m + sigma_m * np.array([-1, 0, 1])
        )
        axes.plot(
            ahead_m,
            left_m,
            marker="o",
            markevery=[1],
            label=f"{VehicleKind.NAMES[kind]}: {range_m:.0f} ± {sigma_m:.0f} m",
        )
    axes.plot(0, 0, "k>", label="our camera")
    axes.set(xlabel="ahead, m", ylabel="to the left, m")
    axes.legend()


def _leds(axes: Axes, duty: Floats, layout: LedLayout, lamp: int, lift_deg: float = 0) -> None:
    for cell, level in zip(np.degrees(layout.cells_rad[lamp]), duty.tolist(), strict=True):
        right, left, bottom, top = cell.tolist()
        colour = np.array([0.15, 0.15, 0.15]) + level * np.array([0.85, 0.65, 0.1])
        axes.add_patch(
            Rectangle(
                (right, bottom + lift_deg), left - right, top - bottom, fc=tuple(colour), ec="white"
            )
        )
    axes.autoscale_view()
    axes.set(xlim=(21, -21), xlabel="azimuth, degrees to the left")


def beam_planner(axes: Axes, result: Result, layout: LedLayout) -> None:
    _leds(axes, result.zones.left, layout, 0)
    for right, left, bottom, top in np.degrees(
        result.zones.bounds_rad[result.zones.kind != VehicleKind.NONE, 0]
    ):
        axes.add_patch(
            Rectangle(
                (right, bottom), left - right, top - bottom, fill=False, ec="deepskyblue", lw=2
            )
        )
    axes.set_ylabel("elevation, degrees")


def headlamp(axes: Axes, result: Result, layout: LedLayout) -> None:
    step_deg = 1.15 * np.degrees(np.ptp(layout.cells_rad[..., 2:]))
    _leds(axes, result.command.left, layout, 0, step_deg)
    _leds(axes, result.command.right, layout, 1)
    axes.set_yticks([step_deg, 0], ["left lamp", "right lamp"])


STAGES = (camera, blob_detector, classifier, plausibility, distance, beam_planner, headlamp)
