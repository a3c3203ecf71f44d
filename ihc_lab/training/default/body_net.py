"""Trains the default day and dusk detector: each cell of a coarse grid proposes one box."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ihc_core.arrays import Floats, Pixels
from ihc_core.errors import InputError
from ihc_core.settings import Settings
from ihc_core.stages.blob_detector.bodies import DENSE_STRIDE, DENSE_WIDTH
from ihc_core.vision import boxes
from ihc_core.vision.channels import in_colour
from ihc_lab.datasets.augment import exposed, moved
from ihc_lab.datasets.examples import BOX_LABELS, Example
from ihc_lab.progress import progress_bar
from ihc_lab.scoring.daytime import card_scores
from ihc_lab.training.export import export
from ihc_lab.training.fitting import optimise
from ihc_lab.training.job import Job
from ihc_lab.training.layers import conv

PURPOSE = "The default detector of whole vehicles by day and at dusk."
_CROP, _BATCH = (160, 128), 24
_STORED_WIDTH = 512
_MIN_WIDTH_PX = 8
_CELLS = np.stack(
    np.meshgrid(*((np.arange(n // DENSE_STRIDE) + 0.5) * DENSE_STRIDE for n in _CROP)), -1
)


class BodyNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(conv(3, 16, 2), conv(16, 32, 2), conv(32, 48, 2), conv(48, 48))
        self.down = conv(48, 64, 2)
        self.wide = nn.ModuleList([conv(64, 64, dilation=d) for d in (1, 2, 3)])
        self.mix, self.merge = conv(64, 48, size=1), conv(48, 48)
        self.head = nn.Conv2d(48, 5, 1)
        nn.init.constant_(self.head.bias, 0.0)  # type: ignore[arg-type]

    def logits(self, images: Tensor) -> tuple[Tensor, Tensor]:
        """Per cell: the logit of the box's overlap with a vehicle, and its reach on four sides."""
        fine = self.fine(images.float() / 64 - 1.5)
        wide = self.down(fine)
        for layer in self.wide:
            wide = wide + layer(wide)
        out = self.head(
            self.merge(fine + functional.interpolate(self.mix(wide), fine.shape[2:]))
        ).float()
        return out[:, 0] - 4, 12 * torch.exp(out[:, 1:].clamp(max=4))

    def forward(self, image: Tensor) -> tuple[Tensor, Tensor]:
        score, reach = self.logits(image[None])
        return torch.sigmoid(score[0]), reach[0]


@dataclass(frozen=True)
class Stored:
    image: Pixels
    vehicles: Floats
    #: Near trucks and buses. They are rare in the data, and the commonest thing to follow.
    heavy: Floats


def _stored(example: Example) -> Stored:
    image, labels = example.load()
    scale = _STORED_WIDTH / image.shape[1]
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    heavy = getattr(labels, "heavy", np.zeros((0, 4))) * scale
    return Stored(in_colour(small), labels.vehicles * scale, heavy[boxes.sizes(heavy)[:, 0] > 22])


def _behind_wet_glass(picture: Pixels, rng: np.random.Generator) -> Pixels:
    """Less contrast, a colour cast, and drops that each show another part of the picture."""
    veil = np.full_like(picture, (rng.uniform(60, 170) * rng.uniform(0.7, 1.2, 3)).astype(np.uint8))
    clear = rng.uniform(0.45, 0.9)
    picture, drops = (
        cv2.addWeighted(picture, clear, veil, 1 - clear, 0),
        np.zeros(picture.shape[:2], np.uint8),
    )
    for x, y, radius in (
        rng.uniform((0, 0, 1), (*_CROP, 6), (rng.integers(10, 70), 3)).astype(int).tolist()
    ):
        cv2.ellipse(drops, (x, y), (radius, max(radius * 2 // 3, 1)), 0, 0, 360, 1, -1)
    return np.asarray(cv2.copyTo(np.roll(picture[::-1], rng.integers(50), axis=0), drops, picture))


def _crop(stored: Stored, rng: np.random.Generator) -> tuple[Pixels, Floats]:
    image, vehicles = stored.image, stored.vehicles
    scale = DENSE_WIDTH / _STORED_WIDTH * np.exp(rng.uniform(-0.45, 0.35))
    centre = rng.uniform((0.15, 0.15), (0.85, 0.85)) * image.shape[1::-1]
    if len(vehicles) and rng.random() < 0.6:
        widths = np.minimum(boxes.sizes(vehicles)[:, 0], 40) + 1e-3
        centre = boxes.centres(vehicles)[rng.choice(len(vehicles), p=widths / widths.sum())]
        centre = centre + rng.uniform(-0.35, 0.35, 2) * _CROP / scale
    if len(stored.heavy) and rng.random() < 0.6:
        box = rng.choice(stored.heavy)
        scale = min(rng.uniform(35, 135) / (box[2:] - box[:2]).max(), 2.5)
        centre = (box[:2] + box[2:]) / 2 + rng.uniform(-0.15, 0.15, 2) * _CROP / scale
    view = moved(image, scale, tuple(np.divide(_CROP, 2) - centre * scale), _CROP, smooth=False)
    picture = exposed(view.image, np.exp(rng.uniform(-0.6, 0.35)), np.exp(rng.normal(0, 0.2)))
    if rng.random() < 0.15:
        picture = _behind_wet_glass(picture, rng)
    grey = 1.0 if rng.random() < 0.12 else rng.uniform(-0.3, 0.4)
    gain = np.exp(rng.normal(0, 0.08 * (grey < 1), (3, 1)))
    picture = cv2.transform(picture, gain * ((1 - grey) * np.eye(3) + grey / 3))
    found = view.from_original(vehicles)
    if rng.random() < 0.5:
        picture, found = (
            picture[:, ::-1],
            found[:, [2, 1, 0, 3]] * (-1, 1, -1, 1) + (_CROP[0], 0) * 2,
        )
    return picture, found.clip(0, _CROP * 2)


def _targets(found: Floats) -> tuple[Floats, Floats]:
    """Per cell: the reach to its vehicle's sides, and 1 for a vehicle, 0 for none, -1 for unsure."""
    reach, label = (
        np.ones((4, *_CELLS.shape[:2]), np.float32),
        np.zeros(_CELLS.shape[:2], np.float32),
    )
    for box in sorted(found, key=lambda box: box[0] - box[2]):
        size, offset = box[2:] - box[:2], np.abs(_CELLS - (box[:2] + box[2:]) / 2)
        central = (offset <= np.maximum(0.22 * size, 0.55 * DENSE_STRIDE)).all(axis=2)
        if size[0] < _MIN_WIDTH_PX or size[1] < 5:
            label[central & (label == 0)] = -1
        else:
            label[central] = 1
            reach[:, central] = np.hstack(
                [_CELLS[central] - box[:2], box[2:] - _CELLS[central]]
            ).T.clip(0.1)
    return reach, label


def _loss(
    network: BodyNet,
    stored: Sequence[Stored],
    chance: Floats,
    rng: np.random.Generator,
) -> Tensor:
    crops = [_crop(stored[index], rng) for index in rng.choice(len(stored), _BATCH, p=chance)]
    images = torch.from_numpy(np.stack([picture for picture, _ in crops])).permute(0, 3, 1, 2)
    wanted, label = (
        torch.from_numpy(np.stack(p)) for p in zip(*(_targets(b) for _, b in crops), strict=True)
    )
    logit, reach = network.logits(images)

    def area(sides: Tensor) -> Tensor:
        return (sides[:, 0] + sides[:, 2]) * (sides[:, 1] + sides[:, 3])

    shared = area(torch.minimum(reach, wanted))
    overlap = shared / (area(reach) + area(wanted) - shared)
    is_vehicle = label == 1
    quality = (0.3 + 0.7 * overlap.detach()) * is_vehicle
    # The focal weight leaves the many easy cells out.
    weight = (torch.sigmoid(logit) - quality).abs() ** 1.5 * (label >= 0)
    scored = (
        functional.binary_cross_entropy_with_logits(logit, quality, reduction="none") * weight
    ).sum()
    return (2 * scored - torch.log(overlap[is_vehicle] + 1e-3).sum()) / (is_vehicle.sum() + 1)


def train(job: Job) -> dict[str, str]:
    examples = job.real("train")
    stored = [
        _stored(example)
        for example in progress_bar(examples, "Reading", unit="image", mininterval=2)
    ]
    if not any(len(picture.vehicles) for picture in stored):
        raise InputError(
            "this model needs boxes around vehicles: give --data in YOLO or COCO layout"
        )
    # Night pictures teach shapes too, but are many and less to the point.
    chance = np.array([0.1 if example.time_of_day == "night" else 1.0 for example in examples])
    chance *= [2.0 if len(picture.heavy) else 1.0 for picture in stored]
    network, rng = BodyNet(), np.random.default_rng(job.seed)
    optimise(network, lambda: _loss(network, stored, chance / chance.sum(), rng), job.steps, 4e-3)
    image = {"image": torch.zeros(3, 216, DENSE_WIDTH, dtype=torch.uint8)}
    export(
        network,
        image,
        {"image": {1: "rows", 2: "columns"}},
        ["score", "reach"],
        {"role": "detector"},
        job.model,
    )
    names = ("blob_detector.daylight_model", "blob_detector.low_light_model")
    return {
        "Labels": BOX_LABELS,
        **card_scores(
            Settings().with_values(dict.fromkeys(names, job.model)), job.real("val", "day", "dusk")
        ),
    }
