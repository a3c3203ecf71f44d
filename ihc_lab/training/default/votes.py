"""Teaches each spot to vote for the box of its vehicle, and to say how well it expects to do."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.records import Spots
from ihc_lab.datasets.examples import HEAD, TAIL, Targets

#: A vehicle weighs as much as this many spots of scenery, and no picture more than so many vehicles.
_VEHICLE_WEIGHT, _MOST_VEHICLES = 4.0, 5
#: The centre of a bloom may lie just outside its vehicle.
_NEAREST_EDGE_PX = 0.7


def is_on_no_vehicle(targets: Targets) -> Bools:
    """A lamp whose data set has no boxes is on one all the same."""
    return np.asarray(
        np.isnan(targets.outline[:, 0]) & ~targets.allowed[:, [HEAD, TAIL]].any(axis=1)
    )


def drawn(
    spots: Spots, targets: Targets, count: int, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """Rows of spots on vehicles, their pixels to the four edges, and their weights.

    Each vehicle comes up alike, and its lamps more often than its glints.
    """
    (rows,) = np.isfinite(targets.outline[:, 0]).nonzero()
    if not len(rows):
        return np.zeros(count, int), np.ones((count, 4), np.float32), np.zeros(count, np.float32)
    vehicle = np.unique(targets.outline[rows, 0] + targets.outline[rows, 3], return_inverse=True)[1]
    chance = np.where(targets.allowed[rows][:, [HEAD, TAIL]].any(axis=1), 2.0, 1.0)
    chance /= np.bincount(vehicle, chance)[vehicle] * (vehicle.max() + 1)
    places = np.searchsorted(np.cumsum(chance), (np.arange(count) + rng.random()) / count)
    rows = rows[places.clip(max=len(rows) - 1)]
    edges = (targets.outline[rows] - np.tile(spots.centre[rows], 2)) * (-1, -1, 1, 1)
    weight = _VEHICLE_WEIGHT * min(vehicle.max() + 1, _MOST_VEHICLES) / count
    return rows, edges.clip(_NEAREST_EDGE_PX).astype(np.float32), np.full(count, weight, np.float32)


def _area(edges: Tensor) -> Tensor:
    return (edges[..., 0] + edges[..., 2]) * (edges[..., 1] + edges[..., 3])


def loss_on_vehicles(votes: Tensor, edges: Tensor, weight: Tensor) -> Tensor:
    """The error in the logarithms guides a vote that hardly overlaps yet."""
    logs, expected = votes[..., :4].float(), votes[..., 4].float()
    voted = logs.clamp(max=7).exp()
    shared = _area(torch.minimum(voted, edges))
    overlap = shared / (_area(voted) + _area(edges) - shared)
    misjudged = functional.binary_cross_entropy_with_logits(
        expected, overlap.detach(), reduction="none"
    )
    off = (logs - edges.log()).abs().mean(dim=-1)
    return ((2 * (1 - overlap) + 0.3 * off + 0.5 * misjudged) * weight).sum()


def loss_on_scenery(votes: Tensor, weight: Tensor) -> Tensor:
    """Scenery expects no overlap."""
    return (0.5 * functional.softplus(votes[..., 4].float()) * weight.float()).sum()
