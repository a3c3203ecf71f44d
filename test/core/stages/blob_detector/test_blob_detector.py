import cv2
import numpy as np
import pytest

from ihc_core.assembly import build_stage
from ihc_core.records import Frame, Scene
from ihc_core.stages.blob_detector.papers import extractors, features
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from support.scenes import following_pictures


def night(*lamps, size=(360, 640)):
    """Each lamp is (x, y, sigma, height), and may saturate."""
    y, x = np.mgrid[: size[0], : size[1]] + 0.5
    light = sum(
        top * np.exp(-((x - u) ** 2 + (y - v) ** 2) / (2 * sigma**2)) for u, v, sigma, top in lamps
    )
    return np.clip(8 + light, 0, 255).astype(np.uint8)


def spots(image, context="night", **params):
    return build_stage("blob_detector", BlobDetectorParams(**params)).step(
        Frame(Scene(context=context), image), 1 / 30
    )


def test_default_keeps_a_four_pixel_lamp_a_blinding_one_and_a_soft_glow():
    image = night((150, 200, 25, 3000), (480, 120, 18, 9))
    image[180:182, 400:402] = 70
    found = spots(image)
    for place in ((150, 200), (401, 181), (480, 120)):
        assert np.abs(found.centre - place).sum(axis=1).min() < 4
    assert len(found.box) == 3


def test_a_lamp_that_moves_into_a_glow_is_found_only_once():
    detector, glow = build_stage("blob_detector", BlobDetectorParams()), (480, 120, 18, 9)
    for t, x, count in ((0.0, 300, 2), (0.03, 474, 1)):
        found = detector.step(Frame(Scene(t=t), night(glow, (x, 120, 3, 900))), 0.03)
        assert len(found.box) == count


@pytest.mark.parametrize("exposure", [1, 0.5])
def test_a_darker_exposure_keeps_the_dim_lamps_of_a_busy_street(exposure):
    dim = [(60 + 45 * (n % 12), 130 + 40 * (n // 12), 1.5, 120) for n in range(60)]
    image = (night((320, 50, 3, 900), *dim) * exposure).astype(np.uint8)
    assert len(spots(image, max_glows=0).box) == 61


def test_centres_are_found_to_a_fraction_of_a_pixel():
    assert spots(night((300.3, 150.8, 1.2, 220))).centre[0] == pytest.approx(
        (300.3, 150.8), abs=0.15
    )


def test_masked_places_are_ignored(tmp_path):
    image, mask = (
        night((100, 100, 2, 200), (500, 100, 2, 200), (500, 340, 2, 200)),
        np.full((9, 16), 255, np.uint8),
    )
    mask[:, :8] = 0
    cv2.imwrite(str(tmp_path / "mask.png"), mask)
    found = spots(image, mask=str(tmp_path / "mask.png"), bonnet_fraction=0.1)
    assert found.centre.round().tolist() == [[500, 100]]


@pytest.mark.parametrize("extractor", ["peaks", "lopez", "li", "rebut", "ewecker"])
def test_noise_gives_a_bounded_number_of_spots(extractor):
    noise = np.random.default_rng(0).integers(0, 256, (360, 640, 3), dtype=np.uint8)
    assert len(spots(noise, extractor=extractor, max_spots=50, max_glows=0).box) <= 50


def test_lopez_thresholds_at_thirty_percent():
    assert len(spots(night((100, 100, 3, 60), (300, 100, 3, 80)), extractor="lopez").box) == 1


def test_li_wants_a_core_and_a_moderate_area():
    found = spots(
        night((100, 100, 3, 100), (300, 100, 3, 200), (500, 200, 40, 900)), extractor="li"
    )
    assert found.centre.round().tolist() == [[300, 100]]


def test_rebut_separates_lamps_that_a_threshold_joins():
    touching = night((300, 100, 2, 230), (307, 100, 2, 230))
    assert [len(spots(touching, extractor=name).box) for name in ("lopez", "rebut")] == [1, 2]


def test_ewecker_threshold_is_the_programs_and_gaps_are_joined():
    assert extractors.dynamic_threshold(
        np.full((30, 30), 0.2, np.float32), 0.4, 19
    ) == pytest.approx(0.28)
    image = night((300, 100, 2, 240), (314, 100, 2, 240))
    assert [len(spots(image, extractor="ewecker", gap_px=gap).box) for gap in (1, 9)] == [2, 1]
    faint = night((300, 100, 2, 240), (100, 200, 3, 14))
    assert [len(spots(faint, extractor="ewecker", min_deviation=s).box) for s in (0, 0.05)] == [
        2,
        1,
    ]


def test_li_has_26_features_that_see_pairs_colour_and_motion():
    def picture(x):
        red = night((x, 200, 2, 240), (x + 24, 200, 2, 240))
        white = night((80, 60, 3, 240))
        return np.dstack([white, white, np.maximum(red, white)])

    detector = build_stage("blob_detector", BlobDetectorParams(extractor="li", descriptor="li"))
    for x in (300, 304):
        found = detector.step(Frame(Scene(), picture(x)), 1 / 30)
    lamp, street = (
        dict(zip(features.NAMES["li"], found.features[row], strict=True))
        for row in np.argsort(-found.centre[:, 0])[1:]
    )
    assert len(lamp) == 26
    assert (lamp["buddies"], street["buddies"]) == pytest.approx((np.log(2), 0))
    assert lamp["saturation"] > 0.8 > 0.1 > street["saturation"]
    assert (np.sinh(lamp["shift_x"]), street["shift_x"]) == pytest.approx((4, 0), abs=0.1)


def test_context_picks_the_detectors():
    image = following_pictures()[0]
    assert [
        len(spots(image, context).box) > 0
        for context in ("night", "low_light", "daylight", "saturation")
    ] == [True, True, False, False]
    assert not len(spots(image, "saturation").body_box)
