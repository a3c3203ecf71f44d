import numpy as np
import pytest

from ihc_core.stages.cadence import Cadence


@pytest.mark.parametrize("fps", [10, 18, 30, 60])
def test_ten_frames_a_second_are_picked_whatever_the_frame_rate(fps):
    cadence = Cadence()
    assert sum(cadence.is_due(index / fps) for index in range(5 * fps)) == 50


def test_stages_that_start_at_different_times_pick_the_same_frames():
    times = np.arange(90) / 30 + np.random.default_rng(0).uniform(-0.002, 0.002, 90)
    early, late = Cadence(), Cadence()
    picked = [t for t in times if early.is_due(t)]
    assert [t for t in times[40:] if late.is_due(t)] == [times[40], *picked[14:]]
