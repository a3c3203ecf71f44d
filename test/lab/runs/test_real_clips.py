from pathlib import Path

import numpy as np
import pytest

from support.scenes import frames_of

DRIVES = sorted(Path(__file__).parents[2].glob("drives/*.expect.yaml"))


@pytest.mark.parametrize("file", DRIVES, ids=lambda file: file.name.partition(".")[0])
def test_a_real_clip_meets_its_expectations(ihc, data, tmp_path, file):
    status, out, err = ihc("test", file, "--out", tmp_path)
    assert status == 0, out + err


@pytest.mark.parametrize(
    ("clip", "x", "y"), [("motorway-day", 880, 455), ("motorway-rain", 285, 172)]
)
def test_by_day_vehicles_are_tracked_and_the_beam_is_low(ihc, data, tmp_path, clip, x, y):
    """(x, y) is a pixel of the black car, or of the truck."""
    ihc("replay", data / f"clips/{clip}.mp4", "--speed", 100, "--duration", 8, "--out", tmp_path)
    frames = frames_of(tmp_path)
    ids = [vehicle["id"] for frame in frames for vehicle in frame["vehicles"]]
    assert {frame["beam"] for frame in frames} == {"low"}
    assert max(map(ids.count, set(ids))) > 0.7 * len(frames)
    covered = [
        any(x0 < x < x1 and y0 < y < y1 for x0, y0, x1, y1 in (v["box"] for v in frame["vehicles"]))
        for frame in frames
    ]
    assert np.mean(covered) > 0.5
