"""Turns a model's outputs into probabilities, and into votes for an accumulation space."""

import logging
from typing import Protocol

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.stages.classifier.papers.lopez import MarginReader
from ihc_core.stages.classifier.params import ClassifierParams
from ihc_core.vision.onnx_model import OnnxModel

log = logging.getLogger("ihc")


class Reader(Protocol):
    def read(self, outputs: dict[str, Floats]) -> tuple[Floats, Floats]:
        """The [spot, kind] probabilities, and the weight of each spot's vote."""


class ScoreReader:
    def read(self, outputs: dict[str, Floats]) -> tuple[Floats, Floats]:
        scores = outputs["scores"]
        return scores, np.interp(scores[:, 0] + scores[:, 1], [0.3, 0.6, 0.95], [0, 0.4, 1.5])


def chosen_reader(model: OnnxModel, params: ClassifierParams) -> Reader:
    if "margins" in model.outputs:
        return MarginReader(model, params)
    if params.thresholds != ClassifierParams.thresholds:
        log.warning("classifier.thresholds is for López's model, and %s ignores it", model.name)
    return ScoreReader()
