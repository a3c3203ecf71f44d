import os
import shutil

import pytest

from ihc_lab.report.timeline import timeline
from support.rig import wait_for

HOSTILE = '<img src=x onerror="window.hacked=1"> & <b>'


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    quiet = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    quiet += " disable-component-update disable-sync"
    flags = [
        *quiet.split(),
        "window-size=1400,1100",
        f"user-data-dir={tmp_path_factory.mktemp('browser')}",
    ]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running


def open_report(browser, folder):
    browser.get((folder / "report.html").as_uri())
    wait_for(lambda: browser.find_elements("css selector", ".scatterlayer .trace"), "a plot")
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
    assert (
        browser.execute_script(
            "return performance.getEntriesByType('resource').filter(r => r.name.startsWith('http'))"
        )
        == []
    )


def test_an_event_jumps_to_its_moment_and_names_stay_text(ihc, browser, following, tmp_path):
    drive = shutil.copytree(following, tmp_path / HOSTILE)
    for index in range(21, 30):
        shutil.copy(drive / "20.png", drive / f"{index}.png")
    assert ihc("replay", drive, "--report", "--out", tmp_path / "out")[0] == 0
    open_report(browser, tmp_path / "out")
    assert browser.find_element("id", "title").text == f"ihc: {HOSTILE}"
    assert browser.execute_script("return window.hacked") is None

    def leds():
        return browser.execute_script("return document.getElementById('leds').toDataURL()")

    wait_for(
        lambda: browser.execute_script("return document.getElementById('video').readyState") >= 2,
        "the video",
    )
    browser.execute_script("document.getElementById('video').currentTime = 0.6")
    wait_for(
        lambda: "adaptive" in browser.find_element("id", "now").text, "the page follow the video"
    )
    shaded = leds()
    browser.find_element("css selector", "#events .fault").click()
    assert browser.find_element("id", "now").text == "0.77 s · low · camera_frozen"
    assert browser.execute_script(
        "return document.getElementById('video').currentTime"
    ) == pytest.approx(0.77, abs=0.03)
    assert leds() != shaded


def test_a_suite_shows_lux_against_the_limits_and_links_to_its_runs(ihc, browser, tmp_path):
    ihc(
        "sim",
        "fmvss108/track5-car",
        "fmvss108/track6-car",
        "--controller",
        "high",
        "--report",
        "--out",
        tmp_path,
    )
    open_report(browser, tmp_path)
    assert len(browser.find_elements("css selector", "#lux .scatterlayer .trace")) == 4
    browser.find_element("link text", "track6-car").click()
    assert (
        "lx on oncoming"
        in wait_for(lambda: browser.find_elements("css selector", "#events .glare"), "glare")[
            0
        ].text
    )


def test_events_tell_a_dip_from_a_new_shadow_and_skip_flicker_and_rises():
    drive = [
        (0, "high", "clear"),
        (1, "adaptive", "preceding"),
        (2, "adaptive", "oncoming preceding"),
        (2.1, "adaptive", "preceding"),
        (2.2, "adaptive", "oncoming preceding"),
        (3, "low", "lit_street"),
        (9, "adaptive", "preceding"),
        (10, "low", "stale_plan"),
    ]
    blank = {"vehicles": [], "leds": {"left": [], "right": []}}
    frames = ({"t": t, "beam": beam, "reasons": why.split(), **blank} for t, beam, why in drive)
    events = [(event["t"], event["kind"]) for event in timeline(frames)["events"]]
    assert events == [(1, "dip"), (2, "shadow"), (3, "dip"), (10, "fault")]
