import json
import re

import numpy as np
import pytest

from ihc_core.records import TERMS
from ihc_lab.cli.main import main
from ihc_lab.report import why
from support.scenes import frames_of

ROAD = """
duration_s: 2
camera: {family: dashcam}
filmed_with: high
road: [{length_m: 60}, {length_m: 400, turn: left, radius_m: 200}]
vehicles: [{role: preceding, distance_m: 40, speed_kmh: 90}]
scenery: [{type: posts}, {type: chevrons}]
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "road.yaml").write_text(ROAD)
    main(["sim", str(folder / "road.yaml"), "--seed", "1", "--bag", "--out", str(folder)])
    return folder


def moments(folder):
    return [why.explain(*frame) for frame in why.weighed_frames(folder)]


def test_each_light_has_its_verdict_its_evidence_and_its_leds(ihc, run):
    told = json.loads(ihc("explain", run, "--at", 1.51, "--json")[1])
    (frame,) = (frame for frame in frames_of(run) if frame["frame"] == told["frame"])
    duty, first = np.array(frame["leds"]["left"] + frame["leds"]["right"]), told["lights"][0]
    assert told["t"] == pytest.approx(1.51, abs=0.021)
    assert first["verdict"].startswith(f"preceding vehicle {frame['vehicles'][0]['id']}")
    assert first["leds"] and not duty[first["leds"]].any()
    rejected = [light for light in told["lights"] if light["verdict"].startswith("rejected:")]
    assert rejected and not any(light["leds"] for light in rejected)
    for light in (first, *rejected):
        assert light["evidence"].keys() <= set(TERMS)
        odds = np.exp(sum(light["evidence"].values()))
        assert light["probability"] == pytest.approx(odds / (1 + odds), abs=0.02)
    named = [*told["other_leds"].values(), *(light["leds"] for light in told["lights"])]
    assert set().union(*named) == set(np.flatnonzero(duty < 1))
    assert len(told["objects"]) == len(frame["vehicles"]) + len(frame["doubts"])
    text = ihc("explain", run, "--at", 1.5)[1]
    assert re.search(
        r"preceding vehicle \d+ at \d+ m.*\n  darkens left \d+-\d+.*\n.*\n  light .*\n    for: .*looks \+",
        text,
    )
    assert text.count("preceding vehicle") == 1 and "rejected:" not in text
    assert "rejected:" in ihc("explain", run, "--at", 1.5, "--rejected")[1]


def test_advice_stays_within_the_parameters_range_and_no_likely_light_is_called_rejected(run):
    for told in moments(run):
        for entry in told["objects"]:
            for number in re.findall(r"dazzle_cost (?:under|over) ([\d.e+]+)", entry["advice"]):
                assert 0 < float(number) <= 1000
        assert all(
            each["probability"] < 0.7 for each in told["lights"] if "rejected:" in each["verdict"]
        )


def test_the_parameter_that_it_names_does_change_the_outcome(ihc, run, tmp_path):
    number, light, limit = next(
        (number, light, float(found[1]))
        for number, told in enumerate(moments(run))
        for light in told["lights"]
        if (found := re.search(r"dazzle_cost under (\S+)", light["advice"]))
    )
    ihc(
        "replay",
        run / "run.mcap",
        "--set",
        f"beam_planner.dazzle_cost={0.9 * limit}",
        "--out",
        tmp_path,
    )
    (again,) = (each for each in moments(tmp_path)[number]["lights"] if each["id"] == light["id"])
    assert light["leds"] and not again["leds"]


def test_a_low_beam_names_its_reason_and_a_cut_file_is_read_as_far_as_it_goes(
    ihc, following, tmp_path
):
    ihc("replay", following, "--speed", 20, "--out", tmp_path)
    file = tmp_path / "evidence.jsonl.gz"
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert "low_speed: beam_planner.min_speed_kmh" in ihc("explain", tmp_path, "--at", 0.3)[1]
    status, _, err = ihc("explain", tmp_path, "--at", 1.3)
    assert (status, "the nearest is at 0." in err) == (2, True)
