import json

import cv2
import numpy as np
import pytest

from ihc_core.errors import InputError
from ihc_lab.datasets import pvdn
from ihc_lab.datasets.folders import read_dataset
from ihc_lab.scoring import driver
from ihc_lab.scoring.daytime import Daytime
from ihc_lab.scoring.night_stills import NightStills
from ihc_lab.scoring.pvdn_metric import BoxMetric
from support.datasets import write_pvdn
from support.scenes import summary_of


def test_night_stills_worked_by_hand():
    scores, vehicles = (
        NightStills(),
        np.array([[0, 0, 100, 50], [200, 0, 220, 20], [300, 0, 340, 20.0]]),
    )
    # In the near car, in the far car, in the near car's margin, and two false lights.
    centres = np.array([[50, 25], [210, 10], [111, 25], [113, 25], [500, 300]])
    scores.add(
        vehicles, np.array([True, True, False]), centres, np.array([0.9, 0.4, 0.99, 0.6, 0.3])
    )
    assert [scores.at(0)[key] for key in ("recall", "far_recall", "false_lights")] == [0.5, 0, 0]
    assert [scores.at(1)[key] for key in ("recall", "far_recall", "false_lights")] == [1, 1, 1]


def test_daytime_worked_by_hand():
    scores, ahead, aside = Daytime(), [600, 300, 700, 380], [0, 300, 100, 380]
    found = np.array([[605, 300, 700, 380], aside, [900, 0, 950, 50.0]])
    scores.add(np.array([ahead, aside], float), 1280, found, np.array([0.5, 0.9, 0.7]))
    assert (scores.recall(0), scores.recall(1)) == (0, 1)


def test_pvdn_metric_worked_by_hand():
    metric = BoxMetric()
    found = np.array([[0, 0, 10, 10], [4, 4, 6, 6], [50, 50, 60, 60.0]])
    metric.add(found, np.array([[5, 5], [9, 9], [30, 30]]))
    expected = {
        "precision": 2 / 3,
        "recall": 2 / 3,
        "f": 2 / 3,
        "q_k": 0.75,
        "q_b": 0.75,
        "q": 0.5625,
    }
    assert metric.figures() == pytest.approx(expected)


def test_pvdn_tree_is_read_and_scored(ihc, tmp_path):
    write_pvdn(tmp_path / "pvdn")
    (sequence,) = pvdn.read_sequences(tmp_path / "pvdn", "val")
    assert len(sequence) == 8
    assert len(pvdn.read_keypoints(sequence[0]).position) == 0
    assert pvdn.read_keypoints(sequence[1]).allowed.argmax(axis=1).tolist() == [0, 0, 3]
    assert ihc("eval", tmp_path / "pvdn", "--out", tmp_path / "out")[0] == 0
    figures = summary_of(tmp_path / "out")
    # Both lamps are found at once. The labelled reflection is in the black sky, and cannot be.
    assert (figures["recall"], figures["single_frame_detection_s"]) == (pytest.approx(2 / 3), 0)


@pytest.mark.parametrize(
    "text",
    [
        b"t,beam\n0,high\n0.5,low\n",
        "Fahrt 3\n\nZeit;Licht\n0;HIGH\n0,5;Low\n\n".encode("utf-16"),
        b'"0.5"\t"0"\r\n"0"\t"1"\r\n',
    ],
)
def test_the_drivers_csv_is_read_as_spreadsheets_save_it(tmp_path, text):
    (tmp_path / "d.csv").write_bytes(text)
    switching = driver.from_csv(tmp_path / "d.csv")
    assert (switching.t.tolist(), switching.is_high.tolist()) == ([0, 0.5], [True, False])


def test_a_bad_row_is_named(tmp_path):
    (tmp_path / "d.csv").write_text("0,high\n1,dim\n")
    with pytest.raises(InputError, match="line 2"):
        driver.from_csv(tmp_path / "d.csv")


def test_a_run_is_scored_against_the_driver_by_csv_and_by_can(ihc, following, tmp_path):
    ihc("replay", following, "--mode", "switch", "--out", tmp_path / "run")
    (tmp_path / "d.csv").write_text("0,low\n0.6,high\n")
    (tmp_path / "d.log").write_text("(50.0) can0 331#00\n(50.6) can0 331#02\n")
    ihc("eval", tmp_path / "run", "--driver", tmp_path / "d.csv", "--out", tmp_path / "csv")
    ihc(
        "eval",
        tmp_path / "run",
        "--driver",
        tmp_path / "d.log",
        "--signal",
        "Car_Stalk.Stalk",
        "--out",
        tmp_path / "can",
    )
    # Needlessly low for 22 of 40 frames, at 4 units a second.
    assert summary_of(tmp_path / "csv")["fpv"] == pytest.approx(22 / 40 * 60 * 4, abs=0.1)
    assert summary_of(tmp_path / "can")["fpv"] == pytest.approx(22 / 40 * 60 * 4, abs=6.1)


def test_eval_writes_its_curve_confusions_and_contact_sheet(ihc, data, tmp_path):
    assert ihc("eval", data / "bdd100k", "--limit", 40, "--out", tmp_path)[0] == 0
    figures = summary_of(tmp_path)
    assert figures["input"] == "real"
    assert figures["night"]["recall"] > 0.7
    assert sum(sum(row.values()) for row in figures["context"].values()) == figures["images"]
    assert (tmp_path / "night_curve.png").is_file()
    assert (tmp_path / "worst_errors.jpg").is_file()


def test_yolo_and_coco_folders_give_the_same_boxes(tmp_path):
    for folder in ("yolo/images/train", "yolo/labels/train", "coco/train", "coco/annotations"):
        (tmp_path / folder).mkdir(parents=True)
    for picture in ("yolo/images/train/a.png", "coco/train/a.png"):
        cv2.imwrite(str(tmp_path / picture), np.zeros((100, 200), np.uint8))
    (tmp_path / "yolo/data.yaml").write_text("names: [person, Car]")
    (tmp_path / "yolo/labels/train/a.txt").write_text("1 0.25 0.5 0.1 0.2\n0 0.9 0.9 0.1 0.1\n")
    coco = {"images": [{"id": 1, "file_name": "a.png"}], "categories": [{"id": 3, "name": "car"}]}
    coco["annotations"] = [{"image_id": 1, "category_id": 3, "bbox": [40, 40, 20, 20]}]
    (tmp_path / "coco/annotations/instances_train.json").write_text(json.dumps(coco))
    for kind in ("yolo", "coco"):
        (example,) = read_dataset(tmp_path / kind, "train")
        assert example.load()[1].vehicles == pytest.approx(np.array([[40, 40, 60, 60]]))
