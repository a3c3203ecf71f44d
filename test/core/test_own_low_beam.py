"""Our own driver keeps a low beam, whatever the plan and the parameters say."""

import math

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ihc_core import InputError, Picture, Pipeline, Settings
from ihc_core.canbus import protocol
from ihc_core.canbus.receiver import Receiver
from ihc_core.config.led_layout import read_layout
from ihc_core.config.parameters import declarations
from ihc_core.records import BEAMS, MODES, Scene, VehicleState, Zones
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.stage import Headlamp
from support.planner import ONCOMING, Drive
from support.scenes import CAMERA, LAYOUT, render

TOO_LITTLE = {"cutoff_too_low", "low_beam_too_dim"}


def assert_sees(setting, speed_mps):
    duty, cutoff_rad = setting.duty, setting.cutoff_rad
    if cutoff_rad is not None:
        duty = duty * LAYOUT.under_cutoff(cutoff_rad)
        reach_m = 0.7 / math.tan(max(-cutoff_rad, 1e-9))
        # The bus rounds the angle down by up to 0.01°.
        assert reach_m >= 0.98 * min(speed_mps, 70)
    assert duty[LAYOUT.is_low].mean() >= 0.5


PLANS = st.tuples(
    st.sampled_from(BEAMS), st.sampled_from(MODES), st.floats(-1.6, 0.2), st.integers(0, 2**16)
)


@settings(derandomize=True, max_examples=80, deadline=None)
@given(st.lists(PLANS, min_size=1, max_size=25), st.floats(0, 250))
def test_no_plan_takes_the_low_beam_away(plans, speed_kmh):
    headlamp, lamp = Headlamp(HeadlampParams(speed_kmh=speed_kmh)), Receiver(LAYOUT)
    for step, (beam, mode, angle, seed) in enumerate(plans):
        now_s, rng = step / 60, np.random.default_rng(seed)
        duty = (rng.random((2, 84)) < rng.random()) * (LAYOUT.is_low | (beam != "low"))
        # The plan claims that we stand, which would allow the lowest cut-off.
        scene = Scene(arrival_s=now_s, ego=VehicleState(0.0))
        plan = Zones(scene, beam, mode, ("any",), angle / 10 ** (seed % 3), *duty)
        for frame in headlamp.accept(plan, now_s) + headlamp.tick(now_s):
            lamp.receive(frame, now_s)
            assert_sees(lamp.setting(now_s), speed_kmh / 3.6)


@pytest.mark.parametrize(("mode", "cutoff_deg"), [("matrix", 0), ("cutoff", -80), ("cutoff", -4)])
@pytest.mark.parametrize("beam", ["low", "adaptive"])
def test_a_lamp_keeps_its_own_floor_without_any_gate(beam, mode, cutoff_deg):
    lamp, dark = Receiver(LAYOUT), protocol.mask_crc(np.zeros((2, 84), np.uint8))
    signals = {"Beam": beam, "Mode": mode, "Cutoff": cutoff_deg, "MaskCrc": dark}
    lamp.receive(protocol.Packer().pack(protocol.COMMAND, signals), 0)
    assert lamp.setting(0) is lamp.low


def legal_values(node):
    """Any of a node's numbers, switches and choices, within what is declared."""
    values = {}
    for name, declared in declarations(getattr(Settings(), node)).items():
        if declared.choices:
            values[f"{node}.{name}"] = st.sampled_from(declared.choices)
        elif declared.limits and isinstance(declared.default, float):
            values[f"{node}.{name}"] = st.floats(*declared.limits)
        elif isinstance(declared.default, bool):
            values[f"{node}.{name}"] = st.booleans()
    return values


PARAMETERS = st.fixed_dictionaries(
    {
        "beam_planner.mode": st.sampled_from(MODES),
        "beam_planner.policy": st.sampled_from(["default", "li", "lopez", "rebut"]),
        "beam_planner.min_cutoff_deg": st.floats(-10, 0),
        "camera.pitch_deg": st.floats(-8, 8),
        "camera.aim_sigma_deg": st.sampled_from([0.1, 1.0]),
        "headlamp.speed_kmh": st.floats(33, 200),
    }
)
OTHERS = legal_values("plausibility") | legal_values("distance") | legal_values("beam_planner")


@pytest.fixture(scope="module")
def meeting():
    lens = {"width": 376, "height": 240, "field_of_view_deg": 41, "sensor": "colour"}
    cars = [{"distance_m": 70}, {"role": "preceding", "distance_m": 30, "speed_kmh": 90}]
    return [shot.image for shot in render({"camera": lens, "vehicles": cars}, np.arange(12) / 15)]


def drive_checked(pictures, values):
    pipeline, lamp = Pipeline(Settings.load().with_values(values)), Receiver(LAYOUT)
    lens = type(CAMERA)(376, 240, 500, 500, 187.5, 119.5, calibrated=True)
    for index, image in enumerate(pictures):
        result = pipeline.process(Picture(round(index / 15 * 1e9), image, calibration=lens))
        assert not TOO_LITTLE & set(result.command.reasons), "the planner keeps the floor itself"
        for frame in result.can_frames:
            lamp.receive(frame, frame.timestamp)
            assert_sees(lamp.setting(frame.timestamp), values["headlamp.speed_kmh"] / 3.6)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(PARAMETERS, st.lists(st.sampled_from(sorted(OTHERS)), max_size=6), st.data())
def test_no_legal_parameters_take_the_low_beam_away(meeting, values, names, data):
    drive_checked(meeting, {name: data.draw(OTHERS[name], name) for name in names} | values)


def test_a_camera_that_is_said_to_look_far_down_leaves_lopez_a_low_beam(meeting):
    planner = {"mode": "cutoff", "policy": "lopez", "min_cutoff_deg": -10}
    values = {f"beam_planner.{key}": value for key, value in planner.items()}
    drive_checked(meeting, values | {"camera.pitch_deg": 7, "headlamp.speed_kmh": 90})


@pytest.mark.parametrize("policy", ["default", "lopez", "rebut"])
@pytest.mark.parametrize("mode", ["cutoff", "matrix"])
def test_a_floor_of_one_never_dims_the_low_beam(mode, policy):
    over_a_crest = (ONCOMING, 100, 3.6, -2.5)
    assert Drive(mode=mode, policy=policy).settled(over_a_crest).left[:30].min() < 1
    beam = Drive(mode=mode, policy=policy, low_row_floor=1.0).settled(over_a_crest)
    assert beam.left[:30].min() == 1
    assert not beam.cutoff_rad < LAYOUT.low_cutoff_rad


def test_the_planner_keeps_half_of_the_low_beam_for_a_whole_row_of_cars_below_it():
    beam = Drive().settled(*((ONCOMING, 40, y, -1.5) for y in range(-12, 13, 3)))
    assert 0.55 < beam.left[:30].mean() < 0.75


LOW = {"leds": 4, "azimuth_deg": [-20, 20], "elevation_deg": [-6, -0.6], "low_beam": True}
HIGH = {"leds": 4, "azimuth_deg": [-20, 20], "elevation_deg": [-0.6, 5]}


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ([LOW | {"low_beam": False}, HIGH | {"low_beam": True}], "not below every high-beam row"),
        ([LOW], "no high beam"),
        ([LOW | {"elevation_deg": [1, 3]}, HIGH | {"elevation_deg": [3, 6]}], "over the horizon"),
        (
            [LOW | {"elevation_deg": [-6, 0.57]}, HIGH | {"elevation_deg": [0.57, 6]}],
            "over the horizon",
        ),
        ([LOW | {"elevation_deg": [-60, -30]}, HIGH], "misses the road"),
        ([LOW | {"azimuth_deg": [40, 80]}, HIGH], "misses the road"),
    ],
)
def test_a_layout_that_cannot_be_true_is_refused(tmp_path, rows, complaint):
    content = {"forward_m": 1.8, "side_m": 0.7, "height_m": 0.7, "rows": rows}
    (tmp_path / "lamps.yaml").write_text(yaml.safe_dump(content))
    with pytest.raises(InputError, match=complaint):
        read_layout(str(tmp_path / "lamps.yaml"))


@pytest.mark.parametrize(
    ("beam", "table", "complaint"),
    [
        ("high", "el/az;-10;0;10\n-1;5.375;43.000;5.375\n1;5.125;41.500;5.125", "peak is 43 cd"),
        ("high", "el/az,170,180,190\n-1,5000,43000,5000\n1,5000,41000,5000", "past the road"),
        ("low", "el/az,-10,0,10\n-2,100,300,100\n2,2000,10000,2000", "over the horizon"),
    ],
)
def test_photometry_that_no_headlamp_has_is_refused(tmp_path, beam, table, complaint):
    content = {"forward_m": 1.8, "side_m": 0.7, "height_m": 0.7, "rows": [LOW, HIGH]}
    (tmp_path / "lamps.yaml").write_text(yaml.safe_dump(content | {"photometry": {beam: "t.csv"}}))
    (tmp_path / "t.csv").write_text(table)
    with pytest.raises(InputError, match=complaint):
        read_layout(str(tmp_path / "lamps.yaml")).measured(beam)
