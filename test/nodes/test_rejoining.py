"""A node that is started again hears the graph again, and the dead one leaves nothing behind."""

import contextlib
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from ihc_nodes.parameter_client import ParameterClient
from support.rig import TOPIC, Rig, wait_for

#: Puts the first successor of `distance` in another DDS domain, where it hears nobody.
DEAFEN_ONCE = """
import os, pathlib, sys
trap = pathlib.Path(__file__).with_name("trap")
if "distance" in sys.orig_argv and trap.exists():
    trap.unlink()
    os.environ["ROS_DOMAIN_ID"] = "19"
"""
LAUNCHERS = [
    "ihc run",
    pytest.param(
        "ros2 launch",
        marks=pytest.mark.skipif(
            not importlib.util.find_spec("launch_ros"),
            reason="needs launch_ros, from a ROS installation",
        ),
    ),
]


def shared_files(pid):
    """The names of the locks that a process holds in shared memory."""
    names = set()
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        with contextlib.suppress(OSError):
            names.add(descriptor.readlink())
    return {name for name in names if name.match("/dev/shm/fast*_el")}


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_a_restarted_node_takes_new_ports_mends_its_deafness_and_leaves_no_files(
    tmp_path, monkeypatch, launcher
):
    (tmp_path / "sitecustomize.py").write_text(DEAFEN_ONCE)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    launch = [sys.executable, shutil.which("ros2"), "launch", "ihc", "car.launch.py"]
    command = [*launch, f"topic:={TOPIC}"] if launcher == "ros2 launch" else None
    with Rig(tmp_path, command=command) as rig:
        rig.wait_for_beam("adaptive", steady=5)
        dead = shared_files(rig.pid("classifier"))
        assert dead
        rig.signal("classifier", signal.SIGKILL)
        rig.wait_for_beam("low", steady=5)
        rig.wait_for_beam("adaptive", steady=5)
        assert not dead & shared_files(rig.pid("classifier"))

        (tmp_path / "trap").touch()
        rig.signal("distance", signal.SIGKILL)
        wait_for(lambda: not (tmp_path / "trap").exists(), "the deaf successor")
        started_s = time.monotonic()
        print(f"mended after {rig.wait_for_beam('adaptive') - started_s:.1f} s")

        for node in psutil.Process(rig.process.pid).children():
            dead |= shared_files(node.pid)
        rig.signal("beam_planner", signal.SIGKILL)
    stems = {lock.name.removesuffix("_el") for lock in dead}
    assert [f.name for f in Path("/dev/shm").iterdir() if any(s in f.name for s in stems)] == []


def test_the_parameter_client_leaves_a_port_on_which_no_answer_arrives():
    """As on a dead node's port, the node writes to another segment than the one that we read."""
    before = shared_files(os.getpid())
    with ParameterClient(40) as client:
        ports = [lock for lock in shared_files(os.getpid()) - before if "port" in lock.name]
        assert ports
        for lock in ports:
            lock.with_name(lock.name.removesuffix("_el")).unlink()
        command = [sys.executable, "-m", "ihc_nodes", "distance", "--ros-args", "-r", "__ns:=/ihc"]
        with subprocess.Popen(command) as node:
            try:
                assert client.get("distance", ["use_sim_time"]) == {"use_sim_time": False}
            finally:
                node.terminate()
