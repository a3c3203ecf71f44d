import numpy as np

from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_lab.datasets.examples import HEAD, OTHER, STREET, TAIL
from ihc_lab.datasets.streets import street_examples
from ihc_lab.sim.streets.picture import draw_street
from ihc_lab.training.samples import collect


def test_a_seed_gives_the_same_street_again():
    assert np.array_equal(draw_street(3).image, draw_street(3).image)


def test_a_street_is_brighter_by_day():
    night, day = (
        [np.median(draw_street(s, time).image) for s in range(4)] for time in ("night", "day")
    )
    assert np.median(day) > 2 * np.median(night)


def test_vehicles_lamps_lie_under_street_lights_and_tail_lamps_are_redder():
    samples = collect(street_examples(12, 1), BlobDetectorParams(), 0)
    allowed = np.concatenate([sample.targets.allowed for sample in samples])
    redness = np.concatenate([sample.spots.redness for sample in samples])
    below = np.concatenate([(s.spots.features[:, 1] + 1) / 2 - s.horizon for s in samples])
    assert np.median(redness[allowed[:, TAIL]]) > np.median(redness[allowed[:, HEAD]]) + 0.05
    assert np.percentile(below[allowed[:, STREET] & ~allowed[:, OTHER]], 90) < 0
    assert np.median(below[allowed[:, HEAD] | allowed[:, TAIL]]) > 0
