"""Each paper's own measure of single pictures, on its simulated camera. Figures are from 0 to 1."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.settings import Settings
from ihc_core.stages.classifier.papers.lopez import is_small
from ihc_core.vision import boxes
from ihc_lab.datasets.examples import HEAD, OTHER, REFLECTION, STREET, TAIL, Example
from ihc_lab.datasets.keypoints import KeypointLabels
from ihc_lab.datasets.paper_roads import Roads, paper_examples
from ihc_lab.progress import progress_bar
from ihc_lab.runs.stills import StillDetector
from ihc_lab.scoring.pvdn_metric import BoxMetric, vehicle_light

Figures = dict[str, float | None]


@dataclass(frozen=True)
class Judged:
    """Every spot that the extractor found, with what it is and what it was called."""

    true: Ints
    said: Ints
    small: Bools
    #: [spot, classifier]: the signs of López's four, or any other model's one verdict four times.
    accepted: Bools


def _detector(settings: Settings) -> StillDetector:
    return StillDetector(settings.with_values({"camera.context": "night"}))


def _judged(settings: Settings, examples: Sequence[Example]) -> Iterator[tuple[Floats, ...]]:
    detector = _detector(settings)
    for example in progress_bar(examples, "Scoring", unit="image", delay=2, mininterval=2):
        image, labels = example.load()
        has_motion = settings.blob_detector.descriptor == "li" and example.load_previous
        spots, lights = detector.detect(image, has_motion() if has_motion else None)
        if count := len(spots.box):
            size = boxes.sizes(spots.box)
            allowed = labels.targets(image, boxes.around(spots.centre, size)).allowed
            verdict = np.tile(lights.vehicle_score[:count, None] - 0.5, 4)
            yield (
                np.where(allowed[:, OTHER], OTHER, allowed.argmax(axis=1)),
                lights.kind[:count],
                is_small(size * 640 / image.shape[1]),
                detector.classifier.outputs.get("margins", verdict) > 0,
            )


def judge(settings: Settings, examples: Sequence[Example]) -> Judged:
    none = np.zeros(0, int), np.zeros(0, int), np.zeros(0, bool), np.zeros((0, 4), bool)
    return Judged(*map(np.concatenate, zip(none, *_judged(settings, examples), strict=True)))


def _share(flags: Bools) -> float | None:
    return float(flags.mean()) if len(flags) else None


def lopez_rates(spots: Judged) -> Figures:
    """Figure 5: each classifier by its sign, on the lamps and the non-vehicles of its size."""
    figures = {}
    for first, kind, lamp in ((0, HEAD, "headlamps"), (2, TAIL, "tail lamps")):
        for column, sized, size in ((0, spots.small, "small"), (1, ~spots.small, "larger")):
            accepted = spots.accepted[:, first + column]
            figures[f"{size} {lamp} accepted"] = _share(accepted[sized & (spots.true == kind)])
            figures[f"non-vehicles rejected as {size} {lamp}"] = _share(
                ~accepted[sized & (spots.true > TAIL)]
            )
    return figures


def _accuracies(spots: Judged, unknown: tuple[int, ...]) -> Figures:
    """The kinds that the method does not know count as `other`."""
    true, said = (np.where(np.isin(k, unknown), OTHER, k) for k in (spots.true, spots.said))
    names = {HEAD: "headlamps", TAIL: "tail lamps", STREET: "street lights", OTHER: "other spots"}
    return {"spots right": _share(true == said)} | {
        f"{name} right": _share(said[true == kind] == kind)
        for kind, name in names.items()
        if kind not in unknown
    }


def pvdn_figures(settings: Settings, examples: Sequence[Example]) -> Figures:
    detector, metric = _detector(settings), BoxMetric()
    for example in progress_bar(examples, "Scoring", unit="image", delay=2, mininterval=2):
        image, labels = example.load()
        assert isinstance(labels, KeypointLabels)
        metric.add(vehicle_light(detector.detect(image)[1], 0.5), labels.keypoints)
    found = metric.figures()
    return {"F": found["f"], **{name: found[name] for name in ("q", "precision", "recall")}}


#: Paper: the roads of its experiment, and its measure.
_EXPERIMENTS: dict[str, tuple[str, Callable[[Settings, Sequence[Example]], Figures]]] = {
    "lopez": ("traffic", lambda *given: lopez_rates(judge(*given))),
    "li": ("traffic", lambda *given: _accuracies(judge(*given), (REFLECTION,))),
    "rebut": ("traffic", lambda *given: _accuracies(judge(*given), (STREET, REFLECTION))),
    "ewecker": ("approach", pvdn_figures),
}


def still_figures(paper: str, settings: Settings, pictures: int, first_seed: int) -> Figures:
    roads, measure = _EXPERIMENTS[paper]
    return measure(settings, paper_examples(Roads(roads, paper), pictures, first_seed))
