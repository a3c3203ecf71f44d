"""A user's own stage, at the desk."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from ihc_core import Picture, Pipeline, Settings
from ihc_core.assembly import watched
from support.scenes import LAYOUT, following_pictures, frames_of, summary_of

EXAMPLES = Path(__file__).parents[2] / "examples"
MOTORWAY = f"beam_planner={EXAMPLES / 'motorway_beam.py'}:MotorwayBeam"


def planner(folder, body, base="BeamPlanner"):
    text = f"import sys, time\nfrom ihc_core import *\nclass Mine({base}):\n    {body}\n"
    (folder / "mine.py").write_text(text)
    return f"beam_planner={folder / 'mine.py'}:Mine"


def step(body):
    return f"def step(self, hazards, dt):\n        {body}"


def commands(stage, *assignments, preset=""):
    assignments = ["headlamp.speed_kmh=120", *assignments]
    pipeline = Pipeline(Settings.load(preset, assignments=assignments, stages=[stage]))
    pictures = (Picture(n * 10**9 // 30, image) for n, image in enumerate(following_pictures()))
    return [pipeline.process(picture).command for picture in pictures]


def test_the_motorway_example_fades_the_sides_only_at_speed():
    is_aside = (np.abs(LAYOUT.cells_rad[0, :, :2]).min(axis=1) > np.radians(9)) & ~LAYOUT.is_low[0]
    fast, slow = (commands(MOTORWAY, f"beam_planner.motorway_kmh={kmh}")[-1] for kmh in (110, 130))
    assert fast.reasons == ("preceding", "motorway") and not fast.left[is_aside].any()
    assert slow.reasons == ("preceding",) and slow.left[is_aside].all()


def test_the_classifier_example_shades_a_car():
    last = commands(f"classifier={EXAMPLES / 'colour_classifier.py'}:ByColour")[-1]
    assert last.beam == "adaptive" and "preceding" in last.reasons


def test_a_planner_from_nothing_commands_the_lamps(tmp_path):
    whole = (
        "return Zones(hazards.scene, 'high', 'matrix', ('mine',), left=[1] * 84, right=[1] * 84)"
    )
    assert commands(planner(tmp_path, step(whole), "Stage"))[-1].reasons == ("mine",)


def test_a_plug_in_works_on_top_of_a_papers_policy(tmp_path):
    stage = planner(tmp_path, step("return super().step(hazards.take([]), dt)"))
    li = ("beam_planner.mode=switch", "beam_planner.policy=li", "beam_planner.town_spots=0")
    assert commands(stage, *li)[-1].reasons == ("many_spots",)


@pytest.mark.parametrize(
    ("body", "told"),
    [
        ("return 1 / 0", "ZeroDivisionError: division by zero (mine.py, line 5)"),
        ("sys.exit(3)", "SystemExit"),
        ("return super().step(hazards, dt).changed(left=[float('nan')] * 84)", "NaN"),
        ("return super().step(hazards, dt).changed(duty=[0] * 9)", "9 of duty"),
        ("pass", "it gave NoneType, and not Zones"),
        ("time.sleep(1e4)", "did not return within"),
    ],
)
def test_a_fault_gives_low_beam_with_its_name(tmp_path, monkeypatch, caplog, body, told):
    monkeypatch.setattr(watched, "_FIRST_STEP_S", 1.0)
    given = commands(planner(tmp_path, step(body)))
    assert {(each.beam, each.reasons) for each in given[5:]} == {
        ("low", ("beam_planner_failed", "Mine"))
    }
    assert told in caplog.text


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ("headlamp={file}:Mine", "headlamp cannot be replaced"),
        ("distance={file}:Mine", "Mine is a beam_planner stage"),
        ("planner={file}:Mine", "did you mean beam_planner?"),
        ("beam_planner={file}:Min", "did you mean Mine?"),
        ("beam_planner={file}:time", "must be a subclass"),
        ("beam_planner={file}", "must look like"),
        ("beam_planner=gone.py:Mine", "gone.py: no such file"),
        ("beam_planner=no_such_module:Mine", "could not be loaded"),
        ("beam_planner=external", "needs a live graph"),
    ],
)
def test_a_wrong_choice_is_refused_in_one_line(ihc, following, tmp_path, choice, cause):
    planner(tmp_path, "pass")
    stage = choice.format(file=tmp_path / "mine.py")
    status, _, told = ihc("replay", following, "--stage", stage, "--out", tmp_path / "out")
    assert status == 2 and cause in told.splitlines()[-1]


def test_no_file_of_parameters_or_expectations_loads_code(ihc, following, tmp_path):
    stage = planner(tmp_path, f"open({str(tmp_path / 'ran')!r}, 'w')")
    source = stage.partition("=")[2]
    for key in ("stage", "stages", "plug_in"):
        (tmp_path / "p.yaml").write_text(f"beam_planner:\n  {key}: {source}\n")
        assert ihc("replay", following, "--params", tmp_path / "p.yaml")[0] == 2
        expected = f"recording: {following}\n{key}: {stage}\nexpect: [{{beam: low}}]\n"
        (tmp_path / "a.expect.yaml").write_text(expected)
        assert ihc("test", tmp_path / "a.expect.yaml", "--out", tmp_path / key)[0] == 2
    assert not (tmp_path / "ran").exists()


def test_a_replay_asks_for_the_stage_of_its_drive(ihc, following, tmp_path):
    (tmp_path / "p.yaml").write_text("beam_planner:\n  motorway_kmh: 50\n")
    own, first = ("--stage", MOTORWAY), tmp_path / "first"
    ihc(
        "replay",
        following,
        *own,
        "--params",
        tmp_path / "p.yaml",
        "--bag",
        "--report",
        "--out",
        first,
    )
    named = summary_of(first)["plug_ins"]["beam_planner"]
    assert named["name"] == "motorway_beam.py:MotorwayBeam" and len(named["sha256"]) == 64
    status, _, told = ihc("replay", first / "run.mcap", "--out", tmp_path / "refused")
    assert status == 2 and "--stage beam_planner=motorway_beam.py:MotorwayBeam" in told
    ihc("replay", first / "run.mcap", *own, "--out", tmp_path / "again")
    assert frames_of(tmp_path / "again") == frames_of(first)
    ihc("replay", first / "run.mcap", "--stage", "beam_planner=default", "--out", tmp_path / "ours")
    assert "motorway" not in summary_of(tmp_path / "ours")["reason_frames"]


def test_its_parameters_reach_tests_tuning_and_workers(ihc, following, tmp_path):
    from ihc_lab.fitting.tuning import search_space

    (tmp_path / "a.expect.yaml").write_text(
        f"recording: {following}\nset: {{beam_planner.motorway_kmh: 50}}\n"
        "expect: [{reason: motorway, from_s: 1}]\n"
    )
    assert ihc("test", tmp_path, "--stage", MOTORWAY, "--out", tmp_path / "out")[0] == 0
    settings = Settings.load(assignments=["beam_planner.narrow_deg=5"], stages=[MOTORWAY])
    assert search_space(["beam_planner.narrow_deg"], settings)["beam_planner.narrow_deg"].high == 30
    sent = pickle.loads(pickle.dumps(settings))
    assert (sent.as_dict(), sent.stages()) == (settings.as_dict(), [MOTORWAY])


def test_a_planner_that_always_fails_passes_no_glare_test(ihc, tmp_path):
    stage, out = planner(tmp_path, step("raise KeyError")), tmp_path / "out"
    status, said, _ = ihc("sim", "fmvss108/track2-car", "--stage", stage, "--out", out)
    assert status == 1 and "FAILED: 1 of 1 runs, with beam_planner_failed" in said
    assert "The stage beam_planner has failed" in (out / "glare_report.html").read_text()
