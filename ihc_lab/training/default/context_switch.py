"""Fits the lighting context: Acunzo's histogram clusters, and the default's brightness score."""

from pathlib import Path

import numpy as np
import torch
from scipy.optimize import minimize
from torch import Tensor, nn

from ihc_core.arrays import Floats, Ints
from ihc_core.errors import InputError
from ihc_core.records import CONTEXTS
from ihc_core.stages.camera.context import BINS, glance, statistics
from ihc_lab.datasets.augment import exposed
from ihc_lab.progress import progress_bar
from ihc_lab.training.export import export
from ihc_lab.training.job import Job

PURPOSE = "The context switch: 13 histogram clusters in four contexts, and a brightness score."
CLUSTERS = 13
DAY, DUSK, NIGHT, SATURATION = range(4)
TIMES = {"day": DAY, "dusk": DUSK, "night": NIGHT}
#: A cluster also belongs to a context that has this share of the leading one's frames.
_SHARED_FROM = 0.5
_CLIPPED = 0.45


def k_means(histograms: Floats, seeds: Floats, rounds: int) -> tuple[Floats, Ints]:
    """Under the distance 1 - Σ √(h₁ h₂)."""
    centres, member = seeds, np.full(len(histograms), -1)
    for _ in range(rounds):
        nearest = (np.sqrt(histograms) @ np.sqrt(centres).T).argmax(axis=1)
        if np.array_equal(nearest, member):
            break
        member = nearest
        centres = np.array(
            [
                histograms[member == k].mean(axis=0) if k in member else c
                for k, c in enumerate(centres)
            ]
        )
    return centres, member


class ContextModule(nn.Module):
    def __init__(self, centres: Floats, shares: Floats, weights: Floats, borders: Floats) -> None:
        super().__init__()
        arrays = np.sqrt(centres), shares, weights, borders
        self.roots, self.shares, self.weights, self.borders = (
            torch.tensor(a, dtype=torch.float32) for a in arrays
        )

    def forward(self, histogram: Tensor, cues: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The nearest cluster's contexts, whether the frame is saturated, and the score's leads."""
        shares = self.shares[(self.roots @ torch.sqrt(histogram)).argmax()]
        saturated = (shares[SATURATION] > 0) & (histogram[-2:].sum() > _CLIPPED)
        return shares, saturated, (cues * self.weights).sum() - self.borders


def _brightness_score(cues: Floats, context: Ints) -> tuple[Floats, Floats]:
    """Logistic regression of not-night. No weight is negative, so a fade crosses each border once."""
    real = context != SATURATION
    sign, centred = np.where(context[real] == NIGHT, -1, 1), cues[real] - cues.mean(axis=0)

    def loss(values: Floats) -> float:
        return float(
            np.logaddexp(0, -sign * (centred @ values[1:] + values[0])).mean()
            + 1e-3 * values[1:] @ values[1:]
        )

    weights = minimize(
        loss, np.ones(cues.shape[1] + 1), bounds=[(None, None)] + [(0, None)] * cues.shape[1]
    ).x[1:]
    score = cues @ weights
    # Dusk runs both detectors, so it is the safe guess, and takes generous shares of either side.
    dark, bright = sorted(
        [np.quantile(score[context == NIGHT], 0.885), np.quantile(score[context == DAY], 0.25)]
    )
    return weights, np.array([dark, max(bright, dark + 2)])


def _plot(histograms: Floats, member: Ints, shares: Floats, path: Path) -> None:
    from matplotlib.figure import Figure

    levels = np.arange(BINS) * 5 + 2
    median = levels[(histograms.cumsum(axis=1) < 0.5).sum(axis=1)] + np.random.default_rng(
        0
    ).uniform(-2, 2, len(member))
    deviation = np.sqrt(np.maximum(histograms @ levels**2 - (histograms @ levels) ** 2, 0))
    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    for cluster in np.unique(member):
        label = " + ".join(
            name for name, share in zip(CONTEXTS, shares[cluster], strict=True) if share
        )
        axes.scatter(
            median[member == cluster],
            deviation[member == cluster],
            4,
            marker="o^"[cluster // 10],
            label=label,
        )
    axes.set(
        xlabel="median grey",
        ylabel="standard deviation",
        title="Histogram clusters and their contexts",
    )
    axes.legend(fontsize=8, markerscale=3, loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(path, dpi=80)


def train(job: Job) -> dict[str, str]:
    rng, rows = np.random.default_rng(job.seed), []
    examples = job.real("train", *TIMES) + job.drawn("train")
    examples += [street for time_of_day in TIMES for street in job.drawn_streets(time_of_day)]
    for example in progress_bar(examples, "Reading", unit="image", mininterval=2):
        grey, label = glance(example.load()[0]), TIMES[example.time_of_day]
        rows.append((*statistics(grey), label))
        if (
            label == DAY
            and (bright := statistics(exposed(grey, rng.uniform(3, 8))))[0][-2:].sum() > _CLIPPED
        ):
            rows.append((*bright, SATURATION))
    if len({row[2] for row in rows}) < len(CONTEXTS):
        raise InputError(
            "this model needs day, dusk and night pictures, named in an index.csv, or --streets"
        )
    histograms, cues, context = map(np.array, zip(*rows, strict=True))
    # As in the paper, the seeds are chosen to span the lighting conditions.
    seeds = []
    for which, count in ((NIGHT, 4), (DUSK, 3), (DAY, 4), (SATURATION, 2)):
        own = histograms[context == which]
        ranked = own[np.argsort(own @ np.arange(BINS))]
        seeds += [ranked[int((place + 0.5) / count * len(own))] for place in range(count)]
    centres, member = k_means(histograms, np.array(seeds), job.steps)
    # Square roots temper the classes' sizes: night is most of the data, and yet the most common.
    counts = np.array(
        [np.bincount(context[member == k], minlength=4) for k in range(CLUSTERS)]
    ) / np.sqrt(np.bincount(context))
    shares = counts * (counts >= _SHARED_FROM * counts.max(axis=1, keepdims=True))
    module = ContextModule(centres, shares, *_brightness_score(cues, context))
    inputs = {"histogram": torch.from_numpy(histograms[0]), "cues": torch.from_numpy(cues[0])}
    export(module, inputs, {}, ["shares", "saturated", "above"], {"role": "context"}, job.model)
    _plot(histograms, member, shares, job.model.with_suffix(".png"))
    return {
        "Labels": "The time of day is the data's own. Saturated frames are scarce, so the "
        f"{(context == SATURATION).sum()} used are day frames, overexposed three to eight times",
        "Score": "`ihc eval DATA` gives the confusion matrix",
        "Clusters": f"![Median grey against its deviation]({job.model.stem}.png)",
    }
