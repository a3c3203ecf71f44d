"""One vehicle as one frame shows it."""

from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Ints
from ihc_core.grouping.directions import Directions
from ihc_core.records import LightKind, Lights
from ihc_core.stages.distance import cues

_OF_A_BLOOM = 0.6


class Sighting(NamedTuple):
    """Angles are in radians, and are the means over its one or two lights."""

    azimuth: float
    elevation: float
    azimuth_rate: float
    elevation_rate: float
    light_height: float
    bottom: float
    top: float
    peak: float
    #: A `LightKind`.
    kind: int
    #: 0 for an outline or a glow.
    lamps: int
    #: Between its lamps, or across its outline. 0 for one round lamp.
    gap: float
    unseen_s: float
    #: What a lone spot's lamps may span, if it is several that have merged.
    merged_width: float


def sightings(lights: Lights, seen: Directions, members: Ints) -> list[Sighting]:
    focal = lights.scene.camera.fx
    columns = [
        lights.spread,
        seen.size[:, :1],
        seen.at,
        seen.rate,
        seen.size[:, 1:],
        seen.extent[:, 2:],
    ]
    table = np.concatenate([*columns, lights.peak[:, None]], axis=1)
    means = ((table[members[:, 0]] + table[members[:, 1]]) / 2).tolist()
    kinds, unseen_s, azimuths = (
        lights.kind.tolist(),
        lights.unseen_s.tolist(),
        seen.at[:, 0].tolist(),
    )
    found, sureness = [], (lights.confidence >= 1).tolist()
    for (one, other), (across_px, down_px, width, *mean) in zip(
        members.tolist(), means, strict=True
    ):
        # A pair in doubt is taken for tail lamps, whose mirrors need the wider shadow.
        kind = max(kinds[one], kinds[other])
        if sureness[one] != sureness[other]:
            kind = kinds[one if sureness[one] > sureness[other] else other]
        merged_px, gap = (
            cues.merged_gap_px(across_px, down_px),
            abs(azimuths[one] - azimuths[other]),
        )
        lamps = 0 if kind > LightKind.TAILLIGHT else 1 + (one != other)
        if lamps < 2:
            gap = merged_px / focal if lamps else width
        elif gap < 1.1 * width:
            gap = cues.touching_gap_px(gap * focal, merged_px) / focal
        unseen, merged = min(unseen_s[one], unseen_s[other]), _OF_A_BLOOM * width * (lamps == 1)
        found.append(Sighting._make([*mean, kind, lamps, gap, unseen, merged]))
    return found
