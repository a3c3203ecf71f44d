"""Trains the model that says, from the glow in a picture, where a hidden vehicle will appear."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ihc_core.arrays import Floats, Pixels
from ihc_core.errors import InputError
from ihc_core.stages.classifier.glow import GlowFinder
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.pyramid import THUMBNAIL_WIDTH, Pyramid
from ihc_lab.datasets.augment import View, another_camera
from ihc_lab.datasets.examples import Example
from ihc_lab.progress import progress_bar
from ihc_lab.training.export import export
from ihc_lab.training.fitting import optimise
from ihc_lab.training.job import Job
from ihc_lab.training.layers import conv, recoloured, tone

PURPOSE = "Says where a hidden oncoming vehicle will appear, from the light that it throws ahead."
_ROWS, _STRIDE, _BATCH = 80, 8, 32


@dataclass(frozen=True)
class Picture:
    thumbnail: Pixels
    #: No point, or one, in the thumbnail's pixels.
    place: Floats
    simulated: bool


class GlowNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(conv(3, 16, 2), conv(16, 16, 2), conv(16, 32, 2))
        self.down = conv(32, 48, 2)
        self.wide = nn.ModuleList([conv(48, 48, dilation=d) for d in (1, 2, 4)])
        self.mix, self.merge = conv(48, 32, size=1), conv(32, 32)
        self.head = nn.Conv2d(32, 1, 1)

    def logits(self, pictures: Tensor) -> Tensor:
        """One for each cell. They compete with each other, and with a zero for no vehicle."""
        fine = self.fine(pictures)
        wide = self.down(fine)
        for layer in self.wide:
            wide = wide + layer(wide)
        merged = self.merge(fine + functional.interpolate(self.mix(wide), fine.shape[2:]))
        return torch.as_tensor(3 * self.head(merged)[:, 0].float() - 7)

    def forward(self, thumbnail: Tensor) -> Tensor:
        odds = torch.exp(self.logits(tone(thumbnail[None]))[0].clamp(max=30))
        return odds / (1 + odds.sum())


def _pictures(examples: Sequence[Example], rng: np.random.Generator | None) -> list[Picture]:
    pictures = []
    for example in progress_bar(examples, "Reading", unit="image", mininterval=2):
        image, labels = example.load()
        view = another_camera(image, rng) if rng and rng.random() < 0.25 else View(image)
        if labels.emergence is not None:
            place = (
                view.from_original(np.tile(labels.emergence, 2))[:, :2]
                * THUMBNAIL_WIDTH
                / view.image.shape[1]
            )
            if (np.abs(place[:, 0] - THUMBNAIL_WIDTH / 2) < THUMBNAIL_WIDTH / 2).all():
                pictures.append(
                    Picture(Pyramid(view.image).thumbnail_planes, place, example.simulated)
                )
    return pictures


def _loss(
    network: GlowNet, pictures: Sequence[Picture], chance: Floats, rng: np.random.Generator
) -> Tensor:
    """A band around the horizon is enough to learn from, and halves the cost."""
    y, x = (np.mgrid[: _ROWS // _STRIDE, : THUMBNAIL_WIDTH // _STRIDE] + 0.5) * _STRIDE
    bands, wanted = [], []
    for index in rng.choice(len(pictures), _BATCH, p=chance):
        thumbnail, place = pictures[index].thumbnail, pictures[index].place
        middle = place[0, 1] if len(place) else thumbnail.shape[1] / 2
        top = int(
            middle
            - _ROWS / 2
            + rng.uniform(-1, 1) * (22 if len(place) or rng.random() < 0.7 else 60)
        )
        heat = sum((np.exp(-((x - u) ** 2 + (y + top - v) ** 2) / 50) for u, v in place), 0 * x)
        side = rng.choice([-1, 1])
        bands.append(thumbnail.take(np.arange(top, top + _ROWS), axis=1, mode="clip")[..., ::side])
        wanted.append(np.append(heat[:, ::side] / max(heat.sum(), 1e-9), not len(place)))
    (batch,) = recoloured(torch.from_numpy(np.stack(bands)))
    logits = functional.pad(network.logits(batch).flatten(1), (0, 1))
    return functional.cross_entropy(logits, torch.tensor(np.array(wanted), dtype=torch.float32))


def train(job: Job) -> dict[str, str]:
    rng = np.random.default_rng(job.seed)
    streets = [dataclasses.replace(street, simulated=False) for street in job.drawn_streets()]
    roads = job.drawn("train", hidden_share=0.75)
    pictures = _pictures([*job.real("train", "night"), *streets, *roads], rng)
    if not any(len(picture.place) for picture in pictures):
        raise InputError("no picture shows a hidden vehicle's glow: raise --simulated")
    chance = np.array([1.0 if picture.simulated else 0.3 for picture in pictures])
    network = GlowNet()
    optimise(network, lambda: _loss(network, pictures, chance / chance.sum(), rng), job.steps, 5e-3)
    example = {"thumbnail": torch.from_numpy(pictures[0].thumbnail)}
    export(network, example, {"thumbnail": {1: "rows"}}, ["emergence"], {"role": "glow"}, job.model)

    finder = GlowFinder(OnnxModel(str(job.model), "glow"))
    held_out = _pictures(job.drawn("val", hidden_share=0.75), None)
    said = np.array([finder.look(picture.thumbnail)[1] > 0.5 for picture in held_out], bool)
    hidden = np.array([len(picture.place) > 0 for picture in held_out], bool)
    return {
        "Labels": "The simulator's truth. Other pictures are taken to hold no hidden vehicle",
        "Score, simulated": f"It reports {said[hidden].sum()} of {hidden.sum()} held-out pictures "
        f"with such a glow, and {said[~hidden].sum()} of {(~hidden).sum()} without",
    }
