"""Trains, calibrates and exports the default classifier."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ihc_core.arrays import Floats, Ints
from ihc_core.errors import InputError
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.stages.classifier.horizon import horizon_input, zoom_input
from ihc_core.vision import boxes
from ihc_core.vision.pyramid import THUMBNAIL_WIDTH
from ihc_lab.datasets.closed_loop import closed_loop_examples
from ihc_lab.datasets.darkened import darkened
from ihc_lab.datasets.examples import KINDS, OTHER
from ihc_lab.datasets.painted import painted
from ihc_lab.scoring.stills import card_scores
from ihc_lab.sim.scenario import FIRST_TRAINING_SEED
from ihc_lab.training.default import votes
from ihc_lab.training.default.context_net import ContextNet
from ihc_lab.training.default.deployed_net import Deployed
from ihc_lab.training.default.quantise import quantise
from ihc_lab.training.default.warm_start import start_from
from ihc_lab.training.export import export
from ihc_lab.training.fitting import optimise, set_loss
from ihc_lab.training.job import Job
from ihc_lab.training.layers import recoloured, tone
from ihc_lab.training.samples import Sample, collect

PURPOSE = (
    "A classifier. It gives each spot calibrated probabilities for headlight, taillight, "
    "streetlight, reflection and other, and a vote for the box of its vehicle. It gives each frame a "
    "probability of fog."
)
#: Changed copies of each real picture, and the learning rate: from nothing, and from a model.
_VIEWS, _MONO_VIEWS, _RATE = 4, 1, 4e-3
_WARM_VIEWS, _WARM_RATE, _FINE_RATE = 2, 1.8e-3, 5e-4
#: A fine-tuned model goes this share of the way back to its start, or it would take a faint lone lamp for
#: one more post. Its batch norms then need so many batches to follow.
_KEPT_OF_THE_START, _SETTLING_BATCHES = 0.5, 30
#: The share of the simulated pictures that are taken with the product at the lamps.
_CLOSED_LOOP_SHARE = 0.2
#: How often the network is told the horizon, and the range of that horizon's error in picture widths.
_TOLD_SHARE, _HORIZON_SIGMAS = 0.55, (0.002, 0.04)

_PICTURES, _SPOTS, _ROWS = 16, 32, 176
#: Spots on vehicles that are drawn besides, for their votes, and what the votes' loss weighs.
_VOTERS, _VOTE_WEIGHT = 16, 0.5
_SIMULATED_SHARE = 0.38
#: Added to a picture's worst loss, which is at most 1, so that easy ones still come up.
_EASY = 0.2
_PIXEL_INPUTS = ("patches", "thumbnail")
_MAP_SIZE = (_ROWS // 8, THUMBNAIL_WIDTH // 8)


def _horizon(sample: Sample, sigma: float, error: float = 0.0) -> Floats:
    """The network's input, for a horizon that is `error` standard deviations off."""
    down = (sample.spots.features[:, 1] + 1) / 2
    if sample.horizon is None or not np.isfinite(sigma):
        return horizon_input(down, np.inf)
    below = (down - sample.horizon) * sample.spots.thumbnail.shape[1] / THUMBNAIL_WIDTH
    return horizon_input(below + error * sigma, sigma)


def _zoom(sample: Sample) -> Floats:
    return zoom_input(len(sample.spots.box), sample.width_px)


class _Batches:
    """Draws spots in proportion to their last loss, and weighs them back to stay unbiased.

    Hard pictures also come up more often, but only for the sake of labels that cannot be wrong.
    """

    def __init__(self, samples: Sequence[Sample], network: ContextNet, seed: int) -> None:
        self.samples = [sample for sample in samples if sample.targets.weight.any()]
        self.network = network
        self.rng = np.random.default_rng(seed)
        self.hardness = [np.where(s.targets.allowed[:, OTHER], 0.3, 0.8) for s in self.samples]
        self.simulated = np.array([sample.simulated for sample in self.samples])
        self.worst = np.ones(len(self.samples))

    def _chance(self) -> Floats:
        drawn, real = (self.worst + _EASY) * self.simulated, (self.worst + 1) * ~self.simulated
        chance = _SIMULATED_SHARE * drawn / max(drawn.sum(), _EASY)
        chance += (1 - _SIMULATED_SHARE) * real / max(real.sum(), 1)
        return np.asarray(chance / chance.sum())

    def _draw(self, index: int) -> tuple[Ints, list[Floats]]:
        sample, rng = self.samples[index], self.rng
        spots, thumbnail = sample.spots, sample.spots.thumbnail
        chance = sample.targets.weight * (self.hardness[index] + 0.02)
        chance /= chance.sum()
        rows = np.searchsorted(np.cumsum(chance), (np.arange(_SPOTS) + rng.random()) / _SPOTS)
        rows = rows.clip(max=len(chance) - 1)
        weight = sample.targets.weight[rows] / (chance[rows] * _SPOTS + 1e-9)
        voters, edges, vote_weight = votes.drawn(spots, sample.targets, _VOTERS, rng)
        is_scenery = votes.is_on_no_vehicle(sample.targets)[rows]
        allowed, classified, rows = sample.targets.allowed[rows], rows, np.append(rows, voters)

        height = thumbnail.shape[1]
        top = (height - _ROWS) // 2 + int(rng.integers(-14, 15))
        picture = thumbnail.take(np.arange(top, top + _ROWS), axis=1, mode="clip")
        features, patches = spots.features[rows], spots.patches[rows]
        features[:, 1] = ((features[:, 1] + 1) / 2 * height - top) / _ROWS * 2 - 1
        sigma = (
            np.exp(rng.uniform(*np.log(_HORIZON_SIGMAS))) if rng.random() < _TOLD_SHARE else np.inf
        )
        features = np.hstack(
            [features, _horizon(sample, sigma, rng.normal())[rows], _zoom(sample)[rows]]
        )
        maps: Floats = np.zeros((2, *_MAP_SIZE), np.float32)
        emergence = np.zeros((0, 4)) if sample.emergence is None else sample.emergence
        for layer, found, margin in ((0, sample.vehicles, 0.2), (1, emergence, 1.4)):
            cells = (found * np.tile((THUMBNAIL_WIDTH, height), 2) - (0, top, 0, top)) / 8 + 0.5
            for x0, y0, x1, y1 in boxes.grown(cells, 0, margin).clip(0).astype(int):
                maps[layer, y0:y1, x0:x1] = 1
        # Real pictures have no label for a hidden vehicle, and mostly no such vehicle.
        known = 0 if sample.emergence is None else 4.0 if sample.simulated else 1.0
        map_weight = np.array([len(sample.vehicles) > 0, known], np.float32)[:, None, None]
        if rng.random() < 0.5:  # The other traffic side.
            picture, patches, maps = picture[..., ::-1], patches[..., ::-1], maps[..., ::-1]
            features[:, 0] *= -1
            edges = edges[:, [2, 1, 0, 3]]
        inputs: list[Floats] = [features, patches, picture]
        return classified, [
            *inputs,
            allowed,
            weight,
            maps,
            map_weight,
            edges,
            vote_weight,
            is_scenery,
        ]

    def loss(self) -> Tensor:
        chosen = self.rng.choice(len(self.samples), _PICTURES, p=self._chance())
        rows, parts = zip(*map(self._draw, chosen), strict=True)
        features, patches, pictures, allowed, weight, wanted_maps, map_weight, *voting = (
            torch.from_numpy(np.stack(part)) for part in zip(*parts, strict=True)
        )
        views, whole = recoloured(patches, pictures)
        kinds, fog, maps, voted = self.network(features, views, whole)
        losses, (edges, vote_weight, is_scenery) = set_loss(kinds[:, :_SPOTS], allowed), voting
        vote_loss = votes.loss_on_vehicles(voted[:, _SPOTS:], edges, vote_weight)
        vote_loss += votes.loss_on_scenery(voted[:, :_SPOTS], weight * is_scenery)
        for index, drawn, loss in zip(chosen, rows, losses.detach().numpy(), strict=True):
            self.hardness[index][drawn] = np.sqrt(loss.clip(0, 1))
            targets = self.samples[index].targets
            is_sure = np.broadcast_to(targets.is_sure, len(targets.weight))
            self.worst[index] = min((loss * is_sure[drawn]).max(), 1)
        foggy = torch.tensor([float(self.samples[index].fog) for index in chosen])
        binary = functional.binary_cross_entropy_with_logits
        return (
            ((losses * weight.float()).sum() + _VOTE_WEIGHT * vote_loss) / (_PICTURES * 60)
            + 2 * binary(maps.float(), wanted_maps, map_weight)
            + 0.05 * binary(fog.float(), foggy)
        )


def _inputs(sample: Sample) -> dict[str, Tensor]:
    toned = {
        name: tone(torch.from_numpy(getattr(sample.spots, name))).movedim(-3, -1).contiguous()
        for name in _PIXEL_INPUTS
    }
    # A still picture comes without a horizon, and a drive soon has one.
    horizon = torch.from_numpy(_horizon(sample, 0.01 if sample.simulated else np.inf))
    features, zoom = map(torch.from_numpy, (sample.spots.features, _zoom(sample)))
    return {"features": features, **toned, "horizon": horizon, "zoom": zoom}


def _calibrate(model: Deployed, samples: Sequence[Sample]) -> None:
    """Fits a temperature and class offsets, which undoes the training weights."""
    with torch.no_grad():
        logits = torch.cat([model.logits(**_inputs(sample))[0] for sample in samples])
    allowed = torch.from_numpy(np.concatenate([s.targets.allowed for s in samples]))
    counted = torch.from_numpy(np.concatenate([s.targets.weight > 0 for s in samples]))
    sharpness, bias = torch.ones(1, requires_grad=True), torch.zeros(len(KINDS), requires_grad=True)
    optimiser = torch.optim.Adam([sharpness, bias], 0.02)
    for _ in range(150):
        optimiser.zero_grad()
        loss = set_loss(logits * sharpness + bias, allowed)[counted].mean()
        (loss + 1e-3 * bias.square().sum()).backward()  # type: ignore[no-untyped-call]
        optimiser.step()
    last = model.network.head[-1]
    assert isinstance(last, torch.nn.Linear)
    with torch.no_grad():
        last.weight.mul_(sharpness)
        last.bias.mul_(sharpness).add_(bias)


def save(
    network: ContextNet, held_out: Sequence[Sample], examples: Sequence[Sample], path: Path
) -> None:
    model = Deployed(network).eval()
    if held_out:
        _calibrate(model, held_out)
    free = {"features": {0: "spots"}, "patches": {0: "spots"}, "thumbnail": {0: "rows"}}
    free["horizon"] = free["zoom"] = free["features"]
    contract = {"role": "classifier", "descriptor": "context", "rooted": _PIXEL_INPUTS}
    export(model, _inputs(examples[0]), free, ["scores", "fog", "votes"], contract, path)
    arrays = ({name: t.numpy() for name, t in _inputs(sample).items()} for sample in examples)
    quantise(path, arrays, _PIXEL_INPUTS, head="head")


def train(job: Job) -> dict[str, str]:
    params, real = BlobDetectorParams(), job.real("train", "night", "dusk")
    driven = round(job.simulated * _CLOSED_LOOP_SHARE * job.closed_loop)
    drawn = job.drawn("train")[driven:]
    drawn += closed_loop_examples(
        driven, FIRST_TRAINING_SEED * (1 + job.seed) + 250_000, job.helpers
    )
    views, rate = (_WARM_VIEWS, _WARM_RATE) if job.start else (_VIEWS, _RATE)
    samples = collect([*real, *drawn], params, views, job.seed, _MONO_VIEWS)
    streets = collect(job.drawn_streets(), params, 1, job.seed + 1)
    samples += [dataclasses.replace(street, simulated=False) for street in streets]
    real = [
        example
        for example in real
        if not example.name.startswith(tuple(r.name + "/" for r in job.recordings))
    ]
    with_paint = [painted(example, seed) for seed, example in enumerate(real[::2])]
    samples += collect(with_paint if job.simulated else [], params, 1, job.seed + 1)
    in_the_dark = [darkened(example, seed) for seed, example in enumerate(real)]
    samples += collect(in_the_dark if job.simulated else [], params, 1, job.seed + 2)
    if not samples:
        raise InputError("no picture has a bright spot to learn from")
    network = ContextNet()
    loss = _Batches(samples, network, job.seed).loss
    if job.start:
        start_from(job.start, network, loss)
    optimise(network, loss, job.steps, rate)
    held_out = job.real("val", "night"), job.drawn("val")
    save(network, collect([*held_out[0], *held_out[1]], params, 0), samples[::60], job.model)
    settings = job.helpers.with_values({"classifier.model": job.model})
    return card_scores(settings, *held_out)


def fine_tune(job: Job) -> None:
    """For one camera: its pictures go in as they are, beside simulated roads with their rare lamps."""
    assert job.start
    params = job.helpers.blob_detector
    own, drawn = (
        collect(job.real("train"), params, 0),
        collect(job.drawn("train"), params, 1, job.seed),
    )
    if not own:
        raise InputError("no picture has a bright spot to learn from")
    network = ContextNet()
    loss = _Batches([*own, *drawn], network, job.seed).loss
    start_from(job.start, network, loss)
    before = [weights.detach().clone() for weights in network.parameters()]
    optimise(network, loss, job.steps, _FINE_RATE)
    with torch.no_grad():
        for weights, earlier in zip(network.parameters(), before, strict=True):
            weights.lerp_(earlier, _KEPT_OF_THE_START)
        network.train()
        for _ in range(_SETTLING_BATCHES):
            loss()
    both = [*own[:: 1 + len(own) // 150], *drawn[:: 1 + len(drawn) // 150]]
    # It is not calibrated afresh, since the evidence was fitted to the old model's scores.
    save(network, (), both[::6], job.model)
