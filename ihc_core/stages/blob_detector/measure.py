"""What every spot needs whichever way it was found: its exact centre, extent and colour."""

from ihc_core.arrays import Floats
from ihc_core.records import Scene, Spots
from ihc_core.vision import boxes, kernels
from ihc_core.vision.pyramid import Pyramid

_CELLS = 11


def measure(scene: Scene, pyramid: Pyramid, box: Floats) -> Spots:
    if not len(box):
        return Spots(scene)
    middle, side = boxes.centres(box), boxes.sizes(box) * 1.15 + 1.5
    measured = kernels.moments(kernels.sample(pyramid.image, middle, side, _CELLS))
    return Spots(
        scene,
        box=box,
        centre=middle + measured[:, :2] * side,
        spread=measured[:, 2:4] * side,
        peak=measured[:, 4],
        redness=measured[:, 5],
    )
