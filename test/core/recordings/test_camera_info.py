import math

import cv2
import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from ihc_core import InputError, Settings, open_source
from ihc_core.recordings.camera_info import CameraInfo, is_rectified
from ihc_core.stages.camera.geometry import Geometry
from ihc_core.stages.camera.source import open_input
from ihc_core.vision.rays import angles
from support import recordings
from support.recordings import as_message, camera_info, entries
from support.scenes import following_pictures, frames_of

FOCAL = 320 / math.tan(math.radians(30))
PLAIN = camera_info(640, 360, FOCAL)
K_BINNED = camera_info(2560, 1440, FOCAL, (319.5, 179.5), binning_x=4, binning_y=4)
ROWS_BINNED = np.array([FOCAL, 0, 319.5, 0, FOCAL / 2, 179.5, 0, 0, 1])
BARREL = {"k": camera_info(640, 360, 640)[1]["k"], "d": np.array([-0.35, 0.12, 0, 0, 0])}


def lens(info, width, height, rectified=False):
    return CameraInfo.of(as_message(info[1])).lens(width, height, rectified)


def bag_with(folder, info, topic=recordings.TOPIC, images=None, container="mcap"):
    images = following_pictures()[:8] if images is None else images
    infos = entries([info] * len(images), "/cam/camera_info")
    return recordings.write(
        folder, entries(map(recordings.png, images), topic), infos, container=container
    )


def last_vehicle(ihc, bag, *options):
    status, _, error = ihc("replay", bag, "--out", bag.parent / "out", "--overwrite", *options)
    assert status == 0, error
    (vehicle,) = frames_of(bag.parent / "out")[-1]["vehicles"]
    return vehicle["distance_m"], vehicle["azimuth_deg"], vehicle["elevation_deg"]


@settings(derandomize=True, deadline=None)
@given(
    st.tuples(st.integers(0, 900), st.integers(0, 500)),
    st.tuples(st.integers(200, 1000), st.integers(200, 500)),
    st.tuples(st.integers(0, 4), st.integers(0, 4)),
)
def test_a_pixel_of_any_roi_and_binning_looks_where_it_did_on_the_sensor(corner, size, binning):
    sensor = {"centre": (950.0, 547.0), "d": np.array([-0.2, 0.05, 0, 0, 0])}
    part = {"roi": (*corner, *size), "binning_x": binning[0], "binning_y": binning[1]}
    bins, pixel = np.maximum(binning, 1), np.array([[31.5, 17.5]])
    cut = lens(camera_info(1920, 1080, 1500, **sensor, **part), *(size // bins).tolist())
    whole = lens(camera_info(1920, 1080, 1500, **sensor), 1920, 1080)
    assert angles(cut, pixel) == pytest.approx(angles(whole, corner + pixel * bins), abs=1e-9)


@pytest.mark.parametrize(
    ("info", "topic", "container"),
    [
        (camera_info(1280, 720, FOCAL, roi=(320, 180, 640, 360)), "/cam/image_raw", "mcap"),
        (
            camera_info(2560, 720, 2 * FOCAL, roi=(640, 0, 1280, 720), binning_x=2, binning_y=2),
            "/cam/image_raw/compressed",
            "ros1",
        ),
        (camera_info(640, 360, FOCAL, **BARREL), "/cam/image_rect_color/compressed", "sqlite"),
        (
            camera_info(640, 360, FOCAL, roi=(320, 180, 640, 360), binning_x=2, binning_y=2),
            "/cam/compressed",
            "mcap_ros1",
        ),
    ],
    ids=["roi", "roi and binning", "rectified", "told as the picture's own"],
)
def test_the_same_picture_gives_the_same_car_however_its_lens_is_told(
    ihc, tmp_path, info, topic, container
):
    told = last_vehicle(ihc, bag_with(tmp_path / "told", info, topic, container=container))
    assert told == last_vehicle(ihc, bag_with(tmp_path / "plain", PLAIN))
    assert told[0] == pytest.approx(60, rel=0.2)


def test_a_run_on_an_off_centre_roi_writes_a_bag_that_replays_alike(ihc, tmp_path):
    images = [image[100:300, 240:] for image in following_pictures()[:8]]
    bag = bag_with(tmp_path, camera_info(640, 360, FOCAL, roi=(240, 100, 400, 200)), images=images)
    as_mounted = ("--set", "camera.estimate_aim=false")
    first = last_vehicle(ihc, bag, "--bag", *as_mounted)
    assert first[1] == pytest.approx(0, abs=0.3)
    assert last_vehicle(ihc, tmp_path / "out/run.mcap", *as_mounted) == first


@pytest.mark.parametrize(
    ("info", "cause"),
    [
        (K_BINNED, "principal point"),
        (camera_info(960, 540, FOCAL, (319.5, 179.5)), "principal point .* about 640×360"),
        (camera_info(640, 360, FOCAL, (479.5, 269.5)), "principal point"),
        (camera_info(640, 720, FOCAL, binning_y=2, k=ROWS_BINNED), "principal point"),
        (camera_info(640, 360, FOCAL, (0, 0)), "principal point"),
        (camera_info(640, 360, 4.0), "field of view of 178"),
        (camera_info(640, 360, 1e5), "field of view of 0.4"),
        (camera_info(1280, 720, FOCAL, roi=(900, 0, 640, 360)), "roi .* outside"),
        (camera_info(640, 480, FOCAL), "another shape"),
        (camera_info(640, 360, math.nan), "positive numbers"),
    ],
)
def test_a_calibration_that_cannot_be_true_is_refused_with_the_cause(info, cause):
    with pytest.raises(InputError, match=cause):
        lens(info, 640, 360)


@pytest.mark.parametrize("centre", [(335, 170), (319.5, 60), (230, 179.5)])
def test_a_picture_that_was_cropped_before_it_was_calibrated_is_taken(centre):
    camera = lens(camera_info(640, 360, FOCAL, centre), 640, 360)
    assert (camera.cx, camera.cy) == centre


def calibration_file(folder):
    fields = camera_info(640, 360, FOCAL, **BARREL)[1]
    names = {"camera_matrix": "k", "distortion_coefficients": "d", "projection_matrix": "p"}
    content = {name: {"data": fields[key].tolist()} for name, key in names.items()}
    (folder / "c.yaml").write_text(yaml.dump(content | {"image_width": 640, "image_height": 360}))
    return folder / "c.yaml"


def test_a_refused_calibration_decides_no_frame_until_a_file_replaces_it(ihc, tmp_path):
    bag = bag_with(tmp_path, K_BINNED, "/cam/image_rect")
    status, _, error = ihc("replay", bag, "--out", tmp_path / "out")
    assert (status, "principal point" in error) == (2, True)
    assert not list((tmp_path / "out").iterdir())
    status, out, _ = ihc("check", bag)
    assert (status, "FAIL  calibration" in out, "ok    camera" in out) == (1, True, True)
    by_file = last_vehicle(ihc, bag, "--camera-info", calibration_file(tmp_path))
    assert by_file == last_vehicle(ihc, bag_with(tmp_path / "plain", PLAIN))


def test_only_a_name_that_says_so_is_rectified():
    names = (
        "/zed/rgb/color/rect/image",
        "/cam/image_rect_raw",
        "/direct/image",
        "/cam/unrectified",
    )
    assert list(map(is_rectified, names)) == [True, True, False, False]


def test_each_picture_gets_the_camera_info_that_follows_it(tmp_path):
    images = [np.zeros((360, 640, 3), np.uint8), np.zeros((100, 640, 3), np.uint8)]
    infos = [PLAIN, camera_info(640, 360, FOCAL, roi=(0, 120, 640, 100))]
    streams = entries(map(recordings.raw, images)), entries(infos, "/cam/camera_info")
    pictures = open_source(str(recordings.write(tmp_path, *streams))).pictures
    assert [picture.calibration.cy for picture in pictures] == [179.5, 59.5]


def test_check_names_the_topic_size_rate_and_calibration(ihc, tmp_path):
    large = [cv2.resize(image, (1920, 1080)) for image in following_pictures()[:3]]
    out = ihc("check", bag_with(tmp_path, PLAIN, images=large))[1]
    assert "/cam/image_raw (sensor_msgs/CompressedImage): 1920×1080 colour, 20 frames/s" in out
    assert "/cam/camera_info: 60° wide" in out


def turned(roll, pitch, yaw):
    return Rotation.from_euler("xyz", (roll, pitch, yaw), degrees=True).as_quat()


def mounted(folder, links, container="mcap", **values):
    """The height, offset, roll, pitch and yaw that a run on such a bag would use."""
    tf = entries([("tf2_msgs/TFMessage", {"links": [link]}) for link in links], "/tf_static")
    image = entries([recordings.raw(np.zeros((36, 64, 3), np.uint8))])
    values["source"] = recordings.write(folder, image, tf, container=container)
    params = Settings().with_values({f"camera.{key}": v for key, v in values.items()}).camera
    (geometry := Geometry()).configure(params)
    camera = geometry.fit(geometry.origin_of(next(open_input(params).pictures))).camera
    turn = np.degrees([camera.roll_rad, camera.pitch_rad, camera.yaw_rad])
    return pytest.approx([camera.height_m, camera.left_m, *turn], abs=1e-4)


AXLE = ("base_footprint", "base_link", (0, 0, 0.3), turned(0, 0, 0))
BRACKET = ("/base_link", "camera_link", (1.9, -0.1, 1.15), turned(1, 2, -3))
OPTICAL = ("camera_link", "optical", (0, 0, 0), turned(-90, 0, -90))
DEFAULT = [1.3, 0, 0, 0, 0]


@pytest.mark.parametrize("container", ["mcap", "ros1"])
def test_the_mounting_comes_from_the_chain_of_static_transforms(tmp_path, container):
    assert mounted(tmp_path, [OPTICAL, AXLE, BRACKET], container) == [1.45, -0.1, 1, 2, -3]


@pytest.mark.parametrize(
    ("links", "values", "expected"),
    [
        ([BRACKET, OPTICAL], {}, [1.15, -0.1, 1, 2, -3]),
        ([AXLE, BRACKET, OPTICAL], {"base_frame": "base_link"}, [1.15, -0.1, 1, 2, -3]),
        ([("base_link", "optical", *BRACKET[2:])], {}, [1.15, -0.1, 1, 2, -3]),
        ([BRACKET, OPTICAL], {"pitch_deg": 0.5}, [1.15, -0.1, 1, 0.5, -3]),
        ([BRACKET, OPTICAL], {"use_tf_static": False}, DEFAULT),
        ([OPTICAL], {}, DEFAULT),
        ([(*BRACKET[:2], (0, 0, 0), turned(0, 2, 0)), OPTICAL], {}, [1.3, 0, 0, 2, 0]),
        ([(*BRACKET[:3], turned(0, 0, 180)), OPTICAL], {}, DEFAULT),
        ([(*BRACKET[:3], (0, 0, 0, 0)), OPTICAL], {}, DEFAULT),
        ([("optical", "camera_link", *OPTICAL[2:]), OPTICAL], {}, DEFAULT),
    ],
    ids=[
        *("base_link", "named base", "not optical", "a parameter wins", "turned off", "no chain"),
        *("no height", "looks back", "no rotation", "a circle"),
    ],
)
def test_transforms_give_only_what_they_can(tmp_path, links, values, expected):
    assert mounted(tmp_path, links, **values) == expected
