"""The default tracker: doubt, the backstop, and the evidence that clears a light."""

import dataclasses
import math

import numpy as np
import pytest

from ihc_core.config.settings import Settings
from ihc_core.records import Aim, Beam, LightKind
from ihc_core.stages.plausibility.stage import Plausibility
from support.scenes import FOCAL, LAYOUT, lights, pixel, scene

SETTLED = Aim("settled", 0, 0, math.radians(0.1), math.radians(0.1))
NOTHING = {"kind": LightKind.OTHER, "vehicle_score": 1e-4}
UNSURE = {"kind": LightKind.OTHER, "vehicle_score": 0.45}
FAR = [pixel(250, -3)]


class Road:
    """Frames at 30 a second, with our own high beam as `duty` says."""

    def __init__(self, **params):
        self.stage = Plausibility(dataclasses.replace(Settings().plausibility, **params))
        self.stage.hear(SETTLED)
        self.t = 0.0

    def see(self, centres, duty=1.0, at=None, **columns):
        self.t += 1 / 30
        now = scene(self.t, **{"brightness": 0.1} | (at or {}))
        found = self.stage.process(lights(now, centres, **columns))
        assert not found.scene.fault
        self.stage.hear(
            Beam(
                now,
                left=np.where(LAYOUT.is_low[0], 1, duty),
                right=np.where(LAYOUT.is_low[1], 1, duty),
            )
        )
        return found

    def watch(self, frames, centres, **how):
        """The highest probability of a vehicle in the last of these frames."""
        for index in range(frames):
            found = self.see(centres(index) if callable(centres) else centres, **how)
        return float(found.confidence.max(initial=0))


def test_a_light_that_the_classifier_is_unsure_of_is_a_doubt_from_its_first_frame():
    found = Road().see(FAR, **UNSURE)
    assert found.kind.tolist() == [LightKind.OTHER]
    assert 0.08 < found.confidence[0] < 0.95


def test_a_clean_far_pair_that_scores_085_is_likely_enough_to_dip_for():
    pair = [pixel(400, 3.6 + side) for side in (-0.68, 0.68)]
    assert Road().watch(20, pair, score=0.85, size=3) > 0.75


def test_the_released_scores_still_move_the_verdict():
    keen, wary = (Road(neutral_far_score=score).watch(3, FAR, **UNSURE) for score in (0.5, 0.98))
    assert keen > Road().watch(3, FAR, **UNSURE) > wary


@pytest.mark.parametrize(
    ("centres", "looks"),
    [
        ([pixel(80, 3.6)], {"size": 20}),
        ([pixel(100, 3.6 + side) for side in (-0.68, 0.68)], {"size": 6}),
        (
            [pixel(80, side, 0.85) for side in (-0.68, 0.68)],
            {"size": 5, "redness": 0.6, "peak": 0.7},
        ),
    ],
)
def test_a_bloom_and_a_red_pair_are_doubted_whatever_the_models_say(centres, looks):
    assert Road().watch(30, centres, **NOTHING, **looks) > 0.2
    assert Road(backstop=False).watch(30, centres, **NOTHING, **looks) < 0.05


def test_a_bloom_that_climbs_as_it_nears_is_a_sign():
    assert Road().watch(20, lambda n: [pixel(70 - n * 25 / 30, -5, 3.0)], size=20, **NOTHING) < 0.05


@pytest.mark.parametrize("row", [20, 460])
def test_no_vehicle_is_in_the_sky_or_on_our_bonnet(row):
    assert Road().watch(5, [(400, row)], size=12) == 0


def test_burnt_in_text_is_no_street_light_but_what_passes_overhead_is():
    def kinds(centres):
        road = Road()
        return [road.see(centres(n), kind=LightKind.STREETLIGHT) for n in range(12)][
            -1
        ].kind.tolist()

    assert LightKind.STREETLIGHT not in kinds(lambda n: [pixel(50, 5, 8)])
    assert kinds(lambda n: [pixel(50 - n * 25 / 30, 5, 8)]) == [LightKind.STREETLIGHT]


def test_a_hot_pixel_is_learnt_once_we_turn_and_a_car_that_keeps_its_distance_never():
    def after(yaw_rate):
        road = Road()
        road.watch(60, FAR, size=3)
        for step in range(60):
            last = road.watch(1, FAR, size=3, at={"yaw_rate": yaw_rate * step / 60})
        return last

    assert (after(0.0), after(0.05)) == (1, 0)


def test_our_turning_is_read_from_the_picture_when_the_car_gives_none():
    road, posts = Road(), np.array([pixel(d, y) for d in (300, 400, 500) for y in (-8, 12)])
    road.watch(
        25, lambda n: posts + (n * 0.04 * FOCAL / 30, 0), at={"yaw_rate": math.nan}, **NOTHING
    )
    assert road.stage.method.yaw_rate_rps == pytest.approx(0.04, rel=0.15)


class TestProbe:
    """Our beam is on a doubtful light, goes off it for 0.4 s, and returns."""

    @staticmethod
    def afterwards(in_shadow, returned=UNSURE, **params):
        """Its probability at the end, over what it is without the probe."""
        ends = []
        for probes in (True, False):
            road = Road(**{"lamps_follow": True, "probe": probes} | params)
            road.watch(10, FAR, **UNSURE)
            road.watch(2, FAR, duty=0, **UNSURE)
            for index in range(14):
                centres, looks = in_shadow(index)
                road.see(centres, duty=index >= 12, **looks)
            ends.append(road.watch(8, FAR, **returned))
        return ends[0] / ends[1]

    def test_a_reflector_that_fades_or_vanishes_is_cleared(self):
        assert self.afterwards(lambda n: (FAR, NOTHING | {"peak": 0.35})) < 0.05
        assert self.afterwards(lambda n: ([], {})) < 0.05

    def test_a_reflector_that_stays_lit_under_the_edge_of_a_new_shadow_is_still_cleared(self):
        faint = NOTHING | {"peak": 0.35}
        assert self.afterwards(lambda n: (FAR, UNSURE if n < 4 else faint)) < 0.05

    def test_a_plain_lamp_that_takes_over_a_cleared_track_is_believed_at_once(self):
        road = Road(lamps_follow=True)
        road.watch(10, FAR, **UNSURE)
        road.watch(14, FAR, duty=0, **NOTHING | {"peak": 0.35})
        assert road.watch(8, FAR, **UNSURE) < 0.02
        assert road.watch(1, FAR, score=0.995) > 0.5

    def test_not_in_a_replay_of_someone_elses_beam(self):
        assert self.afterwards(lambda n: ([], {}), lamps_follow=False) == 1

    def test_a_lamp_is_not(self):
        assert self.afterwards(lambda n: (FAR, UNSURE)) == 1

    def test_nor_a_flickering_one(self):
        assert self.afterwards(lambda n: (FAR * (n % 4 == 3), UNSURE)) == 1

    def test_nor_a_driver_who_dips_for_us(self):
        dipped = {"score": 0.6, "peak": 0.4}
        assert self.afterwards(lambda n: (FAR, dipped), returned=dipped) == 1

    def test_nor_a_light_that_fades_with_the_exposure(self):
        darker = UNSURE | {"peak": 0.4, "at": {"brightness": 0.04}}
        assert self.afterwards(lambda n: (FAR, darker)) == 1


def test_a_steady_grey_pair_ahead_is_doubted_though_the_classifier_gives_it_one_percent():
    pair = [pixel(150, side, 0.85) for side in (-0.68, 0.68)]
    assert Road().watch(30, pair, size=3, peak=0.5, **NOTHING | {"vehicle_score": 0.01}) > 0.2


def test_a_lone_small_bloom_that_streams_past_is_a_post():
    post = Road().watch(12, lambda n: [pixel(50 - n * 25 / 30, -4, 0.9)], size=11, **NOTHING)
    assert post < 0.05 < Road().watch(12, [pixel(200, 3.6)], size=11, **NOTHING)


def test_a_bright_patch_in_our_own_lane_is_no_headlamp():
    assert Road().watch(5, [pixel(18, 0, 0)], size=40, **NOTHING) < 0.05


def test_a_lit_verge_with_a_reflector_at_its_edge_is_no_bloom():
    def believed(box):
        road, (x, y) = Road(), pixel(25, -4, 0.9)
        found = lights(scene(0.1), [(x, y)], **NOTHING)
        found = found.changed(box=np.add([(x, y, x, y)], box))
        return road.stage.process(found).confidence.max(initial=0)

    assert believed((-40, -2, 40, 58)) < 0.05
    assert believed((-40, -30, 40, 30)) > 0.9


def test_a_jolt_of_our_own_leaves_no_lasting_climb_in_the_tracks():
    road, far = Road(), np.array([pixel(400, y) for y in (-30, -18, -6, 6, 18, 30)])
    road.see(far[:3], size=4)
    for frame in range(60):
        found = road.see(far + (0, 2 + 0.9 * (frame % 2)), size=4)
    assert np.abs(found.velocity[:, 1]).max() < 1


def test_an_unlikely_light_counts_only_as_far_as_two_frames_agree():
    road, faint = Road(), {"peak": 0.4, "kind": LightKind.OTHER}
    road.watch(20, FAR, vehicle_score=0.01, **faint)
    flash = road.watch(1, FAR, vehicle_score=0.8, **faint)
    assert flash < 0.02 < road.watch(3, FAR, vehicle_score=0.8, **faint)


def test_a_small_bloom_that_comes_out_of_a_bend_is_doubted_from_its_second_frame():
    road = Road()
    road.watch(30, [])
    assert road.watch(2, lambda n: [pixel(110, 19 - 0.2 * n)], size=13, **NOTHING) > 0.2


def test_a_bright_speck_that_comes_suddenly_and_may_be_a_lamp_is_doubted_at_once():
    road = Road()
    road.watch(30, [])
    assert road.watch(1, [pixel(110, 19)], score=0.55) > 0.35
