import importlib.util
import json
import shutil
import signal
import sys
import time
from pathlib import Path

import can
import psutil
import pytest
import yaml
from sensor_msgs.msg import Image
from visualization_msgs.msg import MarkerArray

from ihc_core.canbus.protocol import database
from ihc_core.config.package_files import share
from ihc_core.graph import STAGES
from ihc_core.settings import Settings
from support.rig import FORMS, TOPIC, Rig, ihc_process, wait_for
from support.scenes import frames_of, summary_of


def logged_beams(folder):
    command = database().get_message_by_name("IHC_Command")
    frames = [
        f for f in can.CanutilsLogReader(folder / "can.log") if f.arbitration_id == command.frame_id
    ]
    return [(frame.timestamp, str(command.decode(frame.data)["Beam"])) for frame in frames]


@pytest.mark.parametrize("form", FORMS)
def test_live_graph_and_replay_make_the_same_decisions(following, tmp_path, form):
    live = ihc_process(
        "run",
        following,
        "--speed",
        80,
        "--set",
        "camera.lockstep=true",
        "--bag",
        *form,
        "--out",
        tmp_path / "live",
    )
    offline = ihc_process("replay", following, "--speed", 80, "--out", tmp_path / "offline")
    assert live.returncode == offline.returncode == 0, live.stderr + offline.stderr
    pairs = list(zip(frames_of(tmp_path / "live"), frames_of(tmp_path / "offline"), strict=True))
    # A busy computer can hold a frame up until the gate rightly refuses it.
    on_time = [(a, b) for a, b in pairs if a["reasons"] != ["stale_plan"]]
    assert len(on_time) >= 30
    assert all(a == b for a, b in on_time)
    assert pairs[-1][1]["beam"] == "adaptive"
    assert summary_of(tmp_path / "live")["dropped_frames"] == 0
    assert abs(logged_beams(tmp_path / "live")[0][0] - time.time()) < 300
    assert (tmp_path / "live" / "run.mcap").stat().st_size > 100_000


@pytest.mark.parametrize("form", FORMS)
def test_a_car_on_slcan_gets_shadows_live_parameters_and_a_last_low_beam(tmp_path, form):
    with Rig(tmp_path, *form, reliable=False) as rig:
        rig.wait_for_beam("adaptive", steady=30)
        wait_for(lambda: {*STAGES} <= {*rig.node.get_node_names()}, "all seven nodes")
        names = {f"/ihc/{stage}" for stage in STAGES}
        wait_for(lambda: names <= {name for name, _ in rig.diagnostics}, "their diagnostics")
        duty = wait_for(
            lambda: (s := rig.lamp.setting(time.monotonic())).duty[:, 30:].max() == 1 and s,
            "a mask",
        ).duty
        assert duty[:, 30:58].min(axis=1).tolist() == [0, 0]
        assert duty[:, 30:].mean() > 0.5

        assert ihc_process("params", "set", "beam_planner.min_speed_kmh", 100).returncode == 0
        rig.wait_for_beam("low", steady=10)
        refused = ihc_process("params", "set", "classifier.model", tmp_path / "absent.onnx")
        assert refused.returncode == 2
        assert "no such file" in refused.stderr
        assert ihc_process("params", "set", "headlamp.speed_kmh", 100).returncode == 2
        dumped = ihc_process("params", "dump", tmp_path / "tuned.yaml")
        assert dumped.returncode == 0, dumped.stderr
        loaded = Settings.load(files=[tmp_path / "tuned.yaml"])
        assert (loaded.beam_planner.min_speed_kmh, loaded.classifier.model) == (100.0, "lights")

        rig.speed_kmh = 120.0
        rig.wait_for_beam("adaptive")
        children = psutil.Process(rig.process.pid).children()
        assert rig.stop() == 0
        wait_for(lambda: rig.commands[-1][1] == "low", "a last low beam")
    assert len(children) == (3 if form else 8)
    assert not any(child.is_running() for child in children)
    assert logged_beams(rig.out)[-1][1] == "low"
    assert any("low_speed" in frame["reasons"] for frame in frames_of(rig.out))
    assert summary_of(rig.out)["parameter_changes"][0]["name"] == "beam_planner.min_speed_kmh"


@pytest.mark.parametrize("form", FORMS)
def test_viewers_get_pictures_and_markers_only_once_they_subscribe(tmp_path, form):
    with Rig(tmp_path, *form) as rig:
        rig.wait_for_beam("adaptive")
        assert rig.node.count_subscribers("/ihc/frame") <= (0 if form else 1)
        got = {}
        displays = yaml.safe_load((share() / "config/ihc.rviz").read_text())[
            "Visualization Manager"
        ]["Displays"]
        for topic in (display["Topic"]["Value"] for display in displays if "Topic" in display):
            kind = MarkerArray if "markers" in topic else Image
            rig.node.create_subscription(
                kind, topic, lambda m, topic=topic: got.update({topic: m}), 1
            )
        wait_for(lambda: len(got) == 3, "all three viewer topics")
        assert got["/ihc/overlay"].encoding == "bgr8"
        assert max(got["/ihc/accumulation"].data) > 127
        assert got["/ihc/markers"].markers[1].pose.position.x == pytest.approx(60, rel=0.3)


def test_a_recorder_that_starts_late_misses_no_decision(tmp_path):
    with Rig(tmp_path) as rig:
        rig.signal("recorder", signal.SIGSTOP)
        wait_for(lambda: ("/ihc/headlamp", "starting") in rig.diagnostics, "the other nodes wait")
        assert {beam for _, beam in rig.commands} <= {"low"}
        rig.signal("recorder", signal.SIGCONT)
        rig.wait_for_beam("adaptive")
    # A first frame that the stages dropped while they warmed up is no decision.
    assert frames_of(rig.out)[0]["frame"] <= min(summary_of(rig.out)["dropped_frames"], 1)


def test_a_recorder_that_never_starts_delays_the_beam_only_for_a_while(tmp_path):
    with Rig(tmp_path) as rig:
        rig.signal("recorder", signal.SIGSTOP)
        assert rig.wait_for_beam("adaptive")


def test_a_recorder_that_is_behind_writes_its_backlog_before_it_ends(tmp_path):
    with Rig(tmp_path, "--video") as rig:
        recorder = psutil.Process(rig.pid("recorder"))
        wait_for((rig.out / "overlay.mp4").exists, "a video")
        (encoder,) = recorder.children()
        encoder.suspend()
        try:
            rig.wait_for_beam("adaptive", steady=15)
            rig.speed_kmh = 10.0
            rig.wait_for_beam("low", steady=15)
            rig.process.send_signal(signal.SIGINT)
            wait_for(lambda: recorder.parent().children() == [recorder], "the stages end")
        finally:
            encoder.resume()
        rig.process.wait(30)
    assert "low_speed" in frames_of(rig.out)[-1]["reasons"]


def test_nodes_do_not_outlive_a_killed_supervisor(tmp_path):
    with Rig(tmp_path) as rig:
        rig.wait_for_beam("adaptive")
        children = psutil.Process(rig.process.pid).children(recursive=True)
        rig.process.send_signal(signal.SIGKILL)

        def has_ended(child):
            return not child.is_running() or child.status() == psutil.STATUS_ZOMBIE

        wait_for(lambda: all(map(has_ended, children)), "the nodes end")
    assert frames_of(rig.out)


@pytest.mark.parametrize("form", FORMS)
def test_a_broken_model_ends_the_run_with_one_line(following, tmp_path, form):
    (tmp_path / "broken.onnx").write_text("not a model")
    model = f"classifier.model={tmp_path / 'broken.onnx'}"
    done = ihc_process(
        "run", following, "--speed", 80, "--set", model, "--out", tmp_path / "out", *form
    )
    assert done.returncode == 2
    assert "classifier: " in done.stderr
    assert "not a usable ONNX model" in done.stderr
    assert "Traceback" not in done.stderr


def test_the_simulator_closes_the_loop_through_the_live_graph(tmp_path):
    scenario = {
        "duration_s": 3,
        "camera": {"width": 480, "height": 270, "field_of_view_deg": 45, "fps": 15},
    }
    scenario["vehicles"] = [{"role": "preceding", "distance_m": 60, "speed_kmh": 90}]
    (tmp_path / "road.yaml").write_text(json.dumps(scenario))
    done = ihc_process(
        "sim", tmp_path / "road.yaml", "--live", "--seed", 1, "--out", tmp_path / "out"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert summary_of(tmp_path / "out")["scenarios"][0]["light_kept"] > 0.1


@pytest.mark.skipif(
    not importlib.util.find_spec("launch_ros"), reason="needs launch_ros, from a ROS installation"
)
@pytest.mark.parametrize("composed", ["false", "true"])
def test_car_launch_file_restarts_a_node(tmp_path, composed):
    launch = [sys.executable, shutil.which("ros2"), "launch", "ihc", "car.launch.py"]
    arguments = [f"topic:={TOPIC}", "use_sim_time:=true", f"composed:={composed}"]
    with Rig(tmp_path, command=[*launch, *arguments]) as rig:
        rig.wait_for_beam("adaptive")
        wait_for(lambda: {*STAGES} <= {*rig.node.get_node_names()}, "all seven nodes")
        rig.signal("distance", signal.SIGKILL)
        rig.wait_for_beam("low")
        rig.wait_for_beam("adaptive")


@pytest.mark.skipif(not Path("/sys/class/net/vcan0").exists(), reason="needs a vcan0 device")
def test_commands_reach_a_socketcan_bus(following, tmp_path):
    with can.Bus("vcan0", "socketcan") as bus:
        done = ihc_process(
            "run", following, "--speed", 80, "--can", "socketcan:vcan0", "--out", tmp_path
        )
        assert done.returncode == 0
        assert (
            database().get_message_by_frame_id(bus.recv(1).arbitration_id).name.startswith("IHC_")
        )


@pytest.mark.skipif(
    not importlib.util.find_spec("launch_ros"), reason="needs launch_ros, from a ROS installation"
)
def test_a_launch_that_is_terminated_ends_with_low_beam_and_a_whole_recording(tmp_path):
    launch = [sys.executable, shutil.which("ros2"), "launch", "ihc", "car.launch.py"]
    with Rig(tmp_path, command=[*launch, f"topic:={TOPIC}", f"out:={tmp_path / 'out'}"]) as rig:
        rig.wait_for_beam("adaptive")
        children = psutil.Process(rig.process.pid).children()
        rig.process.terminate()
        rig.process.wait(30)
        # In a container, whatever still ran would be killed now.
        assert not [c for c in children if c.is_running() and c.status() != psutil.STATUS_ZOMBIE]
        assert summary_of(rig.out)["frames"]
    assert logged_beams(rig.out)[-1][1] == "low"


def test_a_middleware_that_is_not_installed_is_named_at_once(following, tmp_path, monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_absent_cpp")
    done = ihc_process("run", following, "--speed", 80, "--out", tmp_path)
    assert (done.returncode, "starting it again" in done.stderr) == (2, False)
    assert "rmw_absent_cpp, which is not installed here: unset it" in done.stderr


def test_a_topic_without_pictures_is_named_on_the_terminal(tmp_path):
    done = ihc_process(
        "run", "--topic", "/silent", "--speed", 80, "--duration", 4, "--out", tmp_path
    )
    assert "camera: no images on /silent: nobody publishes it" in done.stderr
