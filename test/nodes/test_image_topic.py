"""The camera's subscription, against real publishers in this process."""

import array
import os
import subprocess
import sys
import time

import numpy as np
import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, RegionOfInterest

from ihc_core import Settings
from ihc_core.errors import InputError
from ihc_core.records import Scene
from ihc_nodes.dds.shared_memory import other_users
from ihc_nodes.nodes.frame_age import FrameAge
from ihc_nodes.nodes.image_topic import ImageTopic
from ihc_nodes.nodes.messages import set_header
from ihc_nodes.nodes.node import LATCHED, IhcNode
from ihc_nodes.nodes.transforms import tf_message
from ihc_nodes.nodes.viewer import image_message
from support import recordings
from support.rig import wait_for

GREY = np.full((36, 64, 3), 100, np.uint8)


class Bench:
    def __init__(self, node):
        self.node, self.pictures, self.ages_s = node, [], []
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def listen(self, kind, topic="/cam/image_raw", **values):
        values = {f"camera.{key}": value for key, value in (values | {"topic": topic}).items()}
        self.publisher = self.node.create_publisher(kind, topic, 10)
        ImageTopic(self.node, Settings().with_values(values).camera, self._keep)
        self.spin_until(self.publisher.get_subscription_count)

    def _keep(self, picture, arrival_s):
        self.pictures.append(picture)
        self.ages_s.append(arrival_s - (picture.captured_s or arrival_s))

    def spin_until(self, condition):
        wait_for(lambda: self._executor.spin_once(0.01) or condition(), "the subscription answer")

    def spin_for(self, seconds):
        until_s = time.monotonic() + seconds
        self.spin_until(lambda: time.monotonic() > until_s)

    def show(self, message):
        count = len(self.pictures)
        self.publisher.publish(message)
        self.spin_until(lambda: len(self.pictures) > count)
        return self.pictures[-1]

    def show_until(self, message, condition):
        self.spin_until(
            lambda: (
                self.publisher.publish(message) or (self.pictures and condition(self.pictures[-1]))
            )
        )


@pytest.fixture
def bench():
    rclpy.init(args=[])
    node = IhcNode("bench")
    yield Bench(node)
    node.destroy_node()
    rclpy.try_shutdown()


def stamped(stamp_ns):
    return image_message(GREY, Scene(stamp_ns=stamp_ns), "optical")


def test_nv12_comes_through_the_bridge(bench):
    red = np.zeros_like(GREY) + np.uint8([30, 30, 200])
    fields = recordings.yuv420(red, "nv12", padding=16)
    bench.listen(Image)
    picture = bench.show(Image(**fields | {"data": array.array("B", fields["data"])}))
    assert np.abs(picture.image.astype(int) - red).max() <= 2


def test_a_backlog_of_video_is_decoded_and_only_its_newest_picture_is_shown(bench):
    images = [GREY + 10 * index for index in range(8)]
    bench.listen(CompressedImage, "/cam/image_raw/compressed")
    packets = recordings.encoded(images, "libx264rgb", "bgr24", qp="0", tune="zerolatency")
    for number, data in packets:
        message = CompressedImage(format="h264", data=array.array("B", data))
        set_header(message.header, (number + 1) * 10**8)
        bench.publisher.publish(message)
        if number == 3:
            time.sleep(0.2)
        if number >= 3:
            bench.spin_for(0.2)
    assert (bench.pictures[0].lost, bench.pictures[0].stamp_ns) == (3, 4 * 10**8)
    for picture in bench.pictures:
        assert np.array_equal(picture.image, images[picture.stamp_ns // 10**8 - 1])


def test_a_topic_of_another_type_is_refused_by_name(bench):
    with pytest.raises(InputError, match="carries sensor_msgs/RegionOfInterest"):
        bench.listen(RegionOfInterest)


def test_a_calibration_that_was_published_once_is_there_for_the_first_picture(bench):
    fields = recordings.camera_info(256, 144, 200.0, binning_x=2, binning_y=2)[1]
    roi = RegionOfInterest(x_offset=100, y_offset=20, width=128, height=72)
    info = CameraInfo(**fields | {"roi": roi, "d": [-0.3, 0.0, 0.0, 0.0, 0.0]})
    bench.node.create_publisher(CameraInfo, "/cam/camera_info", LATCHED).publish(info)
    bench.listen(Image, "/cam/image_rect")
    bench.show_until(stamped(10**9), bool)
    lens = bench.pictures[0].calibration
    assert (lens.fx, lens.cx, lens.cy, any(lens.distortion)) == (100, 13.5, 25.5, False)


def test_a_missing_stamp_stays_on_the_cameras_clock(bench):
    bench.listen(Image)
    times_s = [bench.show(stamped(seconds * 10**9)).stamp_ns / 1e9 for seconds in (100, 0, 100)]
    assert 100 == times_s[0] < times_s[1] < times_s[2] < 110
    assert (bench.pictures[-1].mended_stamps, bench.ages_s) == (2, [0, 0, 0])


@pytest.mark.parametrize("counts", [True, False])
def test_a_frame_is_as_old_as_its_stamp_says(bench, counts):
    bench.listen(Image, count_stamp_age=counts)
    bench.show(stamped(time.time_ns()))
    bench.show(stamped(time.time_ns() - 3 * 10**9))
    assert bench.ages_s[1] >= 3 if counts else bench.ages_s == [0, 0]


@pytest.mark.parametrize(
    ("stamps_s", "ages_s"),
    [
        ([999.95, 1000.7, 1002.01], [0.05, 0.3, 0]),
        ([100, 101, 102], [0, 0, 0]),
        ([999.95, 999.95, 0], [0.05, 0.05, 0.05]),
        ([991, 991.1, 991.2], [9, 9.9, 10.8]),
        ([999.95, 100, 101], [0.05, 0, 0]),
    ],
    ids=["ours", "a bag's", "no new stamp", "a growing backlog", "a bag after the camera"],
)
def test_only_stamps_on_our_clock_have_an_age(stamps_s, ages_s):
    age = FrameAge()
    found = [age.of(round(stamp * 1e9), 1000 + n, 50 + n) for n, stamp in enumerate(stamps_s)]
    assert found == pytest.approx(ages_s)


@pytest.mark.skipif(not tf_message(), reason="needs tf2_msgs, from a ROS installation")
def test_the_mounting_comes_from_tf_static(bench):
    from geometry_msgs.msg import Quaternion, TransformStamped

    link = TransformStamped(child_frame_id="optical")
    link.header.frame_id, link.transform.translation.z = "base_link", 1.5
    link.transform.rotation = Quaternion(x=-0.5, y=0.5, z=-0.5, w=0.5)
    publisher = bench.node.create_publisher(tf_message(), "/tf_static", LATCHED)
    publisher.publish(tf_message()(transforms=[link]))
    bench.listen(Image)
    bench.show_until(stamped(10**9), lambda picture: picture.mounting)
    mounting = bench.pictures[-1].mounting
    assert (mounting.height_m, mounting.pitch_deg, mounting.roll_deg) == (1.5, 0, 0)


DRIVER = """
import os, sys, rclpy
# Whatever a node loads is loaded first, since the other user may not read this installation.
rclpy.init(); rclpy.create_node("warm", enable_rosout=False).destroy_node(); rclpy.shutdown()
os.environ["ROS_DOMAIN_ID"] = sys.argv[1]
os.setuid(65534)
rclpy.init(); node = rclpy.create_node("driver", enable_rosout=False)
print("ready", flush=True)
sys.stdin.read()
node.destroy_node(); rclpy.shutdown()
"""


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to start a node as another user")
def test_a_node_of_another_user_in_our_domain_is_named(monkeypatch):
    domain = str(int(os.environ["ROS_DOMAIN_ID"]) % 15 + 1)
    command = [sys.executable, "-c", DRIVER, domain]
    quiet = os.environ | {"ROS_LOG_DIR": "/tmp"}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=quiet
    ) as driver:
        try:
            assert driver.stdout.readline() == b"ready\n"
            assert not other_users()
            monkeypatch.setenv("ROS_DOMAIN_ID", domain)
            assert "run as nobody, and ihc as root" in other_users()
            driver.communicate(timeout=20)
        finally:
            driver.kill()
    assert not other_users()
