import numpy as np
import pytest

from ihc_core.vision import kernels
from ihc_core.vision.kernels import plain
from support.scenes import following_pictures

pytestmark = pytest.mark.skipif(kernels.compiled is None, reason="the kernels were not compiled")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=[(1, 1), (2, 2, 3), (2, 3, 3), (8, 36, 3), (37, 61), (90, 331, 3), None])
def image(request, rng):
    shape = request.param
    return rng.integers(0, 256, shape, dtype=np.uint8) if shape else following_pictures()[3]


def test_compiled_planes_equal_the_plain_ones(image):
    plane, half = kernels.smooth_and_halve(image)
    assert np.array_equal(plane, plain.smooth(image))
    assert np.array_equal(half, plain.halve(image))
    assert np.array_equal(kernels.halve(image), half)


@pytest.mark.parametrize("tolerance", [0, 8])
@pytest.mark.parametrize("columns", [9, 160])
def test_compiled_peaks_equal_the_plain_ones(image, rng, tolerance, columns):
    plane, floor = plain.smooth(image), rng.integers(10, 60, (7, columns), dtype=np.uint8)
    tops = kernels.maxima(plane, floor, tolerance)
    assert sorted(tops.tolist()) == sorted(plain.maxima(plane, floor, tolerance).tolist())
    assert kernels.grow(plane, tops, 8.4) == pytest.approx(plain.grow(plane, tops, 8.4))


def test_compiled_grids_equal_the_plain_ones(image, rng):
    centre, side = rng.uniform(-5, max(image.shape) + 5, (20, 2)), rng.uniform(1, 40, (20, 2))
    grids = kernels.sample(image, centre, side, 16)
    # OpenCV may place a sample 1/32 of a pixel further on.
    difference = np.abs(grids.astype(int) - plain.sample(image, centre, side, 16))
    assert difference.max() <= 8
    assert difference.mean() < 0.5
    assert kernels.moments(grids) == pytest.approx(plain.moments(grids), abs=1e-5)


@pytest.mark.parametrize("shape", [(3, 5, 8), (4, 6, 16, 16), (2, 1, 3, 3), (0, 6, 16, 16)])
def test_compiled_look_up_equals_the_plain_one(rng, shape):
    planes, table = (rng.integers(0, 256, size, dtype=np.uint8) for size in (shape, 256))
    assert np.array_equal(kernels.look_up(planes, table), plain.look_up(planes, table))


@pytest.mark.parametrize("counts", [(0, 0), (0, 4), (4, 0), (70, 90)])
def test_compiled_matching_equals_the_plain_one(rng, counts):
    # Whole numbers make ties, which both must break alike.
    lights = rng.integers(0, [[40], [40], [2], [3], [3]], (5, counts[0])) / 4
    tracks = rng.integers(0, [[40], [40], [2], [3], [3], [12], [3]], (7, counts[1])) / 4
    tracks[5] += 0.25
    pairs = np.array(kernels.match(lights, tracks, 1.4))
    assert np.array_equal(pairs, plain.match(lights, tracks, 1.4))
    assert (pairs.shape[1] > 10) == all(counts)
