import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
from sensor_msgs.msg import Image
from visualization_msgs.msg import MarkerArray

from ihc import msg
from ihc_core.config.package_files import share
from ihc_core.records import Scene
from ihc_nodes.nodes.viewer import image_message
from ihc_nodes.starting.launch_arguments import CAR
from support import recordings
from support.rig import TOPIC, Rig, ihc_process, wait_for
from support.scenes import following_pictures, frames_of, summary_of

needs_launch = pytest.mark.skipif(
    not importlib.util.find_spec("launch_ros"), reason="needs launch_ros, from a ROS installation"
)


class CarRig(Rig):
    """Its camera has a frame of its own, and delivers each picture `delay_s` after taking it."""

    delay_s = 0.045

    def wait_for_nodes(self):
        wait_for(lambda: len(dict(self.diagnostics)) == 8, "every node", timeout_s=90)

    def _camera(self):
        stamp_ns = time.time_ns() - round(self.delay_s * 1e9)
        if (pictures := self.pictures) is None:
            return
        self._images.publish(image_message(next(pictures), Scene(stamp_ns=stamp_ns), "optical"))

    def next_message(self, kind, topic, wanted=lambda message: True):
        got = []
        self.node.create_subscription(kind, topic, got.append, 1)
        return wait_for(lambda: list(filter(wanted, got)), topic)[0]


def ros2(*arguments):
    return [sys.executable, shutil.which("ros2"), *map(str, arguments)]


@pytest.fixture(scope="class")
def car(tmp_path_factory):
    folder = tmp_path_factory.mktemp("car")
    (folder / "car.yaml").write_text("/car1/**: {ros__parameters: {left_m: 0.05, rate: 3}}")
    with CarRig(folder, "--namespace", "car1", "--params", str(folder / "car.yaml")) as rig:
        rig.wait_for_nodes()
        rig.wait_for_beam("adaptive")
        yield rig


class TestOneRunningGraph:
    def test_every_node_and_topic_is_in_the_namespace(self, car):
        def places():
            return [
                place for name, place in car.node.get_node_names_and_namespaces() if name != "rig"
            ]

        wait_for(lambda: places().count("/car1/ihc") == 8, "every node")
        assert not [
            name for name, _ in car.node.get_topic_names_and_types() if name.startswith("/ihc")
        ]
        assert car.next_message(msg.Beam, "/car1/ihc/command").scene.camera.left_m == 0.05

    def test_our_topics_carry_the_cameras_frame(self, car):
        for kind, topic in ((msg.Beam, "command"), (Image, "overlay"), (Image, "accumulation")):
            assert car.next_message(kind, f"/car1/ihc/{topic}").header.frame_id == "optical"
        box = car.next_message(MarkerArray, "/car1/ihc/markers").markers[1]
        # An optical frame looks along z, and the box's own x must lie that way.
        assert (box.header.frame_id, box.pose.position.z) == ("optical", pytest.approx(60, rel=0.3))
        turn = box.pose.orientation
        assert 2 * (turn.x * turn.z - turn.w * turn.y) == pytest.approx(1, abs=0.01)

    def test_a_usual_camera_delay_keeps_the_beam_up_and_an_old_frame_does_not(self, car):
        car.wait_for_beam("adaptive", steady=20)
        scene = car.next_message(msg.Frame, "/car1/ihc/frame").scene
        assert scene.latency_s >= car.delay_s
        on_the_wall_clock = scene.arrival_s + time.time() - time.monotonic()
        assert on_the_wall_clock == pytest.approx(scene.stamp_ns / 1e9, abs=0.02)
        car.delay_s = 0.3
        car.wait_for_beam("low", steady=20)
        assert any("camera_late" in text for _, text in car.diagnostics)
        car.delay_s = CarRig.delay_s
        car.wait_for_beam("adaptive", steady=10)

    def test_a_restarted_node_keeps_its_live_tuning(self, car):
        lost = ihc_process("params", "get", "camera.height_m", "--timeout", 3)
        assert (lost.returncode, "give --namespace /car1" in lost.stderr) == (2, True)
        done = ihc_process("params", "set", "camera.height_m", 1.35, "--namespace", "car1")
        assert done.returncode == 0, done.stderr
        before = car.pid("camera")
        car.signal("camera", signal.SIGKILL)
        wait_for(lambda: car.pid("camera") != before, "a new camera node")
        frame = car.next_message(msg.Frame, "/car1/ihc/frame", lambda m: not m.scene.fault)
        assert frame.scene.camera.height_m == 1.35


def node_alone(name, *arguments, **environment):
    """What a node says that has no input, and so ends as soon as it has read its parameters."""
    command = [sys.executable, "-m", "ihc_nodes", name, "--ros-args", *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=60
    )
    return done.returncode, done.stderr


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("/**: {ros__parameters: {min_speed_kmh: 50, rate: 3}}", "the camera has no input"),
        ("/ihc/camera: {ros__parameters: {hight_m: 2.0}}", "did you mean camera.height_m"),
    ],
)
def test_a_node_on_its_own_takes_only_its_part_of_a_file(tmp_path, content, complaint):
    (tmp_path / "car.yaml").write_text(content)
    assert complaint in node_alone("camera", "--params-file", tmp_path / "car.yaml")[1]


def test_a_tuning_that_no_longer_loads_is_given_up_for_the_next_start(tmp_path):
    (tmp_path / "classifier.json").write_text('{"model": "deleted.onnx"}')
    status, error = node_alone("classifier", IHC_GRAPH_FOLDER=str(tmp_path))
    assert (status, "going back" in error, list(tmp_path.glob("*.json"))) == (1, True, [])


def test_a_live_run_that_decides_no_frame_fails(tmp_path):
    done = ihc_process("run", "/nobody/image_raw", "--duration", 1, "--out", tmp_path)
    assert (done.returncode, "nobody publishes it" in done.stderr) == (2, True), done.stderr
    with CarRig(tmp_path) as rig:
        rig.pictures = None
        rig.wait_for_nodes()
        assert rig.stop() == 2


def test_a_slow_start_loses_no_recording_and_mended_stamps_are_counted_live(tmp_path):
    # The first picture comes only after a dozen large ones are decoded, to judge its stamp.
    images = [image.repeat(3, 0).repeat(3, 1) for image in following_pictures()[:16]]
    packets = recordings.encoded(images, "libx264", preset="ultrafast")
    stamps = [(n != 5) * (10**10 + n * 10**8) for n in range(16)]
    messages = [recordings.packet(data, "h264") for _, data in packets]
    bag = recordings.write(tmp_path, recordings.entries(messages, stamps=stamps))
    done = ihc_process("run", bag, "--speed", 80, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert [frame["frame"] for frame in frames_of(tmp_path / "out")[:2]] == [0, 1]
    assert summary_of(tmp_path / "out")["mended_stamps"] == 1


def test_a_launcher_without_our_libraries_has_the_nodes_python_plan_the_graph(tmp_path):
    given = dict.fromkeys(CAR, "") | {"namespace": "car1", "speed": "80"}
    script = (
        "import os, pathlib, ihc_nodes.starting.launch_request as request\n"
        f"plan = request.ask_for_plan('ihc_nodes.starting.launch_plan:car', {given}, pathlib.Path('.'))\n"
        "node = plan['processes'][0]\n"
        "print(node['command'][0], node['namespace'], node['environment']['IHC_PARENT'] == str(os.getpid()))"
    )
    bare = [sys.executable, "-S", "-c", script]
    environment = os.environ | {"PYTHONPATH": str(share()), "IHC_PYTHON": sys.executable}
    done = subprocess.run(
        bare, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=60
    )
    assert done.stdout.split() == [sys.executable, "/car1/ihc", "True"], done.stderr


@needs_launch
def test_the_car_launch_file_runs_in_a_namespace_and_a_restart_keeps_the_tuning(tmp_path):
    command = ros2("launch", "ihc", "car.launch.py", f"topic:={TOPIC}", "namespace:=car1")
    with CarRig(tmp_path, command=command) as rig:
        rig.wait_for_nodes()
        rig.wait_for_beam("adaptive")
        change = ros2(
            "param", "set", "--no-daemon", "--spin-time", 3, "/car1/ihc/camera", "left_m", 0.1
        )
        subprocess.run(change, check=True, timeout=60)
        rig.signal("camera", signal.SIGKILL)
        rig.wait_for_beam("low", steady=10)
        rig.wait_for_beam("adaptive")
        assert rig.next_message(msg.Beam, "/car1/ihc/command").scene.camera.left_m == 0.1
        assert rig.stop() == 0


@needs_launch
def test_a_launch_that_decides_no_frame_fails(tmp_path):
    (tmp_path / "0.png").write_text("torn")
    command = ros2("launch", "ihc", "replay.launch.py", f"input:={tmp_path}")
    done = subprocess.run(command, capture_output=True, text=True, timeout=90)
    assert (done.returncode, "no usable frame" in done.stdout) == (1, True)
