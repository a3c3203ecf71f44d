from xml.etree import ElementTree

import pytest

#: The car ahead stands at about this pixel.
CAR = "[326, 184]"


@pytest.fixture
def expecting(following, tmp_path):
    def write(*entries, name="car", more=""):
        listing = "".join(f"  - {{{entry}}}\n" for entry in entries)
        path = tmp_path / "drives" / f"{name}.expect.yaml"
        path.parent.mkdir(exist_ok=True)
        (path.parent / "car.txt").write_text("".join(f"{n},7,320,180,14,8\n" for n in range(1, 41)))
        path.write_text(f"recording: {following}\n{more}\nexpect:\n{listing}")
        return path

    return write


HOLDING = (
    f"from_s: 0.3, shaded: {CAR}",
    f"from_s: 0.3, to_s: 1.3, shaded: [{CAR}, [322, 184]]",
    "shaded: 7",
    "from_s: 1, lit: [480, 180]",
    "from_s: 1, beam: adaptive",
    "reason: [watching, preceding]",
    "figure: shaded, at_least: 1",
    "beam: adaptive, share: 0.7",
)
MISSED = (
    "from_s: 1, shaded: [480, 180]",
    f"from_s: 1, lit: {CAR}",
    "from_s: 1, lit: ahead",
    "beam: adaptive",
    "reason: fog",
    "figure: kept, at_least: 0.99",
    # What cannot be seen to hold is no success.
    "shaded: 8",
    "shaded: [2, 180]",
    "from_s: 0.3, shaded: [326, 9000]",
    f"from_s: 0.3, to_s: 1.3, shaded: [{CAR}, [-90000, 184]], share: 0.01",
    "from_s: 5, beam: low",
    "from_s: 1, to_s: 9, beam: adaptive",
    "figure: dims_per_min, at_most: 5",
)


def test_a_folder_gives_status_1_and_junit_with_each_miss(ihc, expecting, tmp_path):
    expecting(*HOLDING, name="good", more="labels: car.txt")
    folder = expecting(*MISSED, name="bad", more="labels: car.txt").parent
    status, out, _ = ihc("test", folder, "--out", tmp_path / "out", "--junit", tmp_path / "j.xml")
    suites = ElementTree.parse(tmp_path / "j.xml").getroot()
    failures = {suite.get("name"): len(suite.findall("testcase/failure")) for suite in suites}
    assert (status, failures) == (1, {"bad": len(MISSED), "good": 0})
    assert f"ihc explain {tmp_path / 'out/bad'} --at 1.00" in out


def test_options_win_over_the_files_own(ihc, expecting, tmp_path):
    file = expecting("reason: low_speed", more="set: {headlamp: {speed_kmh: 20}}\nstart_s: 0.5")
    assert ihc("test", file, "--out", tmp_path / "a")[0] == 0
    assert ihc("test", file, "--set", "headlamp.speed_kmh=90", "--out", tmp_path / "b")[0] == 1


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ("shade: [1, 2]", "did you mean shaded"),
        ("shaded: 7", "needs labels"),
        ("shaded: [1, 2, 3]", "must be a pixel"),
        ("shaded: [[1, 2], [3, 4]]", "needs to_s"),
        ("beam: dipped", "unknown beam"),
        ("figure: ahead_lit", "needs at_least"),
        ("from_s: 1", "exactly one of"),
        ("figure: ahead_lit, from_s: 1, at_least: 0", "figure takes only at_least, at_most"),
        ("beam: low, share: 90", "share must be above 0 and at most 1"),
        ("from_s: 2, to_s: 1, beam: low", "from_s before to_s"),
    ],
)
def test_a_slip_is_refused_by_name(ihc, expecting, tmp_path, entry, complaint):
    status, _, err = ihc("test", expecting(entry), "--out", tmp_path / "out")
    assert (status, complaint in err, "car.expect.yaml" in err) == (2, True, True)
    assert "<error" in (tmp_path / "out/junit.xml").read_text()


@pytest.mark.parametrize(
    ("more", "complaint"),
    [
        ("start_s: 0.5", "begins before the replay's start_s"),
        ("duration_s: 0", "duration_s must be above 0"),
        ("labels: $IHC_UNSET/car.txt", "the variable IHC_UNSET is not set"),
    ],
)
def test_a_stretch_or_file_that_cannot_be_replayed_is_refused(
    ihc, expecting, tmp_path, more, complaint
):
    status, _, err = ihc("test", expecting("from_s: 0.2, beam: low", more=more), "--out", tmp_path)
    assert (status, complaint in err) == (2, True)
    assert ihc("test", expecting("to_s: 0, beam: low"), "--out", tmp_path)[0] == 0


def test_a_path_without_from_s_begins_with_the_replay(ihc, expecting, tmp_path):
    file = expecting(f"to_s: 1.3, shaded: [{CAR}, [480, 180]], share: 0.05", more="start_s: 1")
    assert ihc("test", file, "--out", tmp_path / "out")[0] == 0


def test_files_of_one_name_are_told_apart_and_broken_ones_counted(ihc, expecting, tmp_path, caplog):
    missed = expecting("reason: fog")
    (missed.parent / "more").mkdir()
    (missed.parent / "more" / missed.name).write_text("recording: none.mp4")
    status, out, _ = ihc("test", missed.parent, "--out", tmp_path / "out")
    assert (status, "more/car failed" in caplog.text) == (2, True)
    assert "where the beam is low (watching)" in out
    assert "0 of 1 expectations hold, and 1 of 2 files could not be run" in out
