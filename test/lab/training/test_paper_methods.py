import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra: make setup-train")

from ihc_core.settings import Settings  # noqa: E402
from ihc_core.stages.blob_detector.papers import haar_scan  # noqa: E402
from ihc_core.vision.descriptors import MOTION, NAMES  # noqa: E402
from ihc_lab.datasets.examples import HEAD, OTHER, TAIL, BoxLabels, Example  # noqa: E402
from ihc_lab.training.papers import boosting, ewecker, haar, haar_windows, li, rebut, svm  # noqa: E402
from ihc_lab.training.papers.paper_data import Source, Table, feature_tables  # noqa: E402


def one_of(kind):
    return np.eye(5, dtype=bool)[kind]


def orange_lamp_over_its_reflection():
    image = np.full((360, 640, 3), 5, np.uint8)
    image[196:204, 316:324] = image[236:244, 316:324] = (150, 190, 250)
    labels = BoxLabels(np.array([[300.0, 180, 340, 220]]))
    return [Example("lamp", lambda: (image, labels))]


def test_a_lamp_that_may_be_head_or_tail_stays_both():
    source = Source(orange_lamp_over_its_reflection(), Settings.load("lopez").blob_detector)
    (table,) = feature_tables(source, 0)
    assert table.allowed[table.is_lamp].tolist() == [[True, True, False, False, False]]


def test_ewecker_does_not_learn_that_a_real_reflection_is_nothing():
    source = Source(orange_lamp_over_its_reflection(), Settings.load("ewecker").blob_detector)
    assert ewecker.crop_tables(source, 0)[0].is_lamp.tolist() == [True]


def test_a_still_borrows_the_motion_of_its_own_kind():
    kind, simulated = np.tile([HEAD, OTHER], 400), np.arange(800) < 200
    inputs, shift = np.zeros((800, 26), np.float32), NAMES["li"].index(MOTION[0])
    inputs[simulated, shift] = np.where(kind[simulated] == HEAD, -2, 3)
    table = Table(inputs, one_of(kind), np.ones(800), simulated)
    moved = li.with_motion(table, np.random.default_rng(0)).inputs[:, shift]
    assert [set(moved[~simulated & (kind == k)]) for k in (HEAD, OTHER)] == [{0, -2}, {0, 3}]
    assert (moved[simulated] == 0).mean() == pytest.approx((moved[~simulated] == 0).mean(), abs=0.1)


def test_boosting_learns_a_ring_and_exports_the_same_margins():
    features = np.random.default_rng(0).normal(size=(2000, 5)).astype(np.float32)
    label, binned = np.hypot(*features.T[:2]) < 1.2, boosting.Binned.by_quantile(features)
    fitted = np.arange(2000) < 1500
    trees = boosting.boost(binned.rows(fitted), label[fitted], np.ones(1500), 40, 3, 4, 0.5)
    margin = trees.margin(binned)
    assert ((margin > 0) == label)[~fitted].mean() > 0.94
    exported = boosting.TreesModule(trees)(torch.from_numpy(features))
    assert exported.numpy() == pytest.approx(margin, abs=1e-4)


def test_the_svm_comes_near_the_best_possible_though_some_labels_allow_two_kinds():
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    kind, means = rng.choice([HEAD, TAIL, OTHER], 900), 2.5 * np.eye(5)[:, :3]
    features = (rng.normal(size=(900, 3)) + means[kind]).astype(np.float32)
    allowed = one_of(kind)
    allowed[(kind == TAIL) & (np.arange(900) % 3 > 0), HEAD] = True
    machine = svm.Svm(features[:600], allowed[:600], [0, 1, 2], 0.1)
    said = machine.fit(features[:600], allowed[:600], np.ones(600))(torch.from_numpy(features))
    nearest = np.linalg.norm(features[:, None] - means[[HEAD, TAIL, OTHER]], axis=2).argmin(axis=1)
    best = (np.array([HEAD, TAIL, OTHER])[nearest] == kind)[600:].mean()
    assert (said.argmax(1).numpy() == kind)[600:].mean() > best - 0.05


def test_both_selections_skip_noise_and_a_redundant_copy():
    a, b, noise = np.random.default_rng(0).normal(size=(3, 400))
    features, kind = np.array([noise, a, a, b]).T, (a + b > 0).astype(int)
    for chosen in (
        rebut.forward_selection(features, one_of(kind), 2),
        rebut.mrmr(features, kind, 2),
    ):
        assert sorted(chosen) in ([1, 3], [2, 3])


def test_only_end_on_vehicles_in_plain_sight_are_learnt_from():
    near, hidden, side_on = [100, 100, 160, 150], [110, 95, 150, 130], [300, 100, 420, 150]
    assert haar_windows.clean_views(np.array([near, hidden, side_on], float)).tolist() == [near]


def test_the_scan_scores_a_window_as_training_does():
    image = np.random.default_rng(0).integers(0, 256, (180, 320, 3), np.uint8)
    level = haar_scan.levels(image)[8]
    windows = [haar_windows.cut(level, number) for number in range(np.prod(level.windows))]
    binned = haar_windows.binned_features(windows)
    trees = haar.fit(binned, np.arange(len(windows)) % 3 == 0, 16, tail_lamps=True)
    window, score = haar.Scanner(trees)(torch.from_numpy(level.planes))
    expected = trees.margin(binned)[window] / haar.MARGIN_PER_LOGIT
    assert torch.logit(score).numpy() == pytest.approx(expected, abs=1e-3)
