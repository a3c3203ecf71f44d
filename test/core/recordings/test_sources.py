import shutil
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from ihc_core.errors import InputError
from ihc_core.pipeline import Pipeline
from ihc_core.recordings import encodings
from ihc_core.recordings.picture import Picture
from ihc_core.recordings.sources import open_source
from ihc_core.settings import Settings
from support.bags import image_fields, write_bag
from support.scenes import following_pictures


def bayer(image, order):
    mosaic = np.zeros(image.shape[:2], image.dtype)
    for place, colour in enumerate(order):
        mosaic[place // 2 :: 2, place % 2 :: 2] = image[
            place // 2 :: 2, place % 2 :: 2, "bgr".index(colour)
        ]
    return mosaic


def yuv422(image, luma_first):
    luma, u, v = cv2.split(cv2.cvtColor(image, cv2.COLOR_BGR2YCrCb)[..., [0, 2, 1]])
    u[:, 1::2] = v[:, ::2]
    luma = (16 + luma * (219 / 255)).round().astype(np.uint8)
    return np.dstack([luma, u] if luma_first else [u, luma])


def deep(image, bits):
    return image.astype(np.uint16) << (bits - 8)


RAW = {
    "rgb8": lambda i: image_fields(i[..., ::-1], "rgb8"),
    "padded": lambda i: image_fields(i, "bgr8", padding=13),
    "bgra8": lambda i: image_fields(cv2.cvtColor(i, cv2.COLOR_BGR2BGRA), "bgra8"),
    "rgba8": lambda i: image_fields(cv2.cvtColor(i, cv2.COLOR_BGR2RGBA), "rgba8"),
    "bgr16": lambda i: image_fields(deep(i, 16), "bgr16", big_endian=True),
    "rgb12": lambda i: image_fields(deep(i[..., ::-1], 12), "rgb16"),
    "mono8": lambda i: image_fields(i.max(axis=2), "mono8"),
    "mono10": lambda i: image_fields(deep(i.max(axis=2), 10), "16UC1"),
    "uyvy": lambda i: image_fields(yuv422(i, False), "yuv422"),
    "yuyv": lambda i: image_fields(yuv422(i, True), "yuv422_yuy2"),
    **{
        o: lambda i, o=o: image_fields(bayer(i, o), f"bayer_{o}8")
        for o in ("rggb", "bggr", "gbrg", "grbg")
    },
    "bayer12": lambda i: image_fields(deep(bayer(i, "rggb"), 12), "bayer_rggb16"),
}


@pytest.mark.parametrize("name", RAW)
def test_the_same_scene_gives_the_same_decision_in_every_encoding(name):
    pipeline = Pipeline(Settings().with_values({"headlamp.speed_kmh": 80}))
    for index, image in enumerate(following_pictures()[:12]):
        decoded = encodings.from_raw(SimpleNamespace(**RAW[name](image)))
        result = pipeline.process(Picture(index * 33_333_333, decoded))
    # Without colour, tail lamps may pass for headlamps.
    kinds = ("preceding",) if decoded.ndim == 3 else ("preceding", "oncoming")
    assert result.command.beam == "adaptive" and result.command.reasons[0] in kinds
    assert result.vehicles.distance_m.min() == pytest.approx(60, rel=0.2)
    assert (
        np.abs(
            result.frame.image.astype(int) - (image if decoded.ndim == 3 else image.max(axis=2))
        ).mean()
        < 4
    )


@pytest.mark.parametrize(
    "spelling", ["png", "PNG", "", "bgr8; png compressed bgr8", "rgb8; png compressed bgr8"]
)
def test_compressed_formats_are_read_however_they_are_spelled(spelling):
    image = following_pictures()[0]
    message = SimpleNamespace(format=spelling, data=cv2.imencode(".png", image)[1].ravel())
    assert np.array_equal(encodings.from_compressed(message), image)


def test_a_compressed_bayer_image_is_demosaiced():
    red = np.zeros((8, 8, 3), np.uint8) + np.uint8([0, 0, 200])
    data = cv2.imencode(".png", bayer(red, "grbg"))[1].ravel()
    assert np.array_equal(
        encodings.from_compressed(
            SimpleNamespace(format="bayer_grbg8; png compressed ", data=data)
        ),
        red,
    )


def test_an_oversized_image_is_refused_before_it_is_decoded():
    header = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + (60_000).to_bytes(4, "big") * 2
    with pytest.raises(InputError, match="limit"):
        encodings.from_compressed(SimpleNamespace(format="png", data=header))


def pictures(path, topic=""):
    return list(open_source(str(path), topic).pictures)


def test_a_folder_is_read_in_natural_order(following):
    assert all(
        np.array_equal(p.image, image)
        for p, image in zip(pictures(following), following_pictures(), strict=True)
    )


@pytest.mark.parametrize("storage", ["sqlite", "mcap", "ros1"])
def test_bags_give_their_images_times_and_calibration(tmp_path, storage):
    write_bag(tmp_path / "drive.bag", following_pictures()[:3], storage, focal=500)
    read = pictures(tmp_path / "drive.bag")
    assert np.array_equal(read[2].image, following_pictures()[2])
    assert [p.stamp_ns for p in read] == [100 * 10**9 + n for n in (0, 33_333_333, 66_666_667)]
    assert read[0].calibration.fx == 500


@pytest.mark.parametrize("storage", ["sqlite", "mcap", "ros1"])
def test_a_bag_cut_short_gives_what_is_there_with_a_warning(tmp_path, storage, caplog):
    path = tmp_path / "drive.bag"
    write_bag(path, following_pictures()[:12], storage)
    file = path if path.is_file() else max(path.iterdir(), key=lambda f: f.stat().st_size)
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 6 // 10])
    read = [picture for picture in pictures(file) if picture.image is not None]
    assert 3 <= len(read) < 12
    assert np.array_equal(read[2].image, following_pictures()[2])
    assert "cut short" in caplog.text


def test_a_split_bag_is_read_in_order(tmp_path):
    (tmp_path / "split").mkdir()
    for part in (2, 10):
        write_bag(tmp_path / f"p{part}", following_pictures()[:2], "mcap", start_s=part)
        shutil.copy(
            next((tmp_path / f"p{part}").glob("*.mcap")), tmp_path / "split" / f"drive_{part}.mcap"
        )
    assert [picture.stamp_ns // 10**9 for picture in pictures(tmp_path / "split")] == [2, 2, 10, 10]


def test_a_variable_frame_rate_keeps_its_times(tmp_path, following):
    import subprocess

    from ihc_core.outputs.video import encoder

    uneven = ["-vf", "setpts='(N+3*gte(N,5)*(N-4))/25/TB'", "-fps_mode", "vfr", "-frames:v", "8"]
    subprocess.run(
        [encoder(), "-v", "error", "-i", following / "%d.png", *uneven, tmp_path / "v.mkv"],
        check=True,
    )
    assert (
        np.diff([p.stamp_ns for p in pictures(tmp_path / "v.mkv")]).tolist()
        == [40e6] * 4 + [160e6] * 3
    )


@pytest.mark.parametrize(
    ("bag", "count"),
    [("amber/soccer_goal", 2), ("ros2bag-tools/images.bag", 3)],
)
def test_other_projects_bags_are_replayed(data, ihc, tmp_path, bag, count):
    status, out, _ = ihc("replay", data / "bags" / bag, "--out", tmp_path)
    assert (status, out.split()[0]) == (0, str(count))


@pytest.mark.parametrize("bag", ["spot/raw.bag", "spot/compressed.bag", "robologs/tiny.bag"])
def test_several_image_topics_are_listed_and_each_can_be_chosen(data, bag):
    with pytest.raises(InputError, match=r"image topics .*choose one with --topic") as refusal:
        pictures(data / "bags" / bag)
    for topic in str(refusal.value).split("(")[1].split(")")[0].split(", "):
        assert all(
            p.image is not None or "depth" in p.problem
            for p in pictures(data / "bags" / bag, topic)
        )


@pytest.mark.parametrize(
    ("bag", "cause"),
    [
        ("bagel/db3_zstd", "no images"),
        ("bagel/mcap_zstd", "no images"),
        ("rosbag2/talker", "no images"),
        ("rosbags-rs/test_bag_mcap", "too few"),
    ],
)
def test_unusable_bags_are_refused_with_their_cause(data, ihc, tmp_path, bag, cause):
    topic = ["--topic", "/test/sensor_msgs/image"] * ("rosbags" in bag)
    status, _, error = ihc("replay", data / "bags" / bag, *topic, "--out", tmp_path)
    assert status == 2
    assert cause in error
