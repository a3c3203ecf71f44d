"""Fits the weights of the tracker's named terms, on simulated drives and the shipped classifier."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from tqdm import tqdm

from ihc_core.arrays import Floats
from ihc_core.config.settings import Settings
from ihc_core.errors import InputError
from ihc_core.stages.classifier.stage import Classifier
from ihc_core.stages.plausibility.terms import NAMES
from ihc_core.stages.plausibility.tracker import Tracker
from ihc_lab.datasets.drives import FRAMES_PER_DRIVE, LabelledSpots, labelled_drive
from ihc_lab.sim.scenario import FIRST_TRAINING_SEED
from ihc_lab.training.export import export
from ihc_lab.training.fitting import optimise
from ihc_lab.training.job import Job

PURPOSE = "Weighs a tracked light's looks and motion into the log-odds that it is a vehicle's lamp."
#: Past the roads that the classifier learnt from, on which it is too sure.
_FIRST_SEED = FIRST_TRAINING_SEED + 500_000
_BATCH, _HELD_OUT = 1024, 6
_LOOKS = [index for index, name in enumerate(NAMES) if name.endswith("look") and "twin" not in name]
#: Geometry is learnt from drawn roads alone, so it may clear a light only this far, in log-odds.
_MOST_AGAINST, _MOST_IN_FAVOUR = 2.5, 4.0


class EvidenceNet(nn.Module):
    """A better look never lowers the sum, and a small network of all terms shifts it within bounds."""

    def __init__(self) -> None:
        super().__init__()
        self.looks = nn.Parameter(torch.zeros(len(_LOOKS)))
        self.shift = nn.Sequential(
            nn.Linear(len(NAMES), 32), nn.ReLU(), nn.Linear(32, 16), nn.ReLU(), nn.Linear(16, 1)
        )

    def forward(self, terms: Tensor) -> Tensor:
        shift = torch.sigmoid(self.shift(terms)[:, 0].float()) * (_MOST_AGAINST + _MOST_IN_FAVOUR)
        return (terms[:, _LOOKS] * self.looks.exp()).sum(1) + shift - _MOST_AGAINST


def tracked(drive: Iterable[LabelledSpots]) -> Floats:
    """A row per light and frame: its terms, and then whether it is a vehicle's."""
    settings = Settings().with_values({"classifier.glow_model": ""})
    classifier, tracker = (
        Classifier(settings.classifier),
        Tracker(settings.plausibility),
    )
    tracker.model = None
    rows: list[Floats] = [np.zeros((0, len(NAMES) + 1))]
    earlier_s = -1 / 30
    for frame in drive:
        t, tracker.aim = frame.spots.scene.t, frame.aim
        tracker.update(classifier.process(frame.spots), settings.plausibility, t - earlier_s)
        rows.append(np.column_stack([tracker.terms, frame.is_lamp[tracker.rows]]))
        earlier_s = t
    return np.concatenate(rows, dtype=np.float32)


def _missed(log_odds: Tensor, is_lamp: Tensor) -> float:
    """The share of lamps that lie under the level which one other light in a hundred passes."""
    if is_lamp.all() or not is_lamp.any():
        return 0.0
    return float((log_odds[is_lamp] <= log_odds[~is_lamp].quantile(0.99)).float().mean())


def train(job: Job) -> dict[str, str]:
    seeds = range(max(job.simulated // FRAMES_PER_DRIVE, 2))
    first = _FIRST_SEED + FIRST_TRAINING_SEED * job.seed
    drives = [
        tracked(labelled_drive(first + n))
        for n in tqdm(seeds, "Driving", unit="drive", mininterval=2)
    ]
    fitted, held_out = (
        torch.from_numpy(
            np.concatenate([d for n, d in enumerate(drives) if (n % _HELD_OUT == 1) == is_held])
        )
        for is_held in (False, True)
    )
    if not fitted[:, -1].any():
        raise InputError("no drive shows a vehicle: raise --simulated")
    network = EvidenceNet()

    def loss() -> Tensor:
        batch = fitted[torch.randint(len(fitted), (_BATCH,))]
        return functional.binary_cross_entropy_with_logits(network(batch[:, :-1]), batch[:, -1])

    optimise(network, loss, job.steps, 5e-3)
    example, free = {"terms": fitted[:2, :-1]}, {"terms": {0: "lights"}}
    export(network, example, free, ["log_odds"], {"role": "evidence", "terms": NAMES}, job.model)
    with torch.no_grad():
        weighed, alone = (
            _missed(s, held_out[:, -1] > 0) for s in (network(held_out[:, :-1]), held_out[:, 0])
        )
    weights = (
        f"`{NAMES[i]}` {w / 4:.2f}"
        for i, w in zip(_LOOKS, network.looks.exp().tolist(), strict=True)
    )
    return {
        "Labels": "The simulator's truth. The looks come from `lights.onnx`",
        "Terms": ", ".join(f"`{name}`" for name in NAMES),
        "Weights of the looks": ", ".join(weights),
        "Score, simulated": f"Where 1% of other lights pass, it misses {weighed:.1%} of the lamps in "
        f"held-out drives, and the classifier's last score alone {alone:.1%}",
    }
