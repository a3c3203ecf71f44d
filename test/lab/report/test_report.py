import shutil
import time

import cv2
import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys

from ihc_core.outputs.video import FPS, VideoFile
from ihc_lab.report.timeline import glare_events, timeline
from support import recordings
from support.rig import wait_for
from support.scenes import following_pictures, frames_of

HOSTILE = '<img src=x onerror="window.hacked=1"> & <b>'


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


def test_video_status_and_cursor_show_one_moment_after_a_gap(ihc, browser, tmp_path):
    stamps = [recordings.START_NS + n * 50_000_000 + 3 * 10**9 * (n >= 20) for n in range(40)]
    pictures = recordings.entries(map(recordings.png, following_pictures()), stamps=stamps)
    bag = recordings.write(tmp_path, [(topic, at, at, *rest) for topic, at, _, *rest in pictures])
    assert ihc("replay", bag, "--report", "--out", tmp_path / "out")[0] == 0
    open_report(browser, tmp_path / "out")

    def element(selector):
        return browser.find_element("css selector", selector)

    def video(name):
        return browser.execute_script(f"return document.getElementById('video').{name}")

    wait_for(lambda: video("readyState") >= 2, "the video")
    assert "not measured" in element("#notes").text
    assert len(browser.find_elements("css selector", ".shapelayer path")) == 1
    assert len(browser.find_elements("css selector", "#timeline .modebar-btn")) == 3

    area = element("#timeline .nsewdrag")
    offset = round(area.rect["width"] * (4.52 / 4.95 - 0.5))
    ActionChains(browser).move_to_element_with_offset(area, offset, 0).click().perform()
    wait_for(lambda: element("#now").text.startswith("4.50 s"), "the clicked moment")
    wait_for(lambda: not video("seeking"), "the video's jump")
    # The video leaves the gap of three seconds out.
    assert video("currentTime") == pytest.approx(1.5, abs=0.05)
    on_axis = area.rect["x"] + area.rect["width"] * 4.5 / 4.95
    assert element("#cursor").rect["x"] == pytest.approx(on_axis, abs=1.5)

    ActionChains(browser).move_to_element(area).double_click().perform()
    time.sleep(0.6)
    ActionChains(browser).send_keys(Keys.ARROW_RIGHT).perform()
    assert element("#now").text.startswith("4.55 s")
    assert browser.current_url.endswith("#t=4.55")

    (tmp_path / "out/overlay.mp4").unlink()
    browser.refresh()
    wait_for(lambda: "no video" in element("#notes").text, "why the player is gone")
    assert element("#now").text.startswith("4.55 s")
    browser.get_log("browser")


def test_pointing_at_a_box_or_a_dark_led_explains_that_shadow(ihc, browser, following, tmp_path):
    assert ihc("replay", following, "--report", "--out", tmp_path)[0] == 0
    open_report(browser, tmp_path)
    video, leds, why = (browser.find_element("id", name) for name in ("video", "leds", "why"))
    wait_for(lambda: video.get_property("readyState") >= 2, "the video")
    browser.execute_script("document.getElementById('video').currentTime = 1.2")
    wait_for(lambda: "darkens" in why.text, "the moment's lights")

    def point(element, size, x, y, centred):
        width, height = element.rect["width"], element.rect["height"]
        scale = min(width / size[0], height / size[1])
        across = (x - size[0] / 2) * scale if centred else x * scale - width / 2
        ActionChains(browser).move_to_element_with_offset(
            element, across, (y - size[1] / 2) * scale
        ).perform()
        return why.text

    x0, y0, _, y1 = frames_of(tmp_path)[36]["vehicles"][0]["box"]
    told = point(video, (960, 604), 1.5 * (x0 + 2), 0.75 * (y0 + y1), centred=True)
    assert all(words in told for words in ("preceding vehicle 1", "for: looks +", "darkens left"))
    assert told.count(" m, in ") == 1
    told = point(leds, (800, 250), 405, 72, centred=False)
    assert "in a shadow" in told and "preceding vehicle 1" in told
    assert point(leds, (800, 250), 680, 72, centred=False).endswith("fully lit")


def test_a_glare_event_gives_one_moments_lux_distance_and_limit():
    curve = {"kind": "oncoming", "t": [1, 2, 3], "over": [True] * 3}
    curve |= {"distance_m": [143, 100, 20], "lux": [0.34, 9.0, 28.2]}
    (event,) = glare_events([{"curves": [curve]}])
    assert event["t"] == 2
    assert event["text"].startswith("9.0 lx on oncoming at 100 m, where the limit is 0.6 lx")


def test_a_suite_shows_lux_against_the_limits_and_links_to_its_runs(ihc, browser, tmp_path):
    ihc(
        "sim",
        "traffic/track5-car",
        "traffic/track6-car",
        "--controller",
        "high",
        "--report",
        "--out",
        tmp_path,
    )
    open_report(browser, tmp_path)
    assert len(browser.find_elements("css selector", "#lux .scatterlayer .trace")) == 6
    assert all(
        words in browser.find_element("id", "lux").text for words in ("limit", "scored range")
    )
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


def test_after_a_jump_the_browser_shows_that_moments_picture(browser, tmp_path):
    """Each frame has its number in eight squares, on noise that moves as a road does."""
    video, noise = (
        VideoFile(tmp_path / "v.mp4"),
        np.random.default_rng(0).integers(0, 255, (96, 999, 3), np.uint8),
    )
    for number in range(250):
        image = noise[:, 2 * number : 2 * number + 256].copy()
        image[:32] = 255 * np.unpackbits(np.uint8(number)).repeat(32)[:, None]
        video.write(image, number / FPS)
    video.close()
    (tmp_path / "page.html").write_text('<body style="margin:0"><video id="v" src="v.mp4"></video>')
    browser.get((tmp_path / "page.html").as_uri())
    wait_for(lambda: browser.execute_script("return v.readyState") >= 2, "the video")
    for number in (206, 47, 143, 229):
        browser.execute_script(f"v.currentTime = {(number + 0.5) / FPS}")
        wait_for(lambda: not browser.execute_script("return v.seeking"), "the jump")

        def shown():
            png = np.frombuffer(browser.find_element("id", "v").screenshot_as_png, np.uint8)
            return np.packbits(cv2.imdecode(png, cv2.IMREAD_GRAYSCALE)[16, 16:256:32] > 127)[0]

        wait_for(lambda wanted=number: shown() == wanted, f"frame {number}", 5)


def test_a_new_reason_for_a_beam_that_is_low_already_is_no_drop():
    drive = [(0, "low", "watching"), (1, "high", "clear"), (2, "low", "bend"), (9, "low", "fog")]
    blank = {"vehicles": [], "leds": {"left": [], "right": []}}
    frames = ({"t": t, "beam": beam, "reasons": [why], **blank} for t, beam, why in drive)
    assert [event["t"] for event in timeline(frames)["events"] if event["is_low"]] == [2]


def test_a_pasted_link_a_kept_led_and_a_zoomed_timeline(ihc, browser, following, tmp_path):
    assert ihc("replay", following, "--report", "--out", tmp_path)[0] == 0
    open_report(browser, tmp_path)
    now, leds, why = (browser.find_element("id", name) for name in ("now", "leds", "why"))
    assert "research only" in browser.find_element("id", "warnings").text
    browser.execute_script("Plotly.relayout('timeline', {'xaxis.range': [0, 0.3]})")
    browser.get((tmp_path / "report.html").as_uri() + "#t=1.23")
    wait_for(lambda: now.text.startswith("1.23 s"), "the frame at 1.2333 s")
    wait_for(browser.find_element("id", "cursor").is_displayed, "the timeline follow")

    scale = min(leds.rect["width"] / 800, leds.rect["height"] / 250)
    place = 405 * scale - leds.rect["width"] / 2, (72 - 125) * scale
    pointer = ActionChains(browser).move_to_element_with_offset(leds, *place)
    pointer.click().move_to_element(why).perform()
    wait_for(lambda: "in a shadow" in why.text, "the LED that was kept")
    wait_for(lambda: browser.find_elements("css selector", "#marked rect"), "its vehicle marked")
