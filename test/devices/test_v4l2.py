"""The camera against vivid, the kernel's own test driver."""

import contextlib
import itertools
import os
import time
from pathlib import Path

import numpy as np
import pytest

from ihc_core.errors import InputError
from ihc_core.recordings.v4l2.capture import Capture
from ihc_core.recordings.v4l2.controls import Controls
from ihc_core.settings import Settings
from ihc_core.stages.camera.source import device_wishes

DEVICE, PLANAR_DEVICE = "/dev/video0", "/dev/video1"
DRIVER = Path("/sys/bus/platform/drivers/vivid")
#: Small, so that the emulated driver keeps up.
SMALL = {"width_px": 320, "height_px": 180, "fps": 10}
#: vivid's picture is 75% bars: white, yellow, cyan, green, magenta, red, blue and black. As BGR:
BARS = 191 * np.array(
    [(1, 1, 1), (0, 1, 1), (1, 1, 0), (0, 1, 0), (1, 0, 1), (0, 0, 1), (1, 0, 0), (0, 0, 0)]
)


@pytest.fixture(scope="module", autouse=True)
def _vivid(modprobe):
    modprobe("vivid n_devs=2 node_types=0x1,0x1 multiplanar=1,2 num_inputs=1,1 input_types=0,0")


def wishes(**values):
    named = {f"camera.device_{name}": value for name, value in values.items()}
    return device_wishes(Settings().with_values(named).camera)


def camera(device=DEVICE, **values):
    return contextlib.closing(Capture(device, wishes(**values)).source().pictures)


def good(pictures, count=1):
    found = (p for p in itertools.islice(pictures, count + 40) if p.image is not None)
    taken = list(itertools.islice(found, count))
    assert len(taken) == count
    return taken


@contextlib.contextmanager
def controls():
    device = os.open(DEVICE, os.O_RDWR)
    try:
        yield Controls(device, DEVICE)
    finally:
        os.close(device)


def test_a_device_keeps_the_format_that_it_was_left_in():
    with camera(width_px=1280, height_px=720, format="grey") as pictures:
        good(pictures)
    with camera() as pictures:
        assert good(pictures)[0].image.shape == (720, 1280)


@pytest.mark.parametrize(
    ("device", "name"),
    [
        *itertools.product([DEVICE], ["YUYV", "UYVY", "RGB3", "XR24", "NV12", "NV21", "YU12"]),
        *itertools.product([DEVICE], ["RGGB", "GRBG", "BG12"]),
        (PLANAR_DEVICE, "NV12"),
    ],
)
def test_each_pixel_format_gives_the_drivers_colour_bars(device, name):
    with camera(device, **SMALL, format=name) as pictures:
        image = good(pictures)[0].image
    assert image.shape == (180, 320, 3)
    scale = 16 if name == "BG12" else 1
    assert image[170, 20::40] / scale == pytest.approx(BARS, abs=25)


def test_a_format_that_cannot_be_read_is_replaced_or_refused(monkeypatch):
    from ihc_core.recordings.v4l2 import stream

    with camera(**SMALL, format="UYVY") as pictures:
        good(pictures)
    monkeypatch.delitem(stream.FORMATS, "UYVY")
    with camera(format="UYVY") as pictures, pytest.raises(InputError, match="one of YUYV"):
        next(pictures)
    with camera() as pictures:
        assert good(pictures)[0].image[170, 20::40] == pytest.approx(BARS, abs=25)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"width_px": 1000, "height_px": 700}, "nearest that it has is 1280×720"),
        ({"gain": 300}, "takes gain from 0 to 255"),
        ({"exposure_ms": 5}, "no standard control for its exposure"),
        ({"controls": "britness=3"}, "did you mean brightness"),
    ],
)
def test_what_the_device_cannot_do_is_refused(values, message):
    with camera(**SMALL | values) as pictures, pytest.raises(InputError, match=message):
        next(pictures)


def test_controls_reach_the_driver_at_the_start_and_while_it_streams():
    capture = Capture(DEVICE, wishes(**SMALL, format="YUYV", gain=77))
    with contextlib.closing(capture.source().pictures) as pictures, controls() as driver:
        assert good(pictures)[0].image[170, 20::40] == pytest.approx(BARS, abs=25)
        assert (driver.value("gain_automatic"), driver.value("gain")) == (0, 77)
        capture.adjust(wishes(**SMALL, format="YUYV", gain=20, controls="brightness=60"))
        assert driver.value("gain") == 20
        assert good(pictures, 6)[-1].image[170, 20].max() < 140
        driver.apply(0, -1, "brightness=128")


def test_a_pause_loses_no_frame_and_stamps_are_the_drivers():
    with controls() as driver:
        driver.apply(0, -1, "timestamp_source=1")  # The start of the exposure.
    with camera(**SMALL | {"fps": 2}, format="GREY") as pictures:
        taken = good(pictures, 2)
        time.sleep(0.8)
        taken += good(pictures)
        read_s = time.monotonic()
        taken += good(pictures)
    assert [picture.lost for picture in taken] == [0] * 4
    assert np.diff([picture.stamp_ns for picture in taken]) / 1e9 == pytest.approx(0.5, abs=0.2)
    assert read_s - taken[2].captured_s > 0.2
    assert abs(taken[-1].stamp_ns / 1e9 - time.time()) < 5


def test_a_backlog_is_passed_over_and_counted():
    with camera(**SMALL, format="GREY") as pictures:
        (first,) = good(pictures)
        time.sleep(1.5)
        later = good(pictures, 3)
    assert later[0].lost >= 2
    periods = (later[-1].stamp_ns - first.stamp_ns) / 1e8
    assert sum(1 + picture.lost for picture in later) == pytest.approx(periods, abs=1.5)


def test_a_damaged_frame_is_a_problem_and_the_stream_goes_on():
    with camera(**SMALL) as pictures, controls() as driver:
        good(pictures)
        driver.apply(0, -1, "inject_v4l2_buf_flag_error=1")
        problems = [picture.problem for picture in itertools.islice(pictures, 8)]
    assert sum("damaged" in problem for problem in problems) == 1
    assert not problems[-1]


def test_a_busy_device_says_so():
    with camera(**SMALL) as first, camera() as second:
        good(first)
        assert "another program is using it" in next(second).problem


def test_an_unplugged_camera_comes_back_in_its_mode_with_its_controls():
    with camera(**SMALL, format="GREY") as pictures:
        good(pictures)
    with camera(gain=33) as pictures:
        (before,) = good(pictures)
        (DRIVER / "unbind").write_text("vivid.0")
        problems = [picture.problem for picture in itertools.islice(pictures, 8)]
        assert "is it plugged in?" in problems[-1]
        (DRIVER / "bind").write_text("vivid.0")
        (after,) = good(pictures)
        with controls() as driver:
            assert driver.value("gain") == 33
    assert after.image.shape == (180, 320)
    assert after.stamp_ns > before.stamp_ns
