"""A user's own stage in the live graph: as a plug-in, as a node, and beside ours by mistake."""

from pathlib import Path

import pytest

from ihc import msg
from support.rig import FORMS, Rig, ihc_process, wait_for
from support.scenes import frames_of, summary_of

MOTORWAY = f"beam_planner={Path(__file__).parents[2] / 'examples/motorway_beam.py'}:MotorwayBeam"


def plan_high_beam(rig):
    """Starts a planner in a node of the user's own."""
    publisher = rig.node.create_publisher(msg.Zones, "/ihc/zones", 4)

    def answer(hazards):
        plan = {"beam": "high", "mode": "matrix", "reasons": ["mine"], "left": [1.0] * 84}
        publisher.publish(
            msg.Zones(header=hazards.header, scene=hazards.scene, right=[1.0] * 84, **plan)
        )

    return publisher, rig.node.create_subscription(msg.Hazards, "/ihc/hazards", answer, 1)


@pytest.mark.parametrize("form", FORMS)
def test_a_plug_in_is_tuned_live_and_its_drive_replays_to_the_same_leds(tmp_path, form):
    with Rig(tmp_path, *form, "--bag", "--stage", MOTORWAY) as rig:
        heard = []
        rig.node.create_subscription(msg.Beam, "/ihc/command", heard.append, 1)
        rig.wait_for_beam("adaptive", steady=5)
        assert ihc_process("params", "set", "beam_planner.motorway_kmh", 70).returncode == 0
        wait_for(lambda: "motorway" in heard[-1].reasons, "the motorway beam")
        rig.wait_for_beam("adaptive", steady=10)
    assert "motorway" in summary_of(rig.out)["reason_frames"]
    done = ihc_process(
        "replay", rig.out / "run.mcap", "--stage", MOTORWAY, "--out", tmp_path / "again"
    )
    assert done.returncode == 0, done.stderr
    assert frames_of(tmp_path / "again") == frames_of(rig.out)


def test_the_same_plug_in_drives_the_simulator(ihc, tmp_path):
    (tmp_path / "road.yaml").write_text("duration_s: 1\nspeed_kmh: 120\n")
    assert (
        ihc("sim", tmp_path / "road.yaml", "--stage", MOTORWAY, "--out", tmp_path / "out")[0] == 0
    )
    assert "motorway" in frames_of(tmp_path / "out")[-1]["reasons"]


@pytest.mark.parametrize("form", FORMS)
def test_an_external_planner_takes_the_place_of_ours(tmp_path, form):
    with Rig(tmp_path, *form, "--bag", "--stage", "beam_planner=external") as rig:
        plan_high_beam(rig)
        rig.wait_for_beam("high", steady=50)
    assert "mine" in summary_of(rig.out)["reason_frames"]
    ours = "--stage", "beam_planner=default", "--out", tmp_path / "ours"
    assert ihc_process("replay", rig.out / "run.mcap", *ours).returncode == 0
    assert "preceding" in summary_of(tmp_path / "ours")["reason_frames"]


@pytest.mark.parametrize("form", FORMS)
def test_a_second_publisher_gives_low_beam_and_is_named(tmp_path, form):
    with Rig(tmp_path, *form) as rig:
        rig.wait_for_beam("adaptive", steady=5)
        publisher, subscription = plan_high_beam(rig)
        wait_for(lambda: ("/ihc/headlamp", "second_publisher /rig") in rig.diagnostics, "its name")
        rig.wait_for_beam("low", steady=50)
        rig.node.destroy_subscription(subscription)
        rig.node.destroy_publisher(publisher)
        rig.wait_for_beam("adaptive", steady=5)
