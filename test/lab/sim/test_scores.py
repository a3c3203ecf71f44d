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


def test_the_seeing_distance_is_where_the_lamps_give_five_lux():
    high, low = (score({"duration_s": 1, "pitch_deg": 0}, lambda _, b=b: b) for b in (HIGH, LOW))
    # Two lamps of 43,000 cd give 5 lx at 131 m, and a little less far off their axis.
    assert 120 < high["seeing_m"] == high["oracle_seeing_m"] < 131
    # From 0.7 m up, the cut-off of 0.57° sinks to 0.25 m after 45 m.
    assert 38 < low["seeing_m"] == high["low_beam_seeing_m"] < 50


@pytest.mark.parametrize("mode", ["switch", "cutoff", "matrix"])
def test_the_oracle_of_each_mode_dazzles_nobody_and_uses_only_what_its_lamps_can_do(mode):
    world = World(draw_scenario(MEETING, "test", 1))
    truth = truth_at(world, world.at(2), LAYOUT.position_m)
    setting, (other,) = oracle(truth, LAMPS, mode), truth.others
    assert LAMPS.lux(setting, other.watchers).max() <= other.limit_lux
    assert (setting.beam == "low") == (mode == "switch")
    assert (setting.cutoff_rad is not None) == (mode == "cutoff")


def test_a_shadow_is_measured_against_the_transition_zone():
    ahead = {
        "duration_s": 1,
        "vehicles": [{"role": "preceding", "distance_m": 90, "speed_kmh": 90}],
    }
    (narrow,), (wide,) = (
        score(ahead, lambda _, half=half: shadow(-half, half))["shadows"] for half in (0.8, 5)
    )
    assert narrow["width_deg"] == pytest.approx(1.5, abs=0.3) and wide["beyond_vehicle_deg"] > 4
    # The rule limits a shadow's edge, and not its width.
    assert 0 < wide["edge_deg"] < 1 and wide["within_transition_zone"] == 1


def test_a_car_is_found_only_as_its_true_kind_and_each_new_number_is_an_identity():
    ahead = {
        "duration_s": 1,
        "pitch_deg": 0,
        "vehicles": [{"role": "preceding", "distance_m": 100}],
    }
    numbers = iter(range(99))
    steady, wrong = (
        score(ahead, lambda _: HIGH, detector)
        for detector in (
            lambda: vehicles(scene(), (1, 100, 0), box=[[150, 86, 170, 96]]),
            lambda: vehicles(scene(), (0, 100, 0), box=[[150, 86, 170, 96]], id=[next(numbers)]),
        )
    )
    assert (steady["found"], steady["identities"], wrong["found"], wrong["identities"]) == (
        1,
        1,
        0,
        10,
    )
