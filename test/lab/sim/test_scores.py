"""Every score, against a controller that ought to fail it."""

import numpy as np
import pytest

from ihc_core.canbus.receiver import LampSetting
from ihc_lab.sim.camera.renderer import Renderer
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scenario import draw_scenario
from ihc_lab.sim.scoring.controllers import fixed, oracle
from ihc_lab.sim.scoring.scores import Scorer
from ihc_lab.sim.scoring.truth import truth_at
from ihc_lab.sim.suites import read_suite
from ihc_lab.sim.world.scene import World
from support.scenes import LAYOUT, scene, vehicles

LAMPS = Headlamps(LAYOUT)
HIGH, LOW = fixed("high", LAMPS), fixed("low", LAMPS)
AZIMUTH_DEG = np.degrees(LAYOUT.cells_rad[..., :2].mean(axis=2))
MEETING = {"duration_s": 4, "vehicles": [{"distance_m": 230}]}


def score(content, controller, detector=None, lamps=LAMPS):
    camera = {"camera": {"fps": 10, "width": 320, "height": 180}}
    world = World(draw_scenario(content | camera, "test", 1))
    scorer, renderer = Scorer(world.scenario, lamps), Renderer(world, lamps)
    for t in world.times():
        truth = truth_at(world, world.at(t), LAYOUT.position_m)
        seen = (detector(), renderer.render(world.at(t), HIGH).vehicle_lights) if detector else ()
        scorer.add(truth, controller(truth), *seen)
    return scorer.result()


def shadow(right_deg, left_deg):
    return LampSetting(
        "adaptive", 1.0 - (~LAYOUT.is_low & (right_deg < AZIMUTH_DEG) & (left_deg > AZIMUTH_DEG))
    )


def test_a_constant_high_beam_earns_no_lead_and_no_reaction_on_a_crest():
    crest = read_suite("provident").scenarios["crest"]
    high, low = (score(crest, lambda _, beam=beam: beam) for beam in (HIGH, LOW))
    assert high["lead_s"] < -1 and min(high["reaction_s"]) > 1
    assert low["lead_s"] > 1 and low["reaction_s"] == [0]


def test_a_shadow_in_the_wrong_place_is_no_dip():
    wrong, right = (score(MEETING, lambda _, s=span: shadow(*s)) for span in ((-20, -5), (-3, 20)))
    assert (wrong["shaded"], wrong["passed"]) == (0, False) and wrong["fnv"] > 200
    assert (right["shaded"], right["passed"], right["fnv"]) == (1, True, 0)


@pytest.mark.parametrize(("lamps", "is_found"), [("led", True), ("none", False)])
def test_a_car_is_found_only_by_its_own_lights(lamps, is_found):
    ahead = {
        "duration_s": 1.5,
        "pitch_deg": 0,
        "vehicles": [{"role": "preceding", "distance_m": 100, "lamps": lamps}],
    }
    there = vehicles(scene(), (1, 100, 0), box=[[150, 86, 170, 96]])
    above = there.changed(box=[[150, 60, 170, 70]])
    assert (score(ahead, lambda _: LOW, lambda: there)["first_detection_m"] is not None) == is_found
    assert score(ahead, lambda _: LOW, lambda: above)["first_detection_m"] is None


def test_a_beam_that_never_goes_high_is_many_false_dips():
    empty = {"duration_s": 41}
    assert score(empty, lambda _: LOW)["false_dips"] == 8
    assert score(empty, lambda truth: LOW if 5 < truth.t < 6 else HIGH)["false_dips"] == 1


def test_switching_off_our_own_low_beam_costs():
    half = LampSetting("adaptive", 1.0 * (LAYOUT.is_low & (AZIMUTH_DEG < 0)))
    strict = MEETING | {"min_low_beam_kept": 0.97}
    run = score(strict, lambda truth: half if 1 < truth.t < 2.1 else LOW)
    assert (run["low_beam_kept"], run["glare_s"], run["passed"]) == (
        pytest.approx(0.5, abs=0.01),
        0,
        False,
    )
    assert score(strict, lambda _: LOW)["passed"]


def test_a_strobing_shadow_blinks_and_one_that_follows_a_car_does_not():
    assert (
        score({"duration_s": 6}, lambda truth: shadow(2, 5) if truth.t % 2 > 1.55 else HIGH)[
            "blinks_per_min"
        ]
        == 20
    )
    following = score(
        MEETING, lambda truth: shadow(*np.degrees(truth.others[0].azimuth_rad) + np.array([-2, 2]))
    )
    assert following["blinks_per_min"] == 0 < following["led_toggles_per_min"]


def test_a_lamp_that_is_aimed_high_dazzles_on_low_beam_and_that_is_reported_apart():
    aimed_up = Headlamps(LAYOUT, draw_scenario({"lamps": {"left_pitch_deg": -1.5}}, "", 0).lamps)
    run = score(MEETING, lambda _: LOW, lamps=aimed_up)
    assert run["glare_s"] == run["low_beam_glare_s"] > 1
    assert score(MEETING, lambda truth: oracle(truth, aimed_up), lamps=aimed_up)["passed"]
    assert score(MEETING, lambda _: HIGH)["low_beam_glare_s"] == 0
