"""What a release wrote, or what was typed for it, opens whole."""

import hashlib
import json
import shutil
from pathlib import Path

import can
import cantools
import cv2
import numpy as np
import pytest
import yaml

from ihc_core import Settings
from ihc_core.canbus import protocol
from ihc_core.canbus.receiver import Receiver
from ihc_core.config.led_layout import read_layout
from ihc_core.config.retired import RETIRED
from support.scenes import frames_of, summary_of

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(file.parent.name for file in HERE.glob("*/interface.json")))
def stored(request):
    return HERE / request.param


@pytest.fixture
def run(stored):
    return stored / "run"


def as_paths(entries, prefix=""):
    """Every key of nested dictionaries, with the first entry standing for a list."""
    if isinstance(entries, list):
        return as_paths(entries[0], prefix) if entries else set()
    if not isinstance(entries, dict):
        return set()
    return {p for k, v in entries.items() for p in {f"{prefix}/{k}"} | as_paths(v, f"{prefix}/{k}")}


def test_a_full_parameter_dump_loads_with_every_value(stored):
    loaded = Settings.load(files=[stored / "parameters.yaml"]).as_dict()
    for node, section in yaml.safe_load((stored / "parameters.yaml").read_text()).items():
        node = node.removeprefix("/ihc/")
        for key, value in section["ros__parameters"].items():
            assert f"{node}.{key}" in RETIRED or loaded[node][key] == value


def test_a_full_parameter_dump_still_shades_a_car(stored, ihc, following, tmp_path):
    assert (
        ihc("replay", following, "--params", stored / "parameters.yaml", "--out", tmp_path)[0] == 0
    )
    assert "preceding" in frames_of(tmp_path)[-1]["reasons"]


@pytest.mark.parametrize("preset", ["lopez", "li", "rebut", "ewecker", "acunzo"])
def test_a_copied_preset_runs_with_its_stored_model(stored, ihc, following, tmp_path, preset):
    model = stored / "models" / f"{'lights' if preset == 'acunzo' else preset}.onnx"
    options = "--params", stored / f"presets/{preset}.yaml", "--set", f"classifier.model={model}"
    assert ihc("replay", following, *options, "--out", tmp_path)[0] == 0
    assert not [reason for reason in summary_of(tmp_path)["reason_frames"] if "failed" in reason]


@pytest.mark.parametrize(
    ("model", "parameter", "context"),
    [
        ("glow", "classifier.glow_model", "night"),
        ("context", "camera.context_model", "auto"),
        ("bodies", "blob_detector.daylight_model", "daylight"),
        ("acunzo_daylight", "blob_detector.daylight_model", "daylight"),
    ],
)
def test_the_other_stored_models_run(stored, ihc, following, tmp_path, model, parameter, context):
    chosen = "--set", f"{parameter}={stored / 'models' / model}.onnx"
    options = "--set", f"camera.context={context}", "--duration", 0.2, "--out", tmp_path
    assert ihc("replay", following, *chosen, *options)[0] == 0
    assert not [reason for reason in summary_of(tmp_path)["reason_frames"] if "failed" in reason]


def test_a_layout_keeps_its_angles(stored, run):
    assert read_layout(str(stored / "layout.yaml")).in_degrees() == summary_of(run)["led_layout"]


def test_a_signal_map_reads_a_speed(stored, ihc, following, tmp_path):
    motion = cantools.database.load_file(stored / "ihc.dbc").get_message_by_name("Car_Motion")
    data = motion.encode({"Speed": 72, "SteeringAngle": 0, "YawRate": 0}).hex()
    log = "".join(f"({n / 50:.6f}) can0 {motion.frame_id:03X}#{data}\n" for n in range(99))
    (tmp_path / "car.log").write_text(log)
    options = "--vehicle", stored / "signal_map.yaml", "--can-log", tmp_path / "car.log"
    assert ihc("replay", following, *options, "--out", tmp_path / "out")[0] == 0
    assert frames_of(tmp_path / "out")[-1]["speed_kmh"] == 72


def test_the_dbc_keeps_every_signal_in_its_place(stored):
    def places(database):
        return {
            (m.name, m.frame_id, m.length, s.name, s.start, s.length, s.scale, s.offset, *choice)
            for m in database.messages
            for s in m.signals
            for choice in [(), *((raw, str(name)) for raw, name in (s.choices or {}).items())]
        }

    assert places(cantools.database.load_file(stored / "ihc.dbc")) <= places(protocol.database())


def test_a_stored_can_log_still_lights_the_lamps(run):
    lamp, beams = Receiver(read_layout("matrix84")), set()
    for frame in can.CanutilsLogReader(run / "can.log"):
        lamp.receive(frame, frame.timestamp)
        beams.add(lamp.setting(frame.timestamp).beam)
    assert beams == {frame["beam"] for frame in frames_of(run)} | {"low"} != {"low"}


def test_a_scenario_keeps_its_road_and_its_camera_and_the_outputs_their_fields(
    stored, run, ihc, tmp_path
):
    ihc("sim", stored / "scenario.yaml", "--seed", 1, "--frames", "--out", tmp_path)
    truths = (
        map(json.loads, (folder / "truth.jsonl").read_text().splitlines())
        for folder in (run, tmp_path)
    )
    for was, now in zip(*truths, strict=True):
        assert was["vehicles"][0].items() <= now["vehicles"][0].items()
    # In this frame the lamps are still on low beam, whatever the controller.
    was, now = (
        cv2.imread(str(p)) for p in (stored / "first_frame.png", tmp_path / "images/000000.png")
    )
    assert np.abs(was.astype(int) - now).max() <= 1
    assert as_paths(frames_of(run)[-1]) <= set().union(*map(as_paths, frames_of(tmp_path)))
    # Counts by beam and by reason are keyed by what happened.
    always = {p for p in as_paths(summary_of(run)) if "_frames/" not in p}
    always -= {f"/parameters/{name.replace('.', '/')}" for name in RETIRED}
    assert always <= as_paths(summary_of(tmp_path))


def test_a_run_folder_can_be_compared_scored_and_reported(run, ihc, tmp_path):
    from ihc_lab.report.timeline import timeline

    assert f"0 of {len(frames_of(run))} common frames differ" in ihc("compare", run, run)[1]
    (tmp_path / "driver.csv").write_text("0,low\n")
    assert ihc("eval", run, "--driver", tmp_path / "driver.csv", "--out", tmp_path / "eval")[0] == 0
    assert summary_of(tmp_path / "eval")["error"] == 0
    assert len(timeline(frames_of(run))["t"]) == len(frames_of(run))


def test_a_bag_replays_whole(run, ihc, tmp_path):
    assert ihc("replay", run / "run.mcap", "--speed", 80, "--out", tmp_path)[0] == 0
    was, now = frames_of(run), frames_of(tmp_path)
    assert [frame["t"] for frame in now] == pytest.approx([frame["t"] for frame in was], abs=1e-5)
    assert "oncoming" in [vehicle["kind"] for vehicle in now[-1]["vehicles"]]


def test_a_bag_gives_every_message_by_its_own_definitions(run):
    from ihc_core.recordings.bag_messages import Bag

    bag = Bag(run / "run.mcap")
    messages = list(bag.messages([topic for topic in bag.topics if topic.startswith("/ihc/")]))
    assert not [message for message in messages if isinstance(message.content, Exception)]
    last = {message.topic: message.content for message in messages}
    frame = frames_of(run)[-1]
    assert last["/ihc/plan"].reasons == frame["reasons"]
    assert last["/ihc/vehicles"].distance_m[0] == pytest.approx(
        frame["vehicles"][0]["distance_m"], abs=0.1
    )


def test_a_stored_aim_is_where_the_next_drive_starts(ihc, following, tmp_path):
    kept = shutil.copy(HERE / "1ea88f2/aim.yaml", tmp_path)
    options = "--set", f"camera.aim_file={kept}", "--duration", 0.1, "--out", tmp_path / "out"
    # One that is far from the configured aim would give way to the first look at the road.
    assert ihc("replay", following, *options, "--set", "camera.yaw_deg=1")[0] == 0
    first = frames_of(tmp_path / "out")[0]
    assert (first["camera_yaw_deg"], first["camera_pitch_deg"]) == (1.146, -0.573)


@pytest.mark.parametrize(("release", "acts"), [("29b659b", True), ("1ea88f2", False)])
def test_a_stored_evidence_model_acts_unless_its_terms_are_gone(
    ihc, following, tmp_path, release, acts
):
    model = HERE / release / "models/evidence.onnx"
    options = "--set", f"plausibility.model={model}", "--out", tmp_path
    assert ihc("replay", following, *options)[0] == 0
    hashes = str(summary_of(tmp_path)["models"])
    assert (hashlib.sha256(model.read_bytes()).hexdigest()[:12] in hashes) == acts
    assert "preceding" in frames_of(tmp_path)[-1]["reasons"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("segments24", ("--layout", "segments24")),
        ("ihc_zones", ("--layout", "pixel25600", "--set", "headlamp.can_fd=true")),
        ("ford_adb", ()),
        ("gm_gfhb", ()),
    ],
)
def test_a_stored_lamp_map_still_shades_a_car(request, ihc, following, tmp_path, name, options):
    options = options or ("--lamp-dbc", request.getfixturevalue("data") / "can")
    lamp_map = HERE / f"29b659b/lamps/{name}.yaml"
    assert ihc("replay", following, "--lamp-map", lamp_map, *options, "--out", tmp_path)[0] == 0
    last = frames_of(tmp_path)[-1]
    assert (last["beam"], last["reasons"][0]) == ("adaptive", "preceding")


def test_a_stored_expectation_file_still_holds(ihc):
    assert ihc("test", HERE / "29b659b/drive.expect.yaml")[0] == 0


def test_a_stored_trace_is_driven_again(ihc, tmp_path):
    run = HERE / "29b659b/run"
    assert ihc("replay", run / "run.mcap", "--out", tmp_path)[0] == 0
    assert summary_of(tmp_path)["retraced"]["records_lost_from_s"] is None
    speeds = [[frame["speed_kmh"] for frame in frames_of(folder)] for folder in (run, tmp_path)]
    assert speeds[0] == speeds[1]


def test_stored_evidence_still_explains_its_run(ihc):
    status, told, _ = ihc("explain", HERE / "29b659b/run", "--at", 0.3)
    assert status == 0
    assert "oncoming vehicle 1 at 74 m" in told and "looks +6.1" in told
