import json
from xml.etree import ElementTree

import numpy as np
import pytest

from ihc_core.vision import boxes
from ihc_lab.datasets.examples import HEAD, OTHER
from ihc_lab.datasets.recordings import FrameLabels, LabelledRecording
from ihc_lab.fitting.adapting import objections
from ihc_lab.hindsight.lives import SIGHTING, Lives, _joined
from ihc_lab.hindsight.verdicts import decide
from ihc_lab.scoring.drive_labels import read_labels


def track(frames, probability, owner=0, x=100.0, speed_px=0.0, flux=1.0):
    seen = np.zeros(len(frames), SIGHTING)
    seen["frame"], seen["t"], seen["clock_s"] = frames, *[np.divide(frames, 30)] * 2
    seen["probability"], seen["owner"], seen["flux"], seen["peak"] = probability, owner, flux, 1
    across = x + speed_px * np.array(frames)
    seen["box"] = seen["outline"] = across[:, None] * (1, 0, 1, 0) + (0, 50, 4, 54)
    seen["aside"] = across / 1000
    return seen


def judged(*tracks):
    return decide(Lives(_joined(list(tracks), 1000), [], 1000))


def test_a_speck_that_became_a_car_was_that_car_even_across_a_gap():
    found = judged(
        track(range(30), 0.01, speed_px=1), track(range(40, 70), 0.99, 7, speed_px=1, flux=2)
    )
    assert [label.frame for label in found.vehicles] == list(range(70))
    assert {label.number for label in found.vehicles} == {1} and found.vehicles[0].overrules


def test_a_confirmed_light_that_passed_us_and_was_cleared_never_was_a_vehicle():
    believed = np.arange(60) < 25
    found = judged(track(range(60), 0.95 * believed, 7 * believed, speed_px=3, flux=np.arange(60)))
    assert not found.vehicles and len(found.scenery) == 25


def test_a_light_that_stayed_in_doubt_is_unknown_and_teaches_nothing():
    assert len(judged(track(range(60), 0.3)).unknown) == 60
    spots = np.array([[10, 10, 14, 14], [50, 10, 54, 14], [90, 10, 94, 14.0]])
    targets = FrameLabels(spots[:1], spots[1:2]).targets(np.full((40, 120), 60, np.uint8), spots)
    assert (targets.weight > 0).tolist() == [True, False, True]
    assert targets.allowed[0, HEAD] and targets.allowed[2, OTHER] and not targets.allowed[2, HEAD]


@pytest.fixture
def labelled(ihc, following, tmp_path):
    assert "1 vehicles" in ihc("label", following, "--out", tmp_path / "labels")[1]
    return tmp_path / "labels"


def without_vehicles(folder):
    """As a person would export it who had deleted every box, in every frame."""
    images = "".join(f'<image id="{n}" name="frame_{n:06}.jpg"/>' for n in range(40))
    (folder / "corrected.xml").write_text(f"<annotations>{images}</annotations>")


def test_label_writes_mot_and_cvat_and_a_persons_correction_wins(labelled):
    mot, cvat = (read_labels(labelled / name) for name in ("labels.txt", "cvat/annotations.xml"))
    assert sorted(mot.boxes) == list(range(40)) and (labelled / "contact_sheet.jpg").is_file()
    for image in ElementTree.parse(labelled / "cvat/annotations.xml").iter("image"):
        frame = int(image.get("name")[6:12])
        assert (labelled / "cvat" / image.get("name")).is_file()
        assert boxes.iou(mot.at(frame), cvat.at(frame)).item() > 0.95

    def vehicles():
        return {
            len(e.load()[1].vehicles) for e in LabelledRecording.from_folder(labelled).examples()
        }

    assert vehicles() == {1}
    without_vehicles(labelled)
    assert vehicles() == {0}


def test_train_takes_a_recording_and_its_card_names_the_true_data(
    ihc, following, labelled, tmp_path
):
    data = "--data", labelled, "--data", following, "--labels", labelled / "labels.txt"
    status, _, errors = ihc("train", *data, "--simulated", 0, "--steps", 2, "--out", tmp_path)
    assert status == 0, errors
    card = (tmp_path / "lights.md").read_text()
    assert "model-labelled" in card and "owner's labels" in card
    assert "annotators" not in card and "default classifier" not in card


def test_drives_whose_labels_are_made_wrong_hand_over_nothing(ihc, following, tmp_path):
    (tmp_path / "labels/following").mkdir(parents=True)
    without_vehicles(tmp_path / "labels/following")
    options = "--preset", "open", "--steps", 120, "--simulated", 1, "--out", tmp_path
    status, told, errors = ihc("adapt", following, *options)
    assert status == 1 and "No model is handed over" in told, errors
    assert not [*tmp_path.rglob("*.onnx"), *tmp_path.glob("*.yaml")]
    labels = json.loads((tmp_path / "labels/following/summary.json").read_text())
    assert labels["licences"] == ["Apache-2.0"]
    assert "Learning" not in ihc("adapt", following, *options)[1]


@pytest.mark.parametrize(
    ("change", "objection"),
    [
        ({}, None),
        ({"late_shadows": 3}, "more late shadows"),
        ({"lit_labels": 30}, "for longer"),
        ({"glare_s": 0.2}, "dazzles more"),
        ({"found": 0.8}, "fewer vehicles"),
        ({"dims_per_min": 60}, "gains nothing"),
    ],
)
def test_a_calmer_model_is_handed_over_only_if_it_is_as_safe(change, objection):
    old = {"labels": 1000, "late_shadows": 2, "lit_labels": 20, "glare_s": 0.0}
    old |= {"found": 0.9, "light": 0.6, "dims_per_min": 60}
    told = objections(old, old | {"dims_per_min": 30} | change)
    assert [objection in each for each in told] == [True] * bool(objection)
