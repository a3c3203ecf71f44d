import numpy as np
import pytest

from ihc_core.outputs.calm import Calm
from support.scenes import LAYOUT

IS_AHEAD = np.abs(np.degrees(LAYOUT.cells_rad[..., :2].mean(axis=2))) < 3


def figures(duty_at, where=IS_AHEAD, fps=30):
    calm = Calm(LAYOUT)
    for frame in range(12 * fps + 1):
        calm.add(frame / fps, np.where(where & ~LAYOUT.is_low, duty_at(frame / fps), 1.0))
    return calm.figures()


@pytest.mark.parametrize("fps", [20, 30, 60])
def test_a_shadow_for_a_quarter_of_each_second_is_sixty_dims_a_minute(fps):
    found = figures(lambda t: not 0.499 < t % 1 < 0.749, fps=fps)
    assert (found["ahead_lit"], found["dims_per_min"]) == (pytest.approx(0.75, abs=0.02), 60)


def test_a_shadow_at_the_side_is_a_dim_and_leaves_the_way_ahead_lit():
    assert figures(lambda t: t < 7, ~IS_AHEAD) == {
        "ahead_lit": 1,
        "dims_per_min": 6,
        "pumps_per_min": 0,
    }


def test_a_slow_fade_and_the_first_two_seconds_are_no_dims():
    assert figures(lambda t: np.clip(8 - t, 0, 1))["dims_per_min"] == 0
    assert figures(lambda t: not 1 < t < 1.5) == {
        "ahead_lit": 1,
        "dims_per_min": 0,
        "pumps_per_min": 0,
    }


def test_a_strobe_counts_once_in_each_quarter_of_a_second():
    assert 200 < figures(lambda t: round(t * 30) % 2)["dims_per_min"] <= 240


def test_a_run_that_is_too_short_has_no_figures():
    assert Calm(LAYOUT).figures() == {
        "ahead_lit": None,
        "dims_per_min": None,
        "pumps_per_min": None,
    }


def test_a_pump_is_a_spell_of_light_shorter_than_two_seconds():
    def pumps(lit_s):
        calm = Calm(LAYOUT)
        for frame in range(62 * 30):
            calm.add(frame / 30, np.where(LAYOUT.is_low, 1, float(frame / 30 % 6 < lit_s)))
        return calm.figures()["pumps_per_min"]

    assert (pumps(1.5), pumps(2.5)) == (pytest.approx(10, abs=0.1), 0)
