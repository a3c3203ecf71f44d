"""Ewecker's small network on a grey crop around each box."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ihc_core.vision.descriptors import CROP_CELLS
from ihc_lab.datasets.examples import KINDS, OTHER, STREET
from ihc_lab.training.fitting import optimise
from ihc_lab.training.job import Job
from ihc_lab.training.layers import conv, tone
from ihc_lab.training.papers.paper_data import finish, training_table

PURPOSE = "Ewecker's crop network: a vehicle's direct light, its indirect light, or neither."
_BATCH = 128


class CropNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            *(conv(1, 16, 2), conv(16, 32, 2), conv(32, 32), conv(32, 48, 2), nn.Flatten()),
            *(nn.Linear(48 * (CROP_CELLS // 8) ** 2, 64), nn.ReLU(), nn.Linear(64, len(KINDS))),
        )

    def forward(self, patches: Tensor) -> Tensor:
        return torch.softmax(self.layers(tone(patches)), dim=1)


def train(job: Job) -> dict[str, str]:
    table, rng = training_table(job, "ewecker", "patches"), np.random.default_rng(job.seed)
    table = table.sample(10**6, 2 * int((table.kind != OTHER).sum()), rng)
    crops, kind = (
        torch.from_numpy(table.inputs),
        torch.from_numpy(np.where(table.kind == STREET, OTHER, table.kind)),
    )
    network = CropNet()

    def loss() -> Tensor:
        rows = torch.randint(len(kind), (_BATCH,))
        batch = 255 * (crops[rows] / 255) ** torch.exp(0.15 * torch.randn(_BATCH, 1, 1, 1))
        batch = batch.flip(3) if rng.random() < 0.5 else batch
        return functional.cross_entropy(network.layers(tone(batch)).float(), kind[rows])

    optimise(network, loss, job.steps, 3e-3)
    return finish(job, "ewecker", network, table.inputs, "scores")
