import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ihc_core.canbus import protocol
from ihc_core.canbus.receiver import Receiver
from ihc_core.config.parameters import declarations
from ihc_core.records import Scene, VehicleState, Zones
from ihc_core.stages.headlamp.gate import STALE_S, Gate
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.stage import Headlamp
from support.scenes import LAYOUT

MOVING, FULL = VehicleState(25.0), np.ones(84)
#: Most of the low beam's LEDs, and little of its light.
NO_HOT_SPOT = 1.0 * (np.abs(np.arange(84) - 14.5) > 6)


def plan(at=0.0, fault="", ego=MOVING, **changes):
    return Zones(
        Scene(arrival_s=at, fault=fault, ego=ego),
        "high",
        "matrix",
        ("clear",),
        math.nan,
        FULL,
        FULL,
    ).changed(**changes)


def test_a_fresh_plan_passes_with_its_duty_rounded_down():
    command = Gate(LAYOUT).decide(plan(left=FULL * 0.99), MOVING, 0.1)
    assert (command.beam, command.left[0], command.right[0]) == ("high", pytest.approx(14 / 15), 1)


@pytest.mark.parametrize(
    ("offered", "ego", "reason"),
    [
        (None, MOVING, "no_plan"),
        (plan(at=-1), MOVING, "stale_plan"),
        (plan(at=5), MOVING, "stale_plan"),
        (plan(at=math.nan), MOVING, "stale_plan"),
        (plan(fault="camera_frozen"), MOVING, "camera_frozen"),
        (plan(left=FULL[:10]), MOVING, "invalid_plan"),
        (plan(left=FULL * np.nan), MOVING, "invalid_plan"),
        (plan(right=FULL * 2), MOVING, "invalid_plan"),
        (plan(right=-FULL), MOVING, "invalid_plan"),
        (plan(beam="laser"), MOVING, "invalid_plan"),
        (plan(beam="low"), MOVING, "invalid_plan"),
        (plan(mode="disco"), MOVING, "invalid_plan"),
        (plan(mode="cutoff"), MOVING, "invalid_plan"),
        (plan(left=0 * FULL, right=0 * FULL), MOVING, "low_beam_too_dim"),
        (plan(left=FULL * 0.52, right=FULL * 0.52), MOVING, "low_beam_too_dim"),
        (plan(left=NO_HOT_SPOT, right=NO_HOT_SPOT), MOVING, "low_beam_too_dim"),
        (plan(mode="cutoff", cutoff_rad=math.radians(-80)), MOVING, "cutoff_too_low"),
        # From 0.7 m up, this ends 20 m ahead, which we pass in 0.8 s.
        (plan(mode="cutoff", cutoff_rad=math.radians(-2)), MOVING, "cutoff_too_low"),
        (plan(mode="cutoff", cutoff_rad=math.radians(-4)), VehicleState(0.0), "cutoff_too_low"),
        (plan(), VehicleState(), "no_speed"),
        (plan(ego=VehicleState()), MOVING, "no_speed"),
        (plan(), VehicleState(25.0, stalk="low"), "manual_low"),
        (plan(), VehicleState(25.0, stalk="off"), "automatic_off"),
        (plan(), VehicleState(25.0, stalk="lost"), "unknown_stalk"),
    ],
)
def test_anything_stale_invalid_or_unknown_becomes_low_beam(offered, ego, reason):
    command = Gate(LAYOUT).decide(offered, ego, 0.05)
    assert (command.beam, command.reasons) == ("low", (reason,))
    assert command.left.tolist() == [1] * 30 + [0] * 54


@pytest.mark.parametrize(
    ("delay_s", "age_s", "beam"),
    [(0, 0.15, "low"), (0.05, 0.18, "high"), (5, 0.21, "low"), (math.nan, 0.15, "low")],
)
def test_only_a_usual_camera_delay_is_allowed_for(delay_s, age_s, beam):
    delayed = plan(scene=Scene(ego=MOVING, latency_s=delay_s))
    assert Gate(LAYOUT).decide(delayed, MOVING, age_s).beam == beam


def test_a_cutoff_that_lights_a_second_of_driving_passes():
    lowered = plan(mode="cutoff", cutoff_rad=math.radians(-1.5))
    assert Gate(LAYOUT).decide(lowered, MOVING, 0.05).cutoff_rad == lowered.cutoff_rad


@pytest.mark.parametrize("stalk", ["high", "flash"])
def test_the_driver_gets_high_beam_whatever_has_failed(stalk):
    assert Gate(LAYOUT).decide(None, VehicleState(stalk=stalk), 0).beam == "high"


def test_nothing_that_the_gate_depends_on_changes_live():
    assert [name for name, d in declarations(HeadlampParams).items() if d.live] == [
        "steering_ratio",
        "wheelbase_m",
    ]


EVENTS = st.tuples(
    st.sampled_from(
        [
            "plan",
            "plan",
            "plan",
            "speed",
            "speed",
            "fault",
            "nan",
            "wait",
            "lose",
            "corrupt",
            "auto",
            "low",
            "high",
        ]
    ),
    st.integers(0, 2**16),
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(EVENTS, max_size=80), st.booleans())
def test_no_sequence_of_inputs_and_faults_lights_more_than_was_allowed(events, can_fd):
    """At the far end of a bus that loses and corrupts frames."""
    headlamp, lamp = Headlamp(HeadlampParams(can_fd=can_fd)), Receiver(LAYOUT)
    stalk_frame = protocol.database().get_message_by_name("Car_Stalk")
    now, good_at, speed_at, stalk, wanted = 0.0, -9.0, -9.0, "auto", None
    for event, number in events:
        now += 0.11 if event == "wait" else 0.02
        rng = np.random.default_rng(number)
        if event in ("auto", "low", "high"):
            stalk = event
        headlamp.vehicle.receive(
            protocol.frame_of(stalk_frame, stalk_frame.encode({"Stalk": stalk})), now
        )
        frames = []
        if event == "speed":
            speed_at = now
            headlamp.vehicle.note("speed", 25.0, now)
        elif event in ("plan", "fault", "nan", "lose", "corrupt"):
            wanted = np.maximum(rng.random((2, 84)), 0.6 * LAYOUT.is_low)
            wanted *= np.nan if event == "nan" else 1
            good_at = -9.0 if event in ("fault", "nan") else now
            frames = headlamp.accept(
                plan(
                    now,
                    "x_failed" * (event == "fault"),
                    beam="adaptive",
                    left=wanted[0],
                    right=wanted[1],
                ),
                now,
            )
        frames += headlamp.tick(now)
        if event == "lose":
            del frames[0]
        elif event == "corrupt":
            frames[rng.integers(len(frames))].data[rng.integers(8)] ^= 1 << rng.integers(8)
        for frame in frames:
            lamp.receive(frame, now)
        setting = lamp.setting(now)
        if stalk == "high":
            assert headlamp.command.beam == "high"
        elif stalk == "low" or now - min(good_at, speed_at) > STALE_S + 1e-6:
            assert setting.beam == "low"
        elif setting.beam != "low":
            assert (setting.duty <= wanted + 1e-4).all()
