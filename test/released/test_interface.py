"""A program written against a release keeps working."""

import json
import re
from pathlib import Path

import pytest

import ihc_core
from ihc_core.config.package_files import share
from ihc_core.config.parameters import declarations
from ihc_core.config.retired import RETIRED
from ihc_lab.cli.main import main
from ihc_lab.sim.scenario import LISTS, CameraSpec, LampAim, Scenario
from ihc_nodes.starting import launch_arguments

RELEASES = {
    file.parent.name: json.loads(file.read_text())
    for file in sorted(Path(__file__).parent.glob("*/interface.json"))
}
NEWEST = RELEASES["29b659b"]
#: CHANGELOG.md names the topic that has taken the place of each.
MERGED = ("/ihc/candidates", "/ihc/confirmed", "/ihc/plan")


def each(part):
    """Runs a test for every entry that any release has in this part of its interface."""
    entries = [
        pytest.param(name, released, id=f"{release}-{name}")
        for release, interface in RELEASES.items()
        for name, released in interface[part].items()
    ]
    return pytest.mark.parametrize(("name", "released"), entries)


@each("commands")
def test_a_command_keeps_its_options(name, released, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    words = set(re.split(r"[^\w-]+", capsys.readouterr().out))
    for flag, option in released.items():
        choices = {choice for choice in option["choices"] or () if isinstance(choice, str)}
        assert not flag.startswith("-") or {flag, *choices} <= words


@each("launch")
def test_a_launch_file_keeps_its_arguments(name, released):
    assert set(released) <= set(getattr(launch_arguments, name.upper()))


@each("messages")
def test_a_message_keeps_its_fields(name, released):
    text = (share() / f"msg/{name.replace('Candidates', 'Lights')}.msg").read_text()
    assert set(released) <= {" ".join(line.split("#")[0].split()) for line in text.splitlines()}


def assert_takes_what_it_took(released, declared):
    for name, was in released.items():
        assert name in declared
        now = declared[name]
        assert type(now.default).__name__ == was["type"], name
        assert now.live or not was["live"], name
        assert was["choices"] or not now.choices, name
        for value in [*(was["limits"] or ()), *was["choices"]]:
            assert now.check(name, value) == value


@each("parameters")
def test_a_node_keeps_its_parameters(name, released):
    declared = declarations(getattr(ihc_core.Settings(), name))
    kept = {key: was for key, was in released.items() if f"{name}.{key}" not in RETIRED}
    assert_takes_what_it_took(kept, declared)


@each("scenario_keys")
def test_a_scenario_keeps_its_keys(name, released):
    declared = declarations({"": Scenario, "camera": CameraSpec, "lamps": LampAim, **LISTS}[name])
    assert_takes_what_it_took(released, declared)


@each("shipped")
def test_shipped_names_still_exist(name, released):
    assert set(released) <= {path.name for path in (share() / name).iterdir()}


def test_the_live_graph_keeps_its_nodes_and_topics(tmp_path):
    from support.rig import Rig, wait_for

    nodes = {(name, "/ihc") for name in NEWEST["parameters"]}
    topics = {(name, kind) for name, kind in NEWEST["topics"].items() if name not in MERGED}
    with Rig(tmp_path) as rig:
        wait_for(lambda: nodes <= set(rig.node.get_node_names_and_namespaces()), "every node")
        wait_for(
            lambda: (
                topics
                <= {(name, kind) for name, (kind, *_) in rig.node.get_topic_names_and_types()}
            ),
            "every topic",
        )


def test_the_public_python_names_run_a_recording(following):
    from ihc_core import (
        InputError,
        LightKind,
        Picture,
        Pipeline,
        Result,
        Settings,
        Source,
        VehicleKind,
        open_source,
    )

    settings = Settings.load(preset="", files=[], assignments=["headlamp.speed_kmh=80"])
    settings = settings.with_values(values={"beam_planner.mode": "matrix"})
    assert settings.headlamp.speed_kmh == settings.as_dict()["headlamp"]["speed_kmh"] == 80
    source = open_source(source=str(following), topic="", fps=30.0)
    assert isinstance(source, Source) and source.count == 40
    pipeline = Pipeline(settings=settings)
    *_, last = (
        pipeline.process(
            picture=Picture(p.stamp_ns, p.image, p.problem, p.calibration), delay_s=0.0
        )
        for p in source.pictures
    )
    assert isinstance(last, Result) and last.can_frames
    assert last.vehicles.kind.tolist() == [VehicleKind.PRECEDING]
    assert LightKind.TAILLIGHT in last.objects.kind
    for topic in (
        "frame",
        "spots",
        "lights",
        "objects",
        "vehicles",
        "hazards",
        "aim",
        "zones",
        "command",
    ):
        message = NEWEST["topics"][f"/ihc/{topic}"].rpartition("/")[2]
        fields = {line.split()[1] for line in NEWEST["messages"][message] if "=" not in line}
        fields = {name for name in fields if name != "header" and not name.endswith("_shape")}
        assert fields <= set(vars(getattr(last, topic)))
    assert pipeline.process(Picture(stamp_ns=0, image=None, problem="torn")) is None
    assert {frame.arbitration_id for frame in pipeline.close()} >= {0x320}
    with pytest.raises(InputError):
        open_source("missing.mp4")
    for kinds, message in ((LightKind, "Lights"), (VehicleKind, "Vehicles")):
        for line in (line for line in NEWEST["messages"][message] if "=" in line):
            name, number = line.split()[1].split("=")
            assert (getattr(kinds, name), kinds.NAMES[int(number)]) == (int(number), name.lower())
