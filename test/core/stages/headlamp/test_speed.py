"""Speed as cars and receivers report it: seldom, backwards, over the ground, or from another unit."""

import math

import can
import numpy as np
import pytest

from ihc_core import Picture, Pipeline, Settings
from ihc_core.canbus.signal_map import SignalMap
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.vehicle_data import VehicleData
from support import recordings
from support.buses import car_frame
from support.can_logs import speed_frame, write_log
from support.scenes import following_pictures, frames_of

PARAMS = HeadlampParams()
TRUCK_DBC = """
BO_ 2566844926 CCVS1: 8 Vector__XXX
 SG_ Speed : 8|16@1+ (0.00390625,0) [0|250.996] "km/h" Vector__XXX
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";
BA_DEF_DEF_ "VFrameFormat" "J1939PG";
"""


def beams_with(reading_at, hz):
    pipeline, beams, sent = Pipeline(Settings()), [], 0
    for number, image in enumerate(following_pictures()[:30] * 2):
        while sent / hz <= number / 20:
            pipeline.headlamp.vehicle.take(reading_at, sent / hz)
            sent += 1
        beams.append(pipeline.process(Picture(number * 50_000_000, image)).command.beam)
    return beams


def test_speed_four_times_a_second_is_enough_and_once_gives_a_steady_low_beam(caplog):
    assert set(beams_with({"speed": 25.0}, 4)[6:]) == {"adaptive"}
    assert "speed comes" not in caplog.text
    assert set(beams_with({"speed": 25.0}, 1)) == {"low"}
    assert caplog.text.count("speed comes 1 times a second") == 1


def test_a_speed_that_came_often_is_missed_soon_and_is_back_at_once():
    vehicle = VehicleData(SignalMap("ihc"))
    for at_s in (0, 0.02, 0.04, 0.06, 3):
        assert math.isnan(vehicle.state(PARAMS, at_s + 0.2).speed_mps)
        vehicle.note("speed", 20, at_s)
        assert vehicle.state(PARAMS, at_s + 0.1).speed_mps == 20


def test_reversing_at_40_km_h_is_low_beam():
    assert set(beams_with({"speed": -11.1, "sideways": 0.1}, 20)) == {"low"}


@pytest.mark.parametrize("first_heading_deg", [80, 180])
def test_a_velocity_east_and_north_gives_the_speed_on_any_heading(first_heading_deg):
    vehicle = VehicleData(SignalMap("ihc"))
    for heading, speed in [(math.radians(first_heading_deg), 25)] * 5 + [(0, 25), (math.pi, 11)]:
        vehicle.take({"speed": speed * math.cos(heading), "sideways": speed * math.sin(heading)}, 0)
        assert vehicle.state(PARAMS, 0).speed_mps == pytest.approx(speed)


def test_one_glitch_does_not_turn_reversing_into_driving_forwards():
    vehicle = VehicleData(SignalMap("ihc"))
    for sideways in (0, 0, 3, 0, 0, 0, 0, 0):
        vehicle.take({"speed": -11.1, "sideways": sideways}, 0)
        assert vehicle.state(PARAMS, 0).speed_mps == pytest.approx(-11.1)


def test_autowares_report_in_a_bag_gives_speed(ihc, tmp_path):
    values = {"longitudinal_velocity": 5.0, "lateral_velocity": 0.0, "heading_rate": 0.0}
    reports = recordings.entries(
        [("autoware_vehicle_msgs/VelocityReport", values)] * 4, "/velocity"
    )
    bag = recordings.write(
        tmp_path, recordings.entries(map(recordings.png, following_pictures()[:4])), reports
    )
    ihc("replay", bag, "--out", tmp_path / "out")
    assert {frame["speed_kmh"] for frame in frames_of(tmp_path / "out")} == {18}


def test_a_j1939_group_is_read_from_whichever_unit_has_the_speed(ihc, following, tmp_path):
    (tmp_path / "truck.dbc").write_text(TRUCK_DBC)
    (tmp_path / "truck.yaml").write_text(
        "dbc: truck.dbc\nspeed: {message: CCVS1, signal: Speed, unit: km/h}"
    )
    units = (
        (0x18FEF117, "ffffff"),
        (0x0CFEF100, "ff0050"),
        (0x18FEF121, "ffffff"),
        (0x18FEF200, "ff0010"),
    )
    frames = [
        can.Message(at_s, number, data=bytes.fromhex(data).ljust(8, b"\xff"), channel="can0")
        for at_s in np.arange(0, 0.5, 0.1)
        for number, data in units
    ]
    write_log(tmp_path / "truck.log", frames)
    options = (
        "--can-log",
        tmp_path / "truck.log",
        "--vehicle",
        tmp_path / "truck.yaml",
        "--duration",
        0.4,
    )
    assert ihc("replay", following, *options, "--out", tmp_path / "out")[0] == 0
    assert {frame["speed_kmh"] for frame in frames_of(tmp_path / "out")} == {80}


def test_several_videos_beside_one_log_are_refused(ihc, following, tmp_path):
    write_log(tmp_path / "car.log", [speed_frame(n / 50, 80) for n in range(20)])
    options = ("--can-log", tmp_path / "car.log", "--duration", 0.1, "--out", tmp_path / "out")
    code, *said = ihc("replay", following, following, *options)
    assert code == 2 and "--can-offset" in "".join(said)


@pytest.mark.parametrize(
    ("car", "message", "signals", "expected"),
    [
        ("vw_mqb", "Gateway_72", {"BH_Fernlicht": 1}, "high"),
        ("vw_mqb", "Licht_Anf_01", {"BCM1_Fernlicht_Anf": 1}, "auto"),
        ("toyota", "LIGHT_STALK", {"LOW_BEAM": 0}, "off"),
        ("toyota", "LIGHT_STALK", {"LOW_BEAM": 1}, "auto"),
        ("ford", "Steering_Data_FD1", {"HeadLghtHiCtrl_D_RqAhb": 1}, "low"),
        ("vw_mqb", "Gateway_72", {"BCM1_Rueckfahrlicht_Schalter": 1}, "reverse"),
        ("toyota", "GEAR_PACKET", {"GEAR": 16}, "reverse"),
        ("ford", "EngVehicleSpThrottle2", {"GearRvrse_D_Actl": 3}, "reverse"),
    ],
)
def test_the_shipped_maps_know_the_lever_and_reverse(data, car, message, signals, expected):
    signal_map = SignalMap(car, str(data / "can"))
    vehicle = VehicleData(signal_map)
    vehicle.note("speed", 11, 0)
    vehicle.receive(car_frame(signal_map.database, message, **signals), 0)
    state = vehicle.state(PARAMS, 0)
    assert ("reverse" if state.speed_mps < 0 else state.stalk) == expected
