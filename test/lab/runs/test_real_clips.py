import numpy as np
import pytest

from support.scenes import frames_of, summary_of


@pytest.fixture
def replay(ihc, data, tmp_path):
    def run(clip, *options):
        assert (
            ihc(
                "replay",
                data / "clips" / f"{clip}.mp4",
                "--speed",
                100,
                *options,
                "--out",
                tmp_path,
            )[0]
            == 0
        )
        return frames_of(tmp_path)

    return run


def test_matrix_stays_adaptive_on_the_motorway_with_the_traffic_in_shadow(replay, tmp_path):
    frames = replay("motorway-night")
    cells = np.array(summary_of(tmp_path)["led_layout"]["left"])
    straight_ahead = (np.abs(cells[:, :2]).min(axis=1) < 0.5) & (cells[:, 2] > -1)
    assert len(frames) == 1079
    assert np.mean([frame["beam"] == "adaptive" for frame in frames[90:]]) >= 0.8
    assert (
        np.mean([np.array(frame["leds"]["left"])[straight_ahead].min() == 0 for frame in frames])
        > 0.95
    )


def test_switch_never_goes_high_on_the_motorway(replay):
    assert {frame["beam"] for frame in replay("motorway-night", "--mode", "switch")} == {"low"}


def test_a_lit_street_is_low_beam_throughout_for_that_reason(replay):
    frames = replay("street-lit")
    assert {frame["beam"] for frame in frames} == {"low"}
    assert all("lit_street" in frame["reasons"] for frame in frames if frame["t"] > 0.9)


@pytest.mark.parametrize(
    ("clip", "x", "y"), [("motorway-day", 880, 455), ("motorway-rain", 285, 172)]
)
def test_by_day_vehicles_are_tracked_and_the_beam_is_low(replay, clip, x, y):
    """(x, y) is a pixel of the black car, or of the truck."""
    frames = replay(clip, "--duration", 8)
    ids = [vehicle["id"] for frame in frames for vehicle in frame["vehicles"]]
    assert {frame["beam"] for frame in frames} == {"low"}
    assert max(map(ids.count, set(ids))) > 0.7 * len(frames)
    covered = [
        any(x0 < x < x1 and y0 < y < y1 for x0, y0, x1, y1 in (v["box"] for v in frame["vehicles"]))
        for frame in frames
    ]
    assert np.mean(covered) > 0.5


@pytest.mark.parametrize(
    "place", ["gantry", "junction", "motorway", "roadworks", "sodium", "suburb"]
)
def test_lit_roads_never_leave_low_beam(replay, place):
    assert {frame["beam"] for frame in replay(f"openlka/lit-{place}")} == {"low"}
