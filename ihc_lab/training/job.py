"""What one run of `ihc train` works from."""

from dataclasses import dataclass, field
from pathlib import Path

from ihc_core.settings import Settings
from ihc_lab.datasets.examples import Example
from ihc_lab.datasets.folders import read_dataset, require_dataset
from ihc_lab.datasets.recordings import MOST_PICTURES, LabelledRecording
from ihc_lab.datasets.simulated import HIDDEN_SHARE, simulated_examples
from ihc_lab.datasets.streets import street_examples
from ihc_lab.sim.scenario import FIRST_TRAINING_SEED

#: Simulated roads for choosing and calibrating: never trained on, and never scored.
_FIRST_CHOOSING_SEED = 500_000


@dataclass(frozen=True)
class Job:
    data: list[Path]
    simulated: int
    steps: int
    #: The most pictures taken from each folder.
    limit: int | None
    seed: int
    model: Path
    #: An exported model that training goes on from.
    start: Path | None = None
    #: Pictures of simulated streets, which stand in for real ones.
    streets: int = 0
    #: Names the models that help: those at the lamps in a closed loop, and those that track.
    helpers: Settings = field(default_factory=Settings)
    closed_loop: bool = True
    #: They are all `train`, and all at night.
    recordings: tuple[LabelledRecording, ...] = ()

    def real(self, split: str, *times_of_day: str) -> list[Example]:
        """All times of day if none is named."""
        examples = []
        for root in self.data:
            found = require_dataset(root, split) if split == "train" else read_dataset(root, split)
            found = [e for e in found if not times_of_day or e.time_of_day in times_of_day]
            examples += found[:: -(-len(found) // self.limit) if self.limit and found else 1]
        if split == "train" and (not times_of_day or "night" in times_of_day):
            examples += [
                e for each in self.recordings for e in each.examples(self.limit or MOST_PICTURES)
            ]
        return examples

    def drawn_streets(self, time_of_day: str = "night") -> list[Example]:
        return street_examples(self.streets, FIRST_TRAINING_SEED * (1 + self.seed), time_of_day)

    def drawn(self, split: str, hidden_share: float = HIDDEN_SHARE) -> list[Example]:
        if split == "train":
            return simulated_examples(
                self.simulated, FIRST_TRAINING_SEED * (1 + self.seed), hidden_share
            )
        return simulated_examples(
            min(self.simulated // 10, 600), _FIRST_CHOOSING_SEED, hidden_share
        )
