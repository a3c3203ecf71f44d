import pytest

from ihc_core import Picture, Pipeline, Settings
from support.planner import duty_at
from support.scenes import following_pictures


@pytest.mark.parametrize("mode", ["switch", "cutoff", "matrix"])
def test_a_confirmed_vehicle_is_spared_even_if_dazzling_costs_nothing(mode):
    given = ["headlamp.speed_kmh=90", f"beam_planner.mode={mode}", "beam_planner.dazzle_cost=0"]
    pipeline, confirmed = Pipeline(Settings.load(assignments=given)), 0
    for index in range(60):
        image = following_pictures()[index % 40]
        if index < 45:  # The car is hidden, and the beam rises.
            image = image.copy()
            image[: len(image) // 2 + 25] = image[0]
        result = pipeline.process(Picture(index * 33_333_333, image))
        if index == 44:
            assert result.command.beam != "low"
        confirmed += bool(len(result.vehicles.id))
    assert 0 < confirmed <= 15
    assert duty_at(result.command, (60, 0.9, 1.1)) == [0, 0]
