"""Draws lights, vehicles and the state of both LED arrays over a frame."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.config.led_layout import LedLayout
from ihc_core.graph import COMMAND, FRAME, HAZARDS, OBJECTS
from ihc_core.records import Beam, CameraModel, Frame, Hazards, LightKind, Lights, VehicleKind
from ihc_core.vision.channels import in_colour
from ihc_core.vision.rays import rotation

_MIN_WIDTH_PX = 960
_PANEL_PX = 64
_WHITE, _AMBER = (235, 235, 235), (60, 200, 255)
_LIGHT_COLOURS: dict[int, tuple[int, int, int]] = {
    LightKind.HEADLIGHT: (255, 200, 80),
    LightKind.TAILLIGHT: (80, 80, 255),
    LightKind.STREETLIGHT: (0, 180, 220),
    LightKind.REFLECTION: (255, 90, 220),
}
_VEHICLE_COLOURS = [(255, 200, 80), (120, 230, 120), (255, 90, 220)]
_DOUBT_COLOUR, _SHOWN_DOUBT = (190, 190, 190), 0.02
#: The distance at which the two lamps' beams are drawn into the camera's picture.
_SCREEN_M = 60.0


def _text(image: Pixels, text: str, x: int, y: int, colour: tuple[int, ...], size: float) -> None:
    cv2.putText(image, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)


def _corners(camera: CameraModel, cells: Floats, position_m: Floats) -> Floats:
    """Each LED's patch of light as a box in the picture, ignoring lens distortion."""
    azimuth, elevation = cells[:, [1, 0]], cells[:, [3, 2]]
    rays = np.stack([np.ones_like(azimuth), np.tan(azimuth), np.tan(elevation)], axis=2)
    points = rays * _SCREEN_M + position_m - (0, camera.left_m, camera.height_m)
    seen = points @ rotation(camera.roll_rad, camera.pitch_rad, camera.yaw_rad)
    flat = -seen[..., 1:] / seen[..., :1]
    return np.asarray((flat * (camera.fx, camera.fy) + (camera.cx, camera.cy)).reshape(-1, 4))


def _tint_beam(
    image: Pixels, scale: float, command: Beam, layout: LedLayout, horizon_rad: float
) -> None:
    camera = command.scene.camera
    if not camera.calibrated:
        camera = dataclasses.replace(camera, pitch_rad=camera.pitch_rad + horizon_rad)
    for lamp, duty in enumerate((command.left, command.right)):
        corners = _corners(camera, layout.cells_rad[lamp], layout.position_m[lamp])
        for index in np.flatnonzero((duty > 0) & ~layout.is_low[lamp]):
            x0, y0, x1, y1 = np.round(corners[index] * scale).clip(0).astype(int)
            patch = image[y0:y1, x0:x1]
            if patch.size:
                patch[:] = cv2.add(patch, (4, 13 * float(duty[index]), 16 * float(duty[index]), 0))


def led_panel(command: Beam, layout: LedLayout, width: int = _MIN_WIDTH_PX) -> Pixels:
    panel = np.full((_PANEL_PX, width, 3), 20, np.uint8)
    cells = layout.cells_rad
    across = (cells[..., 1].max() - cells[..., [1, 0]]) / np.ptp(cells[..., :2]) * (width / 2 - 24)
    down = (layout.top_rad - cells[..., [3, 2]]) / np.ptp(cells[..., 2:]) * (_PANEL_PX - 8) + 4
    for lamp, duty in enumerate((command.left, command.right)):
        _text(panel, "LR"[lamp], lamp * width // 2 + 4, _PANEL_PX // 2 + 4, _WHITE, 0.4)
        columns = (across[lamp] + lamp * width / 2 + 18).astype(int).tolist()
        for (x0, x1), (y0, y1), level in zip(
            columns, down[lamp].astype(int).tolist(), duty, strict=True
        ):
            panel[y0 : y1 - 1, x0 : x1 - 1] = [48 + level * (full - 48) for full in _AMBER]
    return panel


def draw(records: Mapping[str, Any], layout: LedLayout) -> Pixels | None:
    """From one frame's records by topic. None if the picture or its lights did not arrive."""
    frame, lights, vehicles, command = (
        records.get(link.topic) for link in (FRAME, OBJECTS, HAZARDS, COMMAND)
    )
    if frame and frame.image.size and lights and vehicles and command:
        return draw_over(frame, lights.reported(), vehicles, command, layout)
    return None


def draw_over(
    frame: Frame, lights: Lights, vehicles: Hazards, command: Beam, layout: LedLayout
) -> Pixels:
    height, width = frame.image.shape[:2]
    scale = max(_MIN_WIDTH_PX / width, 1.0)
    size = (round(width * scale / 2) * 2, min(max(round(height * scale / 2), 1), 1024) * 2)
    image = cv2.resize(in_colour(frame.image), size)
    _tint_beam(image, scale, command, layout, vehicles.horizon_rad)
    for box, kind in zip(
        np.round(lights.box * scale).astype(int).tolist(), lights.kind, strict=True
    ):
        if kind in _LIGHT_COLOURS:
            cv2.rectangle(image, box[:2], box[2:], _LIGHT_COLOURS[kind])
    for box, probability in zip(vehicles.box * scale, vehicles.probability, strict=True):
        if _SHOWN_DOUBT < probability < 1:
            x0, y0, x1, y1 = (np.round(box).astype(int) + [-3, -3, 3, 3]).tolist()
            cv2.rectangle(image, (x0, y0), (x1, y1), _DOUBT_COLOUR)
            _text(image, "?", x1 + 1, y0 + 4, _DOUBT_COLOUR, 0.38)
    nearest = [row for row in np.argsort(vehicles.distance_m) if vehicles.probability[row] >= 1]
    for rank, row in enumerate(nearest):
        x0, y0, x1, y1 = (np.round(vehicles.box[row] * scale).astype(int) + [-4, -4, 4, 4]).tolist()
        colour = _VEHICLE_COLOURS[vehicles.kind[row]]
        cv2.rectangle(image, (x0, y0), (x1, y1), colour)
        if rank < 4:
            expected = "expected " if vehicles.kind[row] == VehicleKind.EXPECTED else ""
            label = f"{expected}{vehicles.distance_m[row]:.0f} m"
            _text(image, label, x0, y1 + 13 + 11 * rank, colour, 0.38)
    scene = command.scene
    cutoff = f" {math.degrees(command.cutoff_rad):+.1f} deg" if command.mode == "cutoff" else ""
    _text(
        image, f"{command.beam.upper()}{cutoff}: {', '.join(command.reasons)}", 10, 24, _WHITE, 0.6
    )
    status = f"{scene.t:.2f} s   {scene.ego.speed_mps * 3.6:.0f} km/h   {scene.context}"
    _text(image, status, 10, 46, _WHITE, 0.45)
    return np.vstack([image, led_panel(command, layout, size[0])])
