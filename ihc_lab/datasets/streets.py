"""Labelled pictures of simulated streets."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.vision import boxes, kernels
from ihc_lab.datasets.examples import (
    HEAD,
    KINDS,
    OTHER,
    REFLECTION,
    STREET,
    TAIL,
    Example,
    PointLabels,
    Targets,
    allow_street_lighting,
)
from ihc_lab.sim.streets.painting import Part
from ihc_lab.sim.streets.picture import draw_street

_KINDS = {Part.HEADLAMP: HEAD, Part.TAIL_LAMP: TAIL, Part.STREET_LIGHT: STREET}
#: A street has many more lamps than a country road, so each weighs less.
_LAMP_WEIGHT = 1.5


@dataclass(frozen=True)
class StreetLabels(PointLabels):
    #: Each pixel's `Part`.
    parts: Pixels | None = None

    def targets(self, image: Pixels, spot_boxes: Floats) -> Targets:
        """Plates, glints and markers are left out: they are no lamps, but no false lights either."""
        assert self.parts is not None and self.horizon is not None
        targets = super().targets(image, spot_boxes)
        centre = boxes.centres(spot_boxes).clip(0, np.subtract(self.parts.shape[::-1], 1))
        part = self.parts[tuple(centre.astype(int).T[::-1])]
        is_lamp = targets.allowed[:, [HEAD, TAIL]].any(axis=1)
        is_on_vehicle = (part >= Part.BODYWORK) & (part <= Part.TAIL_LAMP)
        targets.allowed[targets.allowed[:, OTHER] & (part == Part.GROUND), REFLECTION] = True
        # A lamp on a wall lights a street as well as one on a post, and looks no different.
        peak = kernels.sample(image, centre, boxes.sizes(spot_boxes) * 1.5 + 2, 7).max(
            axis=(1, 2, 3)
        )
        is_fixed = targets.allowed[:, OTHER] & (part != Part.SIGN) & ~is_on_vehicle
        allow_street_lighting(
            targets.allowed, (self.horizon - centre[:, 1]) / len(image), peak * is_fixed
        )
        weight = np.where(is_lamp, _LAMP_WEIGHT, ~is_on_vehicle)
        return Targets(targets.allowed, weight, targets.outline)


def _load(seed: int, time_of_day: str) -> tuple[Pixels, StreetLabels]:
    image, parts, lamps, horizon_row, vehicles = draw_street(seed, time_of_day)
    shown = np.isin(lamps.part, list(_KINDS)) & lamps.is_seen
    kind = np.array([_KINDS[part] for part in lamps.part[shown].tolist()], int)
    return image, StreetLabels(
        *(lamps.centre[shown], lamps.size[shown] / 2 + 1, kind[:, None] == np.arange(len(KINDS))),
        vehicles=vehicles,
        emergence=np.zeros((0, 2)),
        horizon=horizon_row,
        parts=parts,
    )


def street_examples(count: int, first_seed: int, time_of_day: str = "night") -> list[Example]:
    return [
        Example(f"street {seed}", partial(_load, seed, time_of_day), time_of_day, simulated=True)
        for seed in range(first_seed, first_seed + count)
    ]
