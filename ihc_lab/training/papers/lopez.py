"""López's four Real AdaBoost classifiers, and their thresholds."""

from itertools import product

import numpy as np
import torch
from torch import Tensor, nn

from ihc_core.arrays import Bools, Floats
from ihc_core.stages.classifier.papers.lopez import PAPER_THRESHOLDS, is_small
from ihc_core.vision.descriptors import NAMES
from ihc_lab.datasets.examples import HEAD, TAIL
from ihc_lab.progress import progress_bar
from ihc_lab.training.job import Job
from ihc_lab.training.papers.boosting import Binned, Trees, TreesModule, boost
from ihc_lab.training.papers.paper_data import Table, checked, finish, spot_tables

PURPOSE = "López's four Real AdaBoost classifiers: for small and other headlights and tail lights."
_DEPTH, _SEARCHED, _SHRINKAGE = 5, 14, 0.4
#: The paper would rather have a false vehicle than miss a true one.
_LAMP_WEIGHT = 1.5
#: Lamps against other spots while learning. On tuning seeds, a sign then errs equally either way.
_LEARNT_BALANCE = 2.0


class FourMargins(nn.Module):
    def __init__(self, classifiers: list[Trees]) -> None:
        super().__init__()
        self.classifiers = nn.ModuleList(map(TreesModule, classifiers))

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
    table = checked(spot_tables(job, "lopez"))
    size = np.expm1(table.inputs[:, [NAMES["lopez"].index(name) for name in ("width", "height")]])
    binned, small = Binned.by_quantile(table.inputs), is_small(size)
    classifiers, balance = [], []
    for kind, sized in progress_bar(list(product((HEAD, TAIL), (small, ~small))), "Boosting"):
        # All four judge every spot, so each must have seen non-vehicles of every size.
        rows = (table.allowed[:, kind] & sized) | ~table.is_lamp
        is_lamp, weight = table.is_lamp[rows], table.weight[rows]
        rarity = _LEARNT_BALANCE * weight[~is_lamp].sum() / max(weight[is_lamp].sum(), 1)
        given = binned.rows(rows), is_lamp, weight * np.where(is_lamp, rarity, 1)
        classifiers.append(boost(*given, job.steps, _DEPTH, _SEARCHED, _SHRINKAGE))
        balance.append(round(0.5 * float(np.log(rarity / _LAMP_WEIGHT)), 3))
    module = FourMargins(classifiers)
    held_out = Table.joined(spot_tables(job, "lopez", "val") or [table])
    margins = torch.cat(
        [module(part) for part in torch.split(torch.from_numpy(held_out.inputs), 1000)]
    )
    thresholds = refit_thresholds(margins.numpy() - balance, held_out.is_lamp).round(3).tolist()
    facts = finish(
        job, "lopez", module, table.inputs, "margins", thresholds=thresholds, balance=balance
    )
    return facts | {"Refitted thresholds": str(thresholds)}
