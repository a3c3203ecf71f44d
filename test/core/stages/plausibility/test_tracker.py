"""The default tracker: lasting tracks, one probability, the probe and the backstop."""

import dataclasses
import math
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ihc_core.records import TERMS, Aim, Beam, LightKind
from ihc_core.settings import Settings
from ihc_core.stages.plausibility.memory import logit
from ihc_core.stages.plausibility.stage import Plausibility
from ihc_core.stages.plausibility.strobes import Strobes
from ihc_core.stages.plausibility.terms import View
from support.scenes import FOCAL, LAYOUT, lights, pixel, scene

SETTLED = Aim("settled", 0, 0, math.radians(0.1), math.radians(0.1))
NOTHING = {"kind": LightKind.OTHER, "vehicle_score": 1e-4}
UNSURE = {"kind": LightKind.OTHER, "vehicle_score": 0.7}
FAR = [pixel(250, -3)]


def oncoming(frame, start_m=120.0):
    return [pixel(start_m - frame * 50 / 30, 3.6 + side) for side in (-0.68, 0.68)]


class Road:
    """Frames at 30 a second. Our high beam shows in the pictures two frames after its command."""

    def __init__(self, **params):
        self.stage = Plausibility(dataclasses.replace(Settings().plausibility, **params))
        self.stage.hear(SETTLED)
        self.t, self.duties = 0.0, [1.0, 1.0]

    def see(self, centres, duty=1.0, flux=10.0, at=None, **columns):
        """`flux` may be a function of the duty that shows in this picture."""
        self.t += 1 / 30
        now, shown = scene(self.t, **at or {}), self.duties[-2]
        seen = lights(now, centres, **columns)
        flux = np.full(len(seen.id), flux(shown) if callable(flux) else flux)
        found = self.stage.process(seen.changed(flux=flux))
        assert not found.scene.fault
        leds = np.where(LAYOUT.is_low[0], 1, duty)
        self.stage.hear(Beam(now, left=leds, right=leds))
        self.duties.append(duty)
        return found

    def watch(self, frames, centres, **how):
        """The highest confidence in a vehicle in the last of these frames."""
        for index in range(frames):
            found = self.see(centres(index) if callable(centres) else centres, **how)
        return float(found.confidence.max(initial=0))


def test_a_light_that_the_classifier_is_unsure_of_is_a_doubt_from_its_first_frame():
    found = Road().see(FAR, **UNSURE).reported()
    assert found.kind.tolist() == [LightKind.OTHER]
    assert 0.08 < found.confidence[0] < 0.95


def test_no_single_frame_confirms_and_a_plain_car_takes_three():
    road = Road()
    kinds = [road.see(oncoming(frame), size=8).kind.tolist() for frame in range(3)]
    assert (kinds[0], kinds[2]) == ([LightKind.OTHER] * 2, [LightKind.HEADLIGHT] * 2)


def test_the_shares_add_up_to_the_log_odds_and_the_explanations_to_one():
    road = Road()
    road.watch(9, FAR, **UNSURE)
    found = road.see(FAR, **UNSURE)
    (probability,) = found.probability
    assert found.shares.shape == (1, len(TERMS))
    assert found.shares.sum() == pytest.approx(math.log(probability / (1 - probability)), abs=1e-3)
    assert found.explanations.sum() == pytest.approx(1)


def test_a_rejected_light_is_on_record_and_not_reported():
    found = Road().see([pixel(60, -6, 3)], **NOTHING)
    assert (found.is_reported.tolist(), len(found.reported().id)) == ([0], 0)
    assert found.shares[0, TERMS.index("looks")] < -2


def test_the_released_scores_still_move_the_verdict():
    keen, wary = (Road(neutral_far_score=score).watch(1, FAR, **UNSURE) for score in (0.5, 0.98))
    assert keen > Road().watch(1, FAR, **UNSURE) > wary


def test_a_lamp_that_comes_out_of_a_faint_glow_is_likelier_a_vehicles_than_one_elsewhere():
    lamp, glow_size = pixel(160, 25), np.array([[80, 16]])

    def probability(glow_at):
        road = Road()
        for _ in range(20):
            found = road.see(
                [glow_at], kind=LightKind.REFLECTION, size=glow_size, peak=0, score=0.4
            )
        assert not found.is_reported.any()
        for _ in range(3):
            found = road.see([lamp], flux=40, size=6, **UNSURE)
        return found.probability[0]

    assert logit(probability(lamp)) > logit(probability(pixel(160, -25))) + 0.3


def test_a_model_of_the_earlier_tracker_says_once_that_it_no_longer_acts(caplog, tmp_path):
    stored = shutil.copy(
        Path(__file__).parents[3] / "released/1ea88f2/models/evidence.onnx", tmp_path
    )
    road = Road(model=str(stored))
    assert road.watch(5, oncoming, size=8) == 1
    road.t = 0.0  # A recording that loops starts the tracker afresh.
    road.watch(2, oncoming, size=8)
    assert caplog.text.count("no longer acts") == 1


class TestIdentity:
    def test_a_car_keeps_it_while_its_lamps_merge_split_and_hide_for_a_second(self):
        road, ids = Road(), set()
        for frame in range(90):
            pair = oncoming(frame, 300)
            shown = [np.mean(pair, axis=0)] if frame // 10 in (1, 3) else pair
            found = road.see([] if 45 <= frame < 75 else shown, size=7)
            ids |= set(found.object_id.tolist())
        assert ids - {0} == {1}

    @pytest.mark.parametrize("hertz", [1, 2, 4])
    def test_a_flashing_lamp_is_held_while_it_is_off(self, hertz):
        road = Road()
        for frame in range(75):
            is_on = (frame * hertz / 30) % 1 < 0.5
            found = road.see([pixel(150 - frame, 4.5, 0.9)] * is_on, size=5)
            assert found.confidence.max() > 0.5


class TestBackstop:
    def test_a_near_oncoming_car_is_doubted_whatever_the_classifier_says(self):
        def confidence(**params):
            road = Road(**params)
            for frame in range(15):
                flux = 400 * (120 / (120 - frame * 50 / 30)) ** 2
                found = road.see(oncoming(frame), flux=flux, size=10, **NOTHING)
            return found.confidence.max(), found.is_backstop.any()

        assert confidence() == (0.5, True)
        assert confidence(backstop=False)[0] < 0.3

    def test_a_bloom_that_climbs_as_it_nears_is_a_sign(self):
        assert (
            Road().watch(20, lambda n: [pixel(70 - n * 25 / 30, -5, 3.0)], size=20, **NOTHING)
            < 0.05
        )

    def test_a_bright_patch_in_our_own_lane_is_no_headlamp(self):
        assert Road().watch(5, [pixel(18, 0, 0)], size=40, **NOTHING) < 0.1


def test_burnt_in_text_is_no_street_light_but_what_passes_overhead_is():
    def kinds(centres):
        road = Road()
        return [road.see(centres(n), kind=LightKind.STREETLIGHT) for n in range(12)][
            -1
        ].kind.tolist()

    assert LightKind.STREETLIGHT not in kinds(lambda n: [pixel(50, 5, 8)])
    assert kinds(lambda n: [pixel(50 - n * 25 / 30, 5, 8)]) == [LightKind.STREETLIGHT]


@pytest.mark.parametrize(("reported", "true"), [(math.nan, 0.04), (0.05, 0.04)])
def test_our_turning_is_read_from_the_picture_where_the_car_lacks_it(reported, true):
    road, posts = Road(), np.array([pixel(d, y) for d in (300, 400, 500) for y in (-8, 8)])
    road.watch(
        45, lambda n: posts + (n * true * FOCAL / 30, 0), at={"yaw_rate": reported}, **NOTHING
    )
    assert road.stage.tracker.following.motion.yaw_rate_rps == pytest.approx(true, rel=0.2)


def test_a_jolt_of_our_own_leaves_no_lasting_climb_in_the_tracks():
    road, far = Road(), np.array([pixel(400, y) for y in (-30, -18, -6, 6, 18, 30)])
    road.see(far[:3], size=4)
    for frame in range(60):
        found = road.see(far + (0, 2 + 0.9 * (frame % 2)), size=4)
    assert np.abs(found.velocity[:, 1]).max() < 2


class TestProbe:
    """Our beam is on a doubtful light, dims for 0.4 s, and returns."""

    @staticmethod
    def share(flux, dimmed=0.6, is_seen=lambda frame: True, **params):
        """What the probe then adds to the log-odds of a vehicle, against a beam that stayed."""
        shares = []
        for duty in (dimmed, 1.0):
            road = Road(**{"lamps_follow": True} | params)
            for frame in range(42):
                light = flux if duty < 1 else 10.0
                found = road.see(
                    FAR * is_seen(frame), duty if 15 <= frame < 27 else 1, light, **UNSURE
                )
            shares.append(found.shares[0, TERMS.index("probe")])
        return shares[0] - shares[1]

    def test_a_reflector_whose_peak_stays_clipped_answers_a_gentle_dimming(self):
        assert self.share(lambda duty: 10 * duty**0.5) < -0.5

    def test_a_lamp_does_not(self):
        assert self.share(10.0) > 0.03

    def test_a_light_that_is_merely_hidden_in_our_shadow_is_not_cleared(self):
        assert self.share(10.0, 0.0, lambda frame: not 16 <= frame < 31) >= 0

    def test_nor_a_flickering_one(self):
        assert self.share(10.0, 0.0, lambda frame: frame % 4 < 2) >= 0

    def test_nothing_is_learnt_from_someone_elses_beam_or_with_the_probe_off(self):
        assert abs(self.share(lambda duty: 10 * duty, lamps_follow=False)) < 0.1
        assert abs(self.share(lambda duty: 10 * duty, probe=False)) < 0.1

    def test_a_driver_who_dips_just_as_we_shade_stays_a_vehicle(self):
        road = Road(lamps_follow=True)
        for frame in range(45):
            found = road.see(oncoming(frame, 250), frame < 8, 900 if frame < 10 else 40, size=8)
            assert frame < 3 or found.confidence.min() == 1

    def test_a_lamp_that_takes_over_a_cleared_track_is_believed_at_once(self):
        road = Road(lamps_follow=True)
        for frame in range(42):
            found = road.see(FAR, 0.5 if 15 <= frame < 27 else 1, lambda duty: duty**0.5, **NOTHING)
        assert found.confidence.max() < 0.02
        assert road.watch(1, FAR, flux=30, size=6) > 0.5

    def test_a_doubt_is_probed_for_a_moment_and_only_where_the_lamps_follow(self):
        def probed(**params):
            road = Road(confirm_evidence=12.0, **params)
            return [len(road.see(FAR, **UNSURE).probe_rad) for _ in range(40)]

        assert 10 <= sum(probed(lamps_follow=True)) <= 14
        assert not any(probed(lamps_follow=False))


class TestStrobe:
    @staticmethod
    def confidence(places):
        """In dim lanterns under these strobes, which the classifier takes for nothing."""
        road = Road()
        for frame in range(60):
            lanterns = [pixel(150 - frame / 2, y, 1.0) for y in (-0.6, 0.6)]
            strobes = [pixel(150 - frame / 2, y, 2.0) for y in places] * (frame % 20 < 3)
            found = road.see(lanterns + strobes, peak=[0.4] * 2 + [1] * len(strobes), **NOTHING)
        return found.confidence.max()

    def test_the_lanterns_under_one_are_doubted(self):
        assert self.confidence([0]) > 0.45 and self.confidence([]) < 0.1

    def test_a_row_of_them_is_roadworks(self):
        assert self.confidence([-4, 0, 4]) < 0.1

    def test_two_posts_that_blur_into_one_are_no_flash(self):
        strobes = Strobes()
        for frame in range(12):
            apart = [(2.12, 0.5)] * (frame % 6 < 3)  # At times it blurs into its neighbour.
            azimuth, elevation = np.radians([(2, 0.5), (2, 0), *apart]).T
            lights = SimpleNamespace(peak=np.ones(len(azimuth)), id=np.arange(len(azimuth)))
            view = View(lights, azimuth, elevation, 0.01, *[None] * 4)
            assert not strobes.marked(view, lambda _: True, 1 / 30).any()
