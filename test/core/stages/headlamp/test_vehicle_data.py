import logging
import math

import can
import cantools
import numpy as np
import pytest

from ihc_core.canbus import protocol
from ihc_core.canbus.signal_map import SignalMap
from ihc_core.config.package_files import share
from ihc_core.errors import InputError
from ihc_core.recordings.can_formats import read_frames
from ihc_core.records import Scene
from ihc_core.stages.headlamp.outputs import Outputs
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.stage import Headlamp
from ihc_core.stages.headlamp.vehicle_data import VehicleData

PARAMS = HeadlampParams()


def frame(database, name, at=0.0, **signals):
    message = database.get_message_by_name(name)
    blank = {signal.name: signal.offset for signal in message.signals}
    made = protocol.frame_of(message, message.encode(blank | signals, strict=False))
    made.timestamp = at
    return made


def test_the_rav4_log_decodes_to_its_known_ranges(data, monkeypatch):
    monkeypatch.setenv("IHC_DBC_PATH", str(data / "can"))
    vehicle, states = VehicleData(SignalMap("toyota")), []
    for recorded in read_frames(data / "can/rav4_bus0.log"):
        vehicle.receive(recorded, recorded.timestamp)
        state = vehicle.state(PARAMS, recorded.timestamp)
        states.append((state.speed_mps * 3.6, math.degrees(state.steering_rad)))
    assert np.nanmin(states, axis=0) == pytest.approx((29.4, -4.6), abs=0.051)
    assert np.nanmax(states, axis=0) == pytest.approx((73.1, 2.5), abs=0.051)


def test_vw_signs_are_separate_signals(data):
    dbc = data / "can/vw_mqb_2010.dbc"
    vehicle, database = (
        VehicleData(SignalMap("vw_mqb", str(dbc))),
        cantools.database.load_file(dbc, strict=False),
    )
    vehicle.receive(frame(database, "LWI_01", LWI_Lenkradwinkel=30, LWI_VZ_Lenkradwinkel=1), 0)
    vehicle.receive(frame(database, "ESP_21", ESP_v_Signal=72), 0)
    state = vehicle.state(PARAMS, 0)
    assert (state.speed_mps, math.degrees(state.steering_rad)) == pytest.approx((20, -30))
    assert state.yaw_rate_rps == pytest.approx(20 * math.tan(math.radians(-2)) / 2.8)


def test_fords_high_beam_request_is_mapped_and_its_fault_value_is_no_yaw_rate(data):
    dbc = data / "can/ford_lincoln_base_pt.dbc"
    signal_map, database = (
        SignalMap("ford", str(dbc)),
        cantools.database.load_file(dbc, strict=False),
    )
    outputs = Outputs(signal_map.outputs, False, "can_fd")
    sent = [
        outputs.frames(beam, now, True)[0] for now, beam in enumerate(("high", "adaptive", "low"))
    ]
    requests = [database.decode_message(f.arbitration_id, f.data)["AhbHiBeam_D_Rq"] for f in sent]
    assert requests == ["HighBeamRecommended", "LowBeamRecommended", "LowBeamRecommended"]
    vehicle = VehicleData(signal_map)
    vehicle.receive(frame(database, "Yaw_Data_FD1", VehYaw_W_Actl="Faulty", VehYawWActl_D_Qf=3), 0)
    assert math.isnan(vehicle.state(PARAMS, 0).yaw_rate_rps)


def test_a_map_without_its_dbc_says_where_to_put_it(monkeypatch):
    monkeypatch.delenv("IHC_DBC_PATH", raising=False)
    with pytest.raises(InputError, match="--dbc, or its folder in IHC_DBC_PATH"):
        SignalMap("toyota")


def test_a_shipped_map_goes_without_a_yaw_rate_that_the_dbc_lacks(tmp_path, caplog):
    text = (share() / "config/vehicles/ihc.yaml").read_text()
    dbc = (share() / "resource/ihc.dbc").read_text().replace("YawRate", "Absent")
    (tmp_path / "ihc.dbc").write_bytes(dbc.replace("\n", "\r\n").encode("utf-16"))
    assert [each.name for each in SignalMap("ihc", str(tmp_path)).quantities] == [
        "speed",
        "steering",
    ]
    assert "going without yaw_rate" in caplog.text
    (tmp_path / "car.yaml").write_text(text.replace("signal: Speed", "signal: Sped"))
    with pytest.raises(InputError, match="did you mean Speed"):
        SignalMap(str(tmp_path / "car.yaml"))


def test_a_stalk_that_falls_silent_is_lost():
    vehicle = VehicleData(SignalMap("ihc"))
    vehicle.receive(frame(protocol.database(), "Car_Stalk", Stalk="high"), 0)
    assert [vehicle.state(PARAMS, now).stalk for now in (1, 3)] == ["high", "lost"]


@pytest.mark.parametrize("suffix", ["log", "asc", "blf"])
@pytest.mark.parametrize(
    ("stamp_s", "speed_kmh", "said"), [(1_700_000_002, 70, "by time stamp"), (5, 50, "by start")]
)
def test_logs_are_aligned_by_stamp_or_else_by_start(
    tmp_path, caplog, suffix, stamp_s, speed_kmh, said
):
    caplog.set_level(logging.INFO, "ihc")
    with can.Logger(tmp_path / f"drive.{suffix}") as logger:
        for step in range(200):
            logger(
                frame(
                    protocol.database(),
                    "Car_Motion",
                    1_700_000_000 + step / 50,
                    Speed=50 + step / 5,
                )
            )
    headlamp = Headlamp(HeadlampParams(can_log=str(tmp_path / f"drive.{suffix}")))
    headlamp.play_log(Scene(stamp_ns=stamp_s * 10**9), 0.0)
    assert headlamp.state(0.0).speed_mps * 3.6 == pytest.approx(speed_kmh, abs=0.3)
    assert said in caplog.text


def test_a_candump_survives_windows_and_a_torn_line(tmp_path):
    lines = ["(1.0) can0 330#0102", "(1.1) can0 33", "", "  (1.2)  can0  331#0a  "]
    (tmp_path / "d.log").write_bytes("\r\n".join(lines).encode("utf-16"))
    assert [bytes(read.data) for read in read_frames(tmp_path / "d.log")] == [b"\1\2", b"\n"]
