"""Rebut's SVM, on features chosen one by one, and the comparison with mRMR."""

import numpy as np
from sklearn.metrics import mutual_info_score
from tqdm import tqdm

from ihc_core.arrays import Floats, Ints
from ihc_core.vision.descriptors import NAMES
from ihc_lab.datasets.examples import OTHER, TAIL
from ihc_lab.training.job import Job
from ihc_lab.training.papers import svm
from ihc_lab.training.papers.paper_data import finish, training_table

PURPOSE = "Rebut's SVM on forward-selected features: headlight, taillight or other."
_WORTHWHILE = 0.002


def forward_selection(features: Floats, kind: Ints, limit: int) -> tuple[list[int], float]:
    """Adds the feature that raises cross-validated accuracy most, and keeps as many as pay."""
    chosen: list[int] = []
    reached: list[float] = []
    for _ in tqdm(range(min(limit, features.shape[1])), "Selecting", unit="feature"):
        left = (column for column in range(features.shape[1]) if column not in chosen)
        accuracy, best = max(
            (svm.accuracy(svm.machine(), features[:, [*chosen, c]], kind), c) for c in left
        )
        chosen.append(best)
        reached.append(accuracy)
    enough = int(np.argmax(np.array(reached) >= max(reached) - _WORTHWHILE))
    return chosen[: enough + 1], reached[enough]


def mrmr(features: Floats, kind: Ints, count: int) -> list[int]:
    """Greatest mutual information with the class, less the mean with those already chosen."""
    binned = [np.searchsorted(np.quantile(f, np.arange(1, 8) / 8), f) for f in features.T]
    relevance = np.array([mutual_info_score(kind, column) for column in binned])
    redundancy, chosen = np.zeros(len(binned)), [int(relevance.argmax())]
    while len(chosen) < count:
        redundancy += [mutual_info_score(binned[chosen[-1]], column) for column in binned]
        merit = relevance - redundancy / len(chosen)
        merit[chosen] = -np.inf
        chosen.append(int(merit.argmax()))
    return chosen


def train(job: Job) -> dict[str, str]:
    table, rng = training_table(job, "rebut"), np.random.default_rng(job.seed)
    table = table.relabelled(np.where(table.kind > TAIL, OTHER, table.kind))
    small, check = table.sample(450, 600, rng), table.sample(1000, 1500, rng)
    scaled = svm.standardised(small.inputs)[0]
    forward, _ = forward_selection(scaled, small.kind, job.steps)
    facts = {}
    for name, columns in (
        ("Forward selection", forward),
        ("mRMR", mrmr(scaled, small.kind, len(forward))),
    ):
        accuracy = svm.accuracy(
            svm.machine(), svm.standardised(check.inputs[:, columns])[0], check.kind
        )
        listed = ", ".join(NAMES["rebut"][column] for column in columns)
        facts[name] = f"Balanced accuracy {accuracy:.1%} on a fresh draw of spots, with {listed}"
    large = table.sample(2000, 4000, rng)
    module = svm.SvmModule(large.inputs, large.kind, forward, 3.0, 1 / len(forward))
    return finish(job, "rebut", module, table.inputs, "scores") | facts
