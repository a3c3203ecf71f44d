"""What stands along a street: buildings, shops, lamps, signals, signs, trees and barriers."""

import numpy as np

from ihc_core.arrays import Floats
from ihc_lab.sim.streets.painting import Painting, Part, Plane
from ihc_lab.sim.streets.setting import Setting, any_colour, red, spread, white
from ihc_lab.sim.world.emitters import AMBER, GREEN, WHITE

#: Added to a thing's distance, so that it is painted behind all that stands on the road.
_BEHIND_THE_ROAD, _ON_THE_SKYLINE = 1000, 5000
_SIGN_FACES = (WHITE, WHITE, AMBER, (0.35, 0.5, 0.05), (0.9, 0.3, 0.05), (0.1, 0.12, 1.2))


def _lettering(
    painting: Painting, plane: Plane, board: tuple[float, ...], luminance: Floats, setting: Setting
) -> None:
    """Rows of strokes on a board, which is its place, width and height."""
    (u, z, width, height), rng = board, setting.rng
    rows = int(rng.integers(1, 4))
    count = int(min(1.3 * rows * width / height, 9)) + 1
    for row in range(rows if plane.x < 110 else 0):
        for column in np.flatnonzero(rng.random(count) < 0.8).tolist():
            place = (
                u + 0.85 * width * ((column + 0.5) / count - 0.5),
                z + 0.85 * height * ((row + 0.5) / rows - 0.5),
            )
            size = rng.uniform(0.3, 0.7) * width / count, 0.5 * height / rows
            painting.light(plane.corners(*place, *size), luminance)


def _facade(painting: Painting, setting: Setting, plane: Plane, width: float, top: float) -> None:
    rng = setting.rng
    wall = setting.ambient_lux * rng.uniform(0.8, 1.2, 3) * spread(rng, 0.003, 0.08)
    painting.surface(plane.corners(0, top / 2, width, top), wall)
    lit_share, size = rng.choice([0.03, 0.1, 0.4]), rng.uniform(0.7, 1.8, 2).tolist()
    window = white(rng) * spread(rng, 1, 25)
    for z in np.arange(4.8, top - 1, 3.2).tolist():
        for u in np.arange(1.5 - width / 2, width / 2 - 1, 2.8).tolist():
            if rng.random() < lit_share:
                painting.light(plane.corners(u, z, *size), window * rng.uniform(0.2, 1))
            elif plane.x < 45:
                painting.surface(plane.corners(u, z, *size), 0.3 * wall)
    if rng.random() < 0.5:
        _shop(painting, setting, plane, width)
    for _ in range(rng.integers(3)):
        place = rng.uniform(-0.5, 0.5) * width, rng.uniform(2.2, 6)
        lamp = Plane(*plane.corners(*place, 0, 0)[0][:2]).corners(0, place[1], 0.2, 0.15)
        painting.light(lamp, any_colour(rng) * spread(rng, 50, 4000), True)


def _shop(painting: Painting, setting: Setting, plane: Plane, width: float) -> None:
    rng = setting.rng
    inside = white(rng) * spread(rng, 0.5, 15)
    for u in np.arange(1.2 - width / 2, width / 2 - 1, rng.uniform(2, 4)).tolist():
        painting.light(plane.corners(u, 1.7, 1.7, 2), inside * spread(rng, 0.1, 1))
        for _ in range(3 * (plane.x < 70)):
            place = u + rng.uniform(-0.7, 0.7), rng.uniform(1, 2.8)
            thing = plane.corners(*place, *rng.uniform(0.1, 0.6, 2))
            painting.light(thing, any_colour(rng) * spread(rng, 0.2, 60))
    sticks_out = Plane(plane.x, plane.y - np.sign(plane.y))
    for face, size in ((plane, rng.uniform(2, width)), (sticks_out, rng.uniform(0.6, 2))):
        if rng.random() < 0.6:
            board = 0, rng.uniform(3, 5.5), size, rng.uniform(0.5, 1.3)
            painting.light(face.corners(*board), any_colour(rng) * spread(rng, 0.3, 70))
            _lettering(painting, face, board, any_colour(rng) * spread(rng, 2, 200), setting)


def _buildings(painting: Painting, setting: Setting) -> None:
    rng = setting.rng
    tallest, built = spread(rng, 6, 35), rng.choice([0.3, 0.9, 1])
    for kerb_m, side in zip(setting.kerbs_m, (-1, 1), strict=True):
        x, y = rng.uniform(2, 10), kerb_m + side * spread(rng, 5, 18)
        while x < 220:
            length, top = rng.uniform(7, 22), rng.uniform(0.5, 1) * tallest + 1
            painting.order = _BEHIND_THE_ROAD + x
            if rng.random() < built:
                if rng.random() < 0.25:
                    _facade(painting, setting, Plane(x, y + side * 7), 14, top)
                _facade(painting, setting, Plane(x + length / 2, y, (1, 0)), length, top)
            x += length + 15 * (rng.random() < 0.15)
    if rng.random() < 0.25:  # The street ends at a row of them.
        x = spread(rng, 35, 150)
        painting.order = x
        for y in range(-45, 46, 15):
            _facade(painting, setting, Plane(x, y), 15, rng.uniform(0.5, 1) * tallest + 3)


def _skyline(painting: Painting, setting: Setting) -> None:
    rng, painting.order = setting.rng, _ON_THE_SKYLINE
    count = rng.choice([0, 3, 12] if setting.road == "country" else [0, 10, 40, 120])
    for _ in range(count):
        x = spread(rng, 150, 900)
        y = x * rng.uniform(0.03, 0.7) * rng.choice([-1, 1])
        corners = Plane(x, y).corners(0, 2.5 + rng.exponential(0.012 * x), 0.4, 0.3)
        painting.light(corners, any_colour(rng) * spread(rng, 100, 4000), True)


def _pavement_lights(painting: Painting, setting: Setting) -> None:
    """Kiosks, awnings, walk signals and door lamps, which crowd together far down a street."""
    rng, count = setting.rng, setting.rng.choice([0, 20, 60, 150])
    for _ in range(count):
        x, side = spread(rng, 30, 350), rng.integers(2)
        y = setting.kerbs_m[side] + (2 * side - 1) * (1 + rng.exponential(5))
        painting.order, size = x, (spread(rng, 0.15, 1.2), spread(rng, 0.1, 0.5))
        colour = red(rng) if rng.random() < 0.2 else any_colour(rng)
        corners = Plane(x, y).corners(0, 2.1 + rng.exponential(1.5), *size)
        painting.light(corners, colour * spread(rng, 1, 80) / (size[0] * size[1]), True)


def _pole(painting: Painting, setting: Setting, x: float, y: float, top: float) -> Plane:
    painting.order, plane = x, Plane(x, y)
    if x < 90:
        painting.surface(plane.corners(0, top / 2, 0.12, top), setting.lit(0.2, x, y, 2))
    return plane


def _street_lights(painting: Painting, setting: Setting) -> list[tuple[float, float]]:
    rng, pools = setting.rng, []
    colour, candela, z = white(rng), spread(rng, 30, 900), rng.uniform(4.5, 11)
    for kerb_m, side in list(zip(setting.kerbs_m, (-1, 1), strict=True))[: rng.choice([1, 2, 2])]:
        for x in np.arange(rng.uniform(8, 45), rng.uniform(150, 600), rng.uniform(25, 60)).tolist():
            plane = _pole(painting, setting, x, kerb_m + side, z)
            luminance = colour * candela * spread(rng, 0.4, 2) * (1 + 30 / x) / 0.1
            painting.light(
                plane.corners(-2 * side, z, 0.45, 0.22), luminance, True, Part.STREET_LIGHT
            )
            pools.append((x, kerb_m - side))
    return pools


def _signals(painting: Painting, setting: Setting) -> None:
    rng, x = setting.rng, spread(setting.rng, 15, 150)
    colours = (red(rng), np.array(GREEN), np.array([1.0, 1.3, 0.03]), red(rng), np.array(AMBER))
    for _ in range(rng.integers(5)):
        colour = colours[rng.integers(len(colours))] * spread(rng, 20, 400) / 0.07
        for _ in range(rng.integers(1, 5)):
            y = rng.uniform(*setting.kerbs_m) * 1.3
            is_over_road = setting.kerbs_m[0] < y < setting.kerbs_m[1]
            painting.order, z = x, rng.uniform(4.5, 6.5) if is_over_road else rng.uniform(2.5, 4)
            painting.light(
                Plane(x, y).corners(0, z, 0.28, 0.28), colour * spread(rng, 0.3, 1), True
            )
        x += rng.uniform(40, 90)


def _signs(painting: Painting, setting: Setting) -> None:
    rng = setting.rng
    for _ in range(rng.integers(7)):
        x, side = spread(rng, 12, 250), int(rng.random() < 0.3)
        y = setting.kerbs_m[side] + (2 * side - 1) * rng.uniform(0.5, 4)
        board = 0, rng.uniform(1.2, 3.5), *rng.uniform(0.4, 1.2, 2) * rng.choice([1, 1, 2.5])
        if setting.road == "motorway" and rng.random() < 0.3:
            y, board = rng.uniform(-6, 6), (0, 7, rng.uniform(3, 6), rng.uniform(1.5, 3))
        plane = _pole(painting, setting, x, y, board[1] * (board[1] < 7))
        returned = setting.our_lux(x, y, 2) * spread(rng, 5, 120) + 0.2 * setting.ambient_lux
        face = np.array(_SIGN_FACES[rng.integers(len(_SIGN_FACES))])
        painting.part = Part.SIGN
        painting.light(plane.corners(*board), face * returned, rng.random() < 0.3)
        _lettering(painting, plane, board, returned * (0.03 if face.sum() > 2 else 1.5), setting)
        painting.part = Part.SCENERY


def _reflectors(painting: Painting, setting: Setting) -> None:
    """Posts, barrels or studs in a row."""
    rng = setting.rng
    for kerb_m in setting.kerbs_m:
        if rng.random() < (0.15 if setting.road == "town" else 0.6):
            z, size = ((0.02, (0.1, 0.03)), (0.8, (0.06, 0.15)), (0.7, (0.4, 0.15)))[
                rng.integers(3)
            ]
            colour = (np.array(WHITE), np.array(AMBER), red(rng))[rng.choice([0, 0, 1, 1, 2])]
            colour = colour * spread(rng, 10, 200)
            for x in np.arange(rng.uniform(8, 30), 220, spread(rng, 6, 50)).tolist():
                painting.order, y = x, kerb_m * 1.1
                returned = setting.our_lux(x, y, z) * spread(rng, 0.4, 1.5)
                painting.light(Plane(x, y).corners(0, z, *size), colour * returned)


def _trees_and_barriers(painting: Painting, setting: Setting) -> None:
    rng = setting.rng
    for kerb_m, side in zip(setting.kerbs_m, (-1, 1), strict=True):
        for _ in range(rng.choice([0, 4, 25])):
            x, y = spread(rng, 12, 250), kerb_m + side * spread(rng, 4, 25)
            plane, z = _pole(painting, setting, x, y, 4), rng.uniform(2, 8)
            for u, dz, size in rng.uniform((-2.5, -1.5, 1.5), (2.5, 2.5, 4), (5, 3)).tolist():
                leaves = setting.lit(np.array([0.5, 1, 0.8]) * spread(rng, 0.01, 0.12), x, y, z)
                painting.surface(plane.corners(u, z + dz, size, size), leaves, True)
    if setting.road == "town":
        return
    for y in (min(setting.our_lanes_m) - 3.5, max(setting.our_lanes_m) + 2.5):
        is_between_lanes = setting.road == "country" and y > 0
        if rng.random() < 0.5 and not is_between_lanes:
            reflectance, top, height = (
                spread(rng, 0.03, 0.3),
                rng.uniform(0.6, 1),
                rng.choice([0.3, 0.6]),
            )
            for x in np.geomspace(4, 250, 30).tolist():
                painting.order = np.hypot(x, y)
                corners = Plane(x, y, (1, 0)).corners(0, top - height / 2, 0.15 * x, height)
                painting.surface(corners, setting.lit(reflectance, x, y, 0.7))


def _people_and_clutter(painting: Painting, setting: Setting) -> None:
    rng = setting.rng
    for _ in range(rng.integers(14)):
        x, side = spread(rng, 8, 70), rng.integers(2)
        y = setting.kerbs_m[side] + (2 * side - 1) * rng.uniform(0, 5)
        painting.order, height = x, spread(rng, 0.3, 1.8)
        for z in np.arange(0.15, height, 0.3).tolist():
            patch = Plane(x, y).corners(rng.normal(0, 0.1), z, spread(rng, 0.2, 0.9), 0.35)
            painting.surface(
                patch, setting.lit(any_colour(rng) * spread(rng, 0.03, 0.9), x, y, z), True
            )


def add_roadside(painting: Painting, setting: Setting) -> list[tuple[float, float]]:
    """Gives the places at which street lights light the road."""
    painting.part = Part.SCENERY
    parts = [_skyline, _signs, _reflectors, _trees_and_barriers]
    of_a_town = [_buildings, _pavement_lights, _signals, _people_and_clutter]
    for add in parts + of_a_town * (setting.road == "town"):
        add(painting, setting)
    return _street_lights(painting, setting) if setting.is_lit else []
