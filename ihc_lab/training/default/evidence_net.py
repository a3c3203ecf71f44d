"""Fits how much each of the tracker's terms counts, on simulated drives and the shipped classifier."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from ihc_core.arrays import Floats, Ints
from ihc_core.config.model_files import EVIDENCE_VERSION
from ihc_core.errors import InputError
from ihc_core.records import EXPLANATIONS, LightKind
from ihc_core.settings import Settings
from ihc_core.stages.classifier.stage import Classifier
from ihc_core.stages.plausibility.memory import logit
from ihc_core.stages.plausibility.terms import as_input
from ihc_core.stages.plausibility.tracker import Tracker
from ihc_core.vision.onnx_model import OnnxModel
from ihc_lab.datasets.drives import FRAMES_PER_DRIVE, LabelledSpots, labelled_drive
from ihc_lab.progress import progress_bar
from ihc_lab.sim.scenario import FIRST_TRAINING_SEED
from ihc_lab.training.export import export
from ihc_lab.training.fitting import optimise
from ihc_lab.training.job import Job

PURPOSE = (
    "Turns each of the tracker's terms into the log-likelihoods of a reflector, a fixed lamp, an "
    "oncoming and a preceding vehicle."
)
#: Past the roads that the classifier learnt from, on which it is too sure.
_FIRST_SEED = FIRST_TRAINING_SEED + 500_000
#: The drives go through these kinds of road in turn.
_ROADS = ("random",) * 10 + ("winding",) * 3 + ("hiding",) * 4 + ("faint",) * 3
_RATE, _WARM_RATE = 6e-3, 2e-4
_BATCH, _HELD_OUT, _WIDTH = 1024, 6, 24
#: Real roads hold surprises that drawn ones lack, so no term but `looks` may count for more than this.
_MOST_LOOKS, _MOST = 6.0, 2.0
#: A drive has many rows but few vehicles. Noise on the measurements, and a cost on each term's
#: size, keep the network from learning those vehicles by heart.
_NOISE, _SIZE_COST = 0.12, 0.003
#: The weight of what the other terms say alone, and the looks alone, which must both make sense.
_ALONE = 0.25
#: Our drives are more cluttered than most roads, which would make every faint lamp seem less likely.
_LAMP_WEIGHT = 2.0
#: Most lights are plainly scenery. This share of those is kept, with a weight that makes up for it.
_PLAIN_LOGIT, _PLAIN_SHARE = -6.5, 0.15
_EXPLANATION = {LightKind.STREETLIGHT: 1, LightKind.HEADLIGHT: 2, LightKind.TAILLIGHT: 3}


class Rows(NamedTuple):
    """One row for each light in each frame."""

    measured: Floats
    explanation: Ints
    weight: Floats


class EvidenceNet(nn.Module):
    """A small network for each term. Masks keep them apart within one set of matrices."""

    masks: list[Tensor]

    def __init__(self, names: dict[str, list[str]]) -> None:
        super().__init__()
        count, kinds = len(names), len(EXPLANATIONS)
        sizes = [
            [len(own) for own in names.values()],
            [_WIDTH] * count,
            [_WIDTH] * count,
            [kinds] * count,
        ]
        self.masks = [
            torch.block_diag(*map(torch.ones, made, given))  # type: ignore[no-untyped-call]
            for given, made in itertools.pairwise(sizes)
        ]
        self.layers = nn.ModuleList(nn.Linear(*mask.shape[::-1]) for mask in self.masks)
        self.most = torch.tensor([_MOST_LOOKS] + [_MOST] * (count - 1))[:, None]
        self.prior, self.unlooked, self.only_looks = (
            nn.Parameter(torch.zeros(kinds)) for _ in range(3)
        )
        self.sharpness = nn.Parameter(torch.ones(2))

    def forward(self, measured: Tensor) -> tuple[Tensor, Tensor]:
        """[light, term, explanation] with the prior last, and the total without `looks`."""
        for depth, (layer, mask) in enumerate(zip(self.layers, self.masks, strict=True)):
            assert isinstance(layer, nn.Linear)
            given = functional.relu(measured) if depth else measured
            measured = functional.linear(given, layer.weight * mask * 2, layer.bias)
        raw = measured.float().reshape(-1, len(self.most), len(EXPLANATIONS))
        terms = self.most * torch.tanh(raw / self.most)
        unlooked = terms[:, 1:].sum(1) * self.sharpness[0] + self.unlooked
        return torch.cat([terms, self.prior + 0 * terms[:, :1]], dim=1), unlooked

    def loss(self, measured: Tensor, explanation: Tensor, weight: Tensor) -> Tensor:
        terms, unlooked = self(measured + _NOISE * torch.randn_like(measured))
        totals = terms.sum(1), unlooked, terms[:, 0] * self.sharpness[1] + self.only_looks
        losses = [_loss(total, explanation) for total in totals]
        size = _SIZE_COST * terms[:, 1:-1].square().sum((1, 2))
        weight = weight * torch.where(explanation >= 2, _LAMP_WEIGHT, 1)
        return torch.mean((losses[0] + _ALONE * (losses[1] + losses[2])) * weight + size)


def _log_odds(total: Tensor) -> Tensor:
    return total[:, 2:].logsumexp(1) - total[:, :2].logsumexp(1)


def _loss(total: Tensor, explanation: Tensor) -> Tensor:
    """Whether it is a vehicle matters most."""
    is_vehicle = (explanation >= 2).float()
    binary = functional.binary_cross_entropy_with_logits(
        _log_odds(total), is_vehicle, reduction="none"
    )
    return binary + 0.3 * functional.cross_entropy(total, explanation, reduction="none")


def tracked(
    drive: Iterable[LabelledSpots], seed: int, helpers: Settings
) -> tuple[Rows, dict[str, list[str]]]:
    """An earlier evidence model follows the lights, much as the new one will."""
    settings = helpers.with_values({"plausibility.lamps_follow": True})
    classifier, tracker = Classifier(settings.classifier), Tracker(settings.plausibility)
    frames, earlier_s = [], -1 / 30
    for frame in drive:
        t = frame.spots.scene.t
        classifier.hear(frame.aim)
        tracker.hear(frame.aim)
        lights = classifier.process(frame.spots)
        tracker.update(lights, settings.plausibility, t - earlier_s)
        tracker.hear(frame.command)
        rows = tracker.rows[
            tracker.rows < len(frame.kind)
        ]  # A glow's region comes after the spots.
        true = [_EXPLANATION.get(kind, 0) for kind in frame.kind[rows].tolist()]
        names = {term: list(own) for term, own in tracker.terms.items()}
        measured = as_input(tracker.terms, names, len(tracker.rows))
        frames.append((measured[: len(rows)], true, logit(lights.vehicle_score[rows])))
        earlier_s = t
    measured, explanation, score = map(np.concatenate, zip(*frames, strict=True))
    chance = np.where((score < _PLAIN_LOGIT) & (explanation < 2), _PLAIN_SHARE, 1)
    kept = np.random.default_rng(seed).random(len(chance)) < chance
    return Rows(measured[kept], explanation[kept].astype(int), 1 / chance[kept]), names


def _missed(log_odds: Tensor, explanation: Tensor, weight: Tensor) -> float:
    """The share of lamps that lie under the level which one other light in a thousand passes."""
    is_lamp = explanation >= 2
    if is_lamp.all() or not is_lamp.any():
        return 0.0
    others, order = log_odds[~is_lamp].sort(descending=True)
    passed = weight[~is_lamp][order].cumsum(0)
    level = others[int((passed < passed[-1] / 1000).sum())]
    return float((log_odds[is_lamp] <= level).float().mean())


@torch.no_grad()
def _start_from(path: Path, network: EvidenceNet, names: dict[str, list[str]]) -> None:
    """A measurement that the stored model did not have begins with a weight of zero."""
    known = OnnxModel(str(path), "evidence").contract["terms"]
    graph = onnx.load(path).graph
    stored = {
        each.name: torch.tensor(onnx.numpy_helper.to_array(each)) for each in graph.initializer
    }
    columns = [(term, name) for term, own in names.items() for name in own]
    kept = [columns.index((term, name)) for term, own in known.items() for name in own]
    products = [node.input for node in graph.node if node.op_type == "Gemm"]
    for depth, (layer, (_, weight, bias)) in enumerate(zip(network.layers, products, strict=True)):
        assert isinstance(layer, nn.Linear)
        # The export has folded the masks and their factor into the weights.
        layer.weight.zero_()[:, slice(None) if depth else kept] = stored[weight] / 2
        layer.bias.copy_(stored[bias])
    network.prior.copy_(stored["prior"])


def fit(drives: list[Rows], names: dict[str, list[str]], job: Job) -> dict[str, str]:
    fitted, held_out = (
        [
            torch.from_numpy(np.concatenate(column))
            for column in zip(
                *(d for n, d in enumerate(drives) if (n % _HELD_OUT == 1) == is_held), strict=True
            )
        ]
        for is_held in (False, True)
    )
    if not (fitted[1] >= 2).any():
        raise InputError("no drive shows a vehicle: raise --simulated")
    network = EvidenceNet(names)
    if job.start:
        _start_from(job.start, network, names)

    def loss() -> Tensor:
        rows = torch.randint(len(fitted[0]), (_BATCH,))
        return network.loss(*(column[rows] for column in fitted))

    optimise(network, loss, job.steps, _WARM_RATE if job.start else _RATE)
    contract = {"role": "evidence", "version": EVIDENCE_VERSION, "terms": names}
    free = {"measured": {0: "lights"}}
    export(network, {"measured": fitted[0][:2]}, free, ["terms", "unlooked"], contract, job.model)
    with torch.no_grad():
        totals = _log_odds(network(held_out[0])[0].sum(1)), held_out[0][:, 0]
        weighed, alone = (_missed(total, *held_out[1:]) for total in totals)
    classifier = Path(job.helpers.classifier.model).stem
    return {
        "Labels": f"The simulator's truth. The looks come from `{classifier}.onnx`",
        **{f"Term `{term}`": ", ".join(f"`{name}`" for name in own) for term, own in names.items()},
        "Score, simulated": f"Where one other light in a thousand passes, it misses {weighed:.1%} of "
        f"the lamps in held-out drives, and the classifier's last score alone {alone:.1%}",
    }


def train(job: Job) -> dict[str, str]:
    seeds = range(max(job.simulated // FRAMES_PER_DRIVE, 3))
    first = _FIRST_SEED + FIRST_TRAINING_SEED * job.seed
    drives = [
        tracked(labelled_drive(first + n, job.helpers, _ROADS[n % len(_ROADS)]), n, job.helpers)
        for n in progress_bar(seeds, "Driving", unit="drive", mininterval=2)
    ]
    return fit([rows for rows, _ in drives], drives[0][1], job)
