"""López's four Real AdaBoost classifiers, and their thresholds."""

import numpy as np
import torch
from torch import Tensor, nn

from ihc_core.arrays import Bools, Floats
from ihc_core.stages.classifier.lopez import PAPER_THRESHOLDS
from ihc_core.vision.descriptors import NAMES
from ihc_lab.datasets.examples import HEAD, TAIL
from ihc_lab.training.job import Job
from ihc_lab.training.papers.boosting import StumpModule, Stumps, boost
from ihc_lab.training.papers.paper_data import finish, spot_table, training_table

PURPOSE = "López's four Real AdaBoost classifiers: for small and other headlights and tail lights."
_SMALL_AREA_PX = 16


class FourMargins(nn.Module):
    def __init__(self, classifiers: list[Stumps]) -> None:
        super().__init__()
        self.classifiers = nn.ModuleList(map(StumpModule, classifiers))

    def forward(self, features: Tensor) -> Tensor:
        return torch.stack([classifier(features) for classifier in self.classifiers], dim=1)


def refit_thresholds(margins: Floats, is_vehicle: Bools, errors: float = 0.01) -> Floats:
    """t+ leaves almost no other spot above it, and t- almost no lamp below it.

    The paper allows no error at all, which noisy labels would turn into no verdict at all.
    """
    table = PAPER_THRESHOLDS.copy()
    best, margin = margins.argmax(axis=1), margins.max(axis=1)
    for index in range(4):
        lamps, others = margin[(best == index) & is_vehicle], margin[(best == index) & ~is_vehicle]
        if len(lamps) and len(others):
            low, high = np.quantile(lamps, errors), np.quantile(others, 1 - errors)
            table[index] = np.sort([low, (low + high) / 2, high])
    return table


def train(job: Job) -> dict[str, str]:
    table = training_table(job, "lopez").sample(20_000, 40_000, np.random.default_rng(job.seed))
    is_small = table.inputs[:, NAMES["lopez"].index("area")] < np.log1p(_SMALL_AREA_PX)
    classifiers = []
    for kind in (HEAD, TAIL):
        for size in (is_small, ~is_small):
            # All four judge every spot, so each must have seen non-vehicles of every size.
            rows = ((table.kind == kind) & size) | (table.kind > TAIL)
            classifiers.append(
                boost(table.inputs[rows], table.kind[rows] == kind, job.steps, real=True)
            )
    held_out = spot_table(job, "lopez", "val") or table
    margins = np.array([classifier.margin(held_out.inputs) for classifier in classifiers]).T
    thresholds = refit_thresholds(margins, held_out.kind <= TAIL).round(3).tolist()
    facts = finish(
        job, "lopez", FourMargins(classifiers), table.inputs, "margins", thresholds=thresholds
    )
    return facts | {"Refitted thresholds": str(thresholds)}
