import json

import numpy as np
import pytest

from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.stages.classifier.horizon import horizon_input
from ihc_core.vision.onnx_model import OnnxModel
from ihc_lab.datasets.simulated import simulated_examples
from support.datasets import write_pvdn

torch = pytest.importorskip("torch", reason="needs the train extra: make setup-train")


@pytest.mark.parametrize(
    ("model", "steps"), [("lights", 12), ("lopez", 10), ("li", 1), ("rebut", 2), ("ewecker", 12)]
)
def test_each_classifier_trains_and_loads(ihc, following, tmp_path, model, steps):
    assert ihc("train", model, "--simulated", 80, "--steps", steps, "--out", tmp_path)[0] == 0
    preset = ["--preset", model] * (model != "lights")
    status, out, _ = ihc(
        "detect", following / "0.png", *preset, "--set", f"classifier.model={tmp_path / model}.onnx"
    )
    assert (status, json.loads(out)["context"]) == (0, "night")
    assert f"ihc train {model} --simulated 80" in (tmp_path / f"{model}.md").read_text()
    assert ihc("train", model, "--out", tmp_path)[0] == 2


@pytest.mark.parametrize(
    ("model", "parameter"),
    [
        ("bodies", "blob_detector.daylight_model"),
        ("acunzo_low_light", "blob_detector.daylight_model"),
        ("context", "camera.context_model"),
    ],
)
def test_the_day_models_train_and_load(ihc, data, tmp_path, model, parameter):
    limit = {"context": 60, "bodies": 6}.get(model, 24)
    assert (
        ihc(
            "train",
            model,
            "--data",
            data / "bdd100k",
            "--limit",
            limit,
            "--steps",
            4,
            "--out",
            tmp_path,
        )[0]
        == 0
    )
    swapped = (
        "--set",
        f"{parameter}={tmp_path / model}.onnx",
        "--duration",
        0.1,
        "--out",
        tmp_path / "run",
    )
    assert ihc("replay", data / "clips/motorway-day.mp4", *swapped)[0] == 0
    assert "failed" not in (tmp_path / "run/frames.jsonl").read_text()


def test_the_glow_model_trains_and_loads(ihc, following, tmp_path):
    assert ihc("train", "glow", "--simulated", 40, "--steps", 3, "--out", tmp_path)[0] == 0
    assert (
        ihc("detect", following / "0.png", "--set", f"classifier.glow_model={tmp_path}/glow.onnx")[
            0
        ]
        == 0
    )


def test_simulator_output_and_pvdn_are_training_data(ihc, tmp_path):
    write_pvdn(tmp_path / "pvdn")
    (tmp_path / "road.yaml").write_text("duration_s: 0.2\nvehicles: [{distance_m: 90}]")
    ihc("sim", tmp_path / "road.yaml", "--seed", 1, "--frames", "--out", tmp_path / "drive")
    data = ("--data", tmp_path / "pvdn", "--data", tmp_path / "drive")
    assert ihc("train", *data, "--simulated", 0, "--steps", 3, "--out", tmp_path)[0] == 0
    assert "of pvdn, and the `train` split of drive" in (tmp_path / "lights.md").read_text()


def test_k_means_groups_histograms_by_bhattacharyya_distance():
    from ihc_lab.training.default.context_switch import k_means

    histograms = np.array([[0.9, 0.1, 0], [0.7, 0.3, 0], [0, 0.2, 0.8], [0, 0.4, 0.6]])
    centres, member = k_means(histograms, histograms[:2], 10)
    assert member.tolist() == [0, 0, 1, 1]
    assert centres[1] == pytest.approx([0, 0.3, 0.7])


def test_the_8_bit_export_scores_as_the_network_does(tmp_path):
    from ihc_lab.training.default import default_classifier
    from ihc_lab.training.default.context_net import ContextNet
    from ihc_lab.training.layers import tone
    from ihc_lab.training.samples import collect

    torch.manual_seed(0)
    samples, network = collect(simulated_examples(6, 1), BlobDetectorParams(), 0), ContextNet()
    spots = max((sample.spots for sample in samples), key=lambda spots: len(spots.box))
    features, patches, thumbnail = map(
        torch.from_numpy, (spots.features[None], spots.patches, spots.thumbnail[None])
    )
    unknown = torch.from_numpy(horizon_input(spots.features[:, 1], np.inf))
    zoom = default_classifier._zoom(next(each for each in samples if each.spots is spots))
    features = torch.cat([features, unknown[None], torch.from_numpy(zoom)[None]], dim=2)
    with torch.no_grad():
        network.head[-1].weight *= 30  # So that the scores depend on the pixels.
        for _ in range(40):
            network(features, tone(patches), tone(thumbnail))
        expected = network.eval()(features, tone(patches), tone(thumbnail))[0][0].softmax(1).numpy()
    default_classifier.save(network, [], samples, tmp_path / "model.onnx")
    scores = OnnxModel(str(tmp_path / "model.onnx"), "classifier").run(
        vars(spots) | {"horizon": unknown.numpy(), "zoom": zoom}
    )["scores"]
    assert np.abs(scores - expected).mean() < 0.2 * np.abs(expected - expected.mean(axis=0)).mean()


def test_the_evidence_model_trains_on_from_the_shipped_one_and_loads(ihc, following, tmp_path):
    from ihc_core.config.package_files import share

    start = "--start-from", share() / "resource/models/evidence.onnx"
    assert (
        ihc("train", "evidence", *start, "--simulated", 480, "--steps", 50, "--out", tmp_path)[0]
        == 0
    )
    swapped = f"plausibility.model={tmp_path / 'evidence.onnx'}"
    status, *_ = ihc("replay", following, "--set", swapped, "--out", tmp_path / "run")
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert status == 0
    assert summary["reason_frames"]["preceding"] > 0
