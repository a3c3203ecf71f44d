import cv2
import numpy as np
import pytest

from ihc_core.config.led_layout import read_layout
from ihc_core.settings import Settings
from support.rig import ihc_process
from support.scenes import LAYOUT, render

WALL = """{duration_s: 200, pitch_deg: 0, wall_m: 8,
  camera: {width: 480, height: 270, fps: 20, field_of_view_deg: 55}, %s}"""
SMALL_LAYOUT = """{forward_m: 1.8, side_m: 0.7, height_m: 0.7, rows: [
  {leds: 5, azimuth_deg: [-6, 6], elevation_deg: [-6, -0.57], low_beam: true},
  {leds: 4, azimuth_deg: [-6, 6], elevation_deg: [-0.57, 2.2]}]}"""


def record(folder, seed=1, road=(), **errors):
    camera = {"width": 640, "height": 360, "field_of_view_deg": 60, **errors}
    content = {
        "camera": camera,
        "road": list(road),
        "scenery": [{"type": "posts"}, {"type": "trees"}],
    }
    for index, shot in enumerate(render(content, 2 + np.arange(40) / 10, seed)):
        cv2.imwrite(str(folder / f"{index}.png"), shot.image)
    return "calibrate", folder, "--fps", 10, "--out", folder / "out"


@pytest.mark.parametrize(
    ("seed", "pitch", "yaw", "words"),
    [(1, 2.0, -1.5, ("down", "right")), (2, -1.2, 3.0, ("up", "left"))],
)
def test_the_camera_is_found_to_a_fifth_of_a_degree(ihc, tmp_path, seed, pitch, yaw, words):
    status, out, _ = ihc(*record(tmp_path, seed, pitch_deg=pitch, yaw_deg=yaw))
    camera = Settings.load(files=[tmp_path / "out/mounting.yaml"]).camera
    assert (camera.pitch_deg, camera.yaw_deg) == pytest.approx((pitch, yaw), abs=0.2)
    assert status == 0 and 0.1 < camera.aim_sigma_deg < 0.3
    assert all(f"(looks {word})" in out for word in words)


def test_a_duration_counts_from_the_start(ihc, tmp_path):
    command = record(tmp_path)
    later = ihc(*command, "--start", 1, "--duration", 3)
    assert later[:2] == ihc(*command, "--start", 1, "--overwrite")[:2]
    assert later[0] == 0


@pytest.mark.parametrize("radius_m", [150, 500])
def test_a_bend_is_refused(ihc, tmp_path, radius_m):
    status, _, error = ihc(
        *record(tmp_path, road=[{"length_m": 900, "turn": "left", "radius_m": radius_m}])
    )
    assert status == 2 and "choose a straight" in error
    assert not (tmp_path / "out").exists()


def errors_deg(found, nominal):
    """[lamp, (yaw, pitch)]"""
    return np.degrees(found.cells_rad - nominal.cells_rad).mean(axis=1)[:, ::2] * (1, -1)


@pytest.fixture
def wall(tmp_path):
    def options(keys, layout=SMALL_LAYOUT):
        (tmp_path / "wall.yaml").write_text(WALL % keys)
        (tmp_path / "lamps.yaml").write_text(layout or "")
        own = ["--set", f"headlamp.layout={tmp_path / 'lamps.yaml'}"] * bool(layout)
        return "calibrate", "--lamps", "--sim", tmp_path / "wall.yaml", *own, "--out", tmp_path

    return options


def test_a_wall_gives_lamp_errors_of_two_degrees_to_a_fifth(ihc, wall, tmp_path):
    lamps = "{left_yaw_deg: 2, left_pitch_deg: -0.3, right_yaw_deg: -2, right_pitch_deg: 2}"
    assert ihc(*wall(f"speed_kmh: 0, lamps: {lamps}", layout=None))[0] == 0
    found = read_layout(str(tmp_path / "layout.yaml"))
    assert errors_deg(found, LAYOUT) == pytest.approx(np.array([[2, -0.3], [-2, 2]]), abs=0.2)
    assert (found.is_low == LAYOUT.is_low).all()


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ("swapped: true", "left lamp answers on the car's other side"),
        ("mirrored: right", "right lamp numbers its LEDs from left to right"),
        ("left_pitch_deg: -2", "left lamp's low beam goes over the horizon"),
        ("dead_left_led: 6", "left lamp has dead LEDs: 6\n"),
    ],
)
def test_a_wall_shows_wrong_wiring(ihc, wall, tmp_path, fault, named):
    status, out, _ = ihc(*wall(f"speed_kmh: 0, lamps: {{{fault}}}"))
    assert status == 1 and named in out
    assert (tmp_path / "layout.yaml").exists() == ("dead" in fault)


def test_the_shipped_wall_gives_its_lamps_errors(ihc, wall, tmp_path):
    wall("")
    layout = f"headlamp.layout={tmp_path / 'lamps.yaml'}"
    assert ihc("calibrate", "--lamps", "--sim", "wall", "--set", layout, "--out", tmp_path)[0] == 0
    found, nominal = (read_layout(str(tmp_path / name)) for name in ("layout.yaml", "lamps.yaml"))
    assert errors_deg(found, nominal) == pytest.approx(np.array([[2, -0.4], [-1.2, 0.3]]), abs=0.2)


def test_lamps_are_calibrated_only_at_a_standstill_by_the_cars_own_word(ihc, wall):
    assert "at a standstill" in ihc(*wall("speed_kmh: 5"))[2]
    real = (
        "calibrate",
        "/dev/video0",
        "--lamps",
        "--wall",
        8,
        "--can",
        "virtual:lamps",
        "--speed",
        0,
    )
    assert "the car's own speed" in ihc(*real, "--set", "camera.aim_sigma_deg=0.3")[2]


def test_the_wall_calibration_works_over_ros_and_can(wall, tmp_path):
    done = ihc_process(*wall("speed_kmh: 0, lamps: {left_yaw_deg: 2}"), "--live")
    assert done.returncode == 0, done.stderr
    found, nominal = (read_layout(str(tmp_path / name)) for name in ("layout.yaml", "lamps.yaml"))
    assert errors_deg(found, nominal) == pytest.approx(np.array([[2, 0], [0, 0]]), abs=0.2)
