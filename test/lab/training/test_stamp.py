"""A user's own ONNX model."""

import onnx
import onnx.parser
import pytest

from ihc_core.config.model_files import model_path
from support.scenes import frames_of, summary_of

#: Whatever is bright is a tail lamp.
CLASSIFIER = """<ir_version: 8, opset_import: ["" : 17]>
mine (uint8[spots, 6, 16, 16] patches) => (float[spots, 5] scores) {
    grey = Cast<to = 1>(patches)
    peak = ReduceMax<axes = [1, 2, 3], keepdims = 1>(grey)
    flat = Flatten(peak)
    weights = Constant<value = float[1, 5] {0, 0.1, 0, 0, 0}>()
    bias = Constant<value = float[5] {-9, -18, -9, -9, 0}>()
    logits = Gemm(flat, weights, bias)
    scores = Softmax(logits)
}"""


def saved(folder, text):
    onnx.save(onnx.parser.parse_model(text), folder / "mine.onnx")
    return folder / "mine.onnx"


def test_a_stamped_classifier_shades_a_car(ihc, following, tmp_path):
    model = saved(tmp_path, CLASSIFIER)
    replay = "replay", following, "--set", f"classifier.model={model}", "--out", tmp_path / "out"
    assert "ihc stamp" in ihc(*replay)[2]
    assert ihc("stamp", model, "--licence", "MIT")[0] == 0
    assert ihc(*replay)[0] == 0
    assert "preceding" in frames_of(tmp_path / "out")[-1]["reasons"]
    assert summary_of(tmp_path / "out")["models"]["classifier.model"]["licences"] == ["MIT"]


@pytest.mark.parametrize(
    ("was", "now", "cause"),
    [
        ("patches", "image", "it takes 'image'"),
        ("uint8[", "float[", "it must take patches as uint8"),
        ("[spots, 6", "[3, 6", "it must take patches"),
        ("scores", "classes", "no output named scores"),
        ("Softmax", "Identity", "must be probabilities"),
    ],
)
def test_a_model_that_does_not_fit_is_named_and_left_alone(ihc, tmp_path, was, now, cause):
    model = saved(tmp_path, CLASSIFIER.replace(was, now))
    before = model.read_bytes()
    status, _, told = ihc("stamp", model)
    assert status == 2 and cause in told and model.read_bytes() == before


@pytest.mark.parametrize("name", ["lights", "glow", "bodies", "context", "evidence"])
def test_each_shipped_model_fits_its_role_and_keeps_its_terms(ihc, tmp_path, name):
    (copy := tmp_path / "copy.onnx").write_bytes(model_path(name).read_bytes())
    role = {"lights": "classifier", "bodies": "detector"}.get(name, name)
    assert ihc("stamp", copy, "--role", role, "--licence", "MIT")[0] == 0
    assert b"BDD100K" in copy.read_bytes()
