"""Vehicle data that is not what it seems gives the right speed, none, or a refusal that names the cause."""

import numpy as np
import pytest
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from support.bags import blank
from support.recordings import write_video
from support.scenes import FOLLOWING, frames_of, render

DBC = (
    'BO_ 592 Motion: 8 ESP\n SG_ Speed : 0|8@1+ (1,0) [0|255] "{}" X\nVAL_ 592 Speed 255 "SNA" ;\n'
)
FD_FRAME = "ros2_socketcan_msgs/msg/FdFrame"
FD_FIELDS = (
    "std_msgs/Header header\nuint32 id\nbool is_extended\nbool is_error\nuint8 len\nuint8[] data"
)
STEPS, AT_90 = range(80), "5a00000000000000"


@pytest.fixture
def replay(ihc, following, tmp_path):
    def run(log, unit="km/h", command="replay"):
        (tmp_path / "car.dbc").write_text(DBC.format(unit))
        signal_map = tmp_path / "car.yaml"
        signal_map.write_text("dbc: car.dbc\nspeed: {message: Motion, signal: Speed, unit: km/h}")
        out = ("--out", tmp_path / "out") * (command == "replay")
        mapped = ("--vehicle", signal_map) * bool(unit)
        status, *said = ihc(command, following, "--can-log", log, *mapped, *out)
        return "".join(said) if status else frames_of(tmp_path / "out")[-1]

    return run


def written(path, lines):
    path.write_text("\n".join(lines) + "\n")
    return path


def candump(folder, data):
    return written(folder / "car.log", (f"({1.75e9 + n / 50:.6f}) can0 250#{data}" for n in STEPS))


def bag(folder, kind, fill, steps=STEPS):
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(get_types_from_msg(FD_FIELDS, FD_FRAME))
    with rosbag2.Writer(folder / "bag", version=9) as writer:
        link = writer.add_connection("/car", kind, typestore=store)
        for step in steps:
            message, at_ns = blank(store, kind), 10**11 + step * 20_000_000
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(at_ns, 10**9)
            fill(message, step / 50)
            writer.write(link, at_ns, store.serialize_cdr(message, kind))
    return folder / "bag"


def test_a_speed_that_is_not_available_is_none(replay, tmp_path):
    last = replay(candump(tmp_path, "ff00000000000000"))
    assert (last["speed_kmh"], last["reasons"]) == (None, ["no_speed"])


def test_a_map_that_disagrees_with_its_dbc_on_the_unit_is_refused(replay, tmp_path):
    assert "the DBC has Speed in m/s" in replay(candump(tmp_path, AT_90), unit="m/s")


def test_cabanas_identifiers_are_decimal(replay, tmp_path):
    # 250 would be the speed's message too, if it were hexadecimal.
    rows = (
        f"{n / 50},{row}" for n in STEPS for row in (f"592,0,{AT_90}", "250,0,0c00000000000000")
    )
    assert replay(written(tmp_path / "c.csv", ["time,addr,bus,data", *rows]))["speed_kmh"] == 90


@pytest.mark.parametrize("command", ["replay", "check"])
def test_a_clock_that_wraps_is_refused(replay, tmp_path, command):
    head = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8"
    times = ((2**32 - 100_000 + n * 20_000) % 2**32 for n in STEPS)
    rows = (f"{us},00000250,false,Rx,0,8,5A,00,00,00,00,00,00,00" for us in times)
    assert "does not wrap" in replay(written(tmp_path / "s.csv", [head, *rows]), command=command)


def pose_only(message, t):
    message.pose.pose.position.x = 25 * t


def optical_axes(message, _):
    message.twist.twist.linear.z = 25


def in_degrees(message, _):
    message.twist.twist.linear.x, message.twist.twist.angular.z = 25, 2


@pytest.mark.parametrize(
    ("fill", "cause"),
    [(pose_only, "its pose moves"), (optical_axes, "x forward"), (in_degrees, "in degrees")],
)
def test_motion_that_no_car_has_is_refused(replay, tmp_path, fill, cause):
    assert cause in replay(bag(tmp_path, "nav_msgs/msg/Odometry", fill), unit="")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_yaw_rate_that_the_pictures_contradict_is_refused(ihc, tmp_path, sign):
    bend = {
        "speed_kmh": 72,
        "road": [{"length_m": 400, "turn": "left", "radius_m": 250}],
        "scenery": [{"type": "posts"}],
        "vehicles": [],
    }
    shots = render(FOLLOWING | bend, np.arange(80) / 20, beam="high")

    def fill(message, _):
        message.twist.linear.x, message.twist.angular.z = 20, sign * 20 / 250

    video = write_video(tmp_path / "bend.mp4", [shot.image for shot in shots])
    log = bag(tmp_path, "geometry_msgs/msg/TwistStamped", fill, range(220))
    status, _, said = ihc("replay", video, "--can-log", log, "--out", tmp_path / "out")
    assert (status, "change its sign" in said) == ((0, False) if sign > 0 else (2, True))


def test_fd_frames_carry_the_speed(replay, tmp_path):
    def fill(message, _):
        message.id, message.len = 592, 8
        message.data.resize(8, refcheck=False)
        message.data[0] = 90

    assert replay(bag(tmp_path, FD_FRAME, fill))["speed_kmh"] == 90
