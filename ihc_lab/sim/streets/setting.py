"""What all things in one picture share: the kind of road, and the light that falls on it."""

import math
from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Floats
from ihc_lab.sim.world.emitters import HALOGEN, LED, SODIUM, WHITE

LANE_M = 3.5
#: Kind of road: its share of the pictures, and how often it has street lights.
_ROADS = {"town": (0.5, 0.95), "motorway": (0.3, 0.5), "country": (0.2, 0.1)}
#: The sky's luminance in cd/m².
_SKIES = {"night": (3e-3, 0.12), "dusk": (3.0, 60.0), "day": (600.0, 8000.0)}


def spread(rng: np.random.Generator, low: float, high: float) -> float:
    """Evenly in the logarithm."""
    return float(low * (high / low) ** rng.random())


def white(rng: np.random.Generator) -> Floats:
    return np.array((HALOGEN, HALOGEN, LED, WHITE, SODIUM)[rng.integers(5)])


def red(rng: np.random.Generator) -> Floats:
    """The other channels get a little too, so a strong red lamp clips to pink, yellow or white."""
    green = spread(rng, 0.04, 0.35)
    return np.array([green * rng.uniform(0.4, 1.3), green, 2.6])


def any_colour(rng: np.random.Generator) -> Floats:
    colour = rng.random(3) ** 3 + 0.02
    return white(rng) if rng.random() < 0.55 else np.asarray(1.5 * colour / colour.max())


@dataclass(frozen=True)
class Setting:
    rng: np.random.Generator
    road: str
    time_of_day: str
    is_lit: bool
    is_wet: bool
    sky: Floats
    #: The light that falls on everything, per channel.
    ambient_lux: Floats
    #: Our own lamps' intensity under the cut-off and over it.
    beam_cd: tuple[float, float]
    beam_colour: Floats
    #: The middle of each lane, with ours at 0.
    our_lanes_m: list[float]
    their_lanes_m: list[float]

    @property
    def kerbs_m(self) -> tuple[float, float]:
        lanes = self.our_lanes_m + self.their_lanes_m
        return min(lanes) - LANE_M / 2, max(lanes) + LANE_M / 2

    def our_lux(self, x: float, y: float, z: float) -> Floats:
        candela = self.beam_cd[z > 0.75] * math.exp(-((y / (0.3 * x + 0.5)) ** 2))
        return self.beam_colour * (candela / (x * x + 40))

    def lit(self, reflectance: Floats | float, x: float, y: float, z: float) -> Floats:
        """The luminance of a matt surface."""
        return np.asarray((self.ambient_lux + self.our_lux(x, y, z)) * (reflectance / math.pi))


def draw_setting(rng: np.random.Generator, time_of_day: str) -> Setting:
    road = str(rng.choice(list(_ROADS), p=[share for share, _ in _ROADS.values()]))
    is_lit = rng.random() < _ROADS[road][1]
    tint = rng.uniform(0.8, 1.2, 3) * np.array([1.5, 1, 0.7]) ** rng.uniform(-0.5, 1)
    sky = spread(rng, *_SKIES[time_of_day]) * tint
    ambient_lux = sky * spread(rng, 1.5, 9) + white(rng) * spread(rng, 0.6, 7) * is_lit
    count = 1 if road == "country" else int(rng.integers(1 + (road == "motorway"), 5))
    ours = LANE_M * (np.arange(count) - rng.integers(count)) + rng.normal(0, 0.4)
    median_m = spread(rng, 1, 18) if road == "motorway" else 0
    is_one_way = road == "town" and rng.random() < 0.3
    theirs = ours[-1] + median_m + LANE_M * np.arange(1, 1 + min(count, 3) * (not is_one_way))
    low_cd = spread(rng, 3000, 16_000)
    return Setting(
        *(rng, road, time_of_day, is_lit, rng.random() < 0.2, sky, ambient_lux),
        beam_cd=(low_cd, low_cd * (2.5 if not is_lit and rng.random() < 0.4 else 0.08)),
        beam_colour=np.array((HALOGEN, WHITE, LED)[rng.integers(3)]),
        our_lanes_m=ours.tolist(),
        their_lanes_m=theirs.tolist(),
    )
