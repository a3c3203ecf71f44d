"""What the papers' classifiers share: their pictures, and the spots that their extractor finds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.errors import InputError
from ihc_core.records import LightKind
from ihc_core.settings import Settings
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.vision.descriptors import NAMES
from ihc_lab.datasets.examples import HEAD, LABELS, OTHER, TAIL, Example
from ihc_lab.datasets.paper_roads import Roads, paper_examples
from ihc_lab.scoring.stills import card_scores
from ihc_lab.sim.scenario import FIRST_TRAINING_SEED
from ihc_lab.sim.suites import read_suite
from ihc_lab.training.export import export
from ihc_lab.training.job import Job
from ihc_lab.training.samples import collect

#: Kind of road, whether on the paper's camera, its share of the simulated pictures, and the weight
#: of its spots against a real one. A post is seen a hundred times, and one mistake dips the beam.
Mix = tuple[tuple[str, bool, float, float], ...]
_MIX: Mix = (
    ("traffic", False, 3 / 14, 5.0),
    ("empty", False, 2 / 14, 12.0),
    ("traffic", True, 8 / 14, 12.0),
    ("empty", True, 1 / 14, 20.0),
)
#: One real picture in so many is shown again, as another camera would see it.
_CHANGED_EVERY = 4
_SEEDS_APART = 100_000


@dataclass(frozen=True)
class Source:
    examples: Sequence[Example]
    params: BlobDetectorParams
    weight: float = 1.0
    changed: bool = False


@dataclass(frozen=True)
class Table:
    inputs: Floats
    #: [spot, kind]. A label that cannot tell a headlamp from a tail lamp allows both.
    allowed: Bools
    weight: Floats
    simulated: Bools

    @classmethod
    def joined(cls, parts: Sequence["Table"]) -> "Table":
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    @property
    def is_lamp(self) -> Bools:
        return np.asarray(self.allowed[:, HEAD] | self.allowed[:, TAIL])

    def take(self, rows: Ints | Bools) -> "Table":
        return Table(*(values[rows] for values in vars(self).values()))

    def as_other(self, *kinds: int) -> "Table":
        """For a method that does not know these kinds."""
        allowed = self.allowed.copy()
        allowed[:, OTHER] |= allowed[:, kinds].any(axis=1)
        allowed[:, kinds] = False
        return Table(self.inputs, allowed, self.weight, self.simulated)

    def balanced(self, count: int, rng: np.random.Generator) -> "Table":
        """A draw by weight, without repeats, in which lamps are as likely as the rest."""
        lamps = self.weight[self.is_lamp].sum()
        chance = self.weight / np.where(self.is_lamp, lamps, self.weight.sum() - lamps)
        return self.take(
            rng.choice(len(chance), min(count, len(chance)), False, chance / chance.sum())
        )


def sources(job: Job, preset: str, split: str = "train", mix: Mix = _MIX) -> Iterator[Source]:
    """The paper's own camera is read with the settings that are fitted to it."""
    usual, real = Settings.load(preset).blob_detector, job.real(split, "night")
    yield Source(real, usual)
    if split != "train":
        yield Source(job.drawn(split), usual)
        return
    yield Source(real[::_CHANGED_EVERY], usual, changed=True)
    fitted = Settings.load(preset, assignments=read_suite("papers").papers[preset].assignments)
    for number, (kind, is_own, share, weight) in enumerate(mix):
        first_seed = FIRST_TRAINING_SEED * (1 + job.seed) + number * _SEEDS_APART
        drawn = paper_examples(
            Roads(kind, preset * is_own), round(share * job.simulated), first_seed
        )
        yield Source(drawn, fitted.blob_detector if is_own else usual, weight)


def feature_tables(source: Source, seed: int) -> list[Table]:
    """One for each picture that has spots."""
    tables = []
    for sample in collect(source.examples, source.params, int(source.changed), seed):
        allowed, weight = sample.targets.allowed, sample.targets.weight
        # The simulator's labels are exact, and each counts alike.
        weight = source.weight * (np.ones(len(weight)) if sample.simulated else weight)
        table = Table(
            sample.spots.features, allowed, weight, np.full(len(weight), sample.simulated)
        )
        tables.append(table.take(weight > 0))
    return tables


def checked(tables: Sequence[Table]) -> Table:
    if not tables:
        raise InputError("no picture has a bright spot to learn from")
    table = Table.joined(tables)
    for kind in (HEAD, TAIL, OTHER):
        if (count := table.allowed[:, kind].sum()) < 5:
            name = LightKind.NAMES[kind]
            raise InputError(f"the data has {count} spots of kind {name}, too few to learn from")
    return table


def spot_tables(job: Job, preset: str, split: str = "train") -> list[Table]:
    return [t for source in sources(job, preset, split) for t in feature_tables(source, job.seed)]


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
    return {"Labels": LABELS, **card_scores(settings, job.real("val", "night"), [])}
