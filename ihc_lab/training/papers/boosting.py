"""Real AdaBoost (Schapire and Singer). A weak classifier asks a few questions, and looks up a vote."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn

from ihc_core.arrays import Bools, Floats, Ints, Pixels

BINS = 64
#: Each round chooses its questions on this many rows, drawn by weight, and votes from all rows.
_DRAWN_ROWS = 8000


@dataclass(frozen=True)
class Binned:
    #: [feature, row]: how many of the feature's edges the value exceeds.
    codes: Pixels
    #: [feature, BINS − 1]
    edges: Floats

    @classmethod
    def by_quantile(cls, features: Floats) -> Self:
        subset = features[:: max(len(features) // 20_000, 1)]
        edges = np.quantile(subset, np.arange(1, BINS) / BINS, axis=0).T.astype(features.dtype)
        codes = [np.searchsorted(e, column) for e, column in zip(edges, features.T, strict=True)]
        return cls(np.array(codes, np.uint8), edges)

    def rows(self, chosen: Bools) -> "Binned":
        return Binned(self.codes.compress(chosen, axis=1), self.edges)


@dataclass(frozen=True)
class Trees:
    """A tree asks the same question all across a level, so its answers are the bits of a leaf."""

    #: [tree, level]
    feature: Ints
    edge: Ints
    threshold: Floats
    #: [tree, leaf]
    vote: Floats

    def margin(self, binned: Binned) -> Floats:
        trees = zip(self.feature, self.edge, self.vote, strict=True)
        return np.asarray(sum(vote[_leaves(binned.codes, f, e)] for f, e, vote in trees))

    def part(self, which: slice) -> "Trees":
        return Trees(*(values[which] for values in vars(self).values()))


class TreesModule(nn.Module):
    def __init__(self, trees: Trees) -> None:
        super().__init__()
        count, depth = trees.feature.shape
        self.feature = torch.tensor(trees.feature.T.copy())
        self.threshold = torch.tensor(trees.threshold.T.copy(), dtype=torch.float32)[..., None]
        self.first_leaf = torch.arange(count, dtype=torch.float32)[:, None] * 2**depth
        self.vote = torch.tensor(trees.vote.ravel(), dtype=torch.float32)

    def margin(self, values: Callable[[Tensor], Tensor]) -> Tensor:
        """`values` gives [tree, row] for one feature of each tree."""
        leaf = self.first_leaf
        for level in range(len(self.feature)):
            leaf = leaf + (values(self.feature[level]) > self.threshold[level]).float() * 2**level
        return looked_up(self.vote, leaf.long()).sum(dim=0)

    def forward(self, features: Tensor) -> Tensor:
        columns = features.T
        return self.margin(lambda feature: columns[feature])


def looked_up(table: Tensor, places: Tensor) -> Tensor:
    """`table[places]`, in the form that onnxruntime does fastest."""
    return table.gather(0, places.flatten()).reshape(places.shape)


def _leaves(codes: Pixels, features: Ints, edges: Ints) -> Pixels:
    leaf = np.zeros(codes.shape[1], np.uint8)
    for level, (feature, edge) in enumerate(zip(features, edges.tolist(), strict=True)):
        leaf += (codes[feature] > edge).view(np.uint8) * np.uint8(2**level)
    return leaf


def _questions(codes: Pixels, is_positive: Bools, depth: int) -> tuple[Ints, Ints]:
    """Level by level, the feature and edge that leave the least Σ √(W₊ W₋) over the leaves."""
    keyed = codes + (np.arange(len(codes)) * BINS)[:, None]
    group, chosen = is_positive.astype(np.intp), []
    for level in range(depth):
        shape = (2**level, 2, len(codes), BINS)
        counts = np.bincount((keyed + group * (len(codes) * BINS)).ravel(), None, np.prod(shape))
        low = counts.reshape(shape).cumsum(axis=3, dtype=np.float32)
        sides = (low[..., :-1] + 1, low[..., -1:] - low[..., :-1] + 1)
        cost = np.sum([np.sqrt(side[:, 0] * side[:, 1]) for side in sides], axis=(0, 1))
        feature, edge = np.unravel_index(cost.argmin(), cost.shape)
        group += (codes[feature] > edge) * 2 ** (level + 1)
        chosen.append((feature, edge))
    features, edges = np.array(chosen).T
    return features, edges


def boost(
    binned: Binned,
    is_positive: Bools,
    weight: Floats,
    rounds: int,
    depth: int,
    searched: int,
    shrinkage: float,
) -> Trees:
    """Each round looks at `searched` random features. The margin is half the weighted log-odds."""
    rng, codes, weight = np.random.default_rng(0), binned.codes, weight.astype(float)
    count, label, found = min(_DRAWN_ROWS, 2 * len(weight)), is_positive.astype(np.intp), []
    for number in range(rounds):
        total = weight.cumsum()
        rows = np.searchsorted(total, (np.arange(count) + rng.random()) * (total[-1] / count))
        pool = rng.permutation(len(codes))[:searched]
        picked, edges = _questions(codes[pool].take(rows, 1), is_positive[rows], depth)
        features = pool[picked]
        key = 2 * _leaves(codes, features, edges).astype(np.intp) + label
        # A leaf with little weight in it votes little.
        sums = np.bincount(key, weight, 2 ** (depth + 1)).reshape(-1, 2) + total[-1] / count
        # The first tree carries the odds of the classes, which are not to be shrunk.
        vote = 0.5 * np.log(sums[:, 1] / sums[:, 0]) * (shrinkage if number else 1)
        weight *= (np.exp(np.outer(vote, (1, -1))).ravel() / total[-1])[key]
        found.append((features, edges, binned.edges[features, edges], vote))
    return Trees(*map(np.array, zip(*found, strict=True)))
