"""Another computer can neither watch the camera nor command the lamps, unless the user asks."""

import json
import shutil
import subprocess
import sys

import pytest

from support import two_hosts

APART = ["unshare", "-rn"]


@pytest.mark.parametrize("options", [[], ["--network"]])
def test_a_second_host_that_names_ours_gets_in_only_with_the_option(tmp_path, options):
    wire = [*APART, "ip", "link", "add", "type", "veth"]
    if not shutil.which("unshare") or subprocess.run(wire, capture_output=True).returncode:
        pytest.skip("may not make network namespaces with a wire between them")
    command = [*APART, sys.executable, two_hosts.__file__, "car", tmp_path / "out", *options]
    found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, timeout=200).stdout)
    assert found["near"] == {"reads": True, "commands": True}
    assert found["far"] == dict.fromkeys(("reads", "commands"), bool(options))


@pytest.mark.parametrize(
    ("name", "value"),
    [("ROS_DISCOVERY_SERVER", "127.0.0.1"), ("FASTRTPS_DEFAULT_PROFILES_FILE", "mine.xml")],
)
def test_a_set_up_that_rules_out_loopback_needs_the_option(
    ihc, following, tmp_path, monkeypatch, name, value
):
    monkeypatch.setenv(name, value)
    status, _, said = ihc("run", following, "--out", tmp_path / "out")
    assert status == 2 and "--network" in said
    assert not (tmp_path / "out").exists()
