import json

import numpy as np
import pytest

from ihc_core.config.package_files import share, shipped_names
from ihc_core.errors import InputError
from ihc_core.pipeline import Pipeline
from ihc_core.settings import Settings
from ihc_core.stages.classifier.papers import lopez
from ihc_core.stages.classifier.params import ClassifierParams
from ihc_core.stages.classifier.stage import Classifier


def test_lopez_weights_follow_figure_6():
    margins = np.array(
        [
            [-9, 1.2, -9, -9],
            [0.5, -9, -9, -9],
            [-9, -9, 1, -9],
            [-9, -9, -9, 0.1],
            [-1, -9, -9, -9],
            [-3] * 4,
        ]
    )
    assert lopez.weights(margins, lopez.PAPER_THRESHOLDS).tolist() == [1.5, 0.5, 0.5, 0.25, 0, 0]


def test_a_model_for_another_descriptor_or_role_is_refused_at_load():
    with pytest.raises(InputError, match="takes the 'li' descriptor"):
        Pipeline(Settings().with_values({"classifier.model": "li"}))
    with pytest.raises(InputError, match="is a detector model"):
        Classifier(ClassifierParams(model="bodies"))


def test_a_refused_swap_leaves_the_old_model():
    classifier = Classifier(ClassifierParams())
    classifier.expect("context")
    with pytest.raises(InputError):
        classifier.configure(ClassifierParams(model="lopez"))
    assert (classifier.model.name, classifier.params.model) == ("lights", "lights")


def test_an_absent_provider_is_named():
    with pytest.raises(InputError, match="no tensorrt provider: install onnxruntime-gpu"):
        Classifier(ClassifierParams(provider="tensorrt"))


@pytest.mark.parametrize("name", shipped_names("resource/models", ".onnx"))
def test_every_model_has_a_card(name):
    card = (share() / "resource/models" / f"{name}.md").read_text()
    assert all(f"| {row}" in card for row in ("Data", "Licence", "Labels", "Score", "Rebuild"))


def test_the_oncoming_car_in_a_mono_automotive_frame_is_found(data, ihc):
    found = json.loads(ihc("detect", data / "clips/pvdn-047433.png")[1])["lights"]
    centres = np.array(
        [
            np.reshape(light["box"], (2, 2)).mean(axis=0)
            for light in found
            if light["vehicle_score"] > 0.5
        ]
    )
    for lamp in ((713, 369 + 120), (729, 369 + 120)):
        assert np.abs(centres - lamp).max(axis=1).min() < 6
