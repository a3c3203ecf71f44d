"""Cars and trucks as they look from close by: bodywork, glass, plates and lamps of many shapes."""

import math

import numpy as np

from ihc_core.arrays import Floats
from ihc_lab.sim.streets.painting import Painting, Part, Plane
from ihc_lab.sim.streets.setting import Setting, any_colour, red, spread, white
from ihc_lab.sim.world.emitters import AMBER, HALOGEN, LED, WHITE

#: Share, length, width and height of a car, a van, a truck and a motorbike.
_BUILDS = (
    (0.55, 4.5, 1.8, 1.45),
    (0.3, 4.9, 1.95, 1.85),
    (0.12, 10, 2.5, 3.5),
    (0.03, 2, 0.5, 1.5),
)
#: Beyond this, nothing but the lamps can be made out.
_DETAIL_M = 90


class _Vehicle:
    def __init__(self, painting: Painting, setting: Setting, x: float, y: float) -> None:
        self._painting, self._setting, self._x, self._y = painting, setting, x, y
        rng = self._rng = setting.rng
        build = _BUILDS[rng.choice(len(_BUILDS), p=[each[0] for each in _BUILDS])]
        self._length, self._width, self._height = np.multiply(build[1:], rng.uniform(0.92, 1.08))
        self._is_truck = self._height > 2.5
        self._paint = spread(rng, 0.02, 0.7) * (any_colour(rng) if rng.random() < 0.25 else 1)

    def draw(self, heading: float, has_lamps_on: bool) -> None:
        """Its x and y are those of its middle."""
        self._painting.order, self._painting.part = math.hypot(self._x, self._y), Part.BODYWORK
        self._painting.vehicles += 1
        for turn in (math.pi / 2, -math.pi / 2, 0, math.pi):
            is_end = turn in (0, math.pi)
            depth, width = (self._length, self._width)[:: 1 if is_end else -1]
            out = math.cos(heading + turn), math.sin(heading + turn)
            x, y = self._x + out[0] * depth / 2, self._y + out[1] * depth / 2
            facing = -(out[0] * x + out[1] * y) / math.hypot(x, y)
            if facing <= 0:
                continue
            plane = Plane(x, y, (-out[1], out[0]))
            self._bodywork(plane, width, facing)
            if not is_end:
                self._side(plane, width, has_lamps_on)
            elif turn:
                self._rear(plane, has_lamps_on)
            elif has_lamps_on:
                self._front(plane, facing)

    def _bodywork(self, plane: Plane, width: float, facing: float) -> None:
        rng, surface, top = self._rng, self._painting.surface, self._height
        low, high = (
            self._setting.lit(self._paint * (0.3 + 0.7 * facing), plane.x, plane.y, z)
            for z in (0.5, 1.2)
        )
        surface(plane.corners(0, 0.15, 0.95 * width, 0.3), 0.02 * high)
        cabin = width * (1 if self._is_truck else 0.85 if width < 3 else 0.65)
        surface(plane.corners(0, top / 2 + 0.2, cabin, top - 0.4), high, not self._is_truck)
        surface(plane.corners(0, 0.65, width, 0.7), (low + 2 * high) / 3)
        if plane.x > _DETAIL_M:
            return
        surface(plane.corners(0, 0.5, width, 0.3), low * rng.uniform(0.2, 1))
        if not self._is_truck:
            surface(
                plane.corners(0, top - 0.28, 0.8 * cabin, 0.36), high * rng.uniform(0, 0.2), True
            )
        for _ in range(rng.integers(5) * self._setting.is_lit):  # Glints of other lights.
            place = rng.uniform(-0.45, 0.45) * cabin, rng.uniform(0.5, top)
            glint = plane.corners(*place, spread(rng, 0.04, 0.5), spread(rng, 0.02, 0.06))
            self._painting.light(glint, any_colour(rng) * spread(rng, 2, 80), True)

    def _side(self, plane: Plane, length: float, has_lamps_on: bool) -> None:
        rng, hub = self._rng, self._setting.lit(self._rng.uniform(0.05, 0.7), plane.x, plane.y, 1)
        for u in (-0.31 * length, 0.31 * length):
            self._painting.surface(plane.corners(u, 0.34, 0.7, 0.68), 0.02 * hub, True)
            self._painting.surface(plane.corners(u, 0.34, 0.4, 0.4), hub, True)
        if has_lamps_on:
            places = np.linspace(-0.47, 0.47, 4 if self._is_truck else 2) * length
            for u in places.tolist():
                colour = np.array(AMBER) if rng.random() < 0.6 else red(rng)
                self._lamp(
                    plane, (u, 0.8), (0.15, 0.07), colour * spread(rng, 0.2, 3), Part.BODYWORK
                )

    def _lamp(
        self,
        plane: Plane,
        place: tuple[float, float],
        size: tuple[float, float],
        candela: Floats,
        part: Part,
    ) -> None:
        corners = plane.corners(*place, *size)
        self._painting.light(corners, candela / (size[0] * size[1]), True, part)

    def _sides(self, lamp_width: float) -> list[float]:
        reach = (self._width - lamp_width) / 2 - self._rng.uniform(0, 0.12)
        return [-reach, reach] if self._width > 1 else [0]

    def _rear(self, plane: Plane, has_lamps_on: bool) -> None:
        rng = self._rng
        returned = self._setting.our_lux(plane.x, plane.y, 0.7) * spread(rng, 0.1, 1.5)
        plate = np.array(AMBER if rng.random() < 0.35 else WHITE) * (returned + 5 * has_lamps_on)
        self._painting.light(plane.corners(0, rng.uniform(0.45, 0.9), 0.38, 0.14), plate)
        size = spread(rng, 0.1, 0.55), spread(rng, 0.06, 0.3)
        colour, z, brakes = red(rng), rng.uniform(0.7, 1.2), rng.random() < 0.35
        candela = spread(rng, 15, 120) if brakes else spread(rng, 2, 18)
        for u in self._sides(size[0]):
            if not has_lamps_on:
                self._painting.light(plane.corners(u, z, 0.15, 0.06), colour * returned)
                continue
            self._lamp(plane, (u, z), size, 0.5 * candela * colour, Part.TAIL_LAMP)
            core = size[0] * 0.45, size[1] * 0.5
            self._lamp(plane, (u, z), core, 0.6 * candela * colour, Part.TAIL_LAMP)
        if has_lamps_on and brakes:
            place = 0, self._height - 0.1
            self._lamp(plane, place, (0.3, 0.04), 0.3 * candela * colour, Part.TAIL_LAMP)
        if has_lamps_on and self._is_truck:
            self._markers(plane, colour, Part.TAIL_LAMP)

    def _front(self, plane: Plane, facing: float) -> None:
        rng = self._rng
        colour = np.array((HALOGEN, LED, WHITE)[rng.integers(3)])
        candela = spread(rng, 100, 1500) * (0.05 + facing**30) * colour
        size, z = (spread(rng, 0.12, 0.35), spread(rng, 0.08, 0.2)), rng.uniform(0.6, 1.0)
        has_fog_lamps = rng.random() < 0.15
        for u in self._sides(size[0]):
            self._lamp(plane, (u, z), size, candela, Part.HEADLAMP)
            if has_fog_lamps:
                self._lamp(plane, (u, 0.35), (0.1, 0.08), 0.1 * candela, Part.HEADLAMP)
        if self._is_truck:
            self._markers(
                plane, np.array(AMBER) if rng.random() < 0.7 else white(rng), Part.BODYWORK
            )

    def _markers(self, plane: Plane, colour: Floats, part: Part) -> None:
        candela = colour * spread(self._rng, 0.5, 5)
        for u in (-1.1, 1.1, -0.2, 0, 0.2)[: self._rng.choice([0, 2, 5])]:
            self._lamp(plane, (u, self._height - 0.1), (0.08, 0.06), candela, part)


def add_traffic(painting: Painting, setting: Setting) -> list[tuple[float, float]]:
    """Gives the places at which other vehicles' low beams light the road."""
    rng, is_town, pools = setting.rng, setting.road == "town", []
    gap_m = spread(rng, *{"town": (15, 250), "motorway": (40, 600)}.get(setting.road, (70, 1200)))
    for lanes, heading in ((setting.our_lanes_m, 0.0), (setting.their_lanes_m, math.pi)):
        for lane_m in lanes:
            x = 7 + rng.exponential(0.6 * gap_m)
            while x < (220 if is_town else 700):
                y = lane_m + rng.normal(0, 0.35)
                _Vehicle(painting, setting, x, y).draw(heading + rng.normal(0, 0.03), True)
                pools.append((x + 12 * math.cos(heading), y))
                x += 6 + rng.exponential(gap_m)
    if not is_town:
        return pools
    for kerb_m, aside_m in zip(setting.kerbs_m, (-1.1, 1.1), strict=True):
        taken = rng.choice([0, 0.4, 0.9])
        for x in np.arange(rng.uniform(4, 10), 80, 6.0).tolist():
            if rng.random() < taken:
                heading = math.pi * (aside_m > 0 and bool(setting.their_lanes_m))
                _Vehicle(painting, setting, x, kerb_m + aside_m).draw(heading, rng.random() < 0.04)
    for _ in range(rng.choice([0, 0, 0, 1, 2])):
        crossing = _Vehicle(painting, setting, rng.uniform(12, 60), rng.uniform(-18, 18))
        crossing.draw(rng.uniform(0, 2 * math.pi), True)
    return pools
