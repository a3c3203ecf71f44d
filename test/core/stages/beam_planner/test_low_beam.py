"""When our own low beam gives way, and when it must not."""

import dataclasses

import numpy as np
import pytest

from ihc_core.records import Aim
from support.planner import CAR, ONCOMING, PRECEDING, SETTLED, Drive, duty_at
from support.scenes import CAMERA


def test_the_low_beam_is_dimmed_only_for_eyes_that_it_would_reach():
    over_a_crest = (ONCOMING, 100, 3.6, -1.6)
    assert Drive().settled(CAR).left[:30].min() == 1
    # 0.6 lx at 100 m are 6,000 cd, of the two hot spots' 20,000.
    assert all(
        0.05 < duty <= 0.3 for duty in duty_at(Drive().settled(over_a_crest), (100, 3.6, -1.2))
    )
    assert Drive(aim=Aim()).settled(over_a_crest).left[:30].min() == 1
    slipping = dataclasses.replace(SETTLED, pitch_sigma_rad=np.radians(0.4))
    assert Drive(aim=slipping).settled(over_a_crest).left[:30].min() == 1
    assert Drive().settled(over_a_crest, probability=[0.9]).left[:30].min() == 1
    uncalibrated = {"camera": dataclasses.replace(CAMERA, calibrated=False)}
    assert Drive().settled(over_a_crest, at=uncalibrated).left[:30].min() == 1


@pytest.mark.parametrize("mode", ["matrix", "cutoff"])
def test_a_driver_who_was_below_our_cutoff_is_spared_until_certainly_above_it(mode):
    borderline, drive = (ONCOMING, 100, 3.6, -0.45), Drive(mode=mode)
    assert Drive(mode=mode).settled(borderline).left[:30].min() == 1
    drive.settled((ONCOMING, 100, 3.6, -1.6))
    assert drive.settled(borderline).left[:30].min() < 1
    assert drive.settled(CAR).left[:30].min() == 1


def test_a_light_that_seems_to_sink_fast_is_not_yet_below_our_cutoff():
    assert Drive().settled(CAR, elevation_rate_rps=[np.radians(-10)]).left[:30].min() == 1


def test_what_shines_on_a_close_vehicle_is_no_driver_beyond_a_crest():
    plate = (ONCOMING, 60, 0, -1.4)
    assert Drive().settled(plate, lamps=[1]).left[:30].min() < 1
    assert Drive().settled((PRECEDING, 16, 0, 1.0), plate, lamps=[2, 1]).left[:30].min() == 1


def test_a_glow_across_the_road_that_is_taken_for_a_lamp_leaves_the_low_beam_alone():
    across = {"lamps": [1], "half_width_rad": [np.radians(9)]}
    assert Drive().settled((ONCOMING, 60, 0, -1.4), **across).left[:30].min() == 1


def test_the_low_beam_is_not_dimmed_for_a_vehicle_far_beyond_the_glare_limits():
    far_and_low = (ONCOMING, 350, 3.6, -6.0)
    assert Drive().settled(far_and_low, distance_sigma_m=[250]).left[:30].min() == 1


def test_the_low_beam_is_not_dimmed_for_a_lone_tail_lamp():
    plate = (PRECEDING, 60, 0, -1.4)
    assert Drive().settled(plate, lamps=[1]).left[:30].min() == 1


def test_headlamps_that_the_road_mirrors_do_not_dim_the_low_beam():
    car, mirrored = (ONCOMING, 100, 3.6), (ONCOMING, 100, 3.6, -1.6)
    assert Drive().settled(car, mirrored).left[:30].min() == 1


def test_the_low_beam_is_not_dimmed_for_a_vehicle_that_is_out_of_sight():
    assert Drive().settled((ONCOMING, 100, 3.6, -1.6), unseen_s=[0.05]).left[:30].min() == 1


def test_a_lone_headlamp_of_unknown_distance_low_over_a_crest_dims_the_low_beam():
    seems_near = (ONCOMING, 43, 1.0, 0.0)
    beam = Drive().settled(seems_near, lamps=[1], distance_sigma_m=[40])
    assert max(duty_at(beam, (130, 3.0, -2.2))) <= 0.2
