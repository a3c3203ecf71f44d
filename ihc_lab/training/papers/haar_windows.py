"""What Acunzo's detectors learn from: windows of labelled pictures, and their Haar-like features."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ihc_core.arrays import Floats, Ints, Pixels
from ihc_core.records import CONTEXTS
from ihc_core.settings import Settings
from ihc_core.stages.blob_detector.papers.haar_scan import PLANES, WINDOW, Level, levels
from ihc_core.stages.camera.context import glance, statistics
from ihc_core.vision import boxes
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.pyramid import Pyramid
from ihc_lab.datasets.examples import Example
from ihc_lab.progress import progress_bar
from ihc_lab.training.papers.boosting import BINS, Binned

_ONE, _TWO, _FOUR = (0, 1, 0, 0), (0, 1, 1, 0), (1, 1, 1, 1)
_STEP, _WIDE_STEP, _LINE = (0, 1, -1, 0), (1, 1, -1, -1), (-1, 1, 1, -1)
#: Each filter's profile down and across four cells: boxes, edges and lines.
_FILTERS = (
    *((_ONE, _ONE), (_TWO, _TWO), (_FOUR, _FOUR)),
    *((_STEP, _FOUR), (_FOUR, _STEP), (_WIDE_STEP, _FOUR), (_FOUR, _WIDE_STEP)),
    *((_LINE, _FOUR), (_FOUR, _LINE)),
)
#: A feature is one filter on one plane, at one of this many places a side.
PLACES = WINDOW - 3
#: The features of the last plane, redness, show tail lamps.
WITHOUT_TAIL_LAMPS = (PLANES - 1) * len(_FILTERS) * PLACES**2
#: A window shows a vehicle above the first overlap, and none below the second.
_ON_VEHICLE, OFF_VEHICLE = 0.65, 0.3
#: A vehicle is seen from behind or in front if its width over its height is in this range.
_END_ON = (0.8, 1.65)
_MOST_HIDDEN = 0.3


@dataclass(frozen=True)
class Labelled:
    #: At half size.
    image: Pixels
    vehicles: Floats
    #: [context]: its cluster's share in each. A cluster on a border belongs to both sides.
    shares: Floats

    def mirrored(self) -> "Labelled":
        width = self.image.shape[1]
        vehicles = self.vehicles[:, [2, 1, 0, 3]] * (-1, 1, -1, 1) + (width, 0, width, 0)
        return Labelled(np.ascontiguousarray(self.image[:, ::-1]), vehicles, self.shares)


def read_scenes(examples: Sequence[Example], *contexts: str) -> list[Labelled]:
    """The pictures that the context switch would give to one of these contexts."""
    switch, scenes = OnnxModel(Settings().camera.context_model, "context"), []
    for example in progress_bar(examples, "Reading", unit="image", mininterval=2):
        image, labels = example.load()
        histogram, cues = statistics(glance(image))
        shares = switch.run({"histogram": histogram, "cues": cues})["shares"]
        if any(shares[CONTEXTS.index(context)] for context in contexts):
            scenes.append(Labelled(Pyramid(image).half, labels.vehicles / 2, shares))
    return scenes


def clean_views(vehicles: Floats) -> Floats:
    """Those that are seen end on, with little of them behind a nearer one."""
    size = boxes.sizes(vehicles)
    low = np.maximum(vehicles[:, None, :2], vehicles[:, :2])
    shared = np.maximum(np.minimum(vehicles[:, None, 2:], vehicles[:, 2:]) - low, 0).prod(axis=2)
    hidden = (shared * (vehicles[:, 3] > vehicles[:, None, 3])).sum(axis=1)
    is_end_on = (size[:, 0] >= _END_ON[0] * size[:, 1]) & (size[:, 0] <= _END_ON[1] * size[:, 1])
    return np.asarray(vehicles[is_end_on & (hidden <= _MOST_HIDDEN * size.prod(axis=1))])


def cut(level: Level, number: int) -> Pixels:
    row, column = divmod(number, level.windows[1])
    return level.planes[:, row : row + WINDOW, column : column + WINDOW].copy()


def _nearest_windows(level: Level, vehicles: Floats) -> Ints:
    place = np.round((boxes.centres(vehicles) - level.corner) / level.cell - WINDOW / 2).astype(int)
    column, row = place.clip(0, np.array(level.windows[::-1]) - 1).T
    return np.asarray(row * level.windows[1] + column)


def vehicle_windows(scene: Labelled, scanned: Sequence[Level], copies: int) -> list[Pixels]:
    """Each clean view as the scan meets it, at the scales that fit it best."""
    vehicles = clean_views(scene.vehicles)
    numbers = [_nearest_windows(level, vehicles) for level in scanned]
    fits = [
        boxes.iou(s.boxes(n), vehicles).diagonal() for s, n in zip(scanned, numbers, strict=True)
    ]
    return [
        cut(scanned[scale], numbers[scale][vehicle])
        for vehicle, fit in enumerate(np.transpose(fits))
        for scale in np.argsort(-fit)[:copies]
        if fit[scale] >= _ON_VEHICLE
    ]


def random_windows(
    scene: Labelled, scanned: Sequence[Level], count: int, rng: np.random.Generator
) -> list[Pixels]:
    """Up to `count` that show no vehicle."""
    found = []
    for scale in rng.integers(len(scanned), size=count) if scanned else ():
        level = scanned[scale]
        number = rng.integers(np.prod(level.windows), size=1)
        if (boxes.iou(level.boxes(number), scene.vehicles) < OFF_VEHICLE).all():
            found.append(cut(level, int(number[0])))
    return found


def first_windows(
    scene: Labelled, copies: int, others: int, rng: np.random.Generator
) -> tuple[list[Pixels], list[Pixels]]:
    scanned = levels(scene.image)
    return vehicle_windows(scene, scanned, copies), random_windows(scene, scanned, others, rng)


_KERNELS = torch.tensor(np.array([np.outer(*pair) for pair in _FILTERS]), dtype=torch.float32)


def filtered(planes: Tensor) -> Tensor:
    """[plane, row, column] becomes [plane, filter, row, column], three cells smaller."""
    return functional.conv2d(planes.float()[:, None], _KERNELS[:, None])


def binned_features(windows: Sequence[Pixels]) -> Binned:
    """In even steps over the usual range of each filter on each plane."""

    def responses(part: Sequence[Pixels]) -> Tensor:
        planes = torch.from_numpy(np.array(part)).flatten(0, 1)
        return filtered(planes).reshape(len(part), PLANES * len(_FILTERS), PLACES**2)

    sample = responses(windows[:: max(len(windows) // 300, 1)]).numpy()
    low, high = torch.tensor(np.quantile(sample, (0.01, 0.99), axis=(0, 2))[..., None]).float()
    # Responses are whole numbers, so that no edge may be one.
    low, step = low.floor() + 0.5, ((high - low) / BINS).ceil().clamp(min=1)
    codes = np.empty((len(low) * PLACES**2, len(windows)), np.uint8)
    for first in range(0, len(windows), 128):
        part = responses(windows[first : first + 128]).sub_(low).div_(step).ceil_()
        codes[:, first : first + 128] = part.clamp_(0, BINS - 1).byte().flatten(1).numpy().T
    edges = (low + step * torch.arange(BINS - 1)).repeat_interleave(PLACES**2, dim=0)
    return Binned(codes, edges.numpy())
