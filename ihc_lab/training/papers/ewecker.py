"""Ewecker's small network: is the light in a grey crop another vehicle's, or not?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ihc_core.arrays import Bools, Floats, Pixels
from ihc_core.assembly import build_stage
from ihc_core.records import Frame, Scene
from ihc_core.settings import Settings
from ihc_core.vision import boxes
from ihc_core.vision.descriptors import CROP_CELLS, CROP_VIEWS
from ihc_lab.datasets.augment import View, another_camera
from ihc_lab.datasets.examples import HEAD, KINDS, OTHER, REFLECTION, STREET, TAIL, Labels
from ihc_lab.datasets.keypoints import KeypointLabels
from ihc_lab.progress import progress_bar
from ihc_lab.training.fitting import optimise, set_loss
from ihc_lab.training.job import Job
from ihc_lab.training.layers import conv, tone
from ihc_lab.training.papers.paper_data import Mix, Source, Table, checked, finish, sources

PURPOSE = "Ewecker's crop network: another vehicle's light, direct or cast, or not."
_BATCH, _REDRAWN_AFTER, _LEAST_URGENCY = 128, 200, 0.08
_MIX: Mix = (
    ("traffic", False, 0.15, 4.0),
    ("empty", False, 0.1, 4.0),
    ("approach", False, 0.35, 8.0),
    ("empty", True, 0.05, 4.0),
    ("approach", True, 0.35, 8.0),
)
#: What a light that the network accepts may be called.
_NAMED = [HEAD, TAIL, REFLECTION]
#: A vehicle's lights are drawn this many times as often as they occur.
_OVERSAMPLED = 4.0
#: How many false boxes a missed light is worth. F peaks here, on tuning seeds.
_MISS_COST = 2.0
#: Another box on the same reflection is false by the paper's rule, but looks much like the true one.
_BESIDE_WEIGHT = 0.3
#: A crop with less deviation than this is not stretched to full contrast.
_FLAT_LEVELS = 2.0


class CropNet(nn.Module):
    """The first output decides. The others only name an accepted light, for the later stages."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            *(
                conv(2 * CROP_VIEWS[-1], 32, 2),
                conv(32, 48, 2),
                conv(48, 48),
                conv(48, 64, 2),
                nn.Flatten(),
            ),
            *(
                nn.Linear(64 * (CROP_CELLS // 8) ** 2, 96),
                nn.ReLU(),
                nn.Linear(96, 1 + len(_NAMED)),
            ),
        )

    def logits(self, patches: Tensor) -> Tensor:
        grey = patches.float()
        centred = grey - grey.mean((2, 3), keepdim=True)
        stretched = centred / ((centred**2).mean((2, 3), keepdim=True).sqrt() + _FLAT_LEVELS)
        planes = torch.cat([tone(grey), stretched / 2], dim=1)
        logits: Tensor = self.layers(planes.contiguous(memory_format=torch.channels_last))
        return logits.float()

    def forward(self, patches: Tensor) -> Tensor:
        logits = (self.logits(patches) + self.logits(patches.flip(3))) / 2
        accepted = torch.sigmoid(logits[:, :1] - float(np.log(_OVERSAMPLED / _MISS_COST)))
        is_cast = (torch.softmax(logits[:, 1:], dim=1)[:, 2:] > 0.5).float()
        lamps = accepted * (1 - is_cast) * torch.softmax(logits[:, 1:3], dim=1)
        return torch.cat([lamps, 0 * accepted, accepted * is_cast, 1 - accepted], dim=1)


def box_targets(labels: Labels, image: Pixels, box: Floats, centre: Floats) -> tuple[Bools, Floats]:
    """As in the paper, a box that holds a keypoint is a vehicle's light."""
    targets = labels.targets(image, boxes.around(centre, boxes.sizes(box)))
    allowed, weight = targets.allowed.copy(), targets.weight
    if isinstance(labels, KeypointLabels):
        holds = boxes.contains(box, labels.keypoints).any(axis=1) & ~allowed[:, TAIL]
        is_head = boxes.contains(box, labels.position[labels.allowed[:, HEAD]]).any(axis=1)
        is_beside = allowed[:, REFLECTION] & ~holds
        kind = np.where(holds, np.where(is_head, HEAD, REFLECTION), OTHER)
        allowed[holds | is_beside] = kind[holds | is_beside, None] == np.arange(len(KINDS))
        weight = np.where(is_beside, _BESIDE_WEIGHT, 1.0)
    # Light that may or may not be cast by a vehicle teaches nothing.
    return allowed, weight * ~(allowed[:, REFLECTION] & allowed[:, OTHER])


def crop_tables(source: Source, seed: int) -> list[Table]:
    detector, rng, tables = (
        build_stage("blob_detector", source.params),
        np.random.default_rng(seed),
        [],
    )
    for example in progress_bar(source.examples, "Finding spots", unit="image", mininterval=2):
        image, labels = example.load()
        view = another_camera(image, rng) if source.changed else View(image)
        spots = detector.step(Frame(Scene(), view.image), 1.0)
        if len(spots.box):
            centre = view.to_original(np.tile(spots.centre, 2))[:, :2]
            allowed, weight = box_targets(labels, image, view.to_original(spots.box), centre)
            simulated = np.full(len(weight), example.simulated)
            table = Table(spots.patches, allowed, source.weight * weight, simulated)
            tables.append(table.take(weight > 0))
    return tables


def train(job: Job) -> dict[str, str]:
    # The paper's camera too is read with the preset's values: its own were chosen with this network.
    usual = Settings.load("ewecker").blob_detector
    alike = (replace(source, params=usual) for source in sources(job, "ewecker", mix=_MIX))
    found = (crop_tables(source, job.seed) for source in alike)
    table = checked([table for tables in found for table in tables]).as_other(STREET)
    crops, named = torch.from_numpy(table.inputs), torch.from_numpy(table.allowed[:, _NAMED])
    is_light, network = named.any(dim=1), CropNet()
    chance = torch.from_numpy(table.weight) * torch.where(is_light, _OVERSAMPLED, 1)
    # Most crops are plainly nothing. Those that were last judged well are drawn less, and count more.
    urgency = torch.where(is_light, 1.0, 0.3)

    def batches() -> Iterator[tuple[Tensor, Tensor]]:
        while True:
            counts = (chance * urgency).sum() / chance.sum() / urgency
            drawn = torch.multinomial(chance * urgency, _REDRAWN_AFTER * _BATCH, replacement=True)
            yield from ((rows, counts[rows].float()) for rows in torch.split(drawn, _BATCH))

    stream = batches()

    def loss() -> Tensor:
        rows, counts = next(stream)
        batch = 255 * (crops[rows] / 255) ** torch.exp(0.07 * torch.randn(_BATCH, 1, 1, 1))
        logits = network.logits(batch.flip(3) if torch.rand(1) < 0.5 else batch)
        wanted = is_light[rows].float()
        deciding = functional.binary_cross_entropy_with_logits(
            logits[:, 0], wanted, reduction="none"
        )
        urgency[rows] = _LEAST_URGENCY + 0.3 * wanted + deciding.detach().sqrt().clamp(max=1)
        naming = set_loss(logits[:, 1:], named[rows]) * wanted
        return ((deciding + 0.3 * naming) * counts).mean()

    optimise(network, loss, job.steps, 3e-3)
    return finish(job, "ewecker", network, table.inputs, "scores")
