"""Time in which no picture came is not watched road."""

import json

import pytest
from mcap.reader import make_reader

from ihc_core import Picture, Pipeline, Settings
from ihc_core.assembly import build_stage
from ihc_core.records import MODES, LightKind
from ihc_lab.runs.extras import Extras
from ihc_lab.runs.replay import Outputs
from support.planner import CAR, OVERHEAD, Drive
from support.scenes import following_pictures, lights, scene

METHODS = ["tracker", "accumulation", "follow", "kalman", "alpha_beta"]


@pytest.mark.parametrize("gap_s", [0.3, 1.5, 20])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("before", [[CAR], []])
def test_a_gap_starts_a_new_watch(mode, gap_s, before):
    drive = Drive(mode=mode)
    drive.settled(*before)
    drive.frames += round(gap_s * 30)
    assert {(beam.beam, beam.reasons) for beam in drive.run(0.13)} == {("low", ("watching",))}
    assert drive.settled().beam == "high"


@pytest.mark.parametrize("gap_s", [1.9, 20])
def test_a_lit_street_is_not_left_behind_in_a_gap(gap_s):
    drive = Drive()
    drive.settled(streetlight_rad=OVERHEAD)
    drive.frames += round(gap_s * 30)
    assert drive.run(1.5)[-1].reasons == ("lit_street",)


@pytest.mark.parametrize("gap_s", [1.9, 20])
@pytest.mark.parametrize("method", [method for method in METHODS if method != "follow"])
def test_no_track_runs_out_in_a_gap(method, gap_s):
    stage = build_stage(
        "plausibility", Settings().with_values({"plausibility.method": method}).plausibility
    )
    for index in range(40):
        stage.process(lights(scene(index / 30), [(400, 243), (412, 243)]))
    assert LightKind.HEADLIGHT in stage.process(lights(scene(1.3 + gap_s), [])).kind


def test_a_recording_shows_the_watchdog_at_work_in_a_gap(tmp_path):
    settings = Settings.load(assignments=["headlamp.speed_kmh=80"])
    pipeline = Pipeline(settings)
    with Outputs(tmp_path, settings, pipeline, Extras(bag=True)) as outputs:
        for index, image in enumerate(following_pictures()):
            outputs.add(pipeline.process(Picture(round((index / 30 + (index > 37)) * 1e9), image)))
    stale, last = map(json.loads, (tmp_path / "commands.jsonl").read_text().splitlines())
    assert (stale["beam"], stale["reasons"], stale["frame"]) == ("low", ["stale_plan"], 37)
    assert 0.14 < stale["t"] - 37 / 30 < 0.17
    assert last["reasons"] == ["shutdown"]
    with (tmp_path / "run.mcap").open("rb") as file:
        assert len(list(make_reader(file).iter_messages(topics=["/ihc/command"]))) == 42
