"""A node always ends, and one that is started again loses nothing."""

import signal
import subprocess
import sys

from support.rig import Rig, wait_for
from support.scenes import frames_of, summary_of

#: `PyDLL` keeps the interpreter's lock during a call, and this mutex is never given back.
HANGING = """
import ctypes, sys
from ihc_nodes.main import make_node, spin

def hang():
    mutex = ctypes.create_string_buffer(64)
    for _ in range(2):
        ctypes.PyDLL(None).pthread_mutex_lock(mutex)

def make(name, **shared):
    node = make_node(name, **shared)
    node.destroy_node, node.done = hang, True
    return node

sys.exit(spin("distance", [], make))
"""


def test_a_node_that_hangs_in_native_code_as_it_ends_is_ended():
    assert subprocess.run([sys.executable, "-c", HANGING], timeout=40).returncode == -signal.SIGALRM


def test_a_restarted_recorder_keeps_the_drive_and_both_parts_replay(ihc, tmp_path):
    with Rig(tmp_path, "--composed", "--bag", "--video") as rig:
        lines = rig.out / "frames.jsonl"

        def recorded():
            return lines.read_bytes().count(b"\n") if lines.exists() else 0

        wait_for(lambda: recorded() > 40, "frames", 60)
        sizes = {name: (rig.out / name).stat().st_size for name in ("run.mcap", "overlay.mp4")}
        rig.signal("recorder", signal.SIGKILL)
        before = recorded()
        wait_for(lambda: recorded() > before + 20, "more frames", 60)
    assert all((rig.out / name).stat().st_size >= size for name, size in sizes.items())
    assert summary_of(rig.out)["frames"] == len(frames_of(rig.out))
    for name, least in (("run.mcap", 20), ("run-2.mcap", 10)):
        out = tmp_path / name
        assert ihc("replay", rig.out / name, "--out", out)[0] == 0
        assert len(frames_of(out)) > least


def test_a_full_disk_stops_the_bag_and_not_the_beam(tmp_path):
    import resource

    with Rig(tmp_path, "--composed", "--bag") as rig:
        bag = rig.out / "run.mcap"
        wait_for(lambda: bag.exists() and bag.stat().st_size > 2**20, "a bag", 60)
        recorder, size = rig.pid("recorder"), bag.stat().st_size
        resource.prlimit(recorder, resource.RLIMIT_FSIZE, (size, size))
        wait_for(lambda: any("too large" in text for _, text in rig.diagnostics), "the complaint")
        rig.wait_for_beam("adaptive")
        assert rig.pid("recorder") == recorder
    assert bag.stat().st_size >= size and frames_of(rig.out)
    assert not summary_of(rig.out)["complete"]
