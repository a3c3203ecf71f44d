"""Whatever a live graph dropped, heard or was told, the replay of its bag gives the same LEDs."""

import signal
import subprocess
import time

import cv2
import numpy as np
import pytest

from ihc import msg
from support import can_logs
from support.rig import FORMS, IHC, Rig, ihc_process, wait_for
from support.scenes import following_pictures, frames_of, summary_of


def assert_replays_alike(live, out):
    done = ihc_process("replay", live / "run.mcap", "--out", out)
    assert done.returncode == 0, done.stderr
    assert summary_of(out)["retraced"]["records_lost_from_s"] is None
    assert frames_of(out) == frames_of(live)


@pytest.mark.parametrize("form", FORMS)
def test_a_drive_with_the_probe_objects_losses_and_a_live_change(tmp_path, form):
    (tmp_path / "aim.yaml").write_text("format: 1\nyaw_deg: 0.4\npitch_deg: -0.2\n")
    with Rig(tmp_path, *form, "--bag", "--set", f"camera.aim_file={tmp_path / 'aim.yaml'}") as rig:
        rig.wait_for_beam("adaptive", steady=10)
        publisher = rig.node.create_publisher(msg.Vehicles, "/ihc/vehicles", 1)
        objects = msg.Vehicles(distance_m=[80.0], azimuth_rad=[-0.2])
        rig.node.create_timer(0.3, lambda: publisher.publish(objects))
        assert ihc_process("params", "set", "beam_planner.margin_deg", 2).returncode == 0
        for stage in ("classifier", "headlamp"):
            rig.signal(stage, signal.SIGSTOP)
            time.sleep(0.3)
            rig.signal(stage, signal.SIGCONT)
            rig.speed_kmh += 7
            rig.wait_for_beam("adaptive", steady=25)
    (tmp_path / "aim.yaml").unlink()
    summary = summary_of(rig.out)
    assert summary["dropped_frames"] and summary["parameters"]["plausibility"]["lamps_follow"]
    assert_replays_alike(rig.out, tmp_path / "again")
    (change,) = summary_of(tmp_path / "again")["parameter_changes"]
    assert (change["name"], change["value"]) == ("beam_planner.margin_deg", 2)


@pytest.mark.parametrize("form", FORMS)
def test_a_recording_that_was_played_too_fast_beside_a_can_log(tmp_path, form):
    for number, picture in enumerate(following_pictures() * 3):
        cv2.imwrite(str(tmp_path / f"{number}.bmp"), np.roll(picture, number // 40, axis=1))
    speeds = [can_logs.speed_frame(n / 500, 60 + n / 10) for n in range(200)]
    can_logs.write_log(tmp_path / "car.log", speeds)
    options = ["--fps", "500", "--can-log", tmp_path / "car.log", "--bag", *form]
    run = subprocess.Popen([IHC, "run", tmp_path, *options, "--out", tmp_path / "live"])
    try:
        wait_for(lambda: run.poll() is not None, "the run end", timeout_s=60)
    finally:
        run.kill()
    (tmp_path / "car.log").unlink()
    assert summary_of(tmp_path / "live")["dropped_frames"]
    assert len({frame["speed_kmh"] for frame in frames_of(tmp_path / "live")}) > 3
    assert_replays_alike(tmp_path / "live", tmp_path / "again")


#: The recorder needs longer for each picture than the camera, and is stopped as the first topic ends.
SLOW_RECORDER = """
import sys, time
if "recorder" in sys.orig_argv:
    from ihc_nodes.nodes import recorder_node as module
    take, close = module.RecorderNode._on_record, module.RecorderNode.close
    def slowly(self, link, record):
        time.sleep(0.05 * (link is module.FRAME and record.scene.index >= 0))
        take(self, link, record)
    def close_at_the_first_end(self):
        while not self._complete:
            self.executor.spin_once(0.05)
        close(self)
    module.RecorderNode._on_record, module.RecorderNode.close = slowly, close_at_the_first_end
"""


def test_a_recorder_that_lags_at_the_end_keeps_what_was_waiting(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(SLOW_RECORDER)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    for number, picture in enumerate(following_pictures()[:30]):
        cv2.imwrite(str(tmp_path / f"{number}.bmp"), cv2.resize(picture, (480, 270)))
    options = ["--fps", 500, "--speed", 80, "--bag", "--out", tmp_path / "live"]
    assert ihc_process("run", tmp_path, *options).returncode == 0
    assert_replays_alike(tmp_path / "live", tmp_path / "again")
