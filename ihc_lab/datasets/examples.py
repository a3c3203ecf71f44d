"""A labelled picture, and how its labels become a target for each spot found in it.

Most data sets say less than a spot's kind. A target is therefore the set of kinds that the label
allows, with a weight; a weight of 0 leaves the spot out.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints, Pixels
from ihc_core.records import LightKind
from ihc_core.vision import boxes, kernels
from ihc_core.vision.channels import brightest_channel

KINDS = tuple(range(LightKind.BODY))
HEAD, TAIL, STREET, REFLECTION, OTHER = KINDS
LIT_LEVEL, LIT_PIXELS = 200, 4
NO_OUTLINE = np.full(4, np.nan)
#: For model cards.
BOX_LABELS = "Vehicle boxes are the work of the data set's own annotators"
LABELS = (
    f"{BOX_LABELS}. Lamps and their kinds are rule-labelled from those boxes. Simulated pictures "
    "carry the simulator's truth"
)


@dataclass(frozen=True)
class Targets:
    allowed: Bools
    weight: Floats
    #: The box of each spot's vehicle, or `NO_OUTLINE`.
    outline: Floats
    #: The labels that cannot be wrong. A real data set leaves some vehicles without a box.
    is_sure: Bools | bool = True


class Labels(Protocol):
    @property
    def vehicles(self) -> Floats:
        """Boxes around whole vehicles, where the data set has them."""

    @property
    def fog(self) -> bool: ...

    @property
    def emergence(self) -> Floats | None:
        """No point, or the one at which a hidden vehicle's glow says it will appear. None if unknown."""

    @property
    def horizon(self) -> float | None:
        """The row of the picture, if known."""

    def targets(self, image: Pixels, spot_boxes: Floats) -> Targets: ...


@dataclass(frozen=True)
class Example:
    name: str
    load: Callable[[], tuple[Pixels, Labels]]
    time_of_day: str = "night"
    simulated: bool = False
    #: The picture a thirtieth of a second earlier, where there is one.
    load_previous: Callable[[], Pixels] | None = None


def lit(image: Pixels, vehicles: Floats) -> Bools:
    """Which vehicles show at least four bright pixels."""
    bright = brightest_channel(image) >= LIT_LEVEL
    corners = np.maximum(np.round(vehicles), 0).astype(int)
    return np.array([bright[y0:y1, x0:x1].sum() >= LIT_PIXELS for x0, y0, x1, y1 in corners], bool)


def outline_around(points: Floats, vehicles: Floats) -> Floats:
    """For each point, the smallest box that holds it: a vehicle that is hidden there has no box."""
    holds = boxes.contains(boxes.grown(vehicles, 0, 1.5), points)
    area = np.where(holds, boxes.sizes(vehicles).prod(axis=1)[:, None], np.inf)
    rows = np.vstack([np.full(len(points), 1e12), area]).argmin(axis=0)
    return np.asarray(np.vstack([NO_OUTLINE, vehicles])[rows])


def allow_street_lighting(allowed: Bools, above: Floats, peak: Floats) -> None:
    """A bright light over the horizon may light the street, and a saturated one overhead does.

    `above` is the height over the horizon, as a share of the picture's. `peak` is a grey level.
    """
    allowed[:, STREET] |= (above > 0) & (peak > 150)
    allowed[(above > 0.06) & (peak > 245), OTHER] = False


@dataclass(frozen=True)
class BoxLabels:
    """Boxes around whole vehicles. Lamps and their kinds are rule-labelled from them."""

    vehicles: Floats
    signs: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    bicycles: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    #: The vehicles that are trucks or buses.
    heavy: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    fog: bool = False
    emergence: Floats | None = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def horizon(self) -> float | None:
        """A camera is about as high as a car's roof, so the horizon runs through the tops of cars."""
        if len(self.vehicles) < 2:
            return None
        return float(np.median(0.8 * self.vehicles[:, 1] + 0.2 * self.vehicles[:, 3]))

    def targets(self, image: Pixels, spot_boxes: Floats) -> Targets:
        centre, size = boxes.centres(spot_boxes), boxes.sizes(spot_boxes)
        grids = kernels.sample(image, centre, size * 1.5 + 2, 7).reshape(len(centre), -1, 49)
        peak = grids.max(axis=(1, 2)).astype(float)
        colour = grids.mean(axis=2) + 1
        redness = colour[:, -1] / colour[:, colour.shape[1] // 2]
        allowed = np.zeros((len(centre), len(KINDS)), bool)
        self._allow_scenery(allowed, centre, peak, image.shape[0])

        inside = boxes.contains(self.vehicles, centre)
        brightest = np.where(inside, peak, 0).max(axis=1, keepdims=True)
        lamps = inside & (peak >= 0.7 * brightest) & lit(image, self.vehicles)[:, None]
        # A vehicle counts about as much whether it shows one spot or twenty.
        share = (lamps * 2.0 / np.maximum(lamps.sum(axis=1, keepdims=True), 1)).max(0, initial=0)
        unsure = np.vstack([boxes.grown(self.vehicles, 0.1, 2), self.bicycles])
        weight = np.where(boxes.contains(unsure, centre).any(axis=0), share.clip(0, 1.5), 1.0)
        is_lamp = share > 0
        allowed[is_lamp] = False
        allowed[is_lamp, HEAD] = redness[is_lamp] < 1.45
        allowed[is_lamp, TAIL] = (redness[is_lamp] > 1.15) | (colour.shape[1] == 1)
        # A vehicle that is large enough to reach this far under the horizon would have its box.
        is_on_road = centre[:, 1] > (self.horizon or np.inf) + 0.06 * image.shape[0]
        is_scenery = is_on_road | boxes.contains(self.signs, centre).any(axis=0)
        return Targets(
            allowed, weight, outline_around(centre, self.vehicles), is_scenery & ~is_lamp
        )

    def _allow_scenery(self, allowed: Bools, centre: Floats, peak: Floats, height: int) -> None:
        allowed[:, OTHER] = True
        # The road just below a vehicle mirrors its lamps.
        beneath = boxes.grown(self.vehicles, 0.3)
        beneath[:, 1], beneath[:, 3] = self.vehicles[:, 3], beneath[:, 3] + 0.1 * height
        allowed[:, REFLECTION] = boxes.contains(beneath, centre).any(axis=0)
        horizon = np.median(self.vehicles[:, 1]) if len(self.vehicles) else 0.4 * height
        on_sign = boxes.contains(boxes.grown(self.signs, 0.2, 2), centre).any(axis=0)
        allow_street_lighting(allowed, (horizon - centre[:, 1]) / height, peak * ~on_sign)


@dataclass(frozen=True)
class PointLabels:
    """Each light with its kind and half-size, and optionally a map of another vehicle's glow."""

    position: Floats
    radius: Floats
    #: [light, kind]
    allowed: Bools
    vehicles: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    #: The share, from 0 to 255, of each pixel's light that another vehicle cast. Any size.
    glow: Pixels | None = None
    fog: bool = False
    emergence: Floats | None = None
    #: What a spot may be that nothing explains.
    unlabelled: tuple[int, ...] = (OTHER,)
    horizon: float | None = None
    #: The box of each light's vehicle, or `NO_OUTLINE`. Without it, `vehicles` alone decide.
    outline: Floats | None = None

    def targets(self, image: Pixels, spot_boxes: Floats) -> Targets:
        centre, size = boxes.centres(spot_boxes), boxes.sizes(spot_boxes)
        allowed = np.zeros((len(centre), len(KINDS)), bool)
        allowed[:, list(self.unlabelled)] = True
        weight, outline = np.ones(len(centre)), outline_around(centre, self.vehicles)
        if self.glow is not None:
            scale = self.glow.shape[1] / image.shape[1]
            share = kernels.sample(self.glow, centre * scale, size * scale / 2, 3).mean(
                axis=(1, 2, 3)
            )
            allowed[share > 128] = np.arange(len(KINDS)) == REFLECTION
            allowed[(share > 50) & (share <= 128), REFLECTION] = True
        if len(self.position):
            offset = np.abs(centre[:, None] - self.position)
            hit = (offset <= np.minimum(size[:, None] / 2, (8, 2)) + self.radius).all(axis=2)
            # Where lights blur into one spot, a vehicle's lamp is what matters.
            is_lamp = self.allowed[:, [HEAD, TAIL]].any(axis=1)
            is_bloom = kernels.sample(image, centre, size / 3, 2).max(axis=1).min(axis=(1, 2)) > 235
            hit |= (offset <= 0.4 * size[:, None]).all(axis=2) & is_lamp & is_bloom[:, None]
            cost = np.where(hit, offset.sum(axis=2) - 1e3 * is_lamp, np.inf)
            found: Ints = np.flatnonzero(hit.any(axis=1))
            nearest = cost[found].argmin(axis=1)
            allowed[found] = self.allowed[nearest]
            if self.outline is not None:
                outline[found] = self.outline[nearest]
        weight[~allowed[:, OTHER]] = 3.0
        is_glow = allowed[:, REFLECTION] & ~allowed[:, OTHER]
        weight[is_glow] = min(3.0, 12 / max(is_glow.sum(), 1))
        return Targets(allowed, weight, outline)
