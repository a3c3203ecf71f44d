"""Short closed-loop drives, which guard calm as well as glare. Their seeds are not for scoring."""

import dataclasses
from itertools import product

import numpy as np
import pytest

from ihc_core import LightKind, Settings
from ihc_core.records import MODES
from ihc_core.stages.classifier.stage import Classifier
from ihc_lab.sim.drive import Drive, run_drive
from ihc_lab.sim.scenario import draw_scenario
from ihc_lab.sim.suites import read_suite

CAMERA = {"width": 752, "height": 424, "field_of_view_deg": 46, "fps": 20, "sensor": "colour"}


def drive(folder, name, until_s, *assignments, seed=7, **changes):
    suite, _, member = name.partition("/")
    content = read_suite(suite).scenarios[member] | {"camera": CAMERA} | changes
    settings = Settings.load(assignments=assignments)
    summary = run_drive(
        Drive(draw_scenario(content, member, seed), settings, folder), until_s=until_s
    )
    return summary["scenarios"][0] | {"reasons": summary["reason_frames"]}


def test_an_empty_road_with_posts_and_signs_stays_lit_and_calm(tmp_path_factory):
    runs = [
        drive(tmp_path_factory.mktemp("road"), "nuisance/signs", 16, seed=seed)
        for seed in (5, 6, 7)
    ]
    assert np.mean([run["ahead_lit"] for run in runs]) >= 0.8
    assert np.mean([run["dims_per_min"] for run in runs]) <= 20


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        *product(("flashing-bicycle", "position-lamps", "buggy"), MODES),
        ("stopped-on-the-verge", "matrix"),
        ("driver-who-dips", "matrix"),
    ],
)
def test_a_road_user_who_is_easily_missed_is_never_cleared(tmp_path, name, mode):
    run = drive(tmp_path, f"complaints/shade-{name}", 7, f"beam_planner.mode={mode}")
    assert run["passed"] and run["shaded"] >= 0.98


def test_snow_gives_a_steady_low_beam_for_that_reason(tmp_path):
    run = drive(tmp_path, "complaints/snowfall", 3)
    assert run["low_only_kept"] == 1 and run["reasons"]["snow"] > 30


def test_a_settled_cutoff_follows_the_car_ahead(tmp_path):
    known = "beam_planner.mode=cutoff", "camera.aim_sigma_deg=0.1", "camera.estimate_aim=false"
    run = drive(tmp_path, "following/at-160-m", 6, *known)
    assert run["shaded"] >= 0.98 and run["seeing_m"] > 1.2 * run["low_beam_seeing_m"]


def test_a_near_car_is_shaded_though_the_classifier_calls_everything_other(tmp_path, monkeypatch):
    sighted = Classifier.step

    def blind(stage, spots, dt):
        lights = sighted(stage, spots, dt)
        count = len(lights.id)
        return dataclasses.replace(
            lights, kind=np.full(count, LightKind.OTHER), vehicle_score=np.full(count, 1e-4)
        )

    monkeypatch.setattr(Classifier, "step", blind)
    run = drive(tmp_path, "traffic/track1-car", 3, vehicles=[{"distance_m": 150, "speed_kmh": 80}])
    assert run["passed"] and run["light_kept"] > 0.4
