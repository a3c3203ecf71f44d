"""Logs that a spreadsheet has rewritten, or that were cut short or damaged."""

import random

import numpy as np
import pytest

from ihc_core import InputError, open_source
from ihc_core.recordings.can_log import CanLog
from ihc_core.stages.camera.aim_file import read_aim
from support import recordings
from support.can_logs import START_S, speed_frame, write_log

BYTES = [f"D{n}" for n in range(1, 9)]


def savvycan(path, time, separator=",", order=BYTES):
    rows = [["Time Stamp", "ID", "Extended", "Dir", "Bus", "LEN", *order]]
    rows += [
        [time(n * 20_000), "00000330", "false", "Rx", "0", "8", *(f"0{name[1]}" for name in order)]
        for n in range(60)
    ]
    path.write_text("".join(separator.join(row) + "\n" for row in rows))
    return list(CanLog(path).frames())


@pytest.mark.parametrize(
    ("time", "separator", "order"),
    [
        (lambda us: f"{us:.5E}", ",", BYTES),
        (lambda us: f'"{us:,}"', ",", BYTES),
        (lambda us: f"{us:,}".replace(",", "."), ";", BYTES),
        (lambda us: f"{us / 1e6:.3f}".replace(".", ","), ";", BYTES),
        (lambda us: f"{us / 1e6:.6f}", ",", BYTES),
        (str, "\t", BYTES),
        (str, ",", BYTES[::-1]),
    ],
)
def test_a_table_is_read_however_its_numbers_and_columns_are_written(
    tmp_path, time, separator, order
):
    frames = savvycan(tmp_path / "log.csv", time, separator, order)
    assert [frame.timestamp for frame in frames] == pytest.approx(np.arange(60) * 0.02)
    assert {bytes(frame.data) for frame in frames} == {bytes(range(1, 9))}


@pytest.mark.parametrize(
    ("heading", "time"),
    [
        ("time_ms", lambda us: f'"{100_000 + us // 1000:,}"'),
        ("time_ms", lambda us: f"{100 + us / 1000:.3f}"),
        ("time_us", lambda us: f'"{100_000 + us:,}"'),
        ("timestamp", lambda us: f"{100_000 + us:.5E}"),
        ("timestamp", lambda us: f'"{100_000 + us:,}"'),
        ("timestamp", lambda us: str(100_000 + us // 1000)),
        ("timestamp", lambda us: f'"{100 + us / 1e6:.3f}"'.replace(".", ",")),
    ],
)
def test_an_ambiguous_time_is_read_so_that_frames_repeat_as_on_a_bus(tmp_path, heading, time):
    rows = "".join(f"{time(n * 20_000)},330,0102\n" for n in range(40))
    (tmp_path / "log.csv").write_text(f"{heading},id,data\n{rows}")
    times = [frame.timestamp for frame in CanLog(tmp_path / "log.csv").frames()]
    assert np.diff(times) == pytest.approx([0.02] * 39)


def test_three_decimals_are_not_taken_for_thousands(tmp_path):
    frames = savvycan(tmp_path / "log.csv", lambda us: f"{100 + us / 1e6:.3f}")
    assert frames[-1].timestamp == pytest.approx(101.18)


@pytest.mark.parametrize("start_s", [START_S, 120_000])
def test_times_that_were_rounded_away_are_refused(tmp_path, start_s):
    with pytest.raises(InputError, match="times are rounded"):
        savvycan(tmp_path / "log.csv", lambda us: f"{start_s * 10**6 + us:.5E}")


def written(path, form):
    pytest.importorskip("asammdf" if form == "mf4" else "can")
    write_log(path, [speed_frame(START_S + n / 50, n % 200) for n in range(3000)], form)
    return path.read_bytes()


@pytest.mark.parametrize("form", ["mf4", "blf"])
def test_a_cut_log_gives_what_is_there_and_says_so(tmp_path, caplog, capfd, form):
    path = tmp_path / "log"
    whole = written(path, form)
    expected = [(frame.timestamp, frame.data) for frame in CanLog(path).frames()]
    assert "cut short" not in caplog.text
    path.write_bytes(whole[: len(whole) // 2])
    found = [(frame.timestamp, frame.data) for frame in CanLog(path).frames()]
    assert len(found) > 1000 and [data for _, data in found] == [
        data for _, data in expected[: len(found)]
    ]
    assert found[-1][0] == pytest.approx(expected[len(found) - 1][0], abs=1e-3)
    assert "cut short" in caplog.text
    assert "Traceback" not in "".join(capfd.readouterr())


def test_a_damaged_mf4_never_ends_in_a_traceback(tmp_path, capfd):
    whole, rng = written(tmp_path / "log", "mf4"), random.Random(0)
    for number in range(12):
        place = rng.randrange(len(whole))
        (path := tmp_path / str(number)).write_bytes(
            whole[:place] + b"\xff" * 40 + whole[place + 40 :]
        )
        try:
            assert next(CanLog(path).frames()).arbitration_id == 0x330
        except InputError as error:
            assert "holds no CAN frames" in str(error)
    assert "Traceback" not in "".join(capfd.readouterr())


def test_a_bag_that_was_cut_in_its_only_chunk_gives_the_pictures_before_the_cut(tmp_path, caplog):
    images = np.random.default_rng(0).integers(0, 255, (12, 120, 160), np.uint8)
    stream = recordings.entries(recordings.raw(image, "mono8") for image in images)
    path = recordings.write(tmp_path, stream, chunk_size=1 << 20)
    path.write_bytes(path.read_bytes()[:200_000])
    pictures = [picture.image for picture in open_source(str(path)).pictures]
    assert len(pictures) >= 6 and np.array_equal(pictures, images[: len(pictures)])
    assert "cut short" in caplog.text


@pytest.mark.parametrize("yaw", ["9" * 400, "[1]", "!!int ''", "!!timestamp x", ".nan", "\0"])
def test_a_damaged_aim_file_costs_only_the_head_start(tmp_path, caplog, yaw):
    (tmp_path / "aim.yaml").write_text(f"format: 1\nyaw_deg: {yaw}\npitch_deg: 0\n")
    assert read_aim(str(tmp_path / "aim.yaml")) is None
    assert "holds no aim" in caplog.text
