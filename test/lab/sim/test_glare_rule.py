"""The scoring of FMVSS 108, against series that are worked out by hand."""

import numpy as np
import pytest

from ihc_core.config.led_layout import read_layout
from ihc_lab.glare import rule
from ihc_lab.glare.lamp_check import check_lamp
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.suites import read_suite
from support.scenes import summary_of

#: 20 m/s from 155 m on, at 100 Hz. So reading n is at 155 - n / 5 metres.
T = np.arange(721) / 100
DISTANCE_M = 155 - 20 * T


def by_hand():
    lux, pitch = np.full(len(T), 0.1), np.zeros(len(T))
    lux[50:120] = 0.34  # 145 to 131 m: it rounds to the limit of 0.3.
    lux[200:211] = 0.8  # 115 to 113 m: 0.10 s over 0.6, which is left out.
    lux[300:340] = 0.5  # 95 to 87 m: the highest that counts in that band.
    lux[500:540], pitch[495:545] = 9.0, 0.5  # 55 to 47 m, with the nose 0.46° over its mean.
    lux[650:662] = 3.5  # 25 to 23 m: the filter gives 3.12 first, and then 11 readings, 0.10 s.
    lux[680:693] = 3.6  # 19 to 16.6 m: 3.21 first, so 13 readings over 3.1, which span 0.12 s.
    return lux, pitch


def test_the_highest_reading_that_counts_in_each_band():
    lux, pitch = by_hand()
    judged = rule.judged(rule.Readings(T, DISTANCE_M, pitch, lux[:, None]), "oncoming", 150)
    assert [(b["to_m"], b["lux"]) for b in judged["bands"]] == [
        (30, 3.6),
        (60, 0.1),
        (120, 0.5),
        (150, 0.3),
    ]
    assert [bool(band["cause"]) for band in judged["bands"]] == [True, False, False, False]


def test_a_nose_that_dips_excuses_nothing():
    lux, pitch = by_hand()
    assert (
        rule.judged(rule.Readings(T, DISTANCE_M, -pitch, lux[:, None]), "oncoming", 150)["bands"][
            1
        ]["lux"]
        == 9
    )


def test_the_filter_halves_the_power_at_35_hz():
    t = np.arange(4000) / 4000
    assert np.ptp(rule.filtered(t, np.sin(2 * np.pi * 35 * t))[2000:]) / 2 == pytest.approx(
        0.5**0.5, abs=0.01
    )


@pytest.mark.parametrize(
    ("ours", "low", "shaded", "cause"),
    [
        (9, 0.1, 0.1, "controller"),
        (5, 5, 5, "low_beam"),
        (5, 0.1, 5, "stray_light"),
        (50, 5, 5, "controller low_beam"),
    ],
)
def test_an_excess_is_put_down_to_its_cause(ours, low, shaded, cause):
    lux = (np.full((len(T), 1), value, float) for value in (ours, low, shaded))
    assert (
        rule.judged(rule.Readings(T, DISTANCE_M, 0 * T, *lux), "oncoming", 150)["bands"][0]["cause"]
        == cause
    )


def test_every_track_is_driven_at_each_pair_of_its_ranges_ends():
    runs = [run for run in read_suite("fmvss108").draw(9000) if run.name == "track3-truck"]
    ends = np.array([(run.speed_kmh, run.road[0].radius_m, run.lane_m) for run in runs])
    assert [set(column) for column in ends.T] == [{64.4, 72.4}, {210, 250}, {3.05, 3.66}]
    assert all(len(np.unique(np.delete(ends, n, axis=1), axis=0)) == 4 for n in range(3))


def test_a_shadow_takes_the_high_beam_off_a_test_point():
    point = [{"at": [1, -3], "most": 700}]
    lit, shaded = check_lamp(
        Headlamps(read_layout("matrix84")), {"table_xviii": point, "table_xix": point}
    )
    assert (lit["met"], shaded["met"]) == (False, True) and lit["candela"] > 20_000


def table(separator=",", decimal=".", heading=("Time (s)", "Distance [m]", "pitch_deg", "Lux")):
    lux, pitch = by_hand()
    rows = [
        [f"{value:.2f}".replace(".", decimal) for value in row]
        for row in zip(T, DISTANCE_M, pitch, lux, strict=True)
    ]
    return "\r\n".join(separator.join(row) for row in [heading, *rows])


@pytest.mark.parametrize(
    "content",
    [
        table().encode(),
        ("sep=;\r\nMonday's run;;\r\n" + table(";", ",")).encode("cp1252"),
        table("\t").encode("utf-16"),
    ],
)
def test_a_real_track_stands_beside_the_simulation_as_spreadsheets_save_it(ihc, tmp_path, content):
    ihc("sim", "fmvss108/track3-car", "--controller", "low", "--out", tmp_path / "sim")
    (file := tmp_path / "<b>track3-car.csv").write_bytes(content)
    assert ihc("track", file, "--beside", tmp_path / "sim", "--out", tmp_path / "out")[0] == 1
    assert [
        band["lux"] for band in summary_of(tmp_path / "out")["readings"][0]["fixture"]["bands"]
    ] == [3.6, 0.1, 0.5, 0.3]
    page = (tmp_path / "out/glare_report.html").read_text()
    assert (
        "FAILED: all 1 simulated runs pass, and 1 of 1 real runs fail" in page
        and "<b>track" not in page
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table(heading=("time", "distance", "roll", "lux")), "no column for pitch"),
        ("\n".join(table().splitlines()[::4]), "25 readings a second"),
        ("\n".join(table().splitlines()[:400]), "measured from 15 to 150 m"),
        (table().replace("0.34", "#N/A", 2), "line 36 needs one number"),
    ],
)
def test_a_table_that_cannot_be_scored_is_refused_with_its_cause(ihc, tmp_path, content, cause):
    (tmp_path / "a.csv").write_text(content)
    status, _, error = ihc(
        "track", tmp_path / "a.csv", "--scenario", "track3-car", "--out", tmp_path / "out"
    )
    assert status == 2 and cause in error
