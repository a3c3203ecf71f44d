"""Videos, folders and V4L2 buffers as cameras in the field make them."""

from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from ihc_core import open_source
from ihc_core.recordings.interlacing import Deinterlacer
from ihc_core.recordings.v4l2.capture import DriverClock
from ihc_core.recordings.v4l2.pixel_formats import Unpacking
from support import recordings


def read(path):
    return list(open_source(str(path)).pictures)


def lamp_at(x):
    image = np.zeros((48, 64, 3), np.uint8)
    image[16:28, x : x + 6] = 255
    return image


def woven(first, second, is_top_first=True):
    frame = second.copy()
    frame[1 - is_top_first :: 2] = first[1 - is_top_first :: 2]
    return frame


@pytest.mark.parametrize("is_top_first", [True, False])
def test_an_interlaced_video_shows_a_moving_lamp_once_and_where_it_was_first(
    tmp_path, is_top_first
):
    frames = [woven(lamp_at(x), lamp_at(x + 10), is_top_first) for x in (4, 24, 44)]
    path = recordings.write_video(
        tmp_path / "a.mkv", frames, fields="tff" if is_top_first else "bff"
    )
    for picture, x in zip(read(path), (4, 24, 44), strict=True):
        assert np.array_equal(picture.image[17:27], lamp_at(x)[17:27])


def test_a_lamp_of_one_row_is_no_comb():
    image = np.zeros((48, 64), np.uint8)
    image[21, 5:60] = 255
    assert np.array_equal(Deinterlacer()(image), image)


def test_a_bayer_picture_in_a_video_packet_gets_its_colour_back(tmp_path):
    mosaic = np.zeros((48, 64, 3), np.uint8)
    mosaic[::2, ::2] = 200
    (_, data), *_ = recordings.encoded([mosaic], "libx264rgb", "bgr24", qp="0")
    message = recordings.packet(data, "h264;nv12;mono8;bayer_rggb8")
    (picture,) = read(recordings.write(tmp_path, recordings.entries([message])))
    assert picture.image[20, 20].tolist() == pytest.approx([0, 0, 200], abs=2)


def folder_of(tmp_path, names):
    (folder := tmp_path / "data").mkdir()
    for number, name in enumerate(names):
        cv2.imwrite(str(folder / f"{name}.png"), np.full((4, 4), number, np.uint8))
    return folder


@pytest.mark.parametrize(
    ("names", "step_s"),
    [
        (["1700000000.0", "1700000000.05", "1700000000.1", "1700000000.15"], 0.05),
        ([f"cam2_{1700000000000 + 100 * n}" for n in range(4)], 0.1),
        ([1403636579763555584 + 50_000_000 * n for n in range(4)], 0.05),
        (["0.96", "1", "1.04", "1.08"], 0.04),
        (["frame8", "frame9", "frame10", "frame11"], 1 / 30),
        (["take1.8", "take1.9", "take1.10", "take1.11"], 1 / 30),
    ],
)
def test_names_give_the_order_and_where_they_are_times_the_times(tmp_path, caplog, names, step_s):
    caplog.set_level("INFO")
    pictures = read(folder_of(tmp_path, names))
    assert [picture.image[0, 0] for picture in pictures] == [0, 1, 2, 3]
    assert np.diff([picture.stamp_ns for picture in pictures]) / 1e9 == pytest.approx(step_s)
    assert ("assuming 30" in caplog.text) == (step_s == 1 / 30)


def test_a_list_of_times_beside_the_folder_is_used_if_it_fits(tmp_path, caplog):
    folder, listed = folder_of(tmp_path, range(3)), tmp_path / "timestamps.txt"
    listed.write_text("".join(f"2023-11-14 22:13:20.{n}00000000\n" for n in range(3)))
    assert [p.stamp_ns - recordings.START_NS for p in read(folder)] == [0, 10**8, 2 * 10**8]
    assert list(open_source(str(folder), fps=20).pictures)[1].stamp_ns == 5 * 10**7
    listed.write_text("0.0\n0.1\n")
    assert read(folder)[1].stamp_ns == 33_333_333
    assert "a rising time for each of 3 pictures" in caplog.text


def unpacking(name, step, quantization=0, colorspace=8):
    code = int.from_bytes(name.ljust(4).encode(), "little")
    told = {"field": 1, "colorspace": colorspace, "quantization": quantization}
    return Unpacking(
        SimpleNamespace(pixelformat=code, width=4, height=2, bytesperline=step, **told)
    )


@pytest.mark.parametrize(
    ("name", "step", "data"),
    [("YUYV", 8, [20, 128] * 8), ("UYVY", 8, [128, 20] * 8), ("NV12", 4, [20] * 8 + [128] * 4)],
)
def test_a_faint_light_in_full_range_yuv_stays_as_bright(name, step, data):
    told = ({}, {"quantization": 1}, {"colorspace": 7}, {"colorspace": 7, "quantization": 2})
    greys = [unpacking(name, step, **each).pixels(bytes(data))[0, 0].tolist() for each in told]
    assert greys == [[level] * 3 for level in (5, 20, 20, 5)]


def test_a_format_names_its_depth_and_grey_may_be_limited():
    depths = [unpacking(name, 8).bit_depth for name in ("Y10", "RG12", "BYR2", "NV12", "GREY")]
    assert depths == [10, 12, 16, 0, 0]
    assert [unpacking("GREY", 4, q).pixels(bytes([16] * 8))[0, 0] for q in (0, 2)] == [16, 0]


def test_stamps_that_run_ahead_of_our_clock_still_show_an_old_frames_age():
    clock, second, ahead = DriverClock(), 10**9, 30 * 10**9
    assert clock.ours(100 * second + ahead, 100 * second) == 100 * second
    assert clock.ours(101 * second + ahead, 103 * second) == pytest.approx(101 * second, abs=10**6)
    assert DriverClock().ours(99 * second, 100 * second) == 99 * second
