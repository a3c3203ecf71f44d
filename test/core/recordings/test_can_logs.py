import itertools
import logging
import math
import random
import tracemalloc
from datetime import datetime

import can
import pytest

from ihc_core.errors import InputError
from ihc_core.recordings.can_formats import asc, read_frames
from ihc_core.recordings.can_log import CanLog
from ihc_core.records import Scene
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.stage import Headlamp
from support.can_logs import FORMS, PACKINGS, START_S, speed_frame, write_log


@pytest.fixture(params=FORMS)
def form(request):
    if request.param == "mf4":
        pytest.importorskip("asammdf", reason="needs the lab extra")
    return request.param


def speeds(path, times, start_s=START_S, **params):
    """What the headlamp knows at pictures of these times."""
    headlamp, seen = Headlamp(HeadlampParams(can_log=str(path), **params)), []
    steps = (abs(later - earlier) for earlier, later in itertools.pairwise(times))
    for now_s, t in zip(itertools.accumulate(steps, initial=0), times, strict=True):
        headlamp.play_log(Scene(t=t, stamp_ns=start_s * 10**9 + round(t * 1e9)), now_s)
        seen.append(round(headlamp.state(now_s).speed_mps * 3.6, 2))
    return seen


def ramp(start_s=START_S, channel="can0", kmh=50):
    """One km/h more every 20 ms."""
    return [speed_frame(start_s + step / 50, kmh + step, channel) for step in range(100)]


@pytest.mark.parametrize("seed", range(3))
def test_a_drive_gives_the_same_speeds_in_every_form_and_packing(tmp_path, form, seed):
    rng = random.Random(f"{form} {seed}")
    frames, told, ms = [], [], 0
    for _ in range(80):
        told.append((ms, rng.randrange(25000) / 100))
        frames.append(speed_frame(START_S + ms / 1e3, told[-1][1]))
        for _ in range(rng.randrange(3)):  # Other traffic, also with our number in 29 bits.
            number, extended = rng.choice([(0x330, True), (0x18FEF100, True), (0x25, False)])
            data = rng.randbytes(rng.randint(1, 8))
            frames.append(
                can.Message(frames[-1].timestamp, number, extended, data=data, channel="can0")
            )
        ms += rng.randint(5, 60)
    path = write_log(tmp_path / "drive", frames, form, rng.choice(PACKINGS))
    pictures = range(0, told[-1][0], 50)
    expected = [[kmh for at, kmh in told if at <= picture][-1] for picture in pictures]
    assert speeds(path, [picture / 1e3 for picture in pictures]) == expected


@pytest.mark.parametrize("packing", PACKINGS)
def test_each_packing_is_opened(tmp_path, packing):
    assert speeds(write_log(tmp_path / "drive", ramp(), "blf", packing), [0, 1]) == [50, 100]


@pytest.mark.parametrize("form", ["log", "asc", "blf", "trc", "candump -td", "savvycan", "canedge"])
def test_two_channels_are_never_merged(tmp_path, form):
    frames = sorted(ramp() + ramp(channel="can1", kmh=200), key=lambda frame: frame.timestamp)
    path = write_log(tmp_path / "drive", frames, form)
    first, second = {"asc": "12", "blf": "12", "trc": "12", "savvycan": "01", "canedge": "01"}.get(
        form, ("can0", "can1")
    )
    with pytest.raises(InputError, match=rf"2 channels \({first}, {second}\).*--can-channel"):
        speeds(path, [0])
    assert speeds(path, [0, 1], can_channel=second) == [200, 250]
    with pytest.raises(InputError, match=f"no channel 7, only {first}, {second}"):
        speeds(path, [0], can_channel="7")


def test_the_one_channel_with_the_speed_is_chosen_and_the_others_stalk_ignored(tmp_path, caplog):
    caplog.set_level(logging.INFO, "ihc")
    stalk = can.Message(START_S, 0x331, False, data=[2], channel="can1")
    headlamp = Headlamp(HeadlampParams(can_log=str(write_log(tmp_path / "d", [stalk, *ramp()]))))
    headlamp.play_log(Scene(stamp_ns=START_S * 10**9), 0)
    assert headlamp.state(0).stalk == "lost"
    assert "using channel can0" in caplog.text


@pytest.mark.parametrize(("hours", "form"), [(1, "asc"), (-9, "candump -tA -x"), (5.5, "trc")])
def test_a_log_from_another_time_zone_is_named_and_moved(tmp_path, caplog, hours, form):
    path = write_log(tmp_path / "drive", ramp(START_S + hours * 3600 - 1), form)
    assert speeds(path, [0]) == [100]
    assert "time zone" in caplog.text and f"--can-offset {-hours * 3600:g}" in caplog.text
    caplog.clear()
    assert speeds(path, [0], can_offset_s=-hours * 3600) == [100]
    assert "time zone" not in caplog.text


@pytest.mark.parametrize(
    ("pictures_s", "offset_s", "kmh"),
    [
        (START_S, 0.4, 80),
        (START_S, -0.4, 120),
        (0, 0.4, 80),
        (0, -0.4, 120),
        (0, -START_S - 0.2, 110),
    ],
)
def test_an_offset_is_added_to_the_logs_times(tmp_path, pictures_s, offset_s, kmh):
    assert speeds(write_log(tmp_path / "d", ramp()), [1], pictures_s, can_offset_s=offset_s) == [
        kmh
    ]


def test_a_loop_rewinds_the_log(tmp_path):
    assert speeds(write_log(tmp_path / "d", ramp()), [0, 1, 0, 1, 0.5]) == [50, 100, 50, 100, 75]


def test_a_log_whose_clock_falls_back_with_the_pictures_goes_on(tmp_path):
    path = write_log(tmp_path / "d", ramp() + ramp(kmh=200))
    assert speeds(path, [0, 1.98, 0, 1]) == [50, 149, 200, 250]


@pytest.mark.parametrize("stray_s", [0, START_S + 500, 2 * START_S])
def test_a_damaged_time_does_not_hold_up_the_frames_after_it(tmp_path, stray_s):
    frames = ramp()
    frames[20].timestamp = stray_s
    assert speeds(write_log(tmp_path / "d", frames), [0, 1]) == [50, 100]


def test_a_log_whose_clock_goes_back_while_the_pictures_run_on_is_refused(tmp_path):
    path = write_log(tmp_path / "d", ramp()[:50] + ramp(START_S + 0.5, kmh=200))
    with pytest.raises(InputError, match="goes back"):
        speeds(path, [0, 1.5, 2.1])


def test_slow_data_keeps_the_speed_between_two_pictures(tmp_path):
    frames = [speed_frame(START_S + step / 10, 80) for step in range(20)]
    headlamp = Headlamp(HeadlampParams(can_log=str(write_log(tmp_path / "d", frames))))
    headlamp.play_log(Scene(t=0.09, stamp_ns=START_S * 10**9 + 90_000_000), 0.0)
    headlamp.tick(0.06)
    assert math.isfinite(headlamp.state(0.06).speed_mps)


@pytest.mark.parametrize("form", ["log", "asc", "trc", "csv", "candump -ta", "savvycan"])
def test_a_torn_line_costs_one_frame_and_is_reported(tmp_path, caplog, form):
    lines = write_log(tmp_path / "d", ramp(), form).read_text().splitlines()
    lines[-50] = lines[-50][:-5]
    (tmp_path / "d").write_bytes("\r\n".join(lines).encode("utf-16"))
    assert len(list(CanLog(tmp_path / "d").frames())) == 99
    assert "skipped 1 lines" in caplog.text


def test_an_archive_that_was_cut_short_gives_what_it_has(tmp_path, caplog):
    path = write_log(tmp_path / "d", ramp(), packing="gz")
    path.write_bytes(path.read_bytes()[:-60])
    assert speeds(path, [0, 0.5]) == [50, 75]
    assert "damaged" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"  can0  330   [2]  40 1F\n", "no times"),
        (b"", "no CAN frames"),
        (b"LOGG\0\0", "no CAN frames"),
    ],
)
def test_a_log_that_cannot_be_played_says_why(tmp_path, content, cause):
    (tmp_path / "d").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        CanLog(tmp_path / "d")


@pytest.mark.parametrize("form", ["log", "asc", "blf", "csv", "candump -ta"])
def test_fd_frames_keep_their_bytes(tmp_path, form):
    frame = can.Message(START_S, 0x123, False, data=bytes(range(24)), is_fd=True, channel="can0")
    assert [f.data for f in read_frames(write_log(tmp_path / "d", [frame], form))] == [frame.data]


@pytest.mark.parametrize(
    "text",
    ["Wed Mar 15 01:02:03.000 pm 2023", "Mit Mär 15 13:02:03 2023", "Mi Mrz 15 13:02:03,000 2023",
     "Wed Mar 15 2023 1:02:03 PM", "2023-03-15 13:02:03", "mer. mars 15 13:02:03 pm 2023"],
)  # fmt: skip
def test_odd_dates_of_asc_files_are_understood(text):
    assert asc.local_time(text) == datetime(2023, 3, 15, 13, 2, 3).timestamp()


@pytest.mark.parametrize(
    ("form", "packing"),
    [("log", "gz"), ("asc", ""), ("blf", ""), ("trc", "zstd"), ("csv", ""), ("mf4", "")],
)
def test_a_log_ten_times_as_long_needs_the_same_memory(tmp_path, form, packing):
    if form == "mf4":
        pytest.importorskip("asammdf", reason="needs the lab extra")
    peaks = []
    for count in (1000, 10_000):
        frames = [speed_frame(START_S + step / 1000, 80) for step in range(count)]
        path = write_log(tmp_path / str(count), frames, form, packing)
        tracemalloc.start()
        held = 0
        for frame in CanLog(path).frames():
            held, last_s = max(held, tracemalloc.get_traced_memory()[0]), frame.timestamp
        assert last_s == pytest.approx(frames[-1].timestamp, abs=1e-3)
        # asammdf unpacks a whole data block for a moment, and these files have only one.
        peaks.append(held if form == "mf4" else tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 800_000
