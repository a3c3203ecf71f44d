"""Objects from another stack, which only ever add shadows."""

import math
from types import SimpleNamespace as Message

import numpy as np
import pytest

from ihc_core.stages.beam_planner.external import columns_of
from support import recordings
from support.planner import CAR, Drive, duty_at
from support.scenes import following_pictures, frames_of

_COLUMNS = ("distance_m", "azimuth_rad", "elevation_rad", "half_width_rad", "kind")
_COLUMNS += ("distance_sigma_m", "range_rate_mps", "azimuth_rate_rps")
THEIRS = (80, -8, 1.1)


def listed(**columns):
    return Message(**dict.fromkeys(_COLUMNS, ()) | columns)


def detected(name, x, y, size):
    middle = Message(position=Message(x=x, y=y, z=size[2] / 2), orientation=Message(z=0, w=1))
    box = Message(center=middle, size=Message(**dict(zip("xyz", size, strict=True))))
    guess = Message(hypothesis=Message(class_id=name, score=0.9))
    return Message(detections=[Message(results=[guess], bbox=box)])


def run(drive, seconds, message, *placed, every=3):
    """The list comes with every third frame, and None is no list."""
    beams = []
    for frame in range(round(seconds * 30)):
        now_s = (drive.frames + 1) / 30
        if message and frame % every == 0:
            drive.planner.external.take("lidar", columns_of(message, drive.planner.params), now_s)
        beams += drive.run(0, *placed, at={"arrival_s": now_s})
    return beams


def test_positions_at_10_hz_are_shaded_in_every_frame_beside_our_own_vehicles_and_expire():
    drive = Drive()
    run(drive, 2, None, CAR)
    theirs = listed(distance_m=[80.4], azimuth_rad=[math.atan2(-8, 80)])
    for beam in run(drive, 3, theirs, CAR):
        assert duty_at(beam, THEIRS) == duty_at(beam, (100, 3.6, 1.1)) == [0, 0]
    assert duty_at(run(drive, 1.5, None, CAR)[-1], THEIRS) == [1, 1]


def test_an_empty_list_takes_no_shadow_away():
    drive = Drive()
    assert duty_at(run(drive, 2, listed(), CAR)[-1], (100, 3.6, 1.1)) == [0, 0]


@pytest.mark.parametrize("mode", ["switch", "cutoff"])
def test_the_other_modes_spare_them_too(mode):
    beams = run(Drive(mode=mode), 2, listed(distance_m=[80], azimuth_rad=[0.05]))
    assert "high" not in {beam.beam for beam in beams}


@pytest.mark.parametrize(("name", "duty"), [("pedestrian", 0), ("cyclist", 0), ("traffic_cone", 1)])
def test_a_detected_persons_face_is_shaded_and_a_thing_is_not(name, duty):
    beam = run(Drive(), 2, detected(name, 30, -3, (0.5, 0.6, 1.8)))[-1]
    assert duty_at(beam, (30, -3, 1.7)) == [duty, duty]


def test_arrays_of_different_lengths_are_refused_and_objects_behind_us_left_out():
    params = Drive().planner.params
    with pytest.raises(ValueError, match="differ in length"):
        columns_of(listed(distance_m=[50, 60], azimuth_rad=[0.1]), params)
    mixed = listed(distance_m=[50, math.nan, 20], azimuth_rad=[0.1, 0, 3])
    assert columns_of(mixed, params)["distance_m"].tolist() == [50]


def test_a_replayed_bags_detections_are_shaded(ihc, tmp_path):
    pictures = recordings.entries(map(recordings.png, following_pictures()[:16]))
    walker = recordings.detection("pedestrian", (40, -6, 0.9), (0.5, 0.6, 1.8))
    bag = recordings.write(tmp_path, pictures, recordings.entries([walker] * 16, "/lidar/objects"))

    def duty(name, *options):
        assert ihc("replay", bag, "--speed", 80, *options, "--out", tmp_path / name)[0] == 0
        leds = frames_of(tmp_path / name)[-1]["leds"]
        return duty_at(Message(**{side: np.array(leds[side]) for side in leds}), (40, -6, 1.7))

    assert duty("with", "--set", "beam_planner.objects_topic=/lidar/objects") == [0, 0]
    assert duty("without") == [1, 1]
