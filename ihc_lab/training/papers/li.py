"""Li's four-class SVM, with class weights and cross-validated settings."""

from itertools import product

import numpy as np
from tqdm import tqdm

from ihc_lab.datasets.examples import OTHER, REFLECTION, STREET
from ihc_lab.training.job import Job
from ihc_lab.training.papers import svm
from ihc_lab.training.papers.paper_data import finish, training_table

PURPOSE = "Li's SVM on 26 features: headlight, taillight, streetlight or other."


def train(job: Job) -> dict[str, str]:
    table, rng = training_table(job, "li"), np.random.default_rng(job.seed)
    too_few = (table.kind == STREET) & ((table.kind == STREET).sum() < 5)
    table = table.relabelled(np.where((table.kind == REFLECTION) | too_few, OTHER, table.kind))
    small = table.sample(600, 1500, rng)
    scaled = svm.standardised(small.inputs)[0]
    grid = tqdm(list(product((1.0, 4.0, 16.0), (0.01, 0.04))), "Cross-validating", unit="setting")
    accuracy, c, gamma = max(
        (svm.accuracy(svm.machine(c, g), scaled, small.kind), c, g) for c, g in grid
    )
    large = table.sample(2000, 4000, rng)
    module = svm.SvmModule(large.inputs, large.kind, list(range(table.inputs.shape[1])), c, gamma)
    chosen = f"C = {c:g}, γ = {gamma:g}: balanced accuracy {accuracy:.1%} over {svm.FOLDS} folds"
    return finish(job, "li", module, table.inputs, "scores") | {"Cross-validation": chosen}
