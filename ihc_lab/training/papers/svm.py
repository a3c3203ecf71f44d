"""A support vector machine with an RBF kernel, from scikit-learn to a module that exports."""

from itertools import combinations
from typing import Any

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict, cross_val_score
from sklearn.svm import SVC
from torch import Tensor, nn

from ihc_core.arrays import Floats, Ints
from ihc_lab.datasets.examples import KINDS

FOLDS = 3


def machine(c: float = 3.0, gamma: float | str = "scale") -> Any:
    return SVC(C=c, gamma=gamma, class_weight="balanced", decision_function_shape="ovo")


def standardised(features: Floats) -> tuple[Floats, Floats, Floats]:
    mean, deviation = features.mean(axis=0), features.std(axis=0) + 1e-6
    return (features - mean) / deviation, mean, deviation


def accuracy(svm: Any, features: Floats, kind: Ints) -> float:
    """Cross-validated, and averaged over the classes."""
    return float(cross_val_score(svm, features, kind, cv=FOLDS, scoring="balanced_accuracy").mean())


class SvmModule(nn.Module):
    """The pairwise decisions become probabilities through a cross-validated logistic layer."""

    def __init__(
        self, features: Floats, kind: Ints, columns: list[int], c: float, gamma: float
    ) -> None:
        super().__init__()
        scaled, mean, deviation = standardised(features[:, columns])
        svm = machine(c, gamma).fit(scaled, kind)
        ends = np.cumsum([0, *svm.n_support_])
        pairs = list(combinations(range(len(svm.classes_)), 2))
        dual = np.zeros((ends[-1], len(pairs)))
        for pair, (one, other) in enumerate(pairs):
            for own, row in ((one, other - 1), (other, one)):
                dual[ends[own] : ends[own + 1], pair] = svm.dual_coef_[
                    row, ends[own] : ends[own + 1]
                ]
        decisions = cross_val_predict(
            machine(c, gamma), scaled, kind, cv=FOLDS, method="decision_function"
        )
        layer = LogisticRegression(max_iter=500).fit(decisions, kind)
        weights, bias = np.zeros((len(pairs), len(KINDS))), np.full(len(KINDS), -50.0)
        weights[:, svm.classes_], bias[svm.classes_] = layer.coef_.T, layer.intercept_
        self.columns, self.gamma = torch.tensor(columns), gamma
        arrays = (
            mean,
            deviation,
            svm.support_vectors_,
            dual @ weights,
            svm.intercept_ @ weights + bias,
        )
        self.mean, self.deviation, self.support, self.weights, self.bias = (
            torch.tensor(a, dtype=torch.float32) for a in arrays
        )

    def forward(self, features: Tensor) -> Tensor:
        x = (features[:, self.columns] - self.mean) / self.deviation
        squared = (x * x).sum(1, keepdim=True) - 2 * x @ self.support.T + (self.support**2).sum(1)
        return torch.softmax(torch.exp(-self.gamma * squared) @ self.weights + self.bias, dim=1)
