"""A model's terms follow its data, and the preset `open` needs nothing from BDD100K."""

import json
import os
import shutil
import subprocess
import sys

import cv2
import pytest

from ihc_core import Settings
from ihc_core.config.model_files import OPEN, RESEARCH_ONLY, licences_of
from ihc_core.config.package_files import share, shipped_names
from ihc_lab.datasets.folders import read_dataset
from ihc_lab.training.provenance import licence_of_data
from support.scenes import following_pictures

MODELS = shipped_names("resource/models", ".onnx")
BDD_NAME = "b1c66a42-6f7d68ca"


def write_yolo(root, name, size=(640, 360), split="train"):
    for part in ("images", "labels"):
        (root / part / split).mkdir(parents=True)
    cv2.imwrite(str(root / f"images/{split}/{name}.jpg"), cv2.resize(following_pictures()[0], size))
    (root / f"labels/{split}/{name}.txt").write_text("0 0.5 0.52 0.06 0.08\n")
    (root / "classes.txt").write_text("car\n")
    (root / "index.csv").write_text(f"name,timeofday\n{name},night\n")
    return root


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.mark.parametrize("name", MODELS)
def test_contract_and_card_state_the_same_terms(name, tmp_path):
    alone = shutil.copy(share() / f"resource/models/{name}.onnx", tmp_path)
    expected = OPEN if name.startswith("open_") else RESEARCH_ONLY
    assert licences_of(alone) == [expected]
    assert f"| Licence | {expected} |" in (share() / f"resource/models/{name}.md").read_text()


def test_open_runs_from_a_package_without_any_research_model(following, tmp_path):
    package = tmp_path / "package"
    for folder in ("ihc_core", "ihc_lab", "ihc_nodes", "config", "resource", "msg"):
        shutil.copytree(share() / folder, package / folder)
    shutil.copy(share() / "package.xml", package)
    for name in MODELS:
        if licences_of(name) != [OPEN]:
            (package / f"resource/models/{name}.onnx").unlink()

    def replay(*options):
        main = "import sys; from ihc_lab.cli.main import main; sys.exit(main(sys.argv[1:]))"
        command = [sys.executable, "-c", main, "replay", following, "--overwrite", "--out", "run"]
        environment = os.environ | {"PYTHONPATH": str(package)}
        return subprocess.run([*command, *options], cwd=tmp_path, env=environment, timeout=120)

    assert replay().returncode == 2
    assert replay("--preset", "open").returncode == 0
    summary = summary_of(tmp_path / "run")
    assert summary["reason_frames"]["preceding"] > 25
    assert summary["research_only"] is False


def test_one_research_model_marks_the_run(ihc, following, tmp_path):
    mixed = ("--preset", "open", "--set", "classifier.glow_model=glow", "--duration", 0.1)
    assert ihc("replay", following, *mixed, "--out", tmp_path)[0] == 0
    assert summary_of(tmp_path)["research_only"] is True


@pytest.mark.parametrize(("name", "shape"), [("mine", (400, 400)), (BDD_NAME, (720, 1280))])
def test_only_bdd100ks_square_pictures_are_stretched(tmp_path, name, shape):
    (example,) = read_dataset(write_yolo(tmp_path, name, (400, 400)), "train")
    height, width = example.load()[0].shape[:2]
    assert width / height == pytest.approx(shape[1] / shape[0], abs=0.01)


@pytest.mark.parametrize(
    ("train", "val", "is_bdd"), [("mine", BDD_NAME, True), ("20240131-00000001", "mine", False)]
)
def test_bdd100k_is_found_in_val_too_and_a_date_is_not_taken_for_it(tmp_path, train, val, is_bdd):
    write_yolo(write_yolo(tmp_path, train), val, split="val")
    assert (licence_of_data(tmp_path) == RESEARCH_ONLY) == is_bdd


class TestTraining:
    @pytest.fixture(autouse=True)
    def _torch(self):
        pytest.importorskip("torch", reason="needs the train extra: make setup-train")

    @pytest.mark.parametrize(
        ("name", "start", "terms"),
        [
            ("mine", "open_lights", ["the terms of pictures"]),
            ("mine", "lights", [RESEARCH_ONLY, "the terms of pictures"]),
            (BDD_NAME, "open_lights", [RESEARCH_ONLY]),
        ],
    )
    def test_a_model_has_the_terms_of_its_pictures_and_of_its_start(
        self, ihc, tmp_path, name, start, terms
    ):
        data, start = (
            write_yolo(tmp_path / "pictures", name),
            share() / f"resource/models/{start}.onnx",
        )
        sizes = ("--simulated", 0, "--steps", 2)
        assert (
            ihc("train", "--data", data, "--start-from", start, *sizes, "--out", tmp_path)[0] == 0
        )
        assert licences_of(str(tmp_path / "lights.onnx")) == terms
        assert f"| Licence | {', and '.join(terms)} |" in (tmp_path / "lights.md").read_text()

    def test_the_open_set_refuses_bdd100k(self, ihc, tmp_path):
        data = write_yolo(tmp_path / "pictures", BDD_NAME)
        status, _, errors = ihc("train", "open", "--data", data, "--out", tmp_path)
        assert (status, "BDD100K" in errors) == (2, True)

    def test_one_command_rebuilds_the_open_set_with_own_pictures(self, ihc, following, tmp_path):
        data, out = write_yolo(tmp_path / "pictures", "mine"), tmp_path / "models"
        sizes = ("--simulated", 24, "--streets", 10, "--steps", 3)
        assert ihc("train", "open", "--data", data, *sizes, "--out", out)[0] == 0
        models = Settings.load(files=[out / "open.yaml"]).models().values()
        assert sorted(models) == sorted(map(str, out.glob("*.onnx")))
        assert [licences_of(model) for model in models] == [["the terms of pictures"]] * 4
        assert (
            ihc("replay", following, "--params", out / "open.yaml", "--out", tmp_path / "run")[0]
            == 0
        )
        assert "failed" not in (tmp_path / "run/frames.jsonl").read_text()
