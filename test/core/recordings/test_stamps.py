import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ihc_core.recordings import stamps
from ihc_core.recordings.sources import open_source
from support import recordings
from support.recordings import PERIOD_NS, START_NS
from support.scenes import following_pictures, frames_of, summary_of

SECOND = 10**9
COUNT = 40
TRUE = [100 * SECOND + index * PERIOD_NS for index in range(COUNT)]
DAMAGE = {
    "zero": lambda index: 0,
    "back": lambda index: TRUE[index] - 7 * PERIOD_NS,
    "far back": lambda index: SECOND,
    "ahead": lambda index: TRUE[index] + 30 * SECOND,
    "other clock": lambda index: START_NS + index * PERIOD_NS,
}


def recorded(headers):
    return [(header, START_NS + index * PERIOD_NS) for index, header in enumerate(headers)]


def offline(times):
    tally = stamps.Tally()
    pairs = stamps.mended(times, lambda pair: pair, tally, stamps.first_sound(times))
    return [stamp for _, stamp in pairs], tally.mended


def live(times):
    clock = stamps.Clock(tally := stamps.Tally())
    return [clock.stamp(pair) for pair in times], tally.mended


def damaged(faults):
    headers = list(TRUE)
    for index, kind in sorted(faults.items()):
        headers[index] = headers[max(index - 1, 0)] if kind == "repeat" else DAMAGE[kind](index)
    return headers


def few_faults(first=0):
    kinds = st.sampled_from([*DAMAGE, "repeat"])
    return st.dictionaries(st.integers(first, COUNT - 1), kinds, max_size=4)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(few_faults())
def test_any_few_damaged_stamps_of_a_recording_are_restored(faults):
    headers = damaged(faults)
    assert offline(recorded(headers)) == (TRUE, np.count_nonzero(np.subtract(headers, TRUE)))


@settings(derandomize=True, max_examples=100, deadline=None)
@given(few_faults(first=1).filter(lambda faults: all(i + 2 not in faults for i in faults)))
def test_a_live_stream_is_restored_without_looking_ahead(faults):
    assert live(recorded(damaged(faults)))[0] == TRUE


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 400), st.integers(0, 400)), min_size=2, max_size=40))
def test_sound_stamps_stay_as_they_are_however_unevenly_they_came(steps_ms):
    headers, arrivals = np.cumsum([(50, 50)] * 7 + steps_ms, axis=0).T * 10**6
    times = list(zip(headers.tolist(), (arrivals + START_NS).tolist(), strict=True))
    assert offline(times) == live(times) == (headers.tolist(), 0)


@pytest.mark.parametrize("zeros", [range(25), range(5, 30), range(20, COUNT)])
def test_a_long_stretch_without_stamps_stays_on_the_header_clock(zeros):
    assert offline(recorded(damaged(dict.fromkeys(zeros, "zero")))) == (TRUE, len(zeros))


def test_simulated_time_may_start_at_zero():
    headers = [stamp - TRUE[0] for stamp in TRUE]
    assert offline(recorded(headers)) == (headers, 0)


@pytest.mark.parametrize("length", [5, 15, COUNT])
def test_a_loop_is_no_damage(length):
    headers = TRUE[:length] * 3
    assert offline(recorded(headers)) == (headers, 0)
    assert live(recorded(headers))[0][length + 2 : 2 * length] == TRUE[2:length]


@pytest.mark.parametrize("mend", [offline, live])
def test_time_runs_on_when_the_camera_changes_its_clock(mend):
    headers = TRUE[:20] + [DAMAGE["other clock"](index) for index in range(20, COUNT)]
    assert mend(recorded(headers))[0] == TRUE


@pytest.mark.parametrize("mend", [offline, live])
def test_a_clock_that_is_set_back_a_little_is_caught_up_with(mend):
    headers = TRUE[:20] + [stamp - 4 * PERIOD_NS for stamp in TRUE[20:]]
    times = mend(recorded(headers))[0]
    assert np.diff(times).min() > PERIOD_NS / 5
    assert times[-5:] == headers[-5:]


@pytest.mark.parametrize("mend", [offline, live])
def test_a_pause_in_both_clocks_is_kept(mend):
    times = [
        (h + 60 * SECOND * (h > TRUE[20]), at + 60 * SECOND * (h > TRUE[20]))
        for h, at in recorded(TRUE)
    ]
    assert mend(times) == ([header for header, _ in times], 0)


@pytest.mark.parametrize("header", [0, 77 * SECOND])
def test_a_header_that_never_runs_gives_way_to_the_times_of_recording(tmp_path, header, caplog):
    images = [recordings.raw(np.zeros((4, 4, 3), np.uint8))] * 5
    bag = recordings.write(tmp_path, recordings.entries(images, stamps=[header] * 5))
    times = [picture.stamp_ns for picture in open_source(str(bag)).pictures]
    assert times == [START_NS + index * PERIOD_NS for index in range(5)]
    assert len(caplog.records) == 1


def test_a_replay_warns_once_counts_and_keeps_its_speed(ihc, tmp_path, caplog):
    headers = damaged({0: "zero", 6: "zero", 7: "repeat", 11: "back"})[:16]
    images = map(recordings.png, following_pictures()[:16])
    bag = recordings.write(tmp_path, recordings.entries(images, stamps=headers))
    # 80 km/h, on the header's clock.
    log = "".join(f"({99.9 + n / 50:.6f}) can0 330#401F000000000000\n" for n in range(60))
    (tmp_path / "car.log").write_text(log)
    assert ihc("replay", bag, "--can-log", tmp_path / "car.log", "--out", tmp_path / "out")[0] == 0
    frames = frames_of(tmp_path / "out")
    assert [frame["t"] for frame in frames] == pytest.approx(np.arange(16) / 20)
    assert {frame["speed_kmh"] for frame in frames} == {80}
    assert summary_of(tmp_path / "out")["mended_stamps"] == 4
    assert caplog.text.count("mending") == 1
    assert "4 of 16 mended" in ihc("check", bag)[1]


def test_the_bag_of_a_looping_run_is_recorded_in_order(ihc, tmp_path):
    from ihc_core.recordings.bag_messages import Bag

    images = map(recordings.png, following_pictures()[:12])
    bag = recordings.write(tmp_path, recordings.entries(images, stamps=TRUE[:6] * 2))
    assert ihc("replay", bag, "--bag", "--out", tmp_path / "out")[0] == 0
    written = list(Bag(tmp_path / "out/run.mcap").messages(["/ihc/command"]))
    assert np.diff([message.recorded_ns for message in written]).min() > 0
    assert {message.content.header.frame_id for message in written} == {"optical"}
    assert "time goes back 1 time" in ihc("check", bag)[1]
