from itertools import groupby

import cv2
import numpy as np
import pytest

from ihc_core.recordings.picture import Picture
from ihc_core.records import VehicleState
from ihc_core.stages.camera.context import ContextSwitch
from ihc_core.stages.camera.params import CameraParams
from ihc_core.stages.camera.stage import Camera
from support.scenes import FOLLOWING, following_pictures, render

RNG = np.random.default_rng(0)


def day():
    """Sky over a grey road with markings."""
    image = np.full((180, 320, 3), 105, np.uint8)
    image[:85] = (230, 200, 170)
    for x in (20, 300):
        cv2.line(image, (160, 85), (x, 180), (220, 220, 220), 2)
    return image


def scenes(images, fps=10, **params):
    camera = Camera(CameraParams(**params))
    noisy = (cv2.add(image, RNG.integers(0, 3, image.shape, dtype=np.uint8)) for image in images)
    return [
        camera.admit(Picture(round(i / fps * 1e9), image), VehicleState(), 0).scene
        for i, image in enumerate(noisy)
    ]


def contexts(images, **params):
    return [name for name, _ in groupby(scene.context for scene in scenes(images, **params))]


def test_a_slow_fade_changes_context_exactly_twice():
    flicker = np.geomspace(1, 0.03, 400) * RNG.uniform(0.95, 1.05, 400)
    assert contexts(cv2.convertScaleAbs(day(), alpha=gain) for gain in flicker) == [
        "daylight",
        "low_light",
        "night",
    ]


def test_a_bridge_does_not_change_the_context():
    assert contexts([day()] * 10 + [day() // 12] * 15 + [day()] * 10) == ["daylight"]


def test_a_tunnel_changes_it_once_each_way():
    seen = contexts([day()] * 10 + [day() // 12] * 90 + [day()] * 40)
    assert seen == ["daylight", "low_light", "night", "low_light", "daylight"]


def test_one_close_headlamp_does_not_make_it_day():
    glare = cv2.GaussianBlur(
        cv2.circle(following_pictures()[0].copy(), (250, 200), 90, (255,) * 3, -1), (0, 0), 12
    )
    assert contexts([glare] * 30) == ["night"]


def test_a_cluster_between_night_and_dusk_starts_as_dusk_and_later_changes_nothing():
    border, night = ({"shares": np.array(shares)} for shares in ([0, 3, 5, 0], [0, 0, 8, 0]))
    switch, params = ContextSwitch(), CameraParams(context="clusters")
    found = [switch.update(outputs, params, 0.1) for outputs in (border, night, border)]
    assert found == ["low_light", "night", "night"]


@pytest.mark.parametrize("method", ["auto", "clusters"])
def test_the_sun_saturates_at_once(method):
    assert (
        scenes([day(), cv2.convertScaleAbs(day(), alpha=4)], context=method)[1].context
        == "saturation"
    )


@pytest.mark.parametrize(
    "spoil", [lambda image: image * 0, lambda image: cv2.GaussianBlur(image, (0, 0), 9)]
)
def test_a_covered_or_smeared_lens_is_noticed_within_two_seconds(spoil):
    faults = [
        scene.fault for scene in scenes([spoil(image) for image in following_pictures()], fps=20)
    ]
    assert faults[-1] == "camera_blind"


def test_a_near_headlamps_bloom_is_not_taken_for_a_smeared_lens():
    y, x = np.mgrid[:360, :640]
    bloom = 10 + 245 * np.exp(-((x - 200) ** 2 + (y - 180) ** 2) / (2 * 8**2))
    bloom[260:262, 300:500] += 70  # A lane marking, in focus.
    rng = np.random.default_rng(0)
    pictures = [rng.normal(bloom, 1).clip(0, 255).astype(np.uint8) for _ in range(12)]
    assert not any(scene.fault for scene in scenes(pictures, fps=5))


@pytest.mark.parametrize("seed", range(4))
def test_a_dark_empty_road_is_not_taken_for_a_covered_lens(seed):
    empty = {"camera": FOLLOWING["camera"] | {"sensor": "any"}, "wet": seed % 2 == 1}
    assert not any(
        scene.fault
        for scene in scenes([shot.image for shot in render(empty, np.arange(12) / 5, seed)], fps=5)
    )
