"""Vehicle data from the bag that holds the pictures."""

import json
import random

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from support.bags import blank, image_fields
from support.can_logs import START_S, speed_frame, write_log
from support.scenes import frames_of

TWIST, ODOMETRY, FRAME = (
    "geometry_msgs/msg/TwistStamped",
    "nav_msgs/msg/Odometry",
    "can_msgs/msg/Frame",
)
COVARIANT = "geometry_msgs/msg/TwistWithCovarianceStamped"
FRAME_MSG = (
    "std_msgs/Header header\nuint32 id\nbool is_rtr\nbool is_extended\nbool is_error\n"
    "uint8 dlc\nuint8[8] data"
)
#: At each of the ten pictures, 100 ms apart. The car gains 1 km/h every 20 ms.
SPEEDS = [18.0 + 5 * index for index in range(10)]


def write_drive(path, topics, storage="mcap", stamp=lambda step, ms: ms, passes=1):
    """`stamp` gives the vehicle messages' header stamps in ms. The camera's lag by 30 ms."""
    ros1 = storage == "ros1"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    store.register(get_types_from_msg(FRAME_MSG, FRAME))
    plugin = rosbag2.StoragePlugin.MCAP if storage == "mcap" else rosbag2.StoragePlugin.SQLITE3
    rng, kinds = np.random.default_rng(0), {"/image": "sensor_msgs/msg/Image", **topics}
    with (
        rosbag1.Writer(path)
        if ros1
        else rosbag2.Writer(path, version=9, storage_plugin=plugin) as writer
    ):
        links = {
            name: writer.add_connection(name, kind, typestore=store) for name, kind in kinds.items()
        }
        for count in range(50 * passes):
            step, ms = count % 50, START_S * 1000 + count % 50 * 20
            for name, kind in reversed(kinds.items()):
                message, stamp_ms, lag_ms = blank(store, kind), stamp(step, ms), 25
                if name == "/image":
                    if step % 5:
                        continue
                    vars(message).update(image_fields(rng.integers(20, 60, (36, 64, 3), np.uint8)))
                    stamp_ms, lag_ms = ms, 30
                elif kind == FRAME:
                    message.id, message.dlc = 0x330 if name != "/radar" else 0x500, 8
                    message.data = np.array(speed_frame(0, 18 + step).data, np.uint8)
                else:
                    twist = message.twist if kind == TWIST else message.twist.twist
                    twist.linear.x = (18 + step) / 3.6
                message.header.stamp.sec, message.header.stamp.nanosec = divmod(
                    stamp_ms * 10**6, 10**9
                )
                data = (store.serialize_ros1 if ros1 else store.serialize_cdr)(message, kind)
                writer.write(links[name], (START_S * 1000 + count * 20 + lag_ms) * 10**6, data)
    return path


@pytest.fixture
def replay(ihc, tmp_path, caplog):
    def run(bag, *options):
        status, out, err = ihc("replay", bag, *options, "--out", tmp_path / "out", "--overwrite")
        speeds = None if status else [frame["speed_kmh"] for frame in frames_of(tmp_path / "out")]
        return speeds, out + err + caplog.text

    return run


@pytest.mark.parametrize(
    ("kind", "storage"),
    [(TWIST, "mcap"), (COVARIANT, "sqlite"), (ODOMETRY, "ros1"), (FRAME, "mcap"), (FRAME, "ros1")],
)
def test_the_one_source_of_speed_is_used_and_named(replay, tmp_path, kind, storage):
    speeds, said = replay(write_drive(tmp_path / "d.bag", {"/car": kind}, storage))
    assert speeds == SPEEDS
    assert "speed comes from /car" in said
    # The signal map has a stalk too, which these CAN frames lack.
    reason = "unknown_stalk" if kind == FRAME else "low_speed"
    assert reason in frames_of(tmp_path / "out")[0]["reasons"]


def test_several_sources_are_listed_and_one_can_be_chosen(replay, tmp_path):
    bag = write_drive(tmp_path / "d", {"/odom": ODOMETRY, "/bus": FRAME, "/radar": FRAME})
    speeds, said = replay(bag)
    assert speeds is None
    assert "twist_topic=/odom" in said and "can_topic=/bus" in said and "/radar" not in said
    assert replay(bag, "--set", "headlamp.twist_topic=odom")[0] == SPEEDS
    assert replay(bag, "--set", "headlamp.can_topic=/bus")[0] == SPEEDS
    assert replay(bag, "--speed", 70)[0] == [70] * 10


@pytest.mark.parametrize(
    ("setting", "refused", "words"),
    [
        ("twist_topic=/typo", True, "no data on /typo"),
        ("twist_topic=/image", True, "carries sensor_msgs/Image"),
        ("can_topic=/radar", True, "no Car_Motion frame"),
        ("steering_topic=/wheel", False, "steering_topic is not used"),
        ("can_channel=can1", False, "can_channel is not used"),
        ("can=socketcan:can0", False, "headlamp.can is not used"),
    ],
)
def test_no_setting_is_silently_ignored(replay, tmp_path, setting, refused, words):
    bag = write_drive(tmp_path / "d", {"/car": TWIST, "/radar": FRAME})
    speeds, said = replay(bag, "--set", f"headlamp.{setting}")
    assert speeds == (None if refused else SPEEDS)
    assert words in said


@pytest.mark.parametrize(
    "stamp", [lambda step, ms: 0, lambda step, ms: 5000 + 20 * step, lambda step, ms: ms + 3000]
)
def test_data_on_another_clock_goes_by_the_time_of_recording(replay, tmp_path, stamp):
    speeds, said = replay(write_drive(tmp_path / "d", {"/car": TWIST}, stamp=stamp))
    assert speeds == SPEEDS
    assert "by time of recording" in said


@pytest.mark.parametrize("seed", range(4))
def test_a_few_damaged_stamps_change_nothing(replay, tmp_path, seed):
    rng = random.Random(seed)
    damaged = {step: rng.choice([0, START_S * 1000 - 7000]) for step in rng.sample(range(50), 4)}
    bag = write_drive(tmp_path / "d", {"/car": TWIST}, stamp=damaged.get)
    assert replay(bag)[0] == SPEEDS


def test_a_loop_rewinds_the_bags_own_data(replay, tmp_path):
    assert replay(write_drive(tmp_path / "d", {"/car": TWIST}, passes=2))[0] == SPEEDS * 2


def test_each_bag_of_a_batch_has_its_own_speed(ihc, tmp_path):
    bags = write_drive(tmp_path / "a", {"/car": TWIST}), write_drive(tmp_path / "b", {})
    assert ihc("replay", *bags, "--out", tmp_path / "out")[0] == 0
    assert [frames_of(tmp_path / "out" / name)[0]["speed_kmh"] for name in "ab"] == [18, 100]


def test_a_run_without_speed_in_most_frames_says_so(replay, tmp_path):
    log = write_log(
        tmp_path / "d.log",
        [speed_frame(START_S + s / 50, 655.35 if s > 9 else 80) for s in range(50)],
    )
    speeds, said = replay(write_drive(tmp_path / "d", {}), "--can-log", log)
    assert speeds == [80, 80] + [None] * 8
    assert "for want of speed (no_speed) in 80%" in said
    assert json.loads((tmp_path / "out/summary.json").read_text())["beam_frames"]["low"] >= 8


def test_check_says_where_speed_comes_from_and_how_the_clocks_align(ihc, tmp_path):
    out = ihc("check", write_drive(tmp_path / "d", {"/car": ODOMETRY}))[1]
    assert "from /car, 18 to 67 km/h" in out and "/car is aligned by header stamp" in out
