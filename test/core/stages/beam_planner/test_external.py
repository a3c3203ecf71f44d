"""Objects from another stack, which only ever add shadows."""

import math
from types import SimpleNamespace as Message

import numpy as np
import pytest

from support import recordings
from support.planner import CAR, Drive, duty_at
from support.scenes import following_pictures, frames_of

_COLUMNS = ("distance_m", "azimuth_rad", "elevation_rad", "half_width_rad", "kind")
_COLUMNS += ("distance_sigma_m", "range_rate_mps", "azimuth_rate_rps")
THEIRS = (80, -8, 1.1)


def listed(**columns):
    return Message(header=Message(frame_id=""), **dict.fromkeys(_COLUMNS, ()) | columns)


def xyz(*values, **more):
    return Message(**dict(zip("xyz", values, strict=True)), **more)


def detected(name, x, y, size, frame="base_link"):
    middle = Message(position=xyz(x, y, size[2] / 2), orientation=xyz(0, 0, 0, w=1))
    guess = Message(hypothesis=Message(class_id=name, score=0.9))
    found = Message(results=[guess], bbox=Message(center=middle, size=xyz(*size)))
    return Message(header=Message(frame_id=frame), detections=[found])


def run(drive, seconds, message, *placed, every=3):
    """The list comes with every third frame, and None is no list."""
    beams = []
    for frame in range(round(seconds * 30)):
        now_s = (drive.frames + 1) / 30
        if message and frame % every == 0:
            drive.planner.external.take(message, drive.planner.params, now_s)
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


@pytest.mark.parametrize(
    ("name", "duty"),
    [
        *(
            (name, 0)
            for name in ("pedestrian", "cyclist", "light_truck", "streetcar", "unassigned")
        ),
        *((name, 1) for name in ("traffic_cone", "Traffic Light", "movable_object.barrier")),
    ],
)
def test_a_detected_persons_face_is_shaded_and_a_thing_is_not(name, duty):
    beam = run(Drive(), 2, detected(name, 30, -3, (0.5, 0.6, 1.8)))[-1]
    assert duty_at(beam, (30, -3, 1.7)) == [duty, duty]


@pytest.mark.parametrize(
    "columns",
    [
        {"azimuth_rad": [math.atan2(-8, 80) + 2 * math.pi]},
        {
            "azimuth_rad": [math.atan2(-8, 80)],
            "range_rate_mps": [math.nan],
            "half_width_rad": [math.inf],
        },
    ],
)
def test_an_azimuth_up_to_two_pi_and_a_value_that_is_not_given_are_shaded(columns):
    beam = run(Drive(), 2, listed(distance_m=[80.4], **columns))[-1]
    assert (beam.beam, duty_at(beam, THEIRS)) == ("adaptive", [0, 0])


def test_one_publishers_empty_list_does_not_erase_anothers_car():
    drive, theirs = Drive(), listed(distance_m=[80.4], azimuth_rad=[math.atan2(-8, 80)])
    run(drive, 2, theirs)
    assert duty_at(run(drive, 0.5, listed(), every=1)[-1], THEIRS) == [0, 0]


@pytest.mark.parametrize(
    "message",
    [
        listed(distance_m=[50, 60], azimuth_rad=[0.1]),
        listed(distance_m=[math.nan], azimuth_rad=[0.1]),
        listed(distance_m=[50], azimuth_rad=[12]),
        detected("car", 3000, 400, (4, 2, 1.5), "map"),
        detected("car", 2, 1, (2, 1.5, 160), "camera"),
    ],
)
def test_a_list_that_is_not_understood_gives_low_beam_while_it_counts(message):
    drive = Drive()
    beam = run(drive, 2, message)[-1]
    assert (beam.beam, beam.reasons) == ("low", ("objects_not_understood",))
    assert run(drive, 3, listed(distance_m=[20], azimuth_rad=[3]))[-1].beam == "high"


def test_a_box_is_turned_out_of_its_sensors_frame():
    drive, quarter_turn = Drive(), xyz(0, 0, math.sqrt(0.5), w=math.sqrt(0.5))
    link = Message(header=Message(frame_id="base_link"), child_frame_id="lidar")
    link.transform = Message(translation=xyz(0, 0, 0), rotation=quarter_turn)
    drive.planner.external.frames.transforms.add(Message(transforms=[link]))
    beam = run(drive, 2, detected("car", -8, -80, (1.8, 4.5, 1.5), "lidar"))[-1]
    assert (duty_at(beam, THEIRS), duty_at(beam, (80, 8, 1.1))) == ([0, 0], [1, 1])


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


def test_a_bags_light_truck_is_shaded_although_another_publisher_sees_nothing(ihc, tmp_path):
    pictures = recordings.entries(map(recordings.png, following_pictures()[:16]))
    truck = recordings.detection("light_truck", (40, -6, 0.9), (5, 2, 1.8))
    lists = recordings.entries([truck, (truck[0], {"detections": []})] * 8, "/objects")
    options = (
        "--speed",
        80,
        "--set",
        "beam_planner.objects_topic=/objects",
        "--out",
        tmp_path / "out",
    )
    assert ihc("replay", recordings.write(tmp_path, pictures, lists), *options)[0] == 0
    leds = frames_of(tmp_path / "out")[-1]["leds"]
    assert duty_at(Message(**{side: np.array(leds[side]) for side in leds}), (40, -6, 1.3)) == [
        0,
        0,
    ]
