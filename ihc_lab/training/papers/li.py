"""Li's four-class SVM, with a cross-validated kernel width."""

import numpy as np
from scipy.spatial import KDTree

from ihc_core.vision.descriptors import MOTION, NAMES
from ihc_lab.datasets.examples import REFLECTION
from ihc_lab.training.job import Job
from ihc_lab.training.papers import svm
from ihc_lab.training.papers.paper_data import Table, checked, finish, spot_tables

PURPOSE = "Li's SVM on 26 features: headlight, taillight, streetlight or other."
_GAMMAS = (0.01, 0.02, 0.04, 0.08)
_TRIAL_SPOTS = 8000
#: The share of spots that are shown without motion, as in a first frame or a single picture.
_STILL_SHARE = 0.4


def with_motion(table: Table, rng: np.random.Generator) -> Table:
    """A spot of a still borrows the motion of the nearest simulated one that its label allows.

    Otherwise motion would tell simulated from real, and mislead on every real video.
    """
    motion, place = ([NAMES["li"].index(name) for name in names] for names in (MOTION, ("x", "y")))
    inputs = table.inputs.copy()
    for label in np.unique(table.allowed[~table.simulated], axis=0):
        (takers,) = (~table.simulated & (table.allowed == label).all(axis=1)).nonzero()
        givers = inputs[table.simulated & table.allowed[:, label].any(axis=1)]
        if len(givers):
            nearest = KDTree(givers[:, place]).query(inputs[takers][:, place])[1]
            inputs[takers[:, None], motion] = givers[nearest][:, motion]
    inputs[np.flatnonzero(rng.random(len(inputs)) < _STILL_SHARE)[:, None], motion] = 0
    return Table(inputs, table.allowed, table.weight, table.simulated)


def train(job: Job) -> dict[str, str]:
    rng = np.random.default_rng(job.seed)
    table = with_motion(checked(spot_tables(job, "li")).as_other(REFLECTION), rng)
    trial = table.balanced(_TRIAL_SPOTS, rng)
    scaled = svm.standardised(trial.inputs)[0]
    gamma = min(_GAMMAS, key=lambda g: svm.cross_validated_error(scaled, trial.allowed, g))
    module = svm.Svm(table.inputs, table.allowed, list(range(len(NAMES["li"]))), gamma)
    module.fit(table.inputs, table.allowed, table.weight)
    chosen = f"γ = {gamma:g} to start with, then fitted on {len(table.weight):,} spots"
    return finish(job, "li", module, table.inputs, "scores") | {"Cross-validation": chosen}
