"""Where each LED lands on a wall, and from that each lamp's true aim and wiring."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np
import yaml

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import SIDES, LedLayout
from ihc_core.errors import InputError
from ihc_core.records import CameraModel, Frame
from ihc_core.vision.channels import brightest_channel
from ihc_core.vision.rays import angles
from ihc_lab.progress import progress_bar

#: Sets [lamp, LED] duties, and gives a picture that shows them.
Show = Callable[[Floats], Frame]

_MIN_RISE_LEVELS, _MIN_LEDS = 8.0, 4
#: Beyond this, the LEDs do not lie as the layout has them.
_WORST_MISFIT_RAD = math.radians(0.6)
#: A lamp that is further off in pitch dazzles or falls short on low beam, whatever we command.
_ADJUST_RAD = math.radians(0.5)
_VIEW_MARGIN_PX = 4


@dataclass(frozen=True)
class Lamp:
    side: str
    #: Its errors: to the left, and down.
    yaw_rad: float
    pitch_rad: float
    misfit_rad: float
    is_swapped: bool
    is_mirrored: bool
    dead: list[int]

    @property
    def faults(self) -> list[str]:
        found = {
            "answers on the car's other side: swap the lamps' identifiers": self.is_swapped,
            "numbers its LEDs from left to right: reverse that in the lamp": self.is_mirrored,
            f"has dead LEDs: {', '.join(map(str, self.dead))}": bool(self.dead),
        }
        return [f"the {self.side} lamp {fault}" for fault, holds in found.items() if holds]

    def __str__(self) -> str:
        yaw, pitch = math.degrees(self.yaw_rad), math.degrees(self.pitch_rad)
        advice = ": set its level by the screw, since no command corrects a low beam" * (
            abs(self.pitch_rad) > _ADJUST_RAD
        )
        return (
            f"{self.side} lamp: {abs(yaw):.2f}° to the {'right' if yaw < 0 else 'left'}, "
            f"{abs(pitch):.2f}° {'up' if pitch < 0 else 'down'}{advice}"
        )


def _edges(profile: Floats) -> tuple[float, float]:
    """Where it crosses half its height, on either side of its top. NaN at the picture's border."""
    top, half = int(profile.argmax()), profile.max() / 2
    found = []
    for way in (-1, 1):
        side = profile[top::way]
        end = int((side < half).argmax())
        reach = end - (half - side[end]) / (side[end - 1] - side[end]) if end else math.nan
        found.append(top + 0.5 + way * reach)
    return found[0], found[1]


def footprint(lit: Frame, dark: Frame) -> Floats | None:
    """One LED's patch: the pixels of its left, right, upper and lower edge. None if nothing lit up."""
    rise = cv2.GaussianBlur(
        brightest_channel(lit.image).astype(np.float32) - brightest_channel(dark.image), (5, 5), 0
    )
    rise -= np.median(rise[::4, ::4])
    if rise.max() < _MIN_RISE_LEVELS:
        return None
    y, x = (int(np.median(axis)) for axis in np.nonzero(rise > 0.8 * rise.max()))
    (left, right), (top, bottom) = _edges(rise[y]), _edges(rise[:, x])
    return np.array([(left, y + 0.5), (right, y + 0.5), (x + 0.5, top), (x + 0.5, bottom)])


def _on_the_wall(camera: CameraModel, pixels: Floats, wall_m: float) -> Floats:
    azimuth, elevation = angles(camera, np.nan_to_num(pixels)).T
    slopes = np.array(
        [np.ones(len(pixels)), np.tan(azimuth), np.tan(elevation) / np.cos(azimuth)]
    ).T
    return np.asarray(
        slopes * wall_m
        + (0, camera.left_m, camera.height_m)
        + 0 * pixels.sum(axis=1, keepdims=True)
    )


def _errors(
    edges: Floats, cells: Floats, is_low: Bools, position: Floats
) -> tuple[float, float, float]:
    """Yaw, pitch and misfit, if the lamp stands at `position`. `edges` is [LED, edge, xyz]."""
    x, y, z = (edges - position).transpose(2, 0, 1)
    azimuth, elevation = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    aside = azimuth[:, :2].mean(axis=1) - cells[:, :2].mean(axis=1)
    # The two rows meet at the cut-off. A bright patch looks larger, which their mean cancels.
    cutoff = cells[is_low, 3].max()
    under, over = (
        is_low & np.isclose(cells[:, 3], cutoff),
        ~is_low & np.isclose(cells[:, 2], cutoff),
    )
    meeting = [edge[np.isfinite(edge)] for edge in (elevation[under, 2], elevation[over, 3])]
    aside = aside[np.isfinite(aside)]
    if len(aside) < _MIN_LEDS or not any(map(len, meeting)):
        return math.nan, math.nan, math.inf
    yaw, level = (
        float(np.median(aside)),
        np.mean([np.median(edge) for edge in meeting if len(edge)]),
    )
    return yaw, float(cutoff - level), float(np.median(np.abs(aside - yaw)))


def _fit(lamp: int, edges: Floats, layout: LedLayout, camera: CameraModel, wall_m: float) -> Lamp:
    options = []
    for is_swapped in (False, True):
        for is_mirrored in (False, True):
            own = lamp ^ is_swapped
            cells = layout.cells_rad[own, layout.mirrored(own) if is_mirrored else slice(None)]
            yaw, pitch, misfit = _errors(edges, cells, layout.is_low[own], layout.position_m[own])
            options.append(
                (
                    3 * misfit + abs(np.nan_to_num(yaw)),
                    yaw,
                    pitch,
                    misfit,
                    is_swapped,
                    is_mirrored,
                    cells,
                )
            )
    _, yaw, pitch, misfit, is_swapped, is_mirrored, cells = min(
        options, key=lambda option: option[0]
    )
    if not misfit < _WORST_MISFIT_RAD:
        raise InputError(
            f"the {SIDES[lamp]} lamp's LEDs do not show on the wall as the layout has them: check --wall, "
            "the layout and the calibration, and that the wall is dark, plain and square to the car"
        )
    # An LED that shines outside the picture is not dead.
    position = layout.position_m[lamp ^ is_swapped]
    reach = np.tan(cells.reshape(-1, 2, 2).mean(axis=2) + (yaw, -pitch)) * (wall_m - position[0])
    expected = np.arctan((reach + position[1:] - (camera.left_m, camera.height_m)) / wall_m)
    corners = angles(
        camera,
        np.array([[1, 1], [-1, -1]]) * _VIEW_MARGIN_PX + [[0, 0], [camera.width, camera.height]],
    )
    in_view = ((expected < corners[0]) & (expected > corners[1])).all(axis=1)
    dead = np.flatnonzero(np.isnan(edges).all(axis=(1, 2)) & in_view).tolist()
    return Lamp(SIDES[lamp], yaw, pitch, misfit, is_swapped, is_mirrored, dead)


def measure(show: Show, layout: LedLayout, wall_m: float) -> list[Lamp]:
    """Steps through every LED. The wall is `wall_m` ahead of the camera."""
    edges, duty = np.full((*layout.is_low.shape, 4, 3), np.nan), np.zeros(layout.is_low.shape)
    dark = show(duty)
    for place in progress_bar(list(np.ndindex(duty.shape)), "Stepping", unit="LED", delay=2):
        duty[:] = 0
        duty[place] = 1
        if (pixels := footprint(show(duty), dark)) is not None:
            edges[place] = _on_the_wall(dark.scene.camera, pixels, wall_m)
    return [_fit(lamp, edges[lamp], layout, dark.scene.camera, wall_m) for lamp in (0, 1)]


def aimed_layout(layout: LedLayout, lamps: list[Lamp]) -> str:
    """The text of a layout file, with each lamp turned to its true aim."""
    content: dict[str, object] = dict(
        zip(("forward_m", "side_m", "height_m"), layout.position_m[0].tolist(), strict=True)
    )
    for key, lamp, cells, is_low in zip(
        ("rows", "right_rows"), lamps, layout.cells_rad, layout.is_low, strict=True
    ):
        turned = np.degrees(cells + np.repeat([lamp.yaw_rad, -lamp.pitch_rad], 2)).round(3)
        content[key] = [
            {
                "edges_deg": [*turned[row, 0].tolist(), turned[row[-1], 1].item()],
                "elevation_deg": turned[row[0], 2:].tolist(),
                "low_beam": bool(is_low[row[0]]),
            }
            for row in layout.rows(SIDES.index(lamp.side))
        ]
    return yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=100)
