import importlib.metadata
import json
import shutil
import subprocess
import sys

import pytest

from ihc_lab.cli.main import COMMANDS
from support.rig import IHC
from support.scenes import frames_of, summary_of


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_an_example(ihc, capsys, command):
    with pytest.raises(SystemExit):
        ihc(command, "--help")
    assert f"\n  ihc {command} " in capsys.readouterr().out.split("example")[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("replya", "did you mean replay"),
        ("replay", "required"),
        ("replay absent.mp4", "no such file"),
        ("replay junk.mp4", "not a video"),
        ("replay junk.mcap", "not a readable bag"),
        ("replay junk.png --speed 50", "no usable frame"),
        ("replay empty", "holds no images"),
        ("replay junk.png --params junk.mp4", "key: value"),
        ("replay junk.png --preset lopes", "did you mean lopez"),
        ("replay junk.png --speed -5", "speed"),
        ("replay junk.png --set classifier.model=junk.mp4", "not a usable ONNX model"),
        ("replay junk.png --can-log junk.mp4", "no CAN frames"),
        ("detect junk.png", "not a decodable"),
        ("run absent.mp4", "no such file"),
        ("compare empty empty", "no frames.jsonl"),
        ("eval empty", "no 'val' images"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(ihc, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    for suffix in ("mp4", "mcap", "png"):
        (tmp_path / f"junk.{suffix}").write_text("junk")
    status, _, error = ihc(*arguments.split())
    assert (status, error.count("\n")) == (2, 1)
    assert cause in error


def test_replay_writes_the_documented_files_the_same_each_time(ihc, following, tmp_path, caplog):
    assert [ihc("replay", following, "--out", tmp_path / out)[0] for out in "ab"] == [0, 0]
    assert "assuming 100 km/h" in caplog.text
    for name in ("frames.jsonl", "can.log"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    last, summary = frames_of(tmp_path / "a")[-1], summary_of(tmp_path / "a")
    assert (last["frame"], last["t"], last["context"], last["cutoff_deg"]) == (
        39,
        1.3,
        "night",
        None,
    )
    assert last["vehicles"][0].keys() >= {"id", "kind", "box", "distance_m", "azimuth_deg"}
    assert (summary["format"], summary["frames"], summary["dropped_frames"]) == (1, 40, 0)
    assert len(summary["led_layout"]["left"]) == len(last["leds"]["right"]) == 84
    commands = [
        line for line in (tmp_path / "a/can.log").read_text().splitlines() if " 320#" in line
    ]
    assert len(commands) >= 1.3 * 50


def test_a_cars_parameter_file_replays_at_the_desk(ihc, following, tmp_path):
    (tmp_path / "car.yaml").write_text("headlamp: {can: 'socketcan:can0', twist_topic: /twist}")
    ihc("replay", following, "--params", tmp_path / "car.yaml", "--out", tmp_path / "out")
    assert frames_of(tmp_path / "out")[-1]["beam"] == "adaptive"


def test_boxes_are_in_the_inputs_own_pixels(ihc, following, tmp_path):
    for width in (640, 480):
        ihc(
            "replay",
            following,
            "--set",
            f"camera.max_width_px={width}",
            "--out",
            tmp_path / str(width),
        )
    full, small = (
        frames_of(tmp_path / width)[-1]["vehicles"][0]["box"] for width in ("640", "480")
    )
    assert small == pytest.approx(full, abs=3)


def test_a_bad_frame_is_counted_and_skipped(ihc, following, tmp_path):
    broken = shutil.copytree(following, tmp_path / "in")
    (broken / "7.png").write_text("junk")
    assert ihc("replay", broken, "--out", tmp_path / "out")[0] == 0
    assert [
        summary_of(tmp_path / "out")[key] for key in ("frames", "bad_frames", "dropped_frames")
    ] == [39, 1, 0]


def test_results_are_never_overwritten_unasked(ihc, following, tmp_path):
    replay = ("replay", following, "--duration", 0.1, "--out", tmp_path)
    assert [ihc(*replay)[0], ihc(*replay)[0], ihc(*replay, "--overwrite")[0]] == [0, 2, 0]
    assert len(frames_of(tmp_path)) == 3


@pytest.mark.parametrize(
    "command",
    [
        "replay {run}/run.mcap --out {run}",
        "replay {run} --out {run}",
        "run {pictures} --can-log {run}/can.log --out {run}",
        "replay {pictures} {run}/run.mcap --out {run}/..",
        "run {run}/run.mcap --out {run}",
        "test {run}/../drive.expect.yaml --out {run}",
    ],
)
def test_results_never_replace_an_input(ihc, following, tmp_path, command):
    run = tmp_path / "run"
    assert ihc("replay", following, "--duration", 0.1, "--bag", "--out", run)[0] == 0
    (tmp_path / "drive.expect.yaml").write_text("{recording: run/run.mcap, expect: [beam: low]}")
    before = {file: file.read_bytes() for file in run.iterdir()}
    status, _, err = ihc(*command.format(run=run, pictures=following).split(), "--overwrite")
    assert (status, "is an input" in err) == (2, True)
    assert {file: file.read_bytes() for file in run.iterdir()} == before


def test_a_full_disk_leaves_whole_lines(following, tmp_path):
    done = subprocess.run(
        ["sh", "-c", 'ulimit -f 20; exec "$@"', "sh", IHC, "replay", following, "--out", tmp_path],
        capture_output=True, text=True, timeout=60,
    )  # fmt: skip
    assert done.returncode == 2
    assert "cannot write" in done.stderr
    assert "Traceback" not in done.stderr
    assert 0 < len(frames_of(tmp_path)) < 40


def test_offline_tools_import_no_ros(following, tmp_path):
    code = "import sys; from ihc_lab.cli.main import main; "
    code += "sys.exit(main(sys.argv[1:]) or 'rclpy' in sys.modules)"
    replay = ["replay", following, "--duration", "0.2", "--bag", "--out", tmp_path]
    assert subprocess.run([sys.executable, "-c", code, *replay], timeout=60).returncode == 0


def test_a_run_can_be_replayed_from_its_own_bag(ihc, following, tmp_path):
    ihc("replay", following, "--bag", "--out", tmp_path / "a")
    ihc("replay", tmp_path / "a/run.mcap", "--out", tmp_path / "b")
    assert frames_of(tmp_path / "a") == frames_of(tmp_path / "b")


def test_detect_prints_a_line_per_image(ihc, following):
    lines = [
        json.loads(line)
        for line in ihc("detect", following / "0.png", following / "1.png")[1].splitlines()
    ]
    assert [(line["width"], line["height"], line["context"]) for line in lines] == [
        (640, 360, "night")
    ] * 2
    assert lines[0]["lights"][0]["kind"] == "taillight"
    ((left, _, right, _),) = (each["box"] for each in lines[0]["vehicles"] if each["score"] >= 0.5)
    assert all(left < sum(each["box"][::2]) / 2 < right for each in lines[0]["lights"][:2])
    assert lines[0]["lights"][0]["vehicle_score"] > 0.9


def test_compare_shows_the_changed_parameter_and_where_it_matters(ihc, following, tmp_path):
    for out, mode in (("a", "matrix"), ("b", "switch")):
        ihc("replay", following, "--mode", mode, "--out", tmp_path / out)
    out = ihc("compare", tmp_path / "a", tmp_path / "b")[1]
    assert "beam_planner.mode: matrix in A, switch in B" in out
    assert "adaptive (preceding) against low (preceding)" in out
    assert ihc("compare", tmp_path / "a", tmp_path / "a")[1].startswith("0 of 40")


def test_compare_judges_the_scores_of_suites_on_request(ihc, tmp_path):
    for controller in ("oracle", "high"):
        runs = ("fmvss108/track5-car", "fmvss108/track6-car")
        ihc("sim", *runs, "--controller", controller, "--out", tmp_path / controller)
    a, b = tmp_path / "oracle", tmp_path / "high"
    status, out, _ = ihc("compare", a, b, "--fail-if", "worse")
    assert (status, "track6-car 9000: passed: 1 in A, 0 in B  worse" in out) == (1, True)
    assert ihc("compare", a, b)[0] == ihc("compare", a, a, "--fail-if", "different")[0] == 0


def test_check_tells_ready_from_missing_and_broken(ihc, following, tmp_path):
    status, out, _ = ihc("check", following)
    verdicts = {line.split()[1]: line.split()[0] for line in out.splitlines()}
    assert status == 0
    assert [verdicts[name] for name in ("models", "ros", "camera")] == ["ok"] * 3
    assert [verdicts[name] for name in ("calibration", "speed", "bus")] == ["note"] * 3
    status, out, _ = ihc("check", following, "--can", "virtual:silent")
    assert status == 1
    assert "no speed among them" in out


def test_bench_reports_ratios_of_one_run(ihc, following, tmp_path):
    assert (
        ihc(
            "bench",
            following,
            "--parts",
            "pipeline,context,replay",
            "--frames",
            8,
            "--out",
            tmp_path,
        )[0]
        == 0
    )
    found = summary_of(tmp_path)["pipeline"]
    assert found["yardsticks"]["median"] == pytest.approx(
        found["pipeline"]["median_ms"] / found["yardstick"]["median_ms"], abs=0.01
    )
    found = summary_of(tmp_path)["replay"]
    slower_ms = max(found["decoding_mean_ms"], found["pipeline_mean_ms"])
    assert found["over_the_slower"] == pytest.approx(found["replay_mean_ms"] / slower_ms, abs=0.02)


def test_the_version_is_the_same_for_pip_and_ros(ihc):
    assert ihc("--version")[:2] == (0, f"ihc {importlib.metadata.version('ihc')}\n")


def test_compare_pairs_frames_by_time_and_not_by_number(ihc, following, tmp_path):
    ihc("replay", following, "--out", tmp_path / "a")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    kept = [frame | {"frame": n} for n, frame in enumerate(frames_of(tmp_path / "a")[::2])]
    (tmp_path / "b/frames.jsonl").write_text("".join(json.dumps(frame) + "\n" for frame in kept))
    assert ihc("compare", tmp_path / "a", tmp_path / "b")[1].startswith("0 of 20")


def test_compare_does_not_judge_scores_of_different_stretches(ihc, following, tmp_path, caplog):
    a, b = tmp_path / "a", tmp_path / "b"
    ihc("replay", following, "--out", a)
    ihc("replay", following, "--duration", 0.5, "--out", b)
    status, out, _ = ihc("compare", a, b)
    assert (status, "ahead_lit" in out, "B 0.00 to 0.47 s" in caplog.text) == (0, False, True)
    assert ihc("compare", a, b, "--fail-if", "worse")[0] == 2


def test_compare_names_another_recording_and_a_live_change(ihc, following, tmp_path):
    a, b = tmp_path / "a", tmp_path / "b"
    ihc("replay", following, "--out", a)
    ihc("replay", shutil.copytree(following, tmp_path / "other"), "--out", b)
    change = {"name": "beam_planner.mode", "value": "switch", "after_frames": 40}
    (b / "summary.json").write_text(json.dumps(summary_of(b) | {"parameter_changes": [change]}))
    out = ihc("compare", a, b)[1]
    assert f"camera.source: {following} in A, {tmp_path / 'other'} in B" in out
    assert "beam_planner.mode: matrix in A, matrix, then switch in B" in out
