import os
import shutil
import signal
import threading

import pytest

from ihc_core.errors import InputError
from ihc_core.settings import Settings
from ihc_lab.runs.batch import Batch
from support.datasets import write_pvdn
from support.rig import wait_for
from support.scenes import summary_of


@pytest.fixture
def fleet(following, tmp_path):
    (tmp_path / "bad.mp4").write_text("junk")
    drives = [tmp_path / f"drive{n}" for n in range(4)]
    for index, drive in enumerate(drives):
        shutil.copytree(
            following,
            drive,
            ignore=lambda _, names, n=index: [f for f in names if int(f[:-4]) < 3 * n],
        )
    return [drives[0], tmp_path / "bad.mp4", *drives[1:]]


def outputs(root):
    return {path.relative_to(root): path.read_bytes() for path in root.glob("*/frames.jsonl")}


def test_a_bad_recording_loses_only_itself_and_a_rerun_skips_what_is_done(
    ihc, fleet, tmp_path, caplog
):
    assert ihc("replay", *fleet, "--jobs", 2, "--out", tmp_path / "out")[0] == 2
    assert "bad.mp4 failed" in caplog.text
    assert len(outputs(tmp_path / "out")) == 4
    (tmp_path / "out/drive2/summary.json").unlink()
    assert ihc("replay", *fleet, "--out", tmp_path / "out")[1].count("done before") == 3
    before = outputs(tmp_path / "out")
    ihc("replay", *fleet, "--mode", "switch", "--out", tmp_path / "out")
    assert outputs(tmp_path / "out") == before


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(ihc, fleet, tmp_path):
    from distributed import LocalCluster

    ihc("replay", *fleet, "--out", tmp_path / "serial")
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        victim = cluster.workers[0].process.process

        def kill_when_busy():
            wait_for(lambda: len(outputs(tmp_path / "dask")) >= 2, "both workers start")
            os.kill(victim.pid, signal.SIGKILL)

        killer = threading.Thread(target=kill_when_busy)
        killer.start()
        ihc("replay", *fleet, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "dask")
        killer.join()
    assert outputs(tmp_path / "dask") == outputs(tmp_path / "serial")


def test_a_task_that_kills_its_process_costs_only_itself():
    results = Batch(jobs=2).run(eval, ["1", "__import__('os')._exit(1)", "3"])
    assert (results[0], type(results[1]), results[2]) == (1, InputError, 3)


def test_tune_resumes_reports_on_held_out_data_and_writes_a_loadable_file(ihc, fleet, tmp_path):
    drives = [fleet[3], fleet[4]]
    for drive in drives:
        drive.with_suffix(".csv").write_text("0,low\n")
    # A mask over the horizon leaves the high beam on behind a car.
    tune = (
        "tune",
        *drives,
        "--mode",
        "switch",
        "--set",
        "blob_detector.bonnet_fraction=0.6",
        "--out",
        tmp_path / "out",
    )
    tune += ("--search", "blob_detector.bonnet_fraction=0:0.6")
    assert [ihc(*tune, "--trials", trials)[0] for trials in (2, 3)] == [0, 0]
    assert (tmp_path / "out/study.log").read_text().count('"values":[') == 3
    held_out = summary_of(tmp_path / "out")["held_out"]
    assert held_out["after"] < held_out["before"]
    tuned = Settings.load(files=[tmp_path / "out/tuned.yaml"])
    assert (tuned.blob_detector.bonnet_fraction < 0.5, tuned.beam_planner.mode) == (True, "switch")
    mounted = Settings().with_values({"camera.pitch_deg": 2})
    assert mounted.with_file(tmp_path / "out/tuned.yaml").camera.pitch_deg == 2


def test_tune_weighs_the_light_that_a_margin_costs_and_keeps_what_is_best(ihc, fleet, tmp_path):
    drives = [fleet[3], fleet[4]]
    for drive in drives:
        drive.with_suffix(".txt").write_text("".join(f"{n},1,320,180,14,8\n" for n in range(1, 41)))

    def tuned(own_deg, out):
        options = ("--set", f"beam_planner.margin_deg={own_deg}", "--out", tmp_path / out)
        ihc("tune", *drives, "--search", "beam_planner.margin_deg=0.3,6", "--trials", 4, *options)
        return Settings.load(files=[tmp_path / out / "tuned.yaml"]).beam_planner.margin_deg

    assert (tuned(6, "wide"), tuned(0.2, "narrow")) == (0.3, 0.2)


def test_tune_minimises_eweckers_objective_on_pvdn(ihc, tmp_path):
    write_pvdn(tmp_path / "pvdn")
    assert (
        ihc(
            "tune",
            tmp_path / "pvdn",
            "--preset",
            "ewecker",
            "--trials",
            2,
            "--out",
            tmp_path / "out",
        )[0]
        == 0
    )
    summary = summary_of(tmp_path / "out")
    assert summary["best"].keys() == {
        f"blob_detector.{name}" for name in ("sensitivity", "window_px", "min_deviation", "gap_px")
    }
    assert 0 < summary["cost"] < 1
