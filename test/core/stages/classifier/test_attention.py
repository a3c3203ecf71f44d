"""Which spots go to the network between the frames on which all of them do."""

import cv2
import numpy as np
import pytest

from ihc_core import Picture, Pipeline, Settings
from support.scenes import following_pictures

STAR, NEWCOMER = (500, 30), (250, 183)


@pytest.fixture
def drive(monkeypatch):
    """Gives a function that shows pictures, and tells the centres that the network got in the last."""
    pipeline, asked = Pipeline(Settings.load(assignments=["camera.estimate_aim=false"])), []
    model = pipeline.stages["classifier"].model
    run = model.run
    monkeypatch.setattr(
        model, "run", lambda inputs: (asked.append(inputs["centre"]), run(inputs))[1]
    )

    def show(*pictures):
        for index, picture in enumerate(pictures):
            asked.clear()
            result = pipeline.process(Picture(index * 33_333_333, picture))
        return np.concatenate([np.zeros((0, 2)), *asked]), result

    return show


def with_light(picture, place, level=120, radius=1):
    return cv2.circle(picture.copy(), place, radius, (level,) * 3, -1)


def holds(centres, place):
    return (np.abs(centres - place).max(axis=1) < 3).any()


def starry(count):
    return [with_light(picture, STAR) for picture in following_pictures()[:count]]


def test_a_light_in_the_sky_keeps_its_scores_between_looks(drive):
    asked, result = drive(*starry(2))
    assert holds(result.lights.centre, STAR)
    assert not holds(asked, STAR)


def test_every_spot_is_classified_again_within_a_tenth_of_a_second(drive):
    asked, result = drive(*starry(4))
    assert len(asked) == len(result.spots.box)


def test_a_new_light_is_classified_at_once(drive):
    first, second = starry(2)
    assert holds(drive(first, with_light(second, NEWCOMER))[0], NEWCOMER)


def test_a_light_that_flares_up_is_classified_at_once(drive):
    first, second = starry(2)
    assert holds(drive(first, with_light(second, STAR, 255, 2))[0], STAR)
