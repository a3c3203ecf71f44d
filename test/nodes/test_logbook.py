"""A drive in the logbook, from the passenger's mark to the overview, whatever happens to its recorder."""

import contextlib
import http.client
import json
import os
import random
import shutil
import signal
import socket
import time
from pathlib import Path

import psutil
import pytest

from ihc.srv import Mark
from ihc_core.recordings import logbook
from ihc_lab.runs.reading import read_frames, read_marks, read_summary
from ihc_nodes.dds.dds_ports import remove_leftovers
from ihc_nodes.starting.processes import FOLDER_VARIABLE
from support.rig import IHC, TOPIC, Rig, wait_for

HOSTILE = '<img src=x onerror="window.hacked=1">'
#: Segments of two seconds, so that a short drive has several.
SHORT_SEGMENTS = """
import sys
if "recorder" in sys.orig_argv:
    from ihc_core.outputs import logbook
    logbook.SEGMENT_S = 2.0
"""


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture(autouse=True)
def _short_segments(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(SHORT_SEGMENTS)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")


def logging_rig(folder, *options):
    book = ["--logbook", str(folder / "book"), "--composed"]
    return Rig(folder, command=[IHC, "run", TOPIC, "--duration", "300", *book, *map(str, options)])


def newest_drive(folder):
    return wait_for(lambda: logbook.drives_in(folder / "book"), "a drive")[-1]


def ask(port, method, path, body=None, **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=10)) as page:
        page.request(method, path, body, headers)
        answer = page.getresponse()
        return answer.status, answer.read()


def assert_replays_alike(ihc, drive, out):
    status, _, errors = ihc("replay", drive, "--out", out)
    assert status == 0, errors
    assert read_summary(out)["retraced"]["differing_frames"] == 0
    replayed = {frame["frame"]: frame["leds"] for frame in read_frames(out)}
    common = [frame for frame in read_frames(drive) if frame["frame"] in replayed]
    assert len(common) > 20 and all(frame["leds"] == replayed[frame["frame"]] for frame in common)
    return list(read_frames(out))


@pytest.mark.parametrize("seed", range(int(os.environ.get("IHC_KILLS", 2)) // 2))
def test_kills_of_the_recorder_and_of_everything_lose_two_seconds_at_most(ihc, tmp_path, seed):
    rng = random.Random(seed)
    with logging_rig(tmp_path) as rig:
        rig.wait_for_beam("adaptive", steady=10)
        time.sleep(rng.uniform(1, 3))
        recorder, killed_s = rig.pid("recorder"), time.time()
        os.kill(recorder, signal.SIGKILL)
        drive = newest_drive(tmp_path)
        first_s = read_summary(drive)["first_stamp_ns"] / 1e9
        assert killed_s - first_s - list(read_frames(drive))[-1]["t"] < 2
        wait_for(lambda: first_s + list(read_frames(drive))[-1]["t"] > killed_s + 1, "it go on", 40)
        time.sleep(rng.uniform(0, 2))
        folder = Path(psutil.Process(rig.pid("headlamp")).environ()[FOLDER_VARIABLE])
        everything, ended_s = psutil.Process(rig.process.pid), time.time()
        for process in (*everything.children(recursive=True), everything):
            process.kill()
    remove_leftovers(folder)
    frames = assert_replays_alike(ihc, drive, tmp_path / "again")
    times = [first_s + frame["t"] for frame in frames]
    assert ended_s - times[-1] < 2
    assert any(killed_s + 0.2 < at_s < killed_s + 1 for at_s in times)
    assert read_summary(drive)["frames"] == len(list(read_frames(drive)))


def test_a_mark_on_the_page_comes_first_in_the_overview_and_opens_its_report(
    ihc, browser, tmp_path, port
):
    with logging_rig(tmp_path, "--view", port) as rig:
        rig.wait_for_beam("adaptive", steady=10)
        drive = newest_drive(tmp_path)
        wait_for(lambda: read_summary(drive).get("camera"), "the recorder's first frame")
        browser.get(f"http://127.0.0.1:{port}/")
        wait_for(lambda: "drives ahead" in browser.find_element("id", "reasons").text, "the reason")
        wait_for(lambda: browser.execute_script("return picture.naturalHeight") > 300, "a picture")
        browser.find_element("id", "note").send_keys(HOSTILE)
        browser.find_element("id", "dazzled").click()
        wait_for(lambda: "Marked" in browser.find_element("id", "told").text, "the answer")
        browser.get("about:blank")

        mark = json.dumps({"kind": "other"})
        assert ask(port, "POST", "/mark", mark, Origin="http://other.example")[0] == 403
        assert ask(port, "GET", "/picture", Host="other.example")[0] == 403
        assert ask(port, "POST", "/mark", json.dumps({"kind": "high"}))[0] == 400
        service = rig.node.create_client(Mark, "/ihc/mark")
        assert service.wait_for_service(20)
        answer = service.call_async(Mark.Request(kind="needless shadow"))
        assert wait_for(answer.result, "the service's answer").success
        rig.wait_for_beam("adaptive", steady=10)
        rig.stalk = "high"
        wait_for(lambda: len(read_marks(drive)) == 3, "the driver's mark")
    marks = read_marks(drive)
    assert [mark["kind"] for mark in marks] == ["dazzled", "needless_shadow", "override"]

    out = tmp_path / "overview"
    assert "(1 new)" in ihc("overview", tmp_path / "book", "--out", out)[1]
    assert "(0 new)" in ihc("overview", tmp_path / "book", "--out", out)[1]
    browser.get((out / "overview.html").as_uri())
    first = browser.find_element("css selector", "#moments li")
    assert HOSTILE in first.text and browser.execute_script("return window.hacked") is None
    assert wait_for(
        lambda: first.find_element("tag name", "img").get_property("naturalWidth"), "it"
    )
    first.find_element("class name", "report").click()
    shown = wait_for(lambda: browser.find_element("id", "now").text, "the report")
    assert float(shown.split()[0]) == pytest.approx(marks[0]["t"], abs=0.3)

    assert ihc("explain", drive, "--at", marks[0]["t"])[0] == 0
    expectation = next(out.glob("drives/*/1/1.expect.yaml"))
    assert ihc("test", expectation, "--out", tmp_path / "test")[0] in (0, 1)
    assert_replays_alike(ihc, drive, tmp_path / "again")
    what_if = "--set", "beam_planner.mode=switch", "--out", tmp_path / "switch"
    assert "frames differ from the drive" in ihc("replay", drive, *what_if)[1]
    anew = "--set", "blob_detector.max_spots=50", "--out", tmp_path / "pictures"
    assert ihc("replay", drive, *anew)[0] == 0
    assert "preceding" in read_summary(tmp_path / "pictures")["reason_frames"]


def test_a_quota_spares_the_marked_segments_and_what_is_left_replays(ihc, tmp_path, port):
    with logging_rig(tmp_path, "--view", port, "--set", "recorder.quota_gb=1e-6") as rig:
        rig.wait_for_beam("adaptive", steady=10)
        drive = newest_drive(tmp_path)
        wait_for(lambda: (drive / "00003").exists(), "the fourth segment")
        assert ask(port, "POST", "/mark", json.dumps({"kind": "dazzled"}))[0] == 200
        marked = [file.parent for file in drive.glob("*/marked")]
        (marked[0].parent / "notes.txt").write_text("mine")
        wait_for(lambda: int(logbook.segments(drive)[-1].name) > int(max(marked).name) + 3, "more")
    kept = logbook.segments(drive)
    assert len(marked) == 2 and kept[:2] == sorted(marked) and len(kept) == 4
    assert (drive / "notes.txt").exists()
    assert ihc("replay", drive, "--out", tmp_path / "again")[0] == 0
    assert "preceding" in read_summary(tmp_path / "again")["reason_frames"]


def test_the_beam_works_without_its_logbook_and_its_page(tmp_path, port):
    (tmp_path / "book").write_text("a file, where a folder should be")
    with socket.create_server(("127.0.0.1", port)), logging_rig(tmp_path, "--view", port) as rig:
        rig.wait_for_beam("adaptive", steady=10)
        wait_for(lambda: any("recording has stopped" in text for _, text in rig.diagnostics), "why")


def test_a_second_start_gets_a_drive_of_its_own(ihc, following, tmp_path):
    for _ in range(2):
        options = "--composed", "--set", "camera.lockstep=true", "--logbook", tmp_path / "book"
        assert ihc("run", following, *options)[0] == 0
    first, second = logbook.drives_in(tmp_path / "book")
    assert read_summary(first)["frames"] == read_summary(second)["frames"] == 40
    assert "is a logbook" in ihc("replay", tmp_path / "book")[2]
    shutil.copytree(first, tmp_path / "cut")
    for file in logbook.segments(tmp_path / "cut")[-1].iterdir():
        file.write_bytes(file.read_bytes()[: -file.stat().st_size // 10] + bytes(100))
    assert ihc("replay", tmp_path / "cut", "--report", "--out", tmp_path / "again")[0] == 0
