import math

import numpy as np
import pytest
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader

from ihc_core.canbus.receiver import LampSetting
from ihc_core.settings import Settings
from ihc_lab.scoring.switching import switching_errors
from ihc_lab.sim.camera.renderer import Renderer
from ihc_lab.sim.drive import Drive, run_drive
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scenario import draw_scenario
from ihc_lab.sim.scoring.controllers import fixed
from ihc_lab.sim.suites import read_suite
from ihc_lab.sim.world.scene import World
from support.scenes import LAYOUT, frames_of, render, summary_of

LAMPS = Headlamps(LAYOUT)
SMALL = "camera: {width: 480, height: 270, field_of_view_deg: 40}\n"


def candela(setting, azimuth_deg, elevation_deg):
    """Of one lamp: far away, both shine alike."""
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    return (
        LAMPS.lux(
            setting, 1e5 * np.array([[math.cos(azimuth), math.sin(azimuth), math.tan(elevation)]])
        )[0]
        * 1e10
        / 2
    )


def test_our_lamps_have_legal_intensities():
    low, high = fixed("low", LAMPS), fixed("high", LAMPS)
    assert 20_000 < candela(high, 0, 0) < 75_000
    assert candela(low, 0, -1.3) == pytest.approx(10_000, rel=0.1)
    assert candela(low, 3.4, 0.57) <= 350


def test_lux_is_candela_over_distance_squared():
    # On the axis: the high beam's peak and all stray light, from two lamps, at 500 m.
    by_hand = 2 * (43_000 + 190 + 100) / 500**2
    point = np.array([[501.8, 0, 0.7]])
    assert LAMPS.lux(fixed("high", LAMPS), point)[0] == pytest.approx(by_hand, rel=0.005)
    assert LAMPS.quick_lux(fixed("high", LAMPS), point)[0] == pytest.approx(by_hand, rel=0.005)


def test_an_led_has_soft_edges_and_a_shadow_has_stray_light():
    duty = np.ones((2, 84))
    duty[:, 30:44] = 0
    half = LampSetting("adaptive", duty)
    assert candela(half, 0, 1) / candela(fixed("high", LAMPS), 0, 1) == pytest.approx(0.5, abs=0.01)
    assert 190 < candela(half, -3, 1) < 300
    assert candela(LampSetting("adaptive", np.ones((2, 84)), math.radians(1)), 0, 2) < 300


def test_a_tail_lamp_at_400_m_covers_four_to_ten_pixels():
    camera = {"width": 752, "height": 480, "field_of_view_deg": 40, "sensor": "colour"}
    content = {
        "camera": camera,
        "vehicles": [{"type": "bicycle", "role": "preceding", "distance_m": 400}],
    }
    lamps = [render(content, [0], seed)[0].image[225:255, 360:392].max(axis=2) for seed in range(9)]
    areas = [(lamp > lamp.max() / 2).sum() for lamp in lamps]
    assert 4 <= np.median(areas) <= 10


def test_reflectors_return_our_beam_and_go_dark_when_we_dip():
    content = {
        "scenery": [{"type": "signs", "from_m": 120, "to_m": 170}],
        "camera": {"sensor": "mono"},
    }
    high, low = (render(content, [0], beam=beam)[0].image[:268].max() for beam in ("high", "low"))
    assert high == 255
    assert low < 0.6 * high


@pytest.mark.parametrize("name", ["left-bend", "crest"])
def test_a_hidden_car_lights_the_scene_before_it_shows(name):
    world = World(draw_scenario(read_suite("provident").scenarios[name], name, 1))
    first_sight = next(t for t in np.arange(0, 16, 0.25) if (m := world.at(t)).shows(*m.others[0]))
    renderer = Renderer(world, LAMPS)
    shot = renderer.render(world.at(first_sight - 0.75), fixed("high", LAMPS))
    assert not (shot.kind == 0).any()
    assert (renderer.glow_share() > 100).sum() > 20


def test_fog_dims_a_lamp_by_koschmieders_law():
    assert math.exp(
        -World(draw_scenario({"visibility_m": 100}, "", 0)).extinction_per_m * 100
    ) == pytest.approx(0.05, abs=0.001)


@pytest.mark.parametrize(
    ("controller", "passes", "kept"), [("high", False, None), ("low", True, 0), ("oracle", True, 1)]
)
def test_reference_controllers_on_fmvss108(ihc, tmp_path, controller, passes, kept):
    status, *_ = ihc(
        "sim", "--suite", "fmvss108", "--seeds", 1, "--controller", controller, "--out", tmp_path
    )
    runs = summary_of(tmp_path)["scenarios"]
    assert status == (not passes)
    assert [run["passed"] for run in runs] == [passes] * 24
    assert kept is None or {run["light_kept"] for run in runs} == {kept}
    assert (tmp_path / "glare.png").is_file()


@pytest.mark.parametrize(
    ("scenario", "mode"),
    [
        ("fmvss108/track3-truck", "matrix"),
        ("fmvss108/track5-motorbike", "cutoff"),
        ("fmvss108/track6-car", "switch"),
    ],
)
def test_the_product_passes_a_selection_of_tracks(ihc, tmp_path, scenario, mode):
    assert ihc("sim", scenario, "--mode", mode, "--seed", 1, "--out", tmp_path)[0] == 0
    assert mode != "matrix" or summary_of(tmp_path)["scenarios"][0]["light_kept"] > 0.6


def test_a_seed_repeats_to_the_byte_and_its_bag_holds_the_truth(ihc, tmp_path):
    (tmp_path / "road.yaml").write_text(
        SMALL + "duration_s: 0.7\nvehicles: [{distance_m: [90, 150]}]\nscenery: [{type: trees}]"
    )
    for out, seed in (("a", 1), ("b", 1), ("c", 2)):
        ihc(
            "sim",
            tmp_path / "road.yaml",
            "--seed",
            seed,
            "--bag",
            "--frames",
            "--out",
            tmp_path / out,
        )
    for name in ("frames.jsonl", "can.log", "truth.jsonl", "images/000020.png"):
        a, b, c = ((tmp_path / out / name).read_bytes() for out in "abc")
        assert a == b != c
    assert summary_of(tmp_path / "a")["scenarios"] == summary_of(tmp_path / "b")["scenarios"]
    with (tmp_path / "a/run.mcap").open("rb") as file:
        assert {schema.encoding for schema in make_reader(file).get_summary().schemas.values()} == {
            "ros2msg"
        }
    with AnyReader([tmp_path / "a/run.mcap"]) as reader:
        last = {c.topic: reader.deserialize(raw, c.msgtype) for c, _, raw in reader.messages()}
    assert '"distance_m"' in last["/sim/truth"].data
    assert last["/ihc/zones"].beam == frames_of(tmp_path / "a")[-1]["beam"]
    assert (last["/ihc/command"].beam, list(last["/ihc/command"].reasons)) == ("low", ["shutdown"])


def test_the_simulated_driver_can_take_over(ihc, tmp_path):
    (tmp_path / "road.yaml").write_text(
        SMALL
        + "duration_s: 1.5\nstalk: [{at_s: 0.3, position: high}]\nvehicles: [{distance_m: 150}]"
    )
    assert ihc("sim", tmp_path / "road.yaml", "--out", tmp_path / "out")[0] == 1
    assert frames_of(tmp_path / "out")[-1]["reasons"] == ["manual_high"]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("sped_kmh: 50", "did you mean speed_kmh"),
        ("vehicle: []", "did you mean vehicles"),
        ("road: [{grade_percent: 20}]", "road[0].grade_percent"),
        ("vehicles: [{type: tank}]", "vehicles[0].type"),
        ("scenery: 3", "scenery must be a list"),
    ],
)
def test_a_wrong_scenario_names_the_key(ihc, tmp_path, text, named):
    (tmp_path / "road.yaml").write_text(text)
    status, _, error = ihc("sim", tmp_path / "road.yaml")
    assert (status, error.count("\n")) == (2, 1)
    assert named in error


def test_a_drive_stopped_early_is_the_start_of_the_whole_one(tmp_path):
    content = {"duration_s": 1, "camera": {"width": 480, "height": 270}, "vehicles": [{}]}
    scenario = draw_scenario(content, "road", 1)
    for name, until_s in (("whole", math.inf), ("start", 0.5)):
        (tmp_path / name).mkdir()
        run_drive(Drive(scenario, Settings(), tmp_path / name), until_s=until_s)
    whole, start = frames_of(tmp_path / "whole"), frames_of(tmp_path / "start")
    assert start == whole[:15]


def test_li_errors_worked_by_hand():
    t = np.arange(600) / 10
    should_dip = (t >= 10) & (t < 20)
    # 0.2 s late is forgiven. One second late is 4 units, and a return two seconds late is 8.
    assert switching_errors(t, should_dip, (t >= 10.2) & (t < 20))["error"] == 0
    assert switching_errors(t, should_dip, (t >= 11) & (t < 22)) == {
        "fnv": 4,
        "fpv": 8,
        "error": 48,
    }
