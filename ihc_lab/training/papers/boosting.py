"""AdaBoost on decision stumps, in its discrete and its real form."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from ihc_core.arrays import Bools, Floats, Ints

_BINS = 32
_FEATURES_PER_ROUND = 200


@dataclass(frozen=True)
class Stumps:
    """Each adds `above` if its feature exceeds its threshold, and `below` otherwise."""

    feature: Ints
    threshold: Floats
    below: Floats
    above: Floats

    def margin(self, features: Floats) -> Floats:
        votes = np.where(features[:, self.feature] > self.threshold, self.above, self.below)
        return np.asarray(votes.sum(axis=1))


class StumpModule(nn.Module):
    def __init__(self, stumps: Stumps) -> None:
        super().__init__()
        self.feature = torch.tensor(stumps.feature)
        self.threshold = torch.tensor(stumps.threshold, dtype=torch.float32)
        self.step = torch.tensor(stumps.above - stumps.below, dtype=torch.float32)
        self.base = float(stumps.below.sum())

    def forward(self, features: Tensor) -> Tensor:
        return (features[:, self.feature] > self.threshold).float() @ self.step + self.base


def boost(features: Floats, is_positive: Bools, rounds: int, real: bool, seed: int = 0) -> Stumps:
    """Both classes start with equal weight. Each round searches a random part of a large pool."""
    rng = np.random.default_rng(seed)
    subset = features[:: max(len(features) // 2000, 1)]
    edges = np.quantile(subset, np.arange(1, _BINS) / _BINS, axis=0).T.astype(features.dtype)
    binned = np.array(
        [np.searchsorted(e, column) for e, column in zip(edges, features.T, strict=True)], np.uint8
    )
    keyed = binned + np.uint8(_BINS) * is_positive.astype(np.uint8)
    weight = np.where(is_positive, 1 / max(is_positive.sum(), 1), 1 / max((~is_positive).sum(), 1))
    sign, tiny, chosen = 2.0 * is_positive - 1, 0.5 / len(features), []
    for _ in range(rounds):
        weight /= weight.sum()
        pool = rng.permutation(len(keyed))[:_FEATURES_PER_ROUND]
        counts = np.array([np.bincount(keyed[f], weight, 2 * _BINS) for f in pool]).reshape(
            -1, 2, _BINS
        )
        low = counts.cumsum(axis=2)[..., :-1]
        high = np.maximum(counts.sum(axis=2, keepdims=True) - low, 0)
        error = low[:, 1] + high[:, 0]
        cost = (
            np.sqrt(low.prod(axis=1)) + np.sqrt(high.prod(axis=1)) if real else -np.abs(error - 0.5)
        )
        best, edge = np.unravel_index(cost.argmin(), cost.shape)
        if real:
            below, above = (
                0.5 * np.log((s[best, 1, edge] + tiny) / (s[best, 0, edge] + tiny))
                for s in (low, high)
            )
        else:
            above = 0.5 * np.log((1 - error[best, edge] + tiny) / (error[best, edge] + tiny))
            below = -above
        weight *= np.exp(-sign * np.where(binned[pool[best]] > edge, above, below))
        chosen.append((pool[best], edges[pool[best], edge], below, above))
    return Stumps(*map(np.array, zip(*chosen, strict=True)))
