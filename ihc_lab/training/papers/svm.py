"""A support vector machine with a Gaussian kernel, for more spots than a dual solver can take.

It is solved in the primal, with a fixed number of support vectors that may move, and a kernel width
for each feature.
"""

import numpy as np
import torch
from torch import Tensor, nn

from ihc_core.arrays import Bools, Floats
from ihc_lab.datasets.examples import KINDS
from ihc_lab.progress import progress_bar
from ihc_lab.training.fitting import set_loss

_SUPPORT_VECTORS = 640
_BATCH, _MOST_STEPS = 512, 10_000
#: The weight of the margin's norm against the mean loss.
_PENALTY = 1e-6
#: This often, the rows that violate the margin are sought anew and drawn more often.
_PASSES = 8
#: A kernel value of e⁻³⁰ is as good as none, and smaller ones are slow to compute.
_FARTHEST = 30.0
_TRIAL_VECTORS, _TRIAL_RIDGE = 200, 0.03


def standardised(features: Floats) -> tuple[Floats, Floats, Floats]:
    mean, deviation = features.mean(axis=0), features.std(axis=0) + 1e-6
    return (features - mean) / deviation, mean, deviation


def _kernel(points: Tensor, support: Tensor) -> Tensor:
    nearness = torch.addmm(-(support**2).sum(1), points, 2 * support.T)
    return torch.exp((nearness - (points**2).sum(1, keepdim=True)).clamp(min=-_FARTHEST))


def cross_validated_error(scaled: Floats, allowed: Bools, gamma: float) -> float:
    """A small least-squares SVM's squared error over two folds: quick enough to search with."""
    points = torch.tensor(scaled * np.sqrt(gamma), dtype=torch.float32)
    wanted = torch.tensor(allowed / allowed.sum(axis=1, keepdims=True), dtype=torch.float32)
    wanted, error = wanted - wanted.mean(0), 0.0
    kernel = _kernel(points, points[: min(_TRIAL_VECTORS, len(points) // 4)])
    for fitted, held in ((0, 1), (1, 0)):
        own = kernel[fitted::2]
        gram = own.T @ own + _TRIAL_RIDGE * torch.eye(own.shape[1])
        weights = torch.linalg.solve(gram, own.T @ wanted[fitted::2])
        error += float(((kernel[held::2] @ weights - wanted[held::2]) ** 2).sum())
    return error / len(points)


def _squared_hinge(decisions: Tensor, allowed: Tensor) -> Tensor:
    """The best kind that the label allows must lead each other kind by 1."""
    best = decisions.masked_fill(~allowed, -1e4).amax(1, keepdim=True)
    return ((1 + decisions - best).clamp(min=0) ** 2 * ~allowed).sum(1)


class Svm(nn.Module):
    """Its decisions become probabilities through a logistic layer."""

    def __init__(self, features: Floats, allowed: Bools, columns: list[int], gamma: float) -> None:
        super().__init__()
        _, mean, deviation = standardised(features[:, columns])
        self.columns = torch.tensor(columns)
        self.mean, self.deviation = (torch.tensor(a).float() for a in (mean, deviation))
        self.kinds = np.flatnonzero(allowed.any(axis=0))
        count = len(self.kinds)
        self.placing = torch.eye(len(KINDS))[self.kinds]
        self.log_scale = nn.Parameter(torch.full((len(columns),), 0.5 * np.log(gamma)))
        # Every kind starts with as many support vectors.
        chance = torch.tensor((allowed / np.maximum(allowed.sum(axis=0), 1)).sum(axis=1))
        first = torch.multinomial(chance, min(_SUPPORT_VECTORS, len(features) // 4))
        self.support = nn.Parameter(self._standard(torch.from_numpy(features)[first]))
        self.weights = nn.Parameter(torch.zeros(len(first), count))
        self.bias = nn.Parameter(torch.zeros(count))
        self.logistic = nn.Linear(count, count)
        self.logistic.weight.data = 3 * torch.eye(count)

    def _standard(self, features: Tensor) -> Tensor:
        return (features[:, self.columns] - self.mean) / self.deviation

    def _decisions(self, standard: Tensor) -> Tensor:
        scale = self.log_scale.exp()
        return _kernel(standard * scale, self.support * scale) @ self.weights + self.bias

    def _norm(self) -> Tensor:
        support = self.support * self.log_scale.exp()
        return (self.weights * (_kernel(support, support) @ self.weights)).sum()

    def forward(self, features: Tensor) -> Tensor:
        logits = self.logistic(self._decisions(self._standard(features)))
        return torch.softmax(logits, dim=1) @ self.placing

    def fit(self, features: Floats, allowed: Bools, weight: Floats) -> "Svm":
        points = self._standard(torch.from_numpy(features))
        wanted, share = torch.from_numpy(allowed[:, self.kinds]), torch.tensor(weight).float()
        steps = min(_MOST_STEPS, max(len(points) // 20, 120)) // _PASSES
        optimiser = torch.optim.Adam(self.parameters(), fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, 0.02, total_steps=steps * _PASSES, pct_start=0.1
        )
        for _ in progress_bar(range(_PASSES), "Fitting", unit="pass"):
            with torch.no_grad():
                decisions = torch.cat(
                    [self._decisions(part) for part in torch.split(points, _BATCH)]
                )
                urgency = 0.05 + _squared_hinge(decisions, wanted).sqrt()
            # Drawing hard rows more often changes no expected loss, as each then counts less.
            counts = (share * urgency).sum() / share.sum() / urgency
            drawn = torch.multinomial(share * urgency, steps * _BATCH, replacement=True)
            for rows in torch.split(drawn, _BATCH):
                decisions = self._decisions(points[rows])
                losses = _squared_hinge(decisions, wanted[rows])
                losses = losses + set_loss(self.logistic(decisions.detach()), wanted[rows])
                optimiser.zero_grad()
                loss = (losses * counts[rows]).mean() + _PENALTY * self._norm()
                loss.backward()  # type: ignore[no-untyped-call]
                optimiser.step()
                schedule.step()
        return self
