"""Rebut's SVM, on features chosen one by one, and the comparison with mRMR."""

import numpy as np
from sklearn.metrics import mutual_info_score

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.vision.descriptors import NAMES
from ihc_lab.datasets.examples import REFLECTION, STREET
from ihc_lab.progress import progress_bar
from ihc_lab.training.job import Job
from ihc_lab.training.papers import svm
from ihc_lab.training.papers.paper_data import checked, finish, spot_tables

PURPOSE = "Rebut's SVM on forward-selected features: headlight, taillight or other."
#: More features are not worth a smaller share of the error than this.
_WORTHWHILE = 0.005
_TRIAL_SPOTS = 12_000
#: The kernel's γ, times the number of features.
_SHARPNESS = 0.5


def _error(scaled: Floats, allowed: Bools, columns: list[int]) -> float:
    return svm.cross_validated_error(scaled[:, columns], allowed, _SHARPNESS / len(columns))


def forward_selection(scaled: Floats, allowed: Bools, limit: int) -> list[int]:
    """Adds the feature that lowers the cross-validated error most, and keeps as many as pay."""
    chosen: list[int] = []
    reached: list[float] = []
    for _ in progress_bar(range(min(limit, scaled.shape[1])), "Selecting", unit="feature"):
        left = (column for column in range(scaled.shape[1]) if column not in chosen)
        error, best = min((_error(scaled, allowed, [*chosen, c]), c) for c in left)
        chosen.append(best)
        reached.append(error)
    return chosen[: int(np.argmax(np.array(reached) <= min(reached) * (1 + _WORTHWHILE))) + 1]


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
    table = checked(spot_tables(job, "rebut")).as_other(STREET, REFLECTION)
    rng = np.random.default_rng(job.seed)
    trial, check = (table.balanced(_TRIAL_SPOTS, rng) for _ in range(2))
    scaled = svm.standardised(trial.inputs)[0]
    forward = forward_selection(scaled, trial.allowed, job.steps)
    is_plain = trial.allowed.sum(axis=1) == 1
    rival = mrmr(scaled[is_plain], trial.allowed[is_plain].argmax(axis=1), len(forward))
    facts = {}
    for name, columns in (("Forward selection", forward), ("mRMR", rival)):
        error = _error(svm.standardised(check.inputs)[0], check.allowed, columns)
        listed = ", ".join(NAMES["rebut"][column] for column in columns)
        facts[name] = f"Squared error {error:.3f} on a fresh draw of spots, with {listed}"
    module = svm.Svm(table.inputs, table.allowed, forward, _SHARPNESS / len(forward))
    module.fit(table.inputs, table.allowed, table.weight)
    return finish(job, "rebut", module, table.inputs, "scores") | facts
