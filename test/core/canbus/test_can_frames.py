import math
from collections import deque

import can
import numpy as np
import pytest
from e2e import p11
from hypothesis import given, settings
from hypothesis import strategies as st

from ihc_core.canbus import protocol
from ihc_core.canbus.bus import parse_bus
from ihc_core.canbus.receiver import Receiver
from ihc_core.errors import InputError
from ihc_core.outputs.lines import candump_lines
from ihc_core.records import Scene, Zones
from ihc_core.stages.headlamp.transmitter import Transmitter
from support.scenes import LAYOUT

#: Eight bytes with an 11-bit identifier, with the most stuff bits and the gap between frames.
FRAME_BITS = 135


def command(levels, beam="adaptive", mode="matrix", cutoff=math.nan):
    left, right = np.reshape(levels, (2, 84)) / 15
    return Zones(Scene(), beam, mode, ("test",), cutoff, left, right)


def with_low_beam(levels):
    """The same changes, on top of the low beam that a lamp insists on."""
    return np.where(LAYOUT.is_low.ravel(), 8 + np.mod(levels, 8), levels)


def delivered(lamp, frames, now=0.0):
    for frame in frames:
        lamp.receive(frame, now)
    return lamp.setting(now)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(0, 15), min_size=168, max_size=168), st.booleans())
def test_both_masks_round_trip_with_their_dimming_levels(levels, can_fd):
    levels = with_low_beam(levels).tolist()
    frames = Transmitter(LAYOUT, can_fd).frames(command(levels), "", 0, periodic=True)
    assert all(map(protocol.is_intact, frames))
    assert (delivered(Receiver(LAYOUT), frames).duty * 15).round().ravel().tolist() == levels


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(-0.009, 0.1))
def test_a_cutoff_round_trips_and_never_rises_on_the_way(cutoff):
    frames = Transmitter(LAYOUT, False).frames(
        command([0] * 168, mode="cutoff", cutoff=cutoff), "", 0, periodic=True
    )
    assert -1e-6 <= cutoff - delivered(Receiver(LAYOUT), frames).cutoff_rad < math.radians(0.0101)


def test_counters_roll_and_the_checksum_is_profile_11():
    transmitter = Transmitter(LAYOUT, False)
    frames = [
        f
        for i in range(17)
        for f in transmitter.frames(command([15] * 168), "", i / 50, True)
        if f.arbitration_id == 0x320
    ]
    assert [frame.data[1] & 15 for frame in frames] == [*range(15), 0, 1]
    assert all(p11.e2e_p11_check(bytearray(frame.data), 0x320) for frame in frames)


@pytest.mark.parametrize("lost", range(14))
def test_a_lamp_never_applies_half_a_mask_and_heals_by_itself(lost):
    transmitter, lamp = Transmitter(LAYOUT, False), Receiver(LAYOUT)
    delivered(lamp, transmitter.frames(command([15] * 168), "", 0, periodic=True))
    frames = transmitter.frames(command([9] * 168), "", 0.01, periodic=False)
    assert (delivered(lamp, frames[:lost], 0.01).duty == 1).all()
    assert delivered(lamp, frames[lost + 1 :], 0.01).beam == "low"
    for cycle in range(1, 8):
        setting = delivered(
            lamp, transmitter.frames(command([9] * 168), "", cycle / 50, True), cycle / 50
        )
    assert (setting.duty == 0.6).all()


def test_a_lamp_goes_low_on_timeout_a_bad_checksum_or_a_stuck_counter():
    frames = Transmitter(LAYOUT, False).frames(command([15] * 168, "high"), "", 0, periodic=False)
    lamp = Receiver(LAYOUT)
    assert delivered(lamp, frames).beam == "high"
    assert delivered(lamp, frames, 0.11).beam == "low"
    lamp = Receiver(LAYOUT)
    delivered(lamp, frames)
    frames[-1].data[0] ^= 1
    assert delivered(lamp, frames[-1:]).beam == "low"


@pytest.mark.parametrize("pattern", ["random", "sawtooth"])
def test_bus_load_stays_under_a_fifth_and_shadows_never_wait(pattern):
    transmitter, lamp, rng = Transmitter(LAYOUT, False), Receiver(LAYOUT), np.random.default_rng(0)
    last_second, worst = deque(maxlen=300), 0
    for step in range(1500):
        count = 0
        if step % 5 == 0:  # 60 frames a second.
            levels = with_low_beam(
                rng.integers(0, 16, 168)
                if pattern == "random"
                else np.full(168, 15 - step // 5 % 16)
            )
        for periodic in (False, True):
            if step % (6 if periodic else 5) == 0:
                frames = transmitter.frames(command(levels), "", step / 300, periodic)
                assert (
                    delivered(lamp, frames, step / 300).duty.ravel() * 15 <= levels + 1e-6
                ).all()
                count += len(frames)
        last_second.append(count)
        worst = max(worst, sum(last_second))
    assert worst * FRAME_BITS < 0.2 * 500_000


@pytest.mark.parametrize(
    ("reasons", "fault", "expected"),
    [
        (("clear",), "", ("automatic", "none")),
        (("manual_high",), "stale_plan", ("manual", "stale")),
        (("automatic_off",), "", ("off", "none")),
        (("camera_blind",), "camera_blind", ("fault", "camera")),
    ],
)
def test_the_status_frame_feeds_a_telltale(reasons, fault, expected):
    frame = Transmitter(LAYOUT, False).frames(
        command([15] * 168).changed(reasons=reasons), fault, 0, True
    )[-1]
    status = protocol.database().decode_message(frame.arbitration_id, frame.data)
    assert (status["State"], status["Fault"], status["Telltale"]) == (*expected, 1)


@pytest.mark.parametrize("can_fd", [False, True])
def test_python_can_reads_our_log(tmp_path, can_fd):
    frames = Transmitter(LAYOUT, can_fd).frames(command([7] * 168), "", 0, periodic=True)
    (tmp_path / "can.log").write_text(candump_lines(frames))
    read = list(can.CanutilsLogReader(tmp_path / "can.log"))
    assert [(f.data, f.is_fd) for f in read] == [(f.data, f.is_fd) for f in frames]


@pytest.mark.parametrize(("segment", "level"), [(0, 16), (16, 0)])
def test_a_mask_that_does_not_fit_its_signals_is_refused(segment, level):
    with pytest.raises(OverflowError):
        protocol.Packer().pack_mask("IHC_MaskLeft", segment, bytes([level]))


@pytest.mark.parametrize("spec", ["can0", "sockecan:can0", "udp_multicast:x"])
def test_bad_buses_are_refused_unopened(spec):
    with pytest.raises(InputError):
        parse_bus(spec)
