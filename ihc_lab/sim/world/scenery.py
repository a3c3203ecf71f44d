"""What stands beside the road: reflectors, lights, and the walls that hide and catch light."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ihc_core.arrays import Floats
from ihc_core.records import LightKind
from ihc_lab.sim.scenario import WALLS, Feature, Scenario
from ihc_lab.sim.world import signals
from ihc_lab.sim.world.emitters import AMBER, HALOGEN, LED, RED, SODIUM, WHITE, Emitters
from ihc_lab.sim.world.road import Road

#: Type: usual offset, height and spacing in metres.
_USUAL = {
    "posts": (4.6, 0.75, 50),
    "red_posts": (4.6, 0.75, 50),
    "stop_signs": (5.6, 2.1, 400),
    "lit_signs": (12.0, 4.0, 350),
    "farm_lamps": (45.0, 5.0, 300),
    "parked_cars": (5.0, 0.6, 9),
    "traffic_lights": (4.8, 2.8, 600),
    "beacons": (250.0, 90.0, 250),
    "flashers": (4.0, 1.1, 25),
    "litter": (4.5, 0.7, 9),
    "far_lights": (50.0, 4.0, 30),
    "studs": (3.5, 0.02, 12),
    "signs": (6.0, 2.3, 220),
    "chevrons": (5.6, 1.2, 18),
    "streetlights": (5.2, 8.0, 35),
    "houses": (13.0, 1.8, 24),
    "guardrail": (4.9, 0.75, 0),
    "barrier": (4.3, 1.2, 0),
    "trees": (8.0, 9.0, 0),
    "bank": (6.5, 3.0, 0),
}
_REFLECTANCE = {"guardrail": 0.35, "barrier": 0.25, "trees": 0.09, "bank": 0.12}
_STREETLIGHT_CD = 900.0
_OTHER = LightKind.OTHER
CHEVRON_M = (0.55, 0.55)


@dataclass(frozen=True)
class Wall:
    type: str
    offset_m: float
    bottom_m: float
    #: Its top for every metre of road; 0 where it is absent.
    top_m: Floats
    reflectance: float


class Scenery:
    def __init__(self, scenario: Scenario, road: Road) -> None:
        self._road, self._rng = road, scenario.rng("scenery")
        self.walls: list[Wall] = []
        self.signals = signals.Signals(scenario, road)
        #: Lux that street lights put on each metre of road.
        self.street_lux = np.zeros(len(road.s))
        self.is_village = np.zeros(len(road.s), bool)
        self.street_colour = [SODIUM, HALOGEN, LED][self._rng.integers(3)]
        self._placed: list[tuple[Floats, Emitters]] = []
        for feature in scenario.scenery:
            for side in {"left": (1,), "right": (-1,), "both": (1, -1)}[feature.side]:
                self._add(feature, side)
        along = np.concatenate([[], *(s for s, _ in self._placed)])
        order = np.argsort(along, kind="stable")
        self._along = along[order]
        self._emitters = Emitters.joined([emitters for _, emitters in self._placed]).take(order)

    def emitters(self, s: float) -> Emitters:
        return self._emitters.take(slice(*np.searchsorted(self._along, (s, s + 900))))

    def _add(self, feature: Feature, side: int) -> None:
        given = feature.offset_m, feature.height_m, feature.spacing_m
        offset, height, spacing = (g or u for g, u in zip(given, _USUAL[feature.type], strict=True))
        if feature.type in WALLS:
            self._add_wall(feature, side * offset, height, spacing)
            return
        end = min(feature.to_m, self._road.s[-1])
        s = np.arange(feature.from_m + self._rng.uniform(0, min(spacing, 50)), end, max(spacing, 2))
        if feature.type == "streetlights":
            self._add_streetlights(feature, s, side * offset, height)
        elif feature.type in signals.TYPES:
            self.signals.add(feature, s, side * offset, height)
        elif feature.type == "parked_cars":
            self._add_parked_cars(feature, s, side * offset, height)
        elif feature.type in ("litter", "far_lights"):
            self._add_specks(feature, s, side * offset, height)
        elif feature.type == "houses":
            self._add_windows(feature, s, side * offset, height)
        elif feature.type in ("lit_signs", "farm_lamps"):
            self._add_lone_lights(
                feature, s + self._rng.uniform(0, spacing, len(s)), side * offset, height
            )
        else:
            self._add_reflectors(feature, s, side * offset, height)

    def _place(self, s: Floats, n: Floats | float, height: Floats | float, **how: object) -> None:
        self._placed.append((s, Emitters.of(self._road.point(s, n, height), **how)))  # type: ignore[arg-type]

    def _add_reflectors(self, feature: Feature, s: Floats, n: float, height: float) -> None:
        rng = self._rng
        if feature.type == "chevrons":  # Only on the outside of bends.
            s = s[self._road.at(self._road.curvature, s) * np.sign(n) < -1 / 450]
        wear = feature.strength * rng.lognormal(0, 0.35, len(s))
        colour = np.array(AMBER if rng.random() < 0.2 else WHITE)
        if feature.type == "stop_signs":
            retro, s = wear * rng.uniform(2, 12), s + rng.uniform(60, 250, len(s))
            self._place(
                s,
                n,
                height + 0.35,
                kind=_OTHER,
                colour=(0.25, 0.35, 2.2),
                size_m=(0.7, 0.7),
                retro=retro,
            )
        elif feature.type in ("posts", "red_posts"):
            colour = np.array(RED) if feature.type == "red_posts" else colour
            retro = wear * rng.uniform(0.15, 0.9)
            self._place(s, n, height, kind=_OTHER, colour=colour, size_m=(0.04, 0.16), retro=retro)
            self._place(
                s, n, height / 2 + 0.1, kind=_OTHER, colour=WHITE, size_m=(0.11, 0.9), retro=0.012
            )
        elif feature.type == "studs":
            retro = wear * rng.uniform(0.02, 0.12)
            self._place(s, n, height, kind=_OTHER, colour=colour, size_m=(0.08, 0.02), retro=retro)
        elif feature.type == "chevrons":
            colour = np.array([AMBER, WHITE, (0.6, 0.65, 1.4)][rng.integers(3)])
            retro = wear * 0.3 * rng.uniform(15, 90)
            self._place(s, n, height, kind=_OTHER, colour=colour, size_m=CHEVRON_M, retro=retro)
        else:
            s = s + rng.uniform(0, 60, len(s))
            size = rng.uniform(0.5, 0.9, (len(s), 2)) * rng.choice([1, 1, 2.5], (len(s), 1))
            faces = np.array([WHITE, AMBER, (0.6, 0.65, 1.4), (1.5, 0.7, 0.35), (0.7, 1.1, 0.4)])
            retro = wear * size.prod(axis=1) * rng.uniform(10, 90, len(s))
            colour = faces[rng.integers(len(faces), size=len(s))]
            self._place(
                s, n, height + size[:, 1] / 2, kind=_OTHER, colour=colour, size_m=size, retro=retro
            )

    def _add_parked_cars(self, feature: Feature, s: Floats, n: float, height: float) -> None:
        """Only what returns our light: two red reflectors and a number plate each."""
        s = s[self._rng.random(len(s)) < 0.7]
        retro = feature.strength * self._rng.uniform(0.1, 0.6, len(s))
        heights = height * self._rng.uniform(0.7, 1.5, len(s))
        for aside_m in (-0.65, 0.65):
            self._place(
                s, n + aside_m, heights, kind=_OTHER, colour=RED, size_m=(0.12, 0.04), retro=retro
            )
        self._place(s, n, 0.5, kind=_OTHER, colour=WHITE, size_m=(0.5, 0.11), retro=retro / 2)

    def _add_streetlights(self, feature: Feature, s: Floats, n: float, height: float) -> None:
        downwards_cd = _STREETLIGHT_CD * feature.strength
        sideways_cd = (
            downwards_cd * self._rng.uniform(0.04, 0.25) * self._rng.lognormal(0, 0.2, len(s))
        )
        kind, colour = LightKind.STREETLIGHT, self.street_colour
        self._place(
            s, n, height, kind=kind, colour=colour, size_m=(0.45, 0.18), candela=sideways_cd
        )
        for place in s:
            near = np.abs(self._road.s - place) < 60
            spread = (self._road.s[near] - place) ** 2 / 3 + height**2
            self.street_lux[near] += downwards_cd * height / spread**1.5
        if len(s):
            self.is_village |= (self._road.s >= s[0]) & (self._road.s <= s[-1])

    def _add_lone_lights(self, feature: Feature, s: Floats, n: float, height: float) -> None:
        """They shine by themselves, so they do not fade when our beam does."""
        rng, count, is_sign = self._rng, len(s), feature.type == "lit_signs"
        colours = np.array(
            [WHITE, AMBER, (1.6, 0.8, 0.4), (0.3, 0.4, 2.0)] if is_sign else [HALOGEN, SODIUM, LED]
        )
        self._place(
            s,
            n * rng.uniform(0.6, 2, count),
            height * rng.uniform(0.6, 1.5, count),
            kind=_OTHER,
            colour=colours[rng.integers(len(colours), size=count)],
            size_m=rng.uniform(0.8, 3, (count, 2)) * (1, 0.6) if is_sign else (0.25, 0.2),
            candela=feature.strength * rng.lognormal(4, 0.9, count),
        )

    def _add_specks(self, feature: Feature, s: Floats, n: float, height: float) -> None:
        """Dim and in no order: cans, tags and wet leaves on the verge, or yards and porches beyond."""
        rng, count = self._rng, len(s)
        colours = np.array([WHITE, HALOGEN, SODIUM, AMBER, RED, LED])
        light = feature.strength * rng.lognormal(0, 1.2, count)
        is_litter = feature.type == "litter"
        self._place(
            s + rng.uniform(-15, 15, count),
            n * (1 + rng.exponential(0.8, count)),
            height * rng.lognormal(0, 0.7, count),
            kind=_OTHER,
            colour=colours[rng.integers(len(colours), size=count)],
            size_m=rng.lognormal(-2.3 if is_litter else -1.2, 0.6, (count, 2)),
            **({"retro": 0.02 * light} if is_litter else {"candela": 3 * light}),
        )

    def _add_windows(self, feature: Feature, s: Floats, n: float, height: float) -> None:
        rng, count = self._rng, len(s)
        self._place(
            s + rng.uniform(-8, 8, count),
            n * rng.uniform(0.8, 2, count),
            height + rng.choice([0, 2.8], count),
            kind=_OTHER,
            colour=np.array([HALOGEN, SODIUM, LED])[rng.integers(3, size=count)],
            size_m=rng.uniform(0.4, 1.3, (count, 2)),
            candela=feature.strength * rng.lognormal(0, 0.9, count),
        )

    def _add_wall(self, feature: Feature, n: float, height: float, spacing: float) -> None:
        s = self._road.s
        top = np.where(
            (s >= feature.from_m - 20 * (not feature.from_m)) & (s <= feature.to_m), height, 0.0
        )
        if feature.type in ("trees", "bank"):
            roughness = gaussian_filter1d(self._rng.normal(size=len(s)), 4)
            top *= np.clip(1 + 0.7 * roughness, 0.6, 1.5)
        if spacing:
            top *= (s - feature.from_m) % spacing < spacing / 2
        reflectance = _REFLECTANCE[feature.type] * feature.strength * self._rng.uniform(0.7, 1.3)
        bottom = 0.55 * height if feature.type == "guardrail" else 0.0
        self.walls.append(Wall(feature.type, n, bottom, top, reflectance))
