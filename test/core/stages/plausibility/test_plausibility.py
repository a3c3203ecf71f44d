import numpy as np
import pytest

from ihc_core.assembly import build_stage
from ihc_core.records import LightKind
from ihc_core.settings import Settings
from ihc_core.stages.plausibility.papers import accumulation
from ihc_core.stages.plausibility.papers.kalman import best_matching
from support.scenes import CAMERA, FOCAL, lights, pixel, scene

HERE = [(400, 240)]


def run(frames, preset="", fps=30, yaw_rate=0.0):
    """Each frame is a list of centres, or that and the lights' other columns."""
    stage, results = build_stage("plausibility", Settings.load(preset).plausibility), []
    for index, frame in enumerate(frames):
        centres, columns = frame if isinstance(frame, tuple) else (frame, {})
        result = stage.process(lights(scene(index / fps, yaw_rate=yaw_rate), centres, **columns))
        assert not result.scene.fault
        results.append(result.take(np.flatnonzero(result.kind != LightKind.OTHER)))
    return results


def counts(*arguments, **options):
    return [len(result.box) for result in run(*arguments, **options)]


def test_lopez_confirms_a_clear_headlamp_in_one_frame():
    assert counts([HERE], "lopez") == [1]


def test_lopez_confirms_a_far_tail_lamp_in_three_to_five_frames():
    far = (HERE, {"kind": LightKind.TAILLIGHT, "confidence": 0.5 * 0.7})
    assert 3 <= counts([far] * 8, "lopez", fps=22.5).index(1) + 1 <= 5


@pytest.mark.parametrize("fps", [18, 60])
def test_lopez_releases_about_two_seconds_after_the_vehicle_goes(fps):
    assert sum(counts([HERE] * 5 + [[]] * 3 * fps, "lopez", fps=fps)[5:]) / fps == pytest.approx(
        2, abs=0.1
    )


def test_lopez_spread_has_the_papers_radii():
    corners = np.array([(376, 240), (0, 240), (376, 480), (0, 480)])
    head, tail = (
        accumulation.spread_radii(CAMERA, corners, np.full(4, is_tail)).tolist()
        for is_tail in (False, True)
    )
    assert head == [[2, 2], [7, 2], [20, 2], [70, 2]]
    assert tail == [[3, 5], [5, 5], [30, 2], [50, 2]]


def dense_accumulation(frames, hold_s, doubt_s, dt):
    """The five steps on image-sized arrays. Gives each light's level and verdict."""
    level, state = np.zeros((2, 480, 752)), np.zeros((2, 480, 752), bool)
    kept = []
    for frame in frames:
        clean = np.zeros(level.shape, bool)
        for space, area in kept:
            clean[space][area] = True
        level = np.maximum(level * clean - 2 * dt / np.where(state, hold_s, doubt_s), 0)
        state &= level > 1e-9
        radii = np.round(accumulation.spread_radii(CAMERA, frame.centre, frame.kind == 1)).astype(
            int
        )
        spread, written, verdicts = np.zeros(level.shape, bool), [], []
        for (x0, y0, x1, y1), (dx, dy), space, vote in zip(
            accumulation.cells(frame.box).astype(int),
            radii,
            frame.kind,
            frame.confidence,
            strict=True,
        ):
            window = np.s_[y0 - dy : y1 + dy, x0 - dx : x1 + dx]
            spread[space][window] = True
            new = min(level[space][window].max() + vote, 2)
            written.append(
                (space, np.s_[y0:y1, x0:x1], new, new >= 1 or state[space][window].any())
            )
            verdicts.append((new, new >= 1 or state[(slice(None), *window)].any()))
        kept = [(s, area) for s, area in kept if state[s][area].any() and not spread[s][area].any()]
        for space, area, new, is_on in written:
            level[space][area], state[space][area] = new, is_on
            kept.append((space, area))
        yield verdicts


@pytest.mark.parametrize("seed", range(3))
def test_sparse_accumulation_equals_the_dense_one(seed):
    rng, params = np.random.default_rng(seed), Settings.load("lopez").plausibility
    start, drift = (
        np.array([(200, 230), (380, 250), (500, 300), (300, 400)]),
        rng.uniform(-1.5, 1.5, (4, 2)) * (1, 0.3),
    )
    frames = []
    for index in range(50):
        shown = rng.random(4) < 0.7
        columns = {
            "kind": np.array([0, 1, 0, 1])[shown],
            "confidence": rng.uniform(0.02, 0.45, 4)[shown],
        }
        frames.append(lights(scene(index / 30), (start + drift * index)[shown], **columns))
    sparse, seen = accumulation.Accumulation(params), set()
    for frame, verdicts in zip(frames, dense_accumulation(frames, 2.0, 0.67, 1 / 30), strict=True):
        confirmed = sparse.update(frame, params, 1 / 30)
        assert 2 * sparse.levels()[1][: len(verdicts)] == pytest.approx(
            [level for level, _ in verdicts], abs=1e-5
        )
        assert (confirmed.unseen_s == 0).sum() == sum(is_on for _, is_on in verdicts)
        seen |= {bool(is_on) for _, is_on in verdicts}
    assert seen == {False, True}


def test_ewecker_confirms_in_five_frames_and_coasts_for_three():
    assert counts([HERE] * 6 + [[]] * 5, "ewecker", fps=18) == [0] * 4 + [1] * 5 + [0] * 2


def test_ewecker_wants_a_mean_confidence_over_a_half():
    assert not any(counts([(HERE, {"score": 0.4})] * 10, "ewecker", fps=18))


def test_rebut_matches_globally_where_nearest_first_would_swap():
    cost = (np.array([106.0, 116.0])[:, None] - [100, 110]) ** 2
    assert [part.tolist() for part in best_matching(cost, 400)] == [[0, 1], [0, 1]]


def test_rebut_minimum_confidence_confirms_even_an_unrecognised_lamp():
    unknown = (HERE, {"kind": LightKind.OTHER, "confidence": 0.02})
    assert counts([unknown] * 120, "rebut")[::119] == [0, 1]


def test_rebut_minimum_confidence_does_not_confirm_a_post_that_we_drive_past():
    unknown = {"kind": LightKind.OTHER, "confidence": 0.02}
    post = [([pixel(distance_m, -2.9)], unknown) for distance_m in np.arange(220, 20, -25 / 30)]
    assert not any(counts(post, "rebut"))


def test_rebut_discounts_a_light_that_climbs_the_sky():
    assert not any(
        counts([([(500 + i, 150 - i)], {"confidence": 0.4}) for i in range(30)], "rebut")
    )


def test_li_follows_a_lamp_through_frames_that_misjudge_it():
    results = run([HERE, (HERE, {"kind": LightKind.OTHER}), []], "li")
    assert [result.unseen_s.tolist() for result in results] == [[0], [pytest.approx(1 / 30)], []]


def test_default_keeps_its_identity_through_flicker_and_occlusion():
    frames = [[(300 + 2 * i, 240)] if i % 4 < 3 and not 30 < i < 40 else [] for i in range(60)]
    assert {tuple(result.id) for result in run(frames)[2:]} == {(1,)}


def test_default_allows_for_our_own_yaw():
    step = 0.6 * FOCAL / 30
    results = run([[(100 + step * i, 240)] for i in range(10)], yaw_rate=0.6)
    assert {tuple(result.id) for result in results[2:]} == {(1,)}


def test_default_is_not_fooled_by_one_bad_score_on_a_known_reflector():
    post = (HERE, {"kind": LightKind.OTHER})
    assert not any(counts([post] * 10 + [(HERE, {"score": 0.99})] + [post] * 3))


def test_time_that_jumps_back_resets_the_state():
    stage = build_stage("plausibility", Settings().plausibility)
    for index in range(30):
        stage.process(lights(scene(5 + index / 30), HERE))
    assert len(stage.process(lights(scene(6.0), [])).box) == 1
    assert len(stage.process(lights(scene(0.0), [])).box) == 0


def test_default_holds_a_far_lamp_while_a_crossing_one_hides_it():
    passing = [[(400 + 6 * step, 240)] for step in range(-20, 15)]
    last = run([HERE] * 20 + [HERE + each for each in passing[:19]] + passing[19:])[-1]
    assert np.abs(last.centre[:, 0] - 400).min() < 1
