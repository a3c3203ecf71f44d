"""Other makers' lamps in the simulator: their frames, their layouts and their photometry."""

import math

import numpy as np
import pytest

from ihc_core import InputError
from ihc_core.config.led_layout import read_layout
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scoring.controllers import fixed
from support.scenes import summary_of

ROAD = """
duration_s: 2.2
camera: {width: 752, height: 424, field_of_view_deg: 46, fps: 20}
vehicles: [{distance_m: 160}]
"""
LAYOUT = """
forward_m: 0
side_m: 0.7
height_m: 0.7
rows: [{leds: 8, azimuth_deg: [-16, 16], elevation_deg: [-0.57, 5]}]
photometry: {%s}
"""


@pytest.mark.parametrize("lamps", ["segments24", "pixel25600", "ford_adb", "gm_gfhb"])
def test_a_lamp_that_hears_only_the_mapped_frames_dazzles_nobody(ihc, tmp_path, lamps, request):
    dbcs = {"ford_adb": "ford_lincoln_base_pt.dbc", "gm_gfhb": "cadillac_ct6_object.dbc"}
    options = ["--layout", lamps, "--report"]
    if lamps in dbcs:
        dbc = request.getfixturevalue("data") / "can" / dbcs[lamps]
        options = ["--lamp-map", lamps, "--lamp-dbc", dbc]
    (tmp_path / "road.yaml").write_text(ROAD)
    assert (
        ihc("sim", tmp_path / "road.yaml", "--seed", 1, *options, "--out", tmp_path / "a")[0] == 0
    )
    (run,) = summary_of(tmp_path / "a")["scenarios"]
    assert run["shaded"] >= 0.98 and run["light_kept"] > 0.2
    lines = (tmp_path / "a/frames.jsonl").read_text().splitlines()
    assert max(map(len, lines)) < 4000


def test_check_tries_the_map(ihc):
    assert "shades a car straight ahead as intensities" in ihc("check", "--layout", "segments24")[1]
    status, said, _ = ihc("check", "--lamp-map", "segments24")
    assert status != 0 and "24 signals" in said


def layout_with(folder, photometry):
    (folder / "lamps.yaml").write_text(LAYOUT % photometry)
    return read_layout(str(folder / "lamps.yaml"))


@pytest.mark.parametrize("point", [(25, 0, 0), (50, -3, 0.25), (30, 3.5, 1.1)])
def test_the_lux_of_a_real_low_beam_is_its_candela_over_the_squared_distance(data, tmp_path, point):
    file = data / "photometry/stanley-low-beam.ies"
    numbers = np.array(file.read_text().partition("TILT=NONE")[2].split(), float)
    ups, rights = numbers[13:140], numbers[140:741]
    candela, expected = numbers[741:].reshape(601, 127), 0
    for side_m in (0.7, -0.7):
        x, y, z = np.subtract(point, (0, side_m, 0.7))
        up, right = np.degrees([math.atan2(z, math.hypot(x, y)), math.atan2(-y, x)])
        across = [np.interp(up, ups, column) for column in candela]
        expected += np.interp(right, rights, across) / (x * x + y * y + z * z)
    lamps = Headlamps(layout_with(tmp_path, f"low: {file}"))
    assert lamps.lux(fixed("low", lamps), np.array([point], float)) == pytest.approx(
        expected, rel=0.01
    )


@pytest.mark.parametrize(
    "table",
    [
        "deg,-20,20\n-5,80000,80000\n5,80000,80000\n",
        "deg;20;-20\r\n5;80000,0;8e4\r\n-5;80000;80000\r\n",
    ],
)
def test_a_table_of_candela_gives_the_high_beam(tmp_path, table):
    (tmp_path / "high.csv").write_text(table)
    layout = layout_with(tmp_path, "high: high.csv")
    lamps, point = Headlamps(layout), np.array([[100, 0, 3.0]])
    assert layout.peak_cd["high"] == 80_000
    assert lamps.lux(fixed("high", lamps), point) == pytest.approx(2 * 80_000 / 100**2, rel=0.02)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "deg,1,2\n0,5\n"),
        ("a.csv", "deg,1,2\n0,5,-5\n1,5,5"),
        ("a.csv", "deg,,2\n0,5,5\n1,5,5"),
        ("a.csv", "deg;1;2\n0;5;80,000\n1;5;5"),
        ("a.ies", "IESNA"),
    ],
)
def test_photometry_that_cannot_be_read_is_refused_by_name(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"photometry .*{name}"):
        Headlamps(layout_with(tmp_path, f"high: {name}"))
