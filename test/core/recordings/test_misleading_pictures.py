"""Pictures that are not what they seem give the clean result, or a refusal that names the cause."""

import subprocess
from fractions import Fraction

import av
import cv2
import imageio_ffmpeg
import numpy as np
import pytest

from support.bags import image_fields
from support.recordings import entries, write, write_video
from support.scenes import FOLLOWING, following_pictures, frames_of, render, summary_of

EVEN_MS = [50 * n for n in range(40)]


def ffmpeg(*arguments):
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", *map(str, arguments)]
    subprocess.run(command, check=True)


def timed(path, times_ms):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("ffv1", rate=20, width=640, height=360, pix_fmt="bgr0")
        stream.time_base = stream.codec_context.time_base = Fraction(1, 1000)
        for image, ms in zip(following_pictures(), times_ms, strict=True):
            frame = av.VideoFrame.from_ndarray(image, "bgr24")
            frame.pts, frame.time_base = ms, stream.time_base
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


@pytest.fixture
def replay(ihc, tmp_path):
    def run(path, *options):
        out = tmp_path / "out"
        status, _, said = ihc("replay", path, "--speed", 80, *options, "--out", out, "--overwrite")
        return said if status else frames_of(out)

    return run


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("clean") / "clean.mp4", following_pictures())


def test_a_mirror_in_the_display_matrix_is_undone(replay, clean, tmp_path):
    mirrored = write_video(tmp_path / "m.mp4", [image[:, ::-1] for image in following_pictures()])
    ffmpeg("-display_hflip", "-i", mirrored, "-c", "copy", tmp_path / "flagged.mp4")
    assert replay(tmp_path / "flagged.mp4") == replay(clean)


def test_one_of_two_tracks_must_be_chosen(replay, clean, tmp_path):
    rear = write_video(tmp_path / "rear.mp4", [image // 4 for image in following_pictures()])
    both = tmp_path / "both.mp4"
    ffmpeg("-i", rear, "-i", clean, "-map", 0, "-map", 1, "-c", "copy", both)
    assert "2 video tracks" in replay(both)
    assert replay(both, "--topic", 1) == replay(clean)


def test_two_views_in_one_picture_are_refused(replay, tmp_path):
    stereo = [np.hstack([image, image]) for image in following_pictures()]
    assert "two views" in replay(write_video(tmp_path / "stereo.mp4", stereo))


def test_two_series_in_one_folder_are_refused(replay, tmp_path):
    (folder := tmp_path / "views").mkdir()
    for index, image in enumerate(following_pictures()[:10]):
        for side in ("left", "right"):
            cv2.imwrite(str(folder / f"{side}_{index}.png"), image)
    assert "two series" in replay(folder, "--fps", 20)


def test_a_car_ahead_is_spared_with_red_and_blue_swapped(replay, tmp_path):
    swapped = write_video(tmp_path / "s.mp4", [image[..., ::-1] for image in following_pictures()])
    frames = replay(swapped, "--mode", "switch")
    assert {frame["beam"] for frame in frames} == {"low"}
    assert frames[-1]["vehicles"]


def test_yuyv_that_claims_to_be_uyvy_is_refused(replay, tmp_path):
    packed = (cv2.cvtColor(image, cv2.COLOR_BGR2YUV_YUY2) for image in following_pictures())
    messages = [("sensor_msgs/Image", image_fields(image, "yuv422")) for image in packed]
    assert "correct the encoding" in replay(write(tmp_path / "bag", entries(messages)))


@pytest.mark.parametrize("fixed", ["hot pixels", "logo"])
def test_what_is_fixed_on_the_sensor_is_no_light(replay, tmp_path, fixed):
    images = [shot.image for shot in render(FOLLOWING | {"vehicles": []}, np.arange(70) / 20)]
    for image in images:
        if fixed == "logo":
            cv2.putText(image, "CAM 1 00:12", (20, 24), 0, 0.5, (255, 255, 255), 1)
        else:
            image[(176, 181, 184), (300, 331, 352)] = 255
    last = replay(write_video(tmp_path / "fixed.mp4", images))[-1]
    assert (last["beam"], last["vehicles"], last["doubts"]) == ("high", [], [])


def test_one_wild_time_is_mended(replay, tmp_path):
    frames = replay(timed(tmp_path / "wild.mkv", [*EVEN_MS[:-1], 36_000_000]))
    assert frames[-1]["t"] == pytest.approx(1.95, abs=0.02)


def test_times_in_bursts_are_evened_out(replay, tmp_path):
    frames = replay(timed(tmp_path / "bursts.mkv", [n // 4 * 200 + n % 4 for n in range(40)]))
    assert np.diff([frame["t"] for frame in frames]).max() < 0.1
    assert "stale_plan" not in summary_of(tmp_path / "out")["low_beam_s"]


def test_times_in_the_order_of_decoding_are_sorted(replay, clean, tmp_path):
    ffmpeg("-i", clean, "-c:v", "libx264", "-bf", 2, "-b_strategy", 0, tmp_path / "b.avi")
    assert np.diff([frame["t"] for frame in replay(tmp_path / "b.avi")]) == pytest.approx(0.05)


def test_no_fresh_plan_is_stale_after_a_gap(replay, tmp_path):
    replay(timed(tmp_path / "pause.mkv", [ms + 60_000 * (ms > 500) for ms in EVEN_MS]))
    assert (tmp_path / "out/commands.jsonl").read_text().count("stale_plan") == 1


def test_a_given_rate_wins_over_a_videos_own(replay, clean):
    assert replay(clean, "--fps", 10)[-1]["t"] == pytest.approx(3.9)


def test_a_rare_colour_space_is_read_or_named(replay, clean, tmp_path):
    rare = tmp_path / "rare.ts"
    marking = "-bsf:v", "h264_metadata=matrix_coefficients=8"
    ffmpeg("-i", clean, "-c:v", "libx264", "-pix_fmt", "yuv420p", *marking, rare)
    result = replay(rare)  # Which it is depends on the FFmpeg in PyAV.
    assert "colour space" in result if isinstance(result, str) else len(result) == 40
