"""Labelled drives, and hindsight."""

import json
import shutil

import numpy as np
import pytest

from ihc_core.errors import InputError
from ihc_lab.scoring.drive_labels import read_labels
from support.scenes import LAYOUT, frames_of, summary_of

BOXES = {0: [[10, 20, 40, 60]], 10: [[11, 20, 41, 60], [100, 100, 104, 102]]}
MOT = "1,1,11,21,30,40,1,1,1\n11,1,12,21,30,40,1,1,1\n11,2,101,101,4,2,1,1,1\n11,3,5,5,5,5,0,1,1\n"
CVAT_VIDEO = """<?xml version="1.0" encoding="utf-8"?><annotations><track id="0" label="car">
<box frame="0" outside="0" xtl="10" ytl="20" xbr="40" ybr="60"/>
<box frame="10" outside="0" xtl="11" ytl="20" xbr="41" ybr="60"/>
<box frame="11" outside="1" xtl="11" ytl="20" xbr="41" ybr="60"/></track>
<track id="1" label="truck"><box frame="10" xtl="100" ytl="100" xbr="104" ybr="102"/></track>
<track id="2" label="traffic sign"><box frame="3" xtl="1" ytl="1" xbr="4" ybr="2"/></track></annotations>"""
CVAT_IMAGES = """<annotations><image id="0"><box label="car" xtl="10" ytl="20" xbr="40" ybr="60"/></image>
<image id="10"><box label="car" xtl="11" ytl="20" xbr="41" ybr="60"/>
<box label="tail light" xtl="100" ytl="100" xbr="104" ybr="102"/>
</image></annotations>"""


@pytest.mark.parametrize(
    "text", [MOT, "frame;id;x;y;w;h\r\n" + MOT.replace(",", ";"), CVAT_VIDEO, CVAT_IMAGES]
)
def test_mot_and_cvat_give_the_same_boxes(tmp_path, text):
    (tmp_path / "labels").write_text(text)
    labels = read_labels(tmp_path / "labels")
    assert {frame: boxes.tolist() for frame, boxes in labels.boxes.items()} == BOXES
    assert list(labels.frames(35)) == [0, 10, 20, 30]
    assert labels.vehicles == (None if text is CVAT_IMAGES else 2)


@pytest.mark.parametrize(
    "line",
    ["0,1,5,5,5,5", "2,1,5,5", "2,1,5,5,-5,5", "two,1,5,5,5,5", ",1,5,5,5,5,1", "#N/A,1,5,5,5,5"],
)
def test_a_bad_label_is_named(tmp_path, line):
    (tmp_path / "labels").write_text(f"1,1,5,5,5,5\n{line}\n")
    with pytest.raises(InputError, match="line 2"):
        read_labels(tmp_path / "labels")


@pytest.fixture
def rewritten(ihc, following, tmp_path):
    """Our run behind a car, with the LEDs replaced, and no vehicle reported, in the first frames."""
    assert ihc("replay", following, "--out", tmp_path / "run")[0] == 0
    (tmp_path / "car.txt").write_text(
        "".join(f"{n},1,310,178,22,14,1,1,1\n" for n in (1, 11, 21, 31))
    )

    def rewrite(frames=0, duty=1.0):
        entries, run = (
            frames_of(tmp_path / "run"),
            shutil.copytree(tmp_path / "run", tmp_path / f"{frames}-{duty}"),
        )
        for entry in entries[:frames]:
            leds = np.where(LAYOUT.is_low[0], 1, duty).tolist()
            entry |= {"leds": {"left": leds, "right": leds}, "vehicles": []}
        (run / "frames.jsonl").write_text("".join(json.dumps(entry) + "\n" for entry in entries))
        return run

    return rewrite


def test_neither_a_high_nor_a_low_beam_has_both_shaded_and_kept(ihc, rewritten, tmp_path):
    def scores(run):
        assert ihc("eval", run, "--labels", tmp_path / "car.txt", "--out", run / "eval")[0] == 0
        return [summary_of(run / "eval")[key] for key in ("shaded", "kept")]

    assert scores(rewritten(40, 1.0)) == [0, 1]
    assert scores(rewritten(40, 0.0)) == [1, 0]
    shaded, kept = scores(rewritten())
    assert shaded == 1 and kept > 0.6


def test_found_counts_the_labels_that_a_confirmed_vehicle_overlaps(ihc, rewritten, tmp_path):
    run = rewritten(20)
    assert ihc("eval", run, "--labels", tmp_path / "car.txt", "--out", run / "eval")[0] == 0
    assert [summary_of(run / "eval")[key] for key in ("found", "identities")] == [0.5, 1]


def test_hindsight_follows_a_car_back_to_where_it_was_lit(ihc, rewritten):
    late, clean = rewritten(20), rewritten()
    for run in (late, clean):
        assert ihc("eval", run, "--hindsight", "--out", run / "eval")[0] == 0
    (event,) = summary_of(late / "eval")["late_shadows"]
    assert (event["t"], event["until_s"]) == pytest.approx((0, 19 / 30), abs=1e-3)
    assert (late / "eval" / event["close_up"]).is_file()
    assert summary_of(clean / "eval")["late_shadows"] == []
    assert (
        ihc("eval", late, "--labels", late / "eval/late_shadows.txt", "--out", late / "again")[0]
        == 0
    )
    assert [summary_of(late / "again")[key] for key in ("labels", "shaded")] == [20, 0]


@pytest.mark.parametrize(("names", "frames"), [((0, 5, 10), [0, 5, 10]), ((1, 2, 3), [0, 1, 2])])
def test_frames_that_were_picked_out_of_a_video_go_by_their_names(tmp_path, names, frames):
    box = '<box label="car" xtl="1" ytl="1" xbr="5" ybr="5"/>'
    images = (
        f'<image id="{n}" name="frame_{name:06d}.jpg">{box}</image>' for n, name in enumerate(names)
    )
    (tmp_path / "labels").write_text(f"<annotations>{''.join(images)}</annotations>")
    assert list(read_labels(tmp_path / "labels").boxes) == frames


def test_a_mot_files_classes_are_read_from_beside_it_or_warned_of(tmp_path, caplog):
    (tmp_path / "gt.txt").write_text("1,1,5,5,5,5,1,1,1\n1,2,50,5,5,5,1,2,1\n")
    assert read_labels(tmp_path / "gt.txt").vehicles == 2
    assert "several classes" in caplog.text
    (tmp_path / "labels.txt").write_text("traffic_sign\ncar\n")
    assert read_labels(tmp_path / "gt.txt").at(0).tolist() == [[49, 4, 54, 9]]
