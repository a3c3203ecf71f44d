"""From the terms to the one probability that a light is a vehicle's, and the backstop beside it."""

import logging
import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.model_files import EVIDENCE_VERSION, in_use
from ihc_core.errors import InputError
from ihc_core.records import TERMS
from ihc_core.stages.plausibility.memory import Memory
from ihc_core.stages.plausibility.terms import View
from ihc_core.vision.onnx_model import OnnxModel

#: The backstop holds a saturated light from this size, and a pair of them or of red ones from that.
_BLOOM_RAD = math.radians(0.9)
_PAIRED_RAD = math.radians(0.25)
_SATURATED = 0.96
_RED = 0.25
#: It does so where the evidence without the classifier's gives these log-odds: alone, and paired.
_LONE_LOG_ODDS = 0.25
_PAIRED_LOG_ODDS = -1.2

log = logging.getLogger("ihc")


class Verdict(NamedTuple):
    log_odds: Floats
    #: [light, explanation], which sum to 1.
    explanations: Floats
    #: [light, term], which sum to the log-odds of a vehicle.
    shares: Floats
    #: The log-odds that the other terms would give without `looks`.
    unlooked: Floats


@cache
def _say_once_that_it_is_outdated(name: str, used: str) -> None:
    log.warning(
        "plausibility.model %s weighs the terms of an older tracker, and no longer acts: "
        "%s stands in. `ihc train evidence` makes a new one",
        *(name, used),
    )


def evidence_model(name: str) -> OnnxModel:
    if (used := in_use(name)) != name:
        _say_once_that_it_is_outdated(name, used)
    model = OnnxModel(used, "evidence")
    if model.contract["version"] > EVIDENCE_VERSION:
        raise InputError(f"model {name} was made by a newer ihc: upgrade this one")
    model.name = name
    return model


def _log_sum(values: Floats) -> Floats:
    return np.asarray(np.logaddexp(values[:, 0], values[:, 1]))


def _log_odds(total: Floats) -> Floats:
    return _log_sum(total[:, 2:]) - _log_sum(total[:, :2])


def judge(model: OnnxModel, measured: Floats) -> Verdict:
    """The explanations compete: each one's log-likelihoods add up over the terms."""
    outputs = model.run({"measured": measured})
    each = outputs["terms"].astype(float)
    total = each.sum(axis=1)
    # A term's share is how much it favours the likelier vehicle over the likelier scenery.
    leading = np.exp(total - np.repeat([_log_sum(total[:, :2]), _log_sum(total[:, 2:])], 2, 0).T)
    shares = np.einsum("lte,le->lt", each, leading * (-1, -1, 1, 1))
    log_odds = _log_odds(total)
    shares[:, TERMS.index("prior")] += log_odds - shares.sum(axis=1)
    probability = (1 + np.tanh(log_odds / 2)) / 2
    explanations = leading * np.repeat([1 - probability, probability], 2, 0).T
    return Verdict(log_odds, explanations, shares, _log_odds(outputs["unlooked"]))


def needs_backstop(view: View, memory: Memory, verdict: Verdict) -> Bools:
    """A bloom or a red pair that behaves like a vehicle is an even chance, whatever the classifier says."""
    lights, has_partner = view.lights, view.has_partner
    # A patch of lit road is large too, but flat, or brightest at its edge.
    reach = np.minimum(lights.centre - lights.box[:, :2], lights.box[:, 2:] - lights.centre)
    core_rad = 2 * np.minimum(*reach.T) / lights.scene.camera.fx
    is_bloom = (lights.peak > _SATURATED) & (
        core_rad > np.where(has_partner, _PAIRED_RAD, _BLOOM_RAD)
    )
    is_striking = is_bloom | (has_partner & (memory.redness > _RED))
    needed = np.where(has_partner, _PAIRED_LOG_ODDS, _LONE_LOG_ODDS)
    return np.asarray(is_striking & (verdict.unlooked > needed))
