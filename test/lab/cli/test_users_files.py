"""Nothing of the user's is lost, and their text stays text."""

import json
import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ihc_core.config.model_files import describe_model
from support.can_logs import speed_frame, write_log
from support.scenes import summary_of

SHORT = "--duration", 0.2, "--speed", 80


@pytest.fixture
def run(ihc, following, tmp_path):
    assert ihc("replay", following, *SHORT, "--out", tmp_path / "run")[0] == 0
    return tmp_path / "run"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_scoring_a_run_into_its_own_folder_is_refused(ihc, run):
    before = contents(run)
    status, _, said = ihc("eval", run, "--hindsight", "--out", run, "--overwrite")
    assert (status, contents(run)) == (2, before) and "is an input" in said


def test_a_run_that_is_refused_leaves_the_earlier_results(ihc, following, run):
    before = contents(run)
    status, _, said = ihc("replay", following, "--start", 99, "--out", run, "--overwrite")
    assert (status, contents(run)) == (2, before) and "past the input's end" in said


def test_overwrite_replaces_only_what_the_earlier_run_wrote(ihc, following, run):
    (run / "calibration.png").write_text("mine")
    assert ihc("replay", following, *SHORT, "--report", "--out", run, "--overwrite")[0] == 0
    assert ihc("replay", following, *SHORT, "--out", run, "--overwrite")[0] == 0
    assert (run / "calibration.png").read_text() == "mine"
    assert not (run / "why").exists() and not (run / "overlay.mp4").exists()


@pytest.mark.parametrize("name", ["can.log", "late_shadows.txt"])
def test_a_users_file_of_a_results_name_is_kept(ihc, following, tmp_path, name):
    (tmp_path / name).write_text("mine")
    status, _, said = ihc("replay", following, *SHORT, "--report", "--out", tmp_path, "--overwrite")
    assert (status, (tmp_path / name).read_text()) == (2, "mine") and name in said


def test_a_released_runs_folder_can_be_overwritten(ihc, following, tmp_path):
    old = shutil.copytree(Path(__file__).parents[2] / "released/29b659b/run", tmp_path / "old")
    assert ihc("replay", following, *SHORT, "--out", old)[0] == 2
    assert ihc("replay", following, *SHORT, "--out", old, "--overwrite")[0] == 0
    assert summary_of(old)["frames"] == 6


def test_two_videos_with_one_log_are_refused(ihc, following, tmp_path):
    log = write_log(tmp_path / "car", [speed_frame(n / 50, 80) for n in range(99)])
    status, _, said = ihc(
        "replay", following, following, "--can-log", log, "--out", tmp_path / "out"
    )
    assert status == 2 and "--can-offset" in said


def test_the_summary_names_the_open_model_that_stands_in_for_an_outdated_one(
    ihc, following, tmp_path
):
    old = Path(__file__).parents[2] / "released/1ea88f2/models/evidence.onnx"
    options = "--preset", "open", "--set", f"plausibility.model={old}", "--out", tmp_path
    assert ihc("replay", following, *SHORT, *options)[0] == 0
    used = summary_of(tmp_path)["models"]["plausibility.model"]
    assert used == describe_model("open_evidence") | {"in_place_of": str(old)}


def test_odd_names_give_a_well_formed_junit_file_and_a_command_that_runs(ihc, following, tmp_path):
    content = {"recording": str(following), "duration_s": 0.2, "expect": [{"beam": "high"}]}
    (tmp_path / "a\x1b<b.expect.yaml").write_text(json.dumps(content))
    status, told, _ = ihc("test", tmp_path, "--out", tmp_path / "it's $(here)")
    assert (
        status == 1
        and ElementTree.parse(tmp_path / "it's $(here)/junit.xml").find(".//failure") is not None
    )
    command = shlex.split(told.splitlines()[0].partition("see ihc ")[2])
    assert ihc(*command)[0] == 0


def test_a_report_holds_no_absolute_path(ihc, following, tmp_path):
    layout = shutil.copy(Path(__file__).parents[2] / "released/29b659b/layout.yaml", tmp_path)
    assert (
        ihc("replay", following, *SHORT, "--layout", layout, "--report", "--out", tmp_path / "out")[
            0
        ]
        == 0
    )
    for file in (tmp_path / "out/report.html", *(tmp_path / "out/why").iterdir()):
        assert str(tmp_path.parent) not in file.read_text()
