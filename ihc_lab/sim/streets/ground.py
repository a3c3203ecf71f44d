"""The road's surface: its paint, the pools of light on it, and what it mirrors."""

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_lab.sim.streets.painting import Lamps, Painting, Part, Viewpoint
from ihc_lab.sim.streets.setting import LANE_M, Setting, spread
from ihc_lab.sim.world.emitters import AMBER, WHITE

#: Light on the road is smooth, so it is worked out for every so many pixels.
_COARSE = 4


def grain(rng: np.random.Generator, size: tuple[int, int], cells: tuple[int, int]) -> Floats:
    """Smooth noise about 0, with so many cells across and down."""
    noise = rng.standard_normal(cells[::-1], np.float32)
    return np.asarray(cv2.resize(noise, size, interpolation=cv2.INTER_LINEAR))


def _markings(setting: Setting) -> Painting:
    """Each mark's luminance is its multiple of the asphalt's."""
    rng, painting = setting.rng, Painting()
    painting.part, gain = Part.GROUND, spread(rng, 2, 14)

    def mark(x: float, y: float, length: float, width: float, colour: tuple[float, ...]) -> None:
        corners = [(0, -1), (length, -1), (length, 1), (0, 1)]
        points = [(x + dx, y + side * width / 2, 0.0) for dx, side in corners]
        painting.surface(
            points, 1 + np.multiply(colour, gain * rng.uniform(0.5, 1) * min(25 / x, 1))
        )

    for lanes in (setting.our_lanes_m, setting.their_lanes_m):
        for number, y in enumerate([*lanes, *(lane + LANE_M for lane in lanes[-1:])]):
            is_solid = number in (0, len(lanes)) and rng.random() < 0.7
            colour = AMBER if is_solid and rng.random() < 0.3 else WHITE
            step_m = 4 if is_solid else 12
            for x in np.arange(rng.uniform(2, 2 + step_m / 2), 120, step_m).tolist():
                mark(x, y - LANE_M / 2, 4, 0.14, colour)
    if setting.road == "town" and rng.random() < 0.35:  # A pedestrian crossing.
        x = spread(rng, 5, 35)
        for y in np.arange(*setting.kerbs_m, 1.1).tolist():
            mark(x, y, 3.5, 0.5, WHITE)
    for _ in range(rng.integers(8)):  # Arrows, patches, puddles and snow.
        mark(spread(rng, 5, 50), rng.normal(0, 4), rng.uniform(0.1, 3), rng.uniform(0.1, 1), WHITE)
    return painting


def _lux(setting: Setting, view: Viewpoint, pools: list[tuple[float, float]]) -> Floats:
    rng = setting.rng
    rows, columns = (
        np.arange(n // _COARSE, dtype=np.float32) + 0.5 for n in (view.height, view.width)
    )
    x = view.height_m * view.focal / np.maximum(rows * _COARSE - view.horizon_row, 1)[:, None]
    across = (view.width / 2 - columns * _COARSE) / view.focal
    y = x * (across + view.yaw_rad - view.curvature * np.minimum(x, 300) / 2)
    reach_m = 25 * (1 + (setting.beam_cd[1] > setting.beam_cd[0]))
    ours = (
        np.exp(-((across / rng.uniform(0.2, 0.45)) ** 2))
        / (1 + (x / reach_m) ** 3)
        / (1 + (6 / x) ** 3)
    )
    pooled = np.full(y.shape, 0.5, np.float32)
    for along, aside in sorted(pools)[:10]:
        pooled += rng.uniform(0.3, 2) / (1 + ((x - along) / 9) ** 2 + ((y - aside) / 3.5) ** 2) ** 2
    lux = ours[..., None] * setting.beam_colour * setting.beam_cd[0] / 250
    lux += pooled[..., None] * (setting.ambient_lux + 1) * 2
    is_verge = (y < setting.kerbs_m[0]) | (y > setting.kerbs_m[1])
    return np.asarray(lux * np.where(is_verge, spread(rng, 0.2, 2), 1)[..., None], np.float32)


def sky_and_road(setting: Setting, view: Viewpoint, pools: list[tuple[float, float]]) -> Floats:
    rng, size = setting.rng, (view.width, view.height)
    image = np.ones((view.height, view.width, 3), np.float32)
    _markings(setting).paint(view, image, np.zeros(image.shape[:2], np.uint8))
    light = _lux(setting, view, pools) * np.float32(spread(rng, 0.008, 0.03))
    horizon = round(view.horizon_row / _COARSE)
    clouds = np.exp(0.2 * grain(rng, (light.shape[1], horizon), (6, 5)))
    light[:horizon] = (clouds * np.linspace(0.6, 1.3, horizon)[:, None])[..., None] * setting.sky
    return np.asarray(cv2.multiply(image, cv2.resize(light, size)))


def add_reflections(image: Floats, parts: Pixels, lamps: Lamps, setting: Setting) -> None:
    """Each light makes a streak towards us, which is faint on a dry road."""
    rng, (height, width) = setting.rng, parts.shape
    streaks = np.zeros((height // 2, width // 2, 3), np.float32)
    column, row = (lamps.mirrored // 2).astype(int).T
    inside = (column >= 0) & (column < width // 2) & (row >= 0) & (row < height // 2)
    gloss = spread(rng, 0.01, 0.15) if setting.is_wet else spread(rng, 3e-4, 8e-3)
    np.add.at(streaks, (row[inside], column[inside]), lamps.flux[inside] * gloss / 4)
    box = tuple(
        max(round(spread(rng, *span) * width), 2) for span in ((0.003, 0.009), (0.015, 0.05))
    )
    streaks = cv2.blur(cv2.blur(streaks, box), box)
    streaks *= np.exp(0.5 * grain(rng, streaks.shape[1::-1], (60, 150)))[..., None]
    is_road = (parts == Part.GROUND).astype(np.uint8)
    cv2.add(image, cv2.resize(streaks, (width, height)), dst=image, mask=is_road)
