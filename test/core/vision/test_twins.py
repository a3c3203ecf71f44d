"""Each C twin gives what its NumPy function gives, on every call of some drives."""

import sys

import numpy as np
import pytest

from ihc_core import Picture, Pipeline, Settings
from ihc_core.grouping.directions import span_directions
from ihc_core.records import CameraModel
from ihc_core.stages.plausibility.memory import Memory
from ihc_core.stages.plausibility.own_motion import find_consensus
from ihc_core.vision import kernels
from support.scenes import render

pytestmark = pytest.mark.skipif(kernels.compiled is None, reason="the kernels were not compiled")

BUSY_BEND = {
    "speed_kmh": 80,
    "camera": {"width": 640, "height": 360, "field_of_view_deg": 50, "sensor": "colour"},
    "road": [{"length_m": 600, "turn": "left", "radius_m": 700}],
    "scenery": [{"type": "chevrons"}, {"type": "posts"}],
    "vehicles": [
        {"role": "preceding", "type": "truck", "distance_m": 28, "speed_kmh": 80},
        {"role": "oncoming", "distance_m": 60, "speed_kmh": 80},
        {"role": "oncoming", "type": "motorbike", "distance_m": 130, "speed_kmh": 80},
    ],
}


def own_copy(argument):
    """A deep copy would part a memory's columns from its table."""
    return Memory(argument.table.copy()) if isinstance(argument, Memory) else argument


def assert_alike(name, in_c, in_numpy):
    if isinstance(in_numpy, tuple):
        for one, other in zip(in_c, in_numpy, strict=True):
            assert_alike(name, one, other)
    elif in_numpy is not None and np.size(in_numpy):
        np.testing.assert_allclose(1.0 * in_c, 1.0 * in_numpy, rtol=2e-4, atol=2e-4, err_msg=name)


class Comparing:
    """Stands before the compiled module, and runs each twin in both forms."""

    def __init__(self, compiled):
        self.compiled, self.compared = compiled, set()

    def __getattr__(self, name):
        def call(*arguments):
            if not isinstance(arguments[0], type(sys)):
                return getattr(self.compiled, name)(*arguments)
            copies = [own_copy(argument) for argument in arguments[1:]]
            expected = getattr(arguments[0], name).__wrapped__(*copies)
            result = getattr(self.compiled, name)(*arguments)
            assert_alike(name, result, expected)
            for changed, other in zip(arguments[1:], copies, strict=True):
                if isinstance(changed, Memory):
                    assert_alike(name, changed.table, other.table)
            self.compared.add(name)
            return result

        return call


@pytest.fixture(scope="module")
def shots():
    return render(BUSY_BEND, np.arange(50) / 30, beam="high")


@pytest.mark.parametrize(
    ("assignments", "distortion"),
    [
        ([], None),
        (
            ["plausibility.lamps_follow=true", "beam_planner.left_hand_traffic=true"],
            (-0.2, 0.05, 0, 0, 0),
        ),
    ],
)
def test_twins_agree_on_a_busy_road(monkeypatch, shots, assignments, distortion):
    comparing = Comparing(kernels.compiled)
    monkeypatch.setattr(kernels, "compiled", comparing)
    lens = distortion and CameraModel(
        640, 360, 686, 686, 319.5, 179.5, "plumb_bob", distortion, True
    )
    pipeline = Pipeline(Settings.load(assignments=["headlamp.speed_kmh=80", *assignments]))
    for index, shot in enumerate(shots):
        result = pipeline.process(Picture(index * 33_333_333, shot.image, calibration=lens))
        # A failed comparison reaches us as a stage's failure.
        assert not result.plan.scene.fault, [
            getattr(s, "failure", "") for s in pipeline.stages.values()
        ]
    twins = {name for name in dir(comparing.compiled) if name[0] != "_"} - set(dir(kernels.plain))
    assert comparing.compared == twins


def test_arrays_that_do_not_fit_are_refused_and_let_go():
    rates = np.ones(3)
    references = sys.getrefcount(rates)
    with pytest.raises(IndexError):
        find_consensus(rates, np.ones(2))
    with pytest.raises(TypeError):
        find_consensus(rates, np.ones(3, complex))
    assert sys.getrefcount(rates) == references


def test_a_nan_passes_through_a_twin_so_that_the_stage_fails():
    *_, size, _ = span_directions(np.full((4, 2), np.nan), np.ones((3, 1)), np.ones((3, 2)))
    assert np.isnan(size).all()
