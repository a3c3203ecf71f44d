"""Lights that need no entry of their own, because they lie on another vehicle."""

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.grouping.pairs import RATE_NOISE_PX_PER_S
from ihc_core.records import Hazards, LightKind, Lights
from ihc_core.vision import boxes
from ihc_core.vision.kernels import twin

#: A truck's markers are this far above its lamps, and beside them.
_MARKERS_M = np.array([-1.5, -3.5, 1.5, 0])
#: A vehicle's lesser lights are at most this many times as high as its lamps.
_PART_HEIGHT = 1.4
#: In lamp gaps.
_BODY_AROUND_LAMPS = np.array([-0.05, -0.55, 0.05, 0.4])


@twin
def find_parts(lights: Lights, members: Ints, outline: Floats) -> Bools:
    """[whole, part]: whether the second group is the first one's plate, third brake light or fog lamps."""
    one, other = members.T
    x = lights.centre[:, 0]
    body = outline + np.abs(x[one] - x[other])[:, None] * _BODY_AROUND_LAMPS
    covers, width = boxes.contains(body, lights.centre), outline[:, 2] - outline[:, 0]
    unseen_s = lights.unseen_s[one]
    owns = covers.take(one, 1) & covers.take(other, 1) & (width[:, None] > width)
    owns &= (unseen_s[:, None] <= unseen_s) & (lights.kind[one] != LightKind.REFLECTION)[:, None]
    sureness = lights.confidence[members].max(axis=1)
    owns &= sureness[:, None] >= sureness
    # Lamps of two vehicles can pass for one near car, whose shadow would miss whoever is between.
    height, rate = lights.box[:, 3] - lights.box[:, 1], lights.velocity[:, 0]
    owns &= height[members].min(axis=1) < _PART_HEIGHT * height[members].min(axis=1)[:, None]
    slip = np.abs(rate[one] + rate[other] - (rate[one] + rate[other])[:, None])
    owns &= slip < (2 * RATE_NOISE_PX_PER_S + np.abs(rate[one] - rate[other]))[:, None]
    return np.asarray(owns)


def wholes(lights: Lights, members: Ints, outline: Floats) -> tuple[Ints, Ints]:
    """The groups that are no part of a larger one, and for each light, which of those it belongs to."""
    owns = find_parts(lights, members, outline)
    (rows,) = np.nonzero(~owns.any(axis=0))
    owns[rows, rows] = True
    of_light = np.empty(len(lights.id), np.intp)
    of_light[members.T] = owns.take(rows, 0).argmax(axis=0)
    return rows, of_light


def on_vehicles(lights: Lights, hazards: Hazards) -> Bools:
    """Which lights lie on a confirmed vehicle or in its flare, and so are no street lights."""
    is_sure = (hazards.probability >= 1) & (hazards.lamps > 0)
    # Two far lamps that pass for one near car must not explain away a whole street's lights.
    farthest_m = (hazards.distance_m + 2 * hazards.distance_sigma_m)[is_sure]
    box, scale = hazards.box[is_sure], lights.scene.camera.fx / farthest_m
    flare = boxes.sizes(box)[:, 1:] * (-1, -1, 1, 1)
    return np.asarray(
        boxes.contains(box + flare + scale[:, None] * _MARKERS_M, lights.centre).any(axis=0)
    )
