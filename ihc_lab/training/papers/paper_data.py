"""What the papers' classifiers share: spots from their own extractor, each with one plain label."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from ihc_core.arrays import Floats, Ints
from ihc_core.config.settings import Settings
from ihc_core.errors import InputError
from ihc_core.records import LightKind
from ihc_core.vision.descriptors import NAMES
from ihc_lab.datasets.examples import HEAD, LABELS, OTHER, TAIL
from ihc_lab.scoring.stills import card_scores
from ihc_lab.training.export import export
from ihc_lab.training.job import Job
from ihc_lab.training.samples import Sample, collect


@dataclass(frozen=True)
class Table:
    inputs: Floats
    kind: Ints
    simulated: Ints

    def relabelled(self, kind: Ints) -> "Table":
        return Table(self.inputs, kind, self.simulated)

    def sample(self, per_kind: int, others: int, rng: np.random.Generator) -> "Table":
        """At most this many of each kind, with up to half of them simulated."""
        rows = []
        for kind in np.unique(self.kind):
            limit = others if kind == OTHER else per_kind
            real, drawn = (
                rng.permutation(np.flatnonzero((self.kind == kind) & (self.simulated == s)))
                for s in (False, True)
            )
            rows.append(np.concatenate([drawn[: limit // 2], real, drawn[limit // 2 :]])[:limit])
        chosen = rng.permutation(np.concatenate(rows))
        return Table(self.inputs[chosen], self.kind[chosen], self.simulated[chosen])


def _table(samples: Sequence[Sample], field: str) -> Table:
    counted = np.concatenate([s.targets.weight > 0 for s in samples])
    allowed = np.concatenate([s.targets.allowed for s in samples])[counted]
    inputs = np.concatenate([getattr(s.spots, field) for s in samples])[counted]
    simulated = np.concatenate([np.full(len(s.spots.box), s.simulated) for s in samples])[counted]
    return Table(inputs, np.where(allowed[:, OTHER], OTHER, allowed.argmax(axis=1)), simulated)


def spot_table(
    job: Job, preset: str, split: str = "train", field: str = "features"
) -> Table | None:
    """None if there is no such split."""
    examples = [*job.real(split, "night"), *job.drawn(split)]
    samples = collect(
        examples, Settings.load(preset).blob_detector, int(split == "train"), job.seed
    )
    return _table(samples, field) if samples else None


def training_table(job: Job, preset: str, field: str = "features") -> Table:
    table = spot_table(job, preset, "train", field)
    if table is None:
        raise InputError("no picture has a bright spot to learn from")
    for kind in (HEAD, TAIL, OTHER):
        if (count := (table.kind == kind).sum()) < 5:
            name = LightKind.NAMES[kind]
            raise InputError(f"the data has {count} spots of kind {name}, too few to learn from")
    return table


def finish(
    job: Job, preset: str, module: torch.nn.Module, example: Floats, output: str, **contract: Any
) -> dict[str, str]:
    """Exports the model and scores it, for its card."""
    name = "features" if preset in NAMES else "patches"
    contract |= {"role": "classifier", "descriptor": preset, "features": NAMES.get(preset, ())}
    export(
        module,
        {name: torch.from_numpy(example[:2])},
        {name: {0: "spots"}},
        [output],
        contract,
        job.model,
    )
    settings = Settings.load(preset).with_values({"classifier.model": job.model})
    return {"Labels": LABELS, **card_scores(settings, job.real("val", "night"), job.drawn("val"))}
