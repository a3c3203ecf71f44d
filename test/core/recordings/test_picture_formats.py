import collections
import sqlite3
import struct
import tracemalloc
from functools import cache

import av
import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ihc_core import InputError, Pipeline, Settings, open_source
from ihc_core.outputs.run_files import frame_entry
from ihc_core.recordings import encodings
from ihc_core.recordings.image_files import decode_image
from ihc_core.recordings.image_headers import claimed_size
from ihc_core.recordings.sources import open_recording
from support import recordings
from support.recordings import (
    PERIOD_NS,
    ROS_CONTAINERS,
    START_NS,
    as_message,
    encoded,
    entries,
    packet,
)
from support.scenes import following_pictures, frames_of

FFMPEG = "ffmpeg_image_transport_msgs/FFMPEGPacket"
FOXGLOVE_VIDEO, FOXGLOVE_IMAGE = "foxglove_msgs/CompressedVideo", "foxglove_msgs/CompressedImage"
COMPRESSED = "sensor_msgs/CompressedImage"
ALL_CONTAINERS = (*ROS_CONTAINERS, "protobuf", "json")


def read(path):
    return list(open_source(str(path)).pictures)


def numbered(count):
    """Small pictures whose grey level says which they are, with a part that moves."""
    images = [np.full((64, 64, 3), 20 + 8 * (index % 25), np.uint8) for index in range(count)]
    for index, image in enumerate(images):
        image[40:, 2 * (index % 25) :][:, :12] = 255
    return images


def numbers(pictures):
    return [None if p.image is None else round((p.image[:20].mean() - 20) / 8) for p in pictures]


def drive():
    return following_pictures()[:10]


@cache
def lossless(name):
    if name in ("rgb8", "bgr8"):
        return [recordings.raw(i[..., :: 1 if name == "bgr8" else -1], name) for i in drive()]
    if name in (COMPRESSED, FOXGLOVE_IMAGE):
        return [recordings.png(image, name) for image in drive()]
    codec, kind = name.split()
    return [packet(data, codec, kind) for _, data in lossless_video(codec)]


@cache
def lossless_video(codec):
    if codec == "h264":
        return encoded(drive(), "libx264rgb", "bgr24", qp="0", preset="ultrafast")
    return encoded(drive(), "libx265", "gbrp", preset="ultrafast", x265="lossless=1:bframes=0")


def decisions(path, roll_deg=0):
    """Boxes are in the working frame's pixels."""
    values = {"headlamp.speed_kmh": 80, "camera.roll_deg": roll_deg, "camera.max_width_px": 640}
    results = map(Pipeline(Settings().with_values(values)).process, open_source(str(path)).pictures)
    return [
        frame_entry(r.command, r.hazards.changed(scene=r.hazards.scene.changed(input_scale=1)))
        for r in results
    ]


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    made = decisions(recordings.write(tmp_path_factory.mktemp("plain"), entries(lossless("bgr8"))))
    assert made[-1]["reasons"] == ["preceding"]
    return made


@pytest.mark.parametrize(
    "name",
    [
        *("rgb8", COMPRESSED, FOXGLOVE_IMAGE),
        *(f"{c} {kind}" for c in ("h264", "h265") for kind in (FFMPEG, FOXGLOVE_VIDEO, COMPRESSED)),
    ],
)
@settings(derandomize=True, max_examples=2, deadline=None)
@given(data=st.data())
def test_a_drive_gives_the_same_decisions_in_any_lossless_form_with_any_few_stamps_damaged(
    tmp_path_factory, reference, name, data
):
    container = data.draw(st.sampled_from(ALL_CONTAINERS if "foxglove" in name else ROS_CONTAINERS))
    stamps = [500 * 10**9 + index * PERIOD_NS for index in range(10)]
    wrong = st.sampled_from([0, 10**9, START_NS])
    for index, stamp in data.draw(st.dictionaries(st.integers(0, 9), wrong, max_size=3)).items():
        stamps[index] = stamp
    stream = entries(lossless(name), stamps=stamps)
    bag = recordings.write(tmp_path_factory.mktemp("bag"), stream, container=container)
    assert decisions(bag) == reference


@settings(derandomize=True, max_examples=10, deadline=None)
@given(
    flagged=st.integers(0, 3),
    rolled=st.integers(-1, 2),
    is_narrow=st.booleans(),
    fields=st.sampled_from(["", "tff"]),
)
def test_a_video_gives_the_same_decisions_in_any_orientation_pixel_shape_and_interlacing(
    tmp_path_factory, reference, flagged, rolled, is_narrow, fields
):
    """The file's flag turns it by `flagged` quarters, and the camera's roll by `rolled` more."""
    folder = tmp_path_factory.mktemp("video")
    stored = [np.rot90(image, rolled - flagged).repeat(1 + is_narrow, axis=1) for image in drive()]
    video = recordings.write_video(
        folder / "a.mp4", stored, 90 * flagged, 1 / (1 + is_narrow), fields
    )
    assert decisions(video, 90 * rolled) == reference


@pytest.mark.parametrize("container", ALL_CONTAINERS)
@pytest.mark.parametrize("name", [FOXGLOVE_IMAGE, f"h264 {FOXGLOVE_VIDEO}"])
def test_every_container_gives_the_very_pixels_stamps_and_frame(tmp_path, container, name):
    pictures = read(recordings.write(tmp_path, entries(lossless(name)), container=container))
    assert np.array_equal([picture.image for picture in pictures], drive())
    assert (pictures[3].stamp_ns, pictures[3].frame_id) == (START_NS + 3 * PERIOD_NS, "optical")


@pytest.mark.parametrize("name", [f"h264 {FFMPEG}", f"h264 {FOXGLOVE_VIDEO}"])
def test_an_older_bag_without_definitions_is_read(tmp_path, name):
    bag = recordings.write(tmp_path, entries(lossless(name)), container="sqlite")
    database = sqlite3.connect(next(bag.glob("*.db3")), isolation_level=None)
    database.execute("DROP TABLE message_definitions")
    database.close()
    assert np.array_equal(read(bag)[-1].image, drive()[-1])


@pytest.mark.parametrize("padding", [0, 16])
@pytest.mark.parametrize("encoding", ["nv12", "nv21", "i420", "yv12"])
def test_yuv_420_keeps_its_colours(encoding, padding):
    image = np.repeat(np.uint8([[[200, 30, 30], [30, 200, 30], [30, 30, 200]]]), 8, 1).repeat(6, 0)
    fields = recordings.yuv420(image, encoding, padding)
    assert np.abs(encodings.from_raw(as_message(fields)).astype(int) - image).max() <= 2
    counted_in = fields | {"step": fields["step"] * 3 // 2}
    assert np.abs(encodings.from_raw(as_message(counted_in)).astype(int) - image).max() <= 2
    with pytest.raises(InputError, match="too few"):
        encodings.from_raw(as_message(fields | {"data": fields["data"][:-1]}))


@pytest.mark.parametrize(
    ("encoder", "name"),
    [("libx264", "h264_nvenc"), ("libx265", "hevc;nv12;bgr8"), ("libvpx-vp9", "vp9")],
)
@pytest.mark.parametrize("stamped", ["as taken", "as sent"])
def test_frames_that_are_sent_out_of_order_are_shown_in_order(tmp_path, encoder, name, stamped):
    options = {"libx264": {"x264-params": "bframes=3:b-adapt=0"}, "libx265": {"x265": "b-adapt=0"}}
    packets = encoded(numbered(20), encoder, **options.get(encoder, {}))
    order = [number for number, _ in packets]
    assert order != sorted(order) or "vp9" in encoder
    stamps = [START_NS + n * PERIOD_NS for n in (order if stamped == "as taken" else range(20))]
    stream = entries([packet(data, name) for _, data in packets], stamps=stamps)
    pictures = read(recordings.write(tmp_path, stream))
    assert numbers(pictures) == list(range(20))
    assert [picture.stamp_ns for picture in pictures] == sorted(stamps)
    assert pictures[-1].mended_stamps == 0


@pytest.mark.parametrize(("encoder", "name"), [("libvpx", "vp8"), ("libsvtav1", "av1")])
def test_the_other_codecs_are_read(tmp_path, encoder, name):
    if encoder not in av.codecs_available:
        pytest.skip(f"needs a PyAV with {encoder}")
    messages = [packet(data, name, FOXGLOVE_VIDEO) for _, data in encoded(numbered(6), encoder)]
    assert numbers(read(recordings.write(tmp_path, entries(messages)))) == list(range(6))


def low_delay(count, encoder="libx264"):
    if encoder == "libx265":
        return [
            data
            for _, data in encoded(
                numbered(count),
                encoder,
                tune="zerolatency",
                x265="keyint=8:scenecut=0:repeat-headers=1:open-gop=0",
            )
        ]
    options = {"tune": "zerolatency", "x264-params": "keyint=8:scenecut=0"}
    return [data for _, data in encoded(numbered(count), encoder, **options)]


@pytest.mark.parametrize("encoder", ["libx264", "libx265"])
def test_a_recording_that_starts_between_key_frames_counts_what_it_cannot_show(tmp_path, encoder):
    stream = entries(packet(data, encoder) for data in low_delay(20, encoder)[3:])
    pictures = read(recordings.write(tmp_path, stream))
    assert numbers(pictures) == [None] * 5 + list(range(8, 20))
    assert "key frame" in pictures[0].problem
    assert np.diff([picture.stamp_ns for picture in pictures]).tolist() == [PERIOD_NS] * 16


@pytest.mark.parametrize("junk", [b"", b"\x00\x00\x01\x41" + bytes(range(200, 255))])
def test_a_damaged_packet_costs_no_more_than_the_frames_up_to_the_next_key_frame(tmp_path, junk):
    packets = low_delay(20)
    packets[4] = junk
    shown = numbers(read(recordings.write(tmp_path, entries(packet(d, "h264") for d in packets))))
    assert (shown[:5], shown[8:]) == ([0, 1, 2, 3, None], list(range(8, 20)))


def test_parameter_sets_in_a_message_of_their_own_are_no_frame(tmp_path):
    first, *rest = low_delay(6)
    cut = first.index(b"\x00\x00\x01\x65")
    messages = [packet(data, "h264") for data in (first[:cut], first[cut:], *rest)]
    assert numbers(read(recordings.write(tmp_path, entries(messages)))) == list(range(6))


@pytest.mark.parametrize(
    ("message", "container", "name"),
    [
        (packet(b"abc", "prores_ks"), "mcap", "'prores_ks' is not H.264"),
        (packet(b"abc", "jxl", COMPRESSED), "mcap", "'jxl'"),
        (recordings.raw(np.zeros((4, 4), np.uint8), "nv24"), "mcap", "'nv24'"),
        (("theora_image_transport/Packet", {"data": np.zeros(3, np.uint8)}), "ros1", "theora"),
        (packet(b"abc", "h264", FOXGLOVE_VIDEO), "flatbuffer", "serialised as flatbuffer"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(ihc, tmp_path, message, container, name):
    bag = recordings.write(tmp_path, entries([message] * 3), container=container)
    status, _, error = ihc("replay", bag, "--out", tmp_path / "out")
    assert (status, name in error) == (2, True), error


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".bmp", ".webp", ".tiff", ".ppm"])
def test_an_oversized_still_is_refused_before_it_is_decoded(suffix, monkeypatch):
    data = cv2.imencode(suffix, np.zeros((6, 8200, 3), np.uint8))[1]
    assert claimed_size(data.ravel().data) == (8200, 6)
    monkeypatch.delattr(cv2, "imdecode")
    with pytest.raises(InputError, match="limit"):
        decode_image(data)


def test_a_thumbnail_does_not_hide_a_jpegs_size():
    small, large = (
        cv2.imencode(".jpg", np.zeros((8, w), np.uint8))[1].tobytes() for w in (8, 9000)
    )
    exif = b"\xff\xe1" + struct.pack(">H", len(small) + 2) + small
    assert claimed_size(memoryview(large[:2] + exif + large[2:])) == (9000, 8)


def test_an_oversized_video_frame_is_refused(tmp_path):
    packets = encoded([np.zeros((16, 8208, 3), np.uint8)], "libx264", preset="ultrafast")
    (picture,) = read(recordings.write(tmp_path, entries([packet(packets[0][1], "h264")])))
    assert "limit" in picture.problem


@pytest.mark.parametrize(
    ("form", "container"),
    [(FFMPEG, "mcap"), (FFMPEG, "sqlite"), (FOXGLOVE_VIDEO, "protobuf"), ("nv12", "mcap_ros1")],
)
def test_a_bag_ten_times_as_long_needs_the_same_memory(tmp_path, form, container):
    noise = list(np.random.default_rng(0).integers(0, 255, (8, 72, 96, 3), np.uint8))
    if form == "nv12":
        cycle = [("sensor_msgs/Image", recordings.yuv420(image, form)) for image in noise]
    else:
        cycle = [packet(d, "h264", form) for _, d in encoded(noise, "libx264", qp="10", bf="0")]

    def peak(repeats):
        bag = recordings.write(
            tmp_path / str(repeats), entries(cycle * repeats), container=container
        )
        tracemalloc.start()
        try:
            (last,) = collections.deque(open_source(str(bag)).pictures, 1)
            assert last.image is not None
            assert last.stamp_ns == START_NS + (8 * repeats - 1) * PERIOD_NS
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # Imports and parsers are made once.
    assert peak(30) < 1.25 * peak(3)


@pytest.mark.parametrize(
    ("suffix", "options", "last_t", "note"),
    [
        ("hevc", ["--fps", 10], 0.9, ""),
        ("hevc", [], 0.3, "assuming 30 frames/s"),
        ("h264", [], 0.45, "assuming 20 frames/s, as its encoder states"),
        ("h264", ["--fps", 30], 0.3, ""),
        ("mjpeg", ["--fps", 20], 0.45, ""),
    ],
)
def test_a_raw_stream_takes_fps_or_says_what_it_assumes(
    ihc, tmp_path, caplog, suffix, options, last_t, note
):
    if suffix == "mjpeg":
        packets = [(0, cv2.imencode(".jpg", image)[1].tobytes()) for image in numbered(10)]
    elif suffix == "hevc":
        packets = encoded(numbered(10), "libx265", x265="vui-timing-info=0")
    else:
        packets = encoded(numbered(10), "libx264")
    (stream := tmp_path / f"road.{suffix}").write_bytes(b"".join(data for _, data in packets))
    assert ihc("replay", stream, *options, "--out", tmp_path / "out")[0] == 0
    assert frames_of(tmp_path / "out")[-1]["t"] == pytest.approx(last_t)
    assert note in caplog.text if note else "raw stream" not in caplog.text


def test_a_container_keeps_its_times_and_opens_with_an_older_opencv(tmp_path, monkeypatch):
    writer = cv2.VideoWriter(str(tmp_path / "v.avi"), cv2.VideoWriter_fourcc(*"MJPG"), 20, (64, 64))
    for image in numbered(4):
        writer.write(image)
    writer.release()
    monkeypatch.delattr(cv2, "CAP_PROP_N_THREADS", raising=False)
    pictures = list(open_source(str(tmp_path / "v.avi"), fps=5).pictures)
    assert [picture.stamp_ns for picture in pictures] == [n * PERIOD_NS for n in range(4)]
    forced = open_recording(str(tmp_path / "v.avi"), "", 5, force_fps=True).pictures
    assert [picture.stamp_ns for picture in forced] == [n * 200_000_000 for n in range(4)]
