"""A replay of run.mcap is the drive. test/nodes/test_retrace.py has the live ones."""

import json
import shutil

import pytest
import yaml
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader

from ihc_core.config.package_files import share
from ihc_lab.cli.main import main
from support.scenes import frames_of, summary_of

ROAD = """
duration_s: 2.5
speed_kmh: 70
camera: {width: 480, height: 270, field_of_view_deg: 45, delay_s: 0.03}
road: [{length_m: 400, turn: left, radius_m: 300}]
vehicles: [{role: oncoming, distance_m: 220}]
scenery: [{type: posts}, {type: chevrons}]
"""


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive")
    (folder / "road.yaml").write_text(ROAD)
    shutil.copy(share() / "resource/models/glow.onnx", folder / "own.onnx")
    options = ["--set", "beam_planner.margin_deg=1", "--seed", "1", "--bag"]
    options += ["--set", f"classifier.glow_model={folder / 'own.onnx'}"]
    main(["sim", str(folder / "road.yaml"), *options, "--out", str(folder)])
    return folder


def test_a_closed_loop_drive_replays_with_its_speed_parameters_and_probe(ihc, drive, tmp_path):
    status, out, err = ihc("replay", drive / "run.mcap", "--bag", "--out", tmp_path / "a")
    assert (status, "assuming" in err, "drive's own in every frame" in out) == (0, False, True)
    assert frames_of(tmp_path / "a") == frames_of(drive)
    assert summary_of(tmp_path / "a")["parameters"]["plausibility"]["lamps_follow"]
    ihc("replay", tmp_path / "a/run.mcap", "--out", tmp_path / "b")
    assert frames_of(tmp_path / "b") == frames_of(drive)


@pytest.mark.parametrize("option", [("--set", "beam_planner.margin_deg=0.3"), ("--speed", 20)])
def test_an_option_wins_even_at_its_default_and_the_parting_is_named(ihc, drive, tmp_path, option):
    out = ihc("replay", drive / "run.mcap", *option, "--out", tmp_path)[1]
    pairs = zip(frames_of(drive), frames_of(tmp_path), strict=True)
    first_s = next(a["t"] for a, b in pairs if a["leds"] != b["leds"])
    assert f"from {first_s:.2f} s on, the pictures show another beam" in out
    assert summary_of(tmp_path)["retraced"]["differs_from_s"] == pytest.approx(first_s, abs=1e-5)


def test_a_model_that_has_changed_or_gone_is_named(ihc, drive, tmp_path, caplog):
    model, kept = drive / "own.onnx", tmp_path / "kept.onnx"
    assert len(summary_of(drive)["models"]["classifier.glow_model"]["sha256"]) == 64
    model.rename(kept)
    try:
        status, _, err = ihc("replay", drive / "run.mcap", "--out", tmp_path / "a")
        assert (status, "--set classifier.glow_model=FILE" in err) == (2, True)
        shutil.copy(share() / "resource/models/open_glow.onnx", model)
        ihc("replay", drive / "run.mcap", "--duration", 0.1, "--out", tmp_path / "b")
        assert "is not the one that the drive was recorded with" in caplog.text
    finally:
        kept.replace(model)


@pytest.mark.parametrize("is_bag", [False, True])
def test_a_later_start_is_warmed_up_and_its_duration_is_a_length(
    ihc, drive, following, tmp_path, is_bag
):
    source = drive / "run.mcap" if is_bag else following
    ihc("replay", source, "--out", tmp_path / "whole")
    ihc("replay", source, "--start", 0.5, "--duration", 0.49, "--out", tmp_path / "part")
    assert frames_of(tmp_path / "part") == frames_of(tmp_path / "whole")[15:30]
    assert summary_of(tmp_path / "part")["dropped_frames"] == 0
    status, _, err = ihc("replay", source, "--start", 9, "--out", tmp_path / "late")
    assert (status, "past the input's end" in err) == (2, True)


def test_a_bag_that_begins_later_warns_that_it_is_no_exact_copy(ihc, drive, tmp_path, caplog):
    ihc("replay", drive / "run.mcap", "--start", 0.5, "--bag", "--out", tmp_path)
    assert "holds no trace" in caplog.text


def test_frames_long_before_the_start_keep_their_numbers_and_times(ihc, following, tmp_path):
    ihc("replay", following, "--fps", 0.5, "--start", 70, "--out", tmp_path)
    assert [(f["frame"], f["t"]) for f in frames_of(tmp_path)][:2] == [(35, 70), (36, 72)]
    assert summary_of(tmp_path)["dropped_frames"] == 0


def test_a_released_bag_replays_at_the_speed_that_it_holds(ihc, tmp_path):
    run = share() / "test/released/1ea88f2/run"
    assert ihc("replay", run / "run.mcap", "--out", tmp_path)[0] == 0
    assert [f["speed_kmh"] for f in frames_of(tmp_path)] == [f["speed_kmh"] for f in frames_of(run)]


def test_the_bag_draws_itself_and_latches_what_a_late_viewer_needs(drive):
    with AnyReader([drive / "run.mcap"]) as reader:
        last = {c.topic: reader.deserialize(raw, c.msgtype) for c, _, raw in reader.messages()}
    (vehicle,), (link,) = frames_of(drive)[-1]["vehicles"], last["/tf_static"].transforms
    picture, boxes, (_, cube, label) = (
        last["/camera/image_raw"],
        last["/ihc/boxes"],
        last["/ihc/markers"].markers,
    )
    assert boxes.header == picture.header
    assert any(abs(point.x + 3 - vehicle["box"][0]) < 1 for point in boxes.points)
    assert (link.header.frame_id, link.child_frame_id) == (
        picture.header.frame_id,
        cube.header.frame_id,
    )
    # Our x looks along the optical frame's z.
    turn = link.transform.rotation
    assert 2 * (turn.x * turn.z - turn.w * turn.y) == pytest.approx(1, abs=0.01)
    assert cube.pose.position.x == pytest.approx(vehicle["distance_m"], rel=0.05)
    assert label.text.startswith("oncoming")
    with (drive / "run.mcap").open("rb") as file:
        channels = make_reader(file).get_summary().channels.values()
    offers = {c.topic: yaml.safe_load(c.metadata["offered_qos_profiles"])[0] for c in channels}
    assert {topic for topic, qos in offers.items() if qos["durability"] == 1} == {
        "/tf_static",
        "/ihc/aim",
    }
    assert json.loads(last["/ihc/trace"].data)["stages"]["headlamp"]
