import dataclasses
import math

import numpy as np
import pytest

from ihc_core.records import Aim
from support.planner import CAR, EXPECTED, ONCOMING, OVERHEAD, PRECEDING, SETTLED, Drive, duty_at
from support.scenes import scene, vehicles


def names(beams):
    return [beam.beam for beam in beams]


@pytest.mark.parametrize("mode", ["switch", "cutoff", "matrix"])
def test_an_empty_road_gets_full_beam_and_a_car_dips_it_in_the_same_frame(mode):
    drive = Drive(mode=mode)
    clear = drive.settled()
    assert (clear.beam, clear.left.min()) == ("high", 1)
    dipped = drive.run(0, CAR)[0]
    assert (dipped.beam != "high", dipped.reasons) == (True, ("oncoming",))


def test_switch_returns_with_care():
    drive = Drive(mode="switch")
    drive.run(1, CAR)
    assert 0.3 < names(drive.run(2)).index("high") / 30 < 1


@pytest.mark.parametrize(
    ("vehicle", "watchers"),
    [
        ((ONCOMING, 25, 3.6), [(27.2, 3.2, 1.12), (26, 3.2, 2.0)]),
        ((PRECEDING, 30, 0, 0.85), [(32.7, 1, 1), (32.7, -1, 1), (32.6, 0, 1.2)]),
    ],
)
def test_each_lamp_shades_eyes_mirrors_and_a_high_cab(vehicle, watchers):
    beam = Drive().settled(vehicle)
    assert all(duty_at(beam, point) == [0, 0] for point in watchers)
    assert duty_at(beam, (60, -12, 1.5)) == [1, 1]
    assert beam.left.tolist() != beam.right.tolist()


def test_a_shadow_widens_with_doubt_and_leads_the_motion():
    def light(**more):
        return Drive().settled((ONCOMING, 40, 3.6), **more).right.sum()

    assert light(distance_sigma_m=[30.0]) < light()
    moving = Drive().settled((ONCOMING, 40, 3.6), azimuth_rate_rps=[0.4])
    assert duty_at(moving, (40, 5.6, 1.1)) == [0, 0]


def test_leds_return_on_a_ramp_and_never_strobe():
    drive = Drive()
    drive.settled()
    flickering = [drive.run(0.1, *[CAR] * (i % 2 == 0)) for i in range(10)]
    assert all(duty_at(beam, (100, 3.6, 1.1)) == [0, 0] for beams in flickering for beam in beams)
    rising = [duty_at(beam, (100, 3.6, 1.1))[0] for beam in drive.run(1)]
    assert rising == sorted(rising)
    assert rising[-1] == 1
    assert np.diff(rising).max() < 0.2


def test_the_mirrors_of_a_truck_in_the_next_lane_are_shaded_far_ahead_of_its_tail_lamps():
    beam = Drive().settled((PRECEDING, 15, 5.0))
    assert duty_at(beam, (24, 3.7, 2.2)) == [0, 0]


def test_signs_are_dimmed_and_the_beam_swings_into_bends():
    sign = Drive().settled(sign_rad=np.radians([[-8, -7, 1, 2]]))
    assert (duty_at(sign, (50, -6.6, 2.6)), sign.beam) == (pytest.approx([0.6, 0.6]), "high")
    bend = Drive().settled(at={"yaw_rate": 0.25})
    assert duty_at(bend, (50, 15, 1.5))[0] == 1 > duty_at(bend, (50, -15, 1.5))[0]


def test_an_expected_vehicle_is_shaded_on_the_side_of_its_lane():
    right, left = (
        Drive(left_hand_traffic=side).settled((EXPECTED, 60, 0)) for side in (False, True)
    )
    assert right.reasons == ("expected",)
    assert duty_at(right, (60, 2.3, 1.1)) == duty_at(left, (60, -2.3, 1.1)) == [0, 0]
    assert right.left.tolist() != left.left.tolist()
    assert Drive(provident=False).settled((EXPECTED, 60, 0)).beam == "high"


def test_the_speed_rule_has_hysteresis():
    drive = Drive()
    assert [drive.settled(at={"speed_kmh": kmh}).beam for kmh in (34, 31, 34, 38)] == [
        "high",
        "low",
        "low",
        "high",
    ]


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"streetlight_rad": OVERHEAD}, "lit_street"),
        ({"streetlight_rad": OVERHEAD[:1], "at": {"speed_kmh": 50}}, "lit_street"),
        ({"at": {"ambient": 0.3}}, "lit_street"),
        ({"fog": 0.9}, "fog"),
        ({"at": {"context": "daylight"}}, "daylight"),
        ({"at": {"context": "saturation"}}, "saturation"),
    ],
)
def test_surroundings_call_for_low_beam(given, reason):
    beam = Drive().settled(**given)
    assert (beam.beam, beam.reasons) == ("low", (reason,))


def test_a_passing_trucks_roof_markers_are_no_street_lights():
    drive, slow = Drive(), {"speed_kmh": 50}
    drive.settled(at=slow)
    assert {beam.beam for beam in drive.run(0.2, streetlight_rad=OVERHEAD[:2], at=slow)} == {"high"}


def test_many_far_lights_are_no_town():
    assert (
        Drive().settled(streetlight_rad=np.radians([[1, 0.5]] * 20), spot_count=90).beam == "high"
    )


def test_lopez_cutoff_is_parallel_to_the_line_of_sight_whatever_the_distance():
    uphill = (PRECEDING, 100, 0, 3.0)
    angles = [
        Drive("lopez").settled(uphill, distance_m=[claimed]).cutoff_rad for claimed in (20.0, 400.0)
    ]
    assert angles == pytest.approx([math.atan2(1.7, 100)] * 2, abs=1e-5)


def test_rebut_levels_under_the_nearest_vehicle_up_and_down_hill():
    for height in (-2.0, 5.0):
        placed = (ONCOMING, 100, 0, height), (PRECEDING, 300, 0, 20)
        beam = Drive("rebut").settled(*placed, at={"speed_kmh": 45})
        aimed = beam.cutoff_rad + math.radians(0.35) + 2 * SETTLED.pitch_sigma_rad
        assert 0.7 + 98.2 * math.tan(aimed) == pytest.approx(height - 0.35, abs=0.01)


def test_rebut_stays_under_a_far_car_when_a_trucks_markers_seem_nearer():
    beam = Drive("rebut").settled((PRECEDING, 60, 0, 3.5), (PRECEDING, 100, 0))
    assert 0.7 + 98.2 * math.tan(beam.cutoff_rad) < 0.7


def test_li_dips_on_30_percent_of_a_second_and_returns_on_80():
    drive = Drive("li")
    drive.settled()
    assert names(drive.run(2, CAR)).index("low") + 1 == 9
    assert names(drive.run(2)).index("high") + 1 == 24


def test_li_never_changes_twice_within_a_second():
    drive = Drive("li")
    drive.run(2, CAR)
    drive.run(0.8)
    assert names(drive.run(2, CAR)).index("low") + 1 == 30


def test_li_stays_low_while_the_lamp_is_still_tracked():
    drive = Drive("li")
    drive.run(2, CAR)
    assert drive.settled(CAR, unseen_s=[0.5]).beam == "low"


@pytest.mark.parametrize(
    ("given", "beam"),
    [
        ({"streetlight_rad": OVERHEAD}, "low"),
        ({"streetlight_rad": OVERHEAD[:2]}, "high"),
        ({"spot_count": 16}, "low"),
        ({"spot_count": 15}, "high"),
        ({"at": {"brightness": 0.2, "edge_energy": 0.05}}, "low"),
    ],
)
def test_li_urban_rules(given, beam):
    assert Drive("li").settled(**given).beam == beam


def test_li_holds_a_tail_lamp_through_a_bend_and_a_town_while_slow():
    drive = Drive("li")
    drive.settled((PRECEDING, 60, 0))
    assert [drive.settled(at={"steering": steering}).beam for steering in (0.8, 0)] == [
        "low",
        "high",
    ]
    drive.settled(streetlight_rad=OVERHEAD)
    assert [
        drive.settled(streetlight_rad=OVERHEAD[:1], at={"speed_kmh": kmh}).beam for kmh in (45, 80)
    ] == ["low", "high"]


@pytest.mark.parametrize("mode", ["matrix", "cutoff", "switch"])
@pytest.mark.parametrize(("distance_m", "ignored", "heeded"), [(200, 0.2, 0.5), (30, 0.08, 0.3)])
def test_every_mode_spares_the_same_doubts_and_a_near_one_sooner(mode, distance_m, ignored, heeded):
    def reasons(probability, **params):
        drive = Drive(mode=mode, **params)
        drive.settled()
        return drive.settled((ONCOMING, distance_m, 2), probability=[probability]).reasons

    assert (reasons(ignored), reasons(heeded)) == (("clear",), ("doubt",))
    assert reasons(heeded, dazzle_cost=0.0) == ("clear",)


@pytest.mark.parametrize(
    ("kind", "aside_m", "is_shaded"),
    [(ONCOMING, 0, False), (ONCOMING, 26, True), (ONCOMING, -26, True), (PRECEDING, 26, False)],
)
def test_an_oncoming_doubt_in_a_bend_is_shaded_within_a_tenth_of_a_second(kind, aside_m, is_shaded):
    drive = Drive()
    drive.settled()
    beam = drive.run(0.1, (kind, 160, aside_m), probability=[0.5])[-1]
    assert (duty_at(beam, (160, aside_m, 1.1)) == [0, 0]) == is_shaded


def test_a_shadow_that_is_there_already_stays_for_a_smaller_doubt():
    drive = Drive()
    drive.settled()
    assert [drive.settled(CAR, probability=[p]).beam for p in (0.18, 0.5, 0.18)] == [
        "high",
        "adaptive",
        "adaptive",
    ]


@pytest.mark.parametrize("mode", ["switch", "cutoff", "matrix"])
def test_after_a_start_or_a_fault_the_road_is_watched_first(mode):
    drive = Drive(mode=mode)
    for _ in range(2):
        assert {(beam.beam, beam.reasons) for beam in drive.run(0.13)} == {("low", ("watching",))}
        assert drive.settled().beam == "high"
        drive.planner.process(vehicles(scene(fault="camera_blind")))


def test_shadows_cover_twice_the_uncertainty_of_the_yaw():
    two_degrees_off = (100, 3.6 + 100 * math.tan(math.radians(2)) + 0.68, 1.1)
    assert duty_at(Drive(aim=Aim()).settled(CAR), two_degrees_off) == [0, 0]
    assert duty_at(Drive().settled(CAR), two_degrees_off) == [1, 1]


def test_the_cutoff_allows_for_an_unsure_pitch_and_for_a_load():
    def cutoff_deg(aim):
        return math.degrees(
            Drive(mode="cutoff", aim=aim).settled((PRECEDING, 100, 0, 7.0)).cutoff_rad
        )

    assert cutoff_deg(Aim()) < cutoff_deg(SETTLED) - 1.5
    loaded = dataclasses.replace(SETTLED, lift_rad=math.radians(0.5))
    assert cutoff_deg(loaded) == pytest.approx(cutoff_deg(SETTLED) - 0.5, abs=0.01)


def test_a_late_frame_moves_the_shadow_further_ahead():
    def duty(delay_s):
        drive = Drive()
        drive.settled()
        beam = drive.settled((ONCOMING, 40, 3.6), azimuth_rate_rps=[0.4], at={"latency_s": delay_s})
        return duty_at(beam, (40, 9.0, 1.1))

    assert (duty(0.0), duty(0.2)) == ([1, 1], [0, 0])


def test_an_impossible_aim_gives_low_beam():
    beam = Drive(aim=dataclasses.replace(SETTLED, state="impossible")).settled()
    assert (beam.beam, beam.reasons) == ("low", ("camera_misaligned",))


def test_the_far_carriageway_stays_dark_while_traffic_keeps_coming_there():
    def after_two_that_pass(aside_m):
        drive = Drive()
        for _ in range(2):
            drive.run(0.3, (ONCOMING, 4 * aside_m, aside_m))
            soon = drive.settled()
        return duty_at(soon, (100, 12, 2.3)), soon.reasons, drive.run(8)[-1].reasons

    assert after_two_that_pass(12) == ([0, 0], ("divided_road",), ("clear",))
    assert after_two_that_pass(3.6) == ([1, 1], ("clear",), ("clear",))


def test_a_bright_sky_without_lamps_is_no_lit_street():
    assert Drive().settled(at={"ambient": 0.3, "context": "low_light"}).reasons == (
        "ambient_light",
    )


def test_the_watch_goes_on_while_lights_cannot_be_followed_but_not_for_ever():
    def watched_s(new_ids):
        drive, cars = Drive(), [(ONCOMING, 300, 3.6 + n) for n in range(8)]
        beams = [drive.run(0, *cars, id=np.arange(8) + 8 * n * new_ids)[0] for n in range(90)]
        return sum(beam.reasons == ("watching",) for beam in beams) / 30

    assert watched_s(new_ids=False) < 0.25
    assert 2 < watched_s(new_ids=True) < 2.3


def test_the_watch_outlasts_a_glimpse_of_a_crowd_and_never_begins_again():
    drive, crowd = Drive(), [(ONCOMING, 300, 3.6 + n) for n in range(12)]
    beams = drive.run(0.2, *crowd) + drive.run(0.5, *crowd[:-1])
    assert {beam.reasons for beam in beams} == {("watching",)}
    drive = Drive()
    drive.run(0.4)
    assert not any("watching" in beam.reasons for beam in drive.run(0.3, *crowd))


@pytest.mark.parametrize(
    ("kind", "aside_m", "closing_mps"), [(ONCOMING, 3.3, 42), (PRECEDING, -1.3, 20)]
)
def test_a_rider_about_to_pass_is_shaded_although_their_faint_lamp_seems_far(
    kind, aside_m, closing_mps
):
    drive, rate = Drive(), aside_m * closing_mps / 20**2
    drive.settled()
    beam = drive.run(
        0, (kind, 140, 7 * aside_m), azimuth_rate_rps=[rate], lamps=[1], at={"yaw_rate": 0.0}
    )[0]
    assert duty_at(beam, (20, aside_m, 1.6)) == [0, 0]
