import math

import pytest

from ihc_core.canbus import protocol
from ihc_core.canbus.signal_map import SignalMap
from ihc_core.config.led_layout import read_layout
from ihc_core.config.package_files import share
from ihc_core.errors import InputError
from ihc_core.settings import Settings
from ihc_core.stages.headlamp.outputs import Outputs
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.vehicle_data import VehicleData
from support.buses import car_frame

DBC = """
BO_ 16 Motion: 8 Car
 SG_ Speed : 0|16@1+ (0.01,0) [0|250] "km/h" X
 SG_ Trust : 16|2@1+ (1,0) [0|3] "" X
 SG_ Yaw : 24|10@1+ (0.25,-125) [0|65535] "deg/s" X
BO_ 17 Assist: 8 X
 SG_ Request : 0|2@1+ (1,0) [0|3] "" Car
 SG_ Lamp : 2|1@1+ (1,0) [0|1] "" Car
BO_ 18 Long: 16 X
 SG_ Request : 0|2@1+ (1,0) [0|3] "" Car
BO_ 19 Body: 2 Car
 SG_ Page M : 0|8@1+ (1,0) [0|255] "" X
 SG_ AutoOff m0 : 8|2@1+ (1,0) [0|3] "" X
 SG_ Wiper m1 : 8|8@1+ (1,0) [0|255] "" X
BO_ 20 Started: 2 X
 SG_ Request : 0|2@1+ (1,0) [0|3] "" Car
 SG_ Other : 8|8@1+ (1,0) [0|255] "" Car
BA_DEF_ SG_ "GenSigStartValue" INT 0 10000;
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 10000;
BA_ "GenMsgCycleTime" BO_ 17 100;
BA_ "GenSigStartValue" SG_ 20 Other 7;
VAL_ 19 AutoOff 3 "SNA";
VAL_ 16 Trust 3 "OK" 0 "Faulty";
"""
SPEED = "speed: {message: Motion, signal: Speed, unit: km/h%s}\n"
YAW = "yaw_rate: {message: Motion, signal: Yaw, unit: deg/s%s}\n"
REQUEST = "{message: %s, signal: Request, values: {low: 1, adaptive: 1, high: 2}%s}"


@pytest.fixture
def mapped(tmp_path):
    def make(text):
        (tmp_path / "car.dbc").write_text(DBC)
        (tmp_path / "car.yaml").write_text(f"dbc: car.dbc\n{text}")
        return SignalMap(str(tmp_path / "car.yaml"))

    return make


def state(signal_map, message="Motion", **signals):
    vehicle = VehicleData(signal_map)
    vehicle.receive(car_frame(signal_map.database, message, **signals), 0)
    return vehicle.state(HeadlampParams(), 0)


@pytest.mark.parametrize(
    ("extra", "signals", "is_believed"),
    [
        ("", {"Speed": 250}, True),
        ("", {"Speed": 250.01}, False),
        (", range: [0, 300]", {"Speed": 280}, True),
        (", range: [0, 100]", {"Speed": 101}, False),
        (", range: [0, 700]", {"Speed": 655.35}, False),
        (", quality: {signal: Trust, equals: ok}", {"Speed": 90, "Trust": 3}, True),
        (", quality: {signal: Trust, equals: [2, 3]}", {"Speed": 90, "Trust": 1}, False),
    ],
)
def test_a_speed_out_of_range_or_without_quality_is_missing(mapped, extra, signals, is_believed):
    kmh = state(mapped(SPEED % extra), **signals).speed_mps * 3.6
    assert kmh == pytest.approx(signals["Speed"]) if is_believed else math.isnan(kmh)


@pytest.mark.parametrize(
    ("vehicle", "message", "signals"),
    [
        ("ford", "BrakeSysFeatures", {"Veh_V_ActlBrk": 90, "VehVActlBrk_D_Qf": 0}),
        ("ford", "BrakeSysFeatures", {"Veh_V_ActlBrk": 655.35, "VehVActlBrk_D_Qf": 3}),
        ("vw_mqb", "ESP_21", {"ESP_v_Signal": 90, "ESP_QBit_v_Signal": 1}),
        ("toyota", "SPEED", {"SPEED": 655.35}),
    ],
)
def test_each_shipped_map_knows_a_failed_speed_sensor(data, vehicle, message, signals):
    assert math.isnan(state(SignalMap(vehicle, str(data / "can")), message, **signals).speed_mps)


@pytest.mark.parametrize(
    ("word", "sign"), [('"true"', -1), ("yes", -1), ("1", -1), ('"No"', 1), ("0", 1)]
)
def test_true_is_true_in_every_file(mapped, tmp_path, word, sign):
    """The yaw rate's range is a placeholder, as Toyota's is, and must not hide a right turn."""
    yaw = state(mapped(SPEED % "" + YAW % f", invert: {word}"), Yaw=-10).yaw_rate_rps
    assert math.degrees(yaw) == pytest.approx(-10 * sign)
    layout = (share() / "config/layouts/matrix84.yaml").read_text()
    layout = layout.replace("[-0.57, 2.2]}", f"[-0.57, -0.1], low_beam: {word}}}")
    (tmp_path / "l.yaml").write_text(layout)
    assert read_layout(str(tmp_path / "l.yaml")).is_low[0].sum() == (58 if sign < 0 else 30)
    (tmp_path / "p.yaml").write_text(f"headlamp: {{can_fd: {word}}}")
    assert Settings.load(files=[tmp_path / "p.yaml"]).headlamp.can_fd == (sign < 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SPEED % ", invert: maybe", "invert must be true or false"),
        (SPEED % ", range: 250", "range must list 2"),
        (SPEED % ", quality: {signal: Trust}", "lacks the key 'equals'"),
        (
            SPEED % "" + "stalk: [{position: high, signal: Trust, equals: 1}]",
            "lacks the key 'message'",
        ),
        (SPEED % "" + "steering: {signal: Yaw, unit: deg}", "steering lacks the key 'message'"),
        (SPEED % "" + "reverse: {message: Motion, signal: Trsut, equals: 1}", "did you mean Trust"),
        (SPEED % ", quality: {signal: Trsut, equals: 3}", "did you mean Trust"),
        (
            SPEED % ""
            + "stalk: [{position: off, message: Motion, signal: Trust, equals: 1, invert: yes}]",
            "unknown key 'invert'",
        ),
        ("speed: Motion.Speed", "'key: value' pairs"),
    ],
)
def test_a_bad_map_is_refused_with_the_cause(mapped, text, cause):
    with pytest.raises(InputError, match=cause):
        mapped(text)


def test_an_output_leaves_the_other_signals_at_their_start_values(mapped):
    (output,) = mapped(SPEED % "" + f"outputs: [{REQUEST % ('Started', '')}]").outputs
    assert output.payloads["low"] == bytes([1, 7])


class TestStalkOnOnePage:
    @pytest.fixture
    def car(self, mapped):
        rule = "stalk: [{position: off, message: Body, signal: AutoOff, equals: 1}]"
        signal_map = mapped(SPEED % "" + rule)
        vehicle = VehicleData(signal_map)

        def hear(now_s, name, **signals):
            message = signal_map.database.get_message_by_name(name)
            vehicle.receive(protocol.frame_of(message, message.encode(signals)), now_s)
            return vehicle.state(HeadlampParams(), now_s).stalk

        return hear

    def test_it_holds_while_other_pages_come_and_is_lost_if_only_they_do(self, car):
        assert car(0, "Body", Page=0, AutoOff=1) == "off"
        assert [car(now_s, "Body", Page=1, Wiper=0) for now_s in (0.1, 3)] == ["off", "lost"]

    def test_it_is_not_automatic_until_it_has_said_so(self, car):
        assert car(0, "Motion", Speed=90, Trust=3, Yaw=0) == "lost"
        assert car(0.1, "Body", Page=0, AutoOff=0) == "auto"
        assert car(0.2, "Body", Page=0, AutoOff="SNA") == "lost"


@pytest.mark.parametrize(
    ("extra", "ticks"), [("", [0, 5, 10, 12, 17]), (", cycle_s: 0.2", [0, 10, 12])]
)
def test_an_output_keeps_its_cycle_and_sends_a_change_at_once(mapped, extra, ticks):
    lamp = "{message: Assist, signal: Lamp, values: {low: no, adaptive: no, high: yes}}"
    signal_map = mapped(SPEED % "" + f"outputs: [{REQUEST % ('Assist', extra)}, {lamp}]")
    outputs = Outputs(signal_map.outputs, False, "can_fd")
    sent = [
        (tick, frame.data[0])
        for tick in range(20)
        for frame in outputs.frames("high" if tick < 12 else "low", tick / 50, periodic=True)
    ]
    assert sent == [(tick, 0b110 if tick < 12 else 0b001) for tick in ticks]


def test_an_output_warns_of_a_malfunction(mapped):
    warning = "outputs: [{message: Assist, signal: Lamp, values: {ok: 0, fault: 1}}]"
    outputs = Outputs(mapped(SPEED % "" + warning).outputs, False, "can_fd")
    sent = [outputs.frames("low", t, True, is_faulty) for t, is_faulty in enumerate((False, True))]
    assert [frame.data[0] for (frame,) in sent] == [0, 0b100]


def test_an_output_that_needs_fd_is_refused_without_it(mapped):
    outputs = mapped(SPEED % "" + f"outputs: [{REQUEST % ('Long', '')}]").outputs
    with pytest.raises(InputError, match=r"set headlamp\.can_fd"):
        Outputs(outputs, False, "can_fd")


@pytest.mark.parametrize(
    ("named", "files"),
    [
        ("vw_mqb.dbc", {"vw_mqb_2010.dbc": None}),
        ("vw_mqb_2010.dbc", {"opendbc/dbc/vw_mqb.dbc": None}),
        (
            "t_generated.dbc",
            {"dbc/generator/t/t.dbc": 'CM_ "IMPORT _all.dbc";\n', "dbc/generator/t/_all.dbc": None},
        ),
    ],
)
def test_old_and_current_copies_of_opendbc_are_found(tmp_path, named, files):
    for name, text in files.items():
        (tmp_path / "copy" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "copy" / name).write_text(text or protocol.dbc_text())
    (tmp_path / "car.yaml").write_text(
        f"dbc: {named}\n" + SPEED.replace("Motion", "Car_Motion") % ""
    )
    signal_map = SignalMap(str(tmp_path / "car.yaml"), str(tmp_path / "copy"))
    assert state(signal_map, "Car_Motion", Speed=36).speed_mps == pytest.approx(10)
