"""How well single spots are classified, where each spot's kind is known."""

from dataclasses import dataclass, field

import numpy as np

from ihc_core.arrays import Ints
from ihc_lab.datasets.examples import HEAD, KINDS, REFLECTION, TAIL, Targets


@dataclass
class PerSpot:
    #: [true kind, predicted kind], for spots whose label allows exactly one kind.
    confusion: Ints = field(default_factory=lambda: np.zeros((len(KINDS), len(KINDS)), int))
    _reflections: list[tuple[float, bool]] = field(default_factory=list)

    def add(self, targets: Targets, scores: Ints) -> None:
        """`scores` is [spot, kind]."""
        sure = (targets.allowed.sum(axis=1) == 1) & (targets.weight > 0)
        true = targets.allowed[sure].argmax(axis=1)
        np.add.at(self.confusion, (true, scores[sure].argmax(axis=1)), 1)
        self._reflections += zip(
            scores[sure, REFLECTION].tolist(), (true == REFLECTION).tolist(), strict=True
        )

    def figures(self) -> dict[str, float]:
        """A lamp's accuracy is the share of its spots that are given exactly its kind."""
        right, true, said = (
            np.diag(self.confusion),
            self.confusion.sum(axis=1),
            self.confusion.sum(axis=0),
        )
        recall, precision = right / np.maximum(true, 1), right / np.maximum(said, 1)
        ranked = np.array(sorted(self._reflections, key=lambda pair: -pair[0])).reshape(-1, 2)
        hits = np.cumsum(ranked[:, 1])
        last_of_score = np.append(np.diff(ranked[:, 0]) != 0, True)[: len(hits)]
        precise = (hits >= 0.9 * np.arange(1, len(hits) + 1)) & last_of_score
        lamps = [HEAD, TAIL]
        return {
            "headlight_accuracy": float(recall[HEAD]),
            "headlight_precision": float(precision[HEAD]),
            "taillight_accuracy": float(recall[TAIL]),
            "taillight_precision": float(precision[TAIL]),
            "lamp_recall": float(
                self.confusion[np.ix_(lamps, lamps)].sum() / max(true[lamps].sum(), 1)
            ),
            "reflection_recall_at_precision_0.9": float(
                hits[precise].max(initial=0) / max(true[REFLECTION], 1)
            ),
        }
