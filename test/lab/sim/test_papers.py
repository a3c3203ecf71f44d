import numpy as np
import pytest

from ihc_core.errors import InputError
from ihc_core.settings import Settings
from ihc_lab.datasets.examples import HEAD, OTHER, TAIL
from ihc_lab.datasets.keypoints import reflection_keypoints
from ihc_lab.scoring.paper_stills import Judged, lopez_rates, still_figures
from ihc_lab.sim import papers
from ihc_lab.sim.suites import read_suite
from support.scenes import render, summary_of


def test_each_paper_drives_with_the_camera_that_it_describes():
    cameras = {s.camera.family: s.camera for s in read_suite("papers").draw(1)}
    found = {name: (c.width, c.height, c.fps) for name, c in cameras.items()}
    assert found["lopez"][:2] == (752, 480) and cameras["lopez"].field_of_view_deg > 40
    assert found["li"] == (640, 480, 35) and cameras["li"].field_of_view_deg == 42
    assert (found["rebut"][2], found["ewecker"]) == (30, (1280, 960, 18))


def test_on_lopezs_camera_a_tail_lamp_at_400_m_covers_4_to_10_pixels():
    ahead = {"type": "motorbike", "role": "preceding", "distance_m": 400}
    (shot,) = render({"camera": {"family": "lopez"}, "vehicles": [ahead]}, [0])
    x, y = shot.centre[0].astype(int)
    assert 4 <= (shot.image[y - 5 : y + 6, x - 5 : x + 6].max(axis=2) > 0.3 * 255).sum() <= 10


def test_a_reflection_gets_one_keypoint_at_its_brightest_and_a_faint_one_none():
    y, x = np.mgrid[:480, :640]
    glows = (
        top * np.exp(-((x - u) ** 2 + (y - 200) ** 2) / 50) for u, top in ((100, 60), (400, 6))
    )
    assert reflection_keypoints(sum(glows).astype(np.uint8), 1280).tolist() == [[201, 401]]


def test_lopezs_rates_judge_each_classifier_on_spots_of_its_size():
    true, small = np.array([HEAD, HEAD, HEAD, TAIL, OTHER]), np.array([1, 1, 0, 1, 1], bool)
    accepted = np.array(
        [[1, 0, 0, 0], [0, 1, 0, 0], [0, 1, 0, 0], [1, 0, 0, 0], [0, 1, 1, 0]], bool
    )
    rates = lopez_rates(Judged(true, true, small, accepted))
    assert list(rates.values()) == [0.5, 1, 1, None, 0, 0, None, None]


def test_a_vehicle_that_is_never_found_misses_the_aim():
    runs = [{"name": "rebut-oncoming", "first_detection_m": m} for m in (700, None)]
    runs += [{"name": "rebut-preceding", "first_detection_m": m} for m in (480, 410)]
    rows = papers.verdicts("rebut", papers.drive_figures("rebut", runs))
    assert [(row["ours"], row["met"]) for row in rows] == [(None, False), (410, True)]


def test_a_suite_gives_each_paper_its_preset_and_fails_on_a_missed_aim(ihc, tmp_path):
    (tmp_path / "own.yaml").write_text("""
papers:
  lopez:
    set: {blob_detector.threshold: 0.3}
    scenarios: {headlamp: {duration_s: 0.2, vehicles: [{distance_m: 250}]}}
  rebut:
    scenarios: {oncoming: {duration_s: 0.2, vehicles: [{distance_m: 500}]}}
""")
    status, out, _ = ihc(
        "sim", "--suite", tmp_path / "own.yaml", "--seed", 1, "--out", tmp_path / "o"
    )
    assert [row["met"] for row in summary_of(tmp_path / "o")["papers"]] == [True, False]
    assert status == 1 and "MISSED" in out
    used = [
        summary_of(tmp_path / "o" / run)["parameters"]
        for run in ("lopez-headlamp-1", "rebut-oncoming-1")
    ]
    assert [p["classifier"]["model"] for p in used] == ["lopez", "rebut"]
    assert used[0]["blob_detector"]["threshold"] == 0.3


@pytest.mark.parametrize("text", ["papers: [li]", "papers: {li: {}}", "papers: {lee: {}}"])
def test_a_badly_written_paper_is_refused(tmp_path, text):
    (tmp_path / "own.yaml").write_text(text)
    with pytest.raises(InputError, match="paper"):
        read_suite(str(tmp_path / "own.yaml"))


@pytest.mark.parametrize(
    ("paper", "measure", "least"),
    [("li", "spots right", 0.85), ("rebut", "spots right", 0.9), ("ewecker", "F", 0.6)],
)
def test_a_preset_stays_near_its_papers_figure(paper, measure, least):
    settings = Settings.load(paper, assignments=read_suite("papers").papers[paper].assignments)
    assert still_figures(paper, settings, 20, 1)[measure] > least


@pytest.mark.parametrize("preset", ["lopez", "li", "rebut", "ewecker"])
def test_a_preset_reaches_high_beam_among_posts(ihc, tmp_path, preset):
    (tmp_path / "posts.yaml").write_text(
        "duration_s: 4\nscenery: [{type: posts}]\ncamera: {fps: 12, sensor: colour}"
    )
    ihc("sim", tmp_path / "posts.yaml", "--preset", preset, "--seed", 1, "--out", tmp_path / "o")
    assert summary_of(tmp_path / "o")["scenarios"][0]["high_beam_share"] > 0.8
