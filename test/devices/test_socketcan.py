"""can0 and can1 are two emulated SJA1000 controllers on one bus, and can2 and can3 on another."""

import itertools
import math
import socket
import struct
import time

import can
import pytest

from ihc_core.canbus import protocol
from ihc_core.canbus.bus import open_bus
from ihc_core.canbus.receiver import Receiver
from ihc_core.config.led_layout import read_layout
from ihc_core.errors import InputError
from ihc_core.recordings.can_formats import read_frames
from support.buses import Bench, beams, car_frame

LAMPS, CAR, FD = "socketcan:can0", "socketcan:can2", "socketcan:vcan0"


@pytest.fixture(scope="module", autouse=True)
def _interfaces(shell):
    for number in range(4):
        shell(f"ip link set can{number} up type can bitrate 500000")
    shell("ip link add vcan0 type vcan && ip link set vcan0 mtu 72 up")


def far(name):
    return open_bus(f"socketcan:{name}")


def until_high(bench):
    bench.forget()
    bench.run_until(lambda: beams(bench.heard[0]).count("high") >= 3)


@pytest.mark.parametrize(
    ("ours", "theirs", "can_fd"),
    [(LAMPS, "can1", False), (FD, "vcan0", False), (FD, "vcan0", True)],
)
def test_commands_light_a_lamp_at_a_second_controller(ours, theirs, can_fd):
    with Bench(far(theirs), can=ours, can_fd=can_fd) as bench:
        until_high(bench)
        assert not bench.wiring.problem
    lamp = Receiver(read_layout("matrix84"))
    for frame in bench.heard[0]:
        lamp.receive(frame, 0)
    assert (lamp.setting(0).duty == 1).all()
    assert any(frame.is_fd for frame in bench.heard[0]) == can_fd


def test_fd_on_a_classic_controller_is_refused_at_once():
    with pytest.raises(InputError, match="not set up for CAN FD"):
        Bench(can=LAMPS, can_fd=True)


def test_a_link_that_goes_down_is_used_again_when_it_returns(shell):
    with Bench(far("can1"), can=LAMPS) as bench:
        until_high(bench)
        shell("ip link set can0 down")
        bench.run(0.6)
        assert "down" in bench.wiring.problem
        bench.stalk = "low"
        bench.forget()
        shell("ip link set can0 up")
        bench.run_until(lambda: beams(bench.heard[0]))
        assert set(beams(bench.heard[0])) == {"low"}


@pytest.mark.parametrize(("ours", "theirs"), [("can0", "can1"), ("vcan0", "vcan0")])
def test_no_command_waits_in_a_queue_that_does_not_move(shell, ours, theirs):
    with Bench(far(theirs), can=f"socketcan:{ours}") as bench:
        until_high(bench)
        shell(f"tc qdisc add dev {ours} root plug limit 100000")
        try:
            bench.forget()
            bench.run(1.0)
            assert "do not leave" in bench.wiring.problem
            bench.stalk = "low"
            shell(f"tc qdisc change dev {ours} root plug release_indefinite")
            bench.run_until(lambda: len(beams(bench.heard[0])) >= 3)
        finally:
            shell(f"tc qdisc del dev {ours} root")
        assert set(beams(bench.heard[0])) == {"low"}
        assert not bench.wiring.problem


def test_a_command_that_the_stall_caught_is_overruled_at_once(shell):
    with Bench(far("can1"), can=LAMPS) as bench:
        until_high(bench)
        shell("tc qdisc add dev can0 root plug limit 100000")
        try:
            bench.forget()
            signals = {"Beam": "high", "Mode": "switch", "Cutoff": 0, "MaskCrc": 0}
            bench.wiring.send([protocol.Packer().pack(protocol.COMMAND, signals)])
            bench.run(0.3)
            shell("tc qdisc change dev can0 root plug release_indefinite")
            late = list(iter(lambda: bench.far_ends[0].recv(0.2), None))
        finally:
            shell("tc qdisc del dev can0 root")
    assert beams(late) == ["high", "low"]


def test_bus_off_is_named_and_stops_the_commands():
    """No emulated controller goes bus-off, so the kernel's error frame for it is put on vcan."""
    with (
        Bench(far("vcan0"), can=FD) as bench,
        socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW) as raw,
    ):
        until_high(bench)
        raw.bind(("vcan0",))
        raw.send(struct.pack("IB3x8x", socket.CAN_ERR_FLAG | 0x40, 8))
        assert bench.wiring.send(bench.headlamp.tick(time.monotonic())) == []
        assert "bus-off" in bench.wiring.problem
        until_high(bench)


@pytest.mark.parametrize(("ours", "theirs"), [(LAMPS, "can1"), (FD, "vcan0")])
def test_a_foreign_identifier_silences_us(ours, theirs):
    with Bench(far(theirs), can=ours) as bench:
        until_high(bench)
        foreign = can.Message(arbitration_id=0x324, is_extended_id=False, data=bytes(8))
        foreign.is_fd = theirs == "vcan0"
        bench.forget()
        bench.far_ends[0].send(foreign)
        time.sleep(0.1)
        bench.run(1.5)
        assert bench.heard == [[]]
        assert "0x324" in bench.wiring.problem


@pytest.mark.parametrize("two_buses", [False, True])
def test_a_rav4s_bus_gets_not_one_frame(data, caplog, two_buses):
    recorded = list(itertools.islice(read_frames(data / "can/rav4_bus0.log"), 900))
    for frame in recorded:
        frame.channel = None
    playing = itertools.cycle(recorded)
    buses = {"can": LAMPS, "vehicle_can": CAR} if two_buses else {"can": CAR}
    with Bench(far("can1"), far("can3"), vehicle="toyota", dbc=str(data / "can"), **buses) as bench:

        def play():
            for frame in itertools.islice(playing, 18):
                bench.far_ends[1].send(frame, 1)

        bench.run(2.0, play)
        bench.run_until(
            lambda: 29 < bench.headlamp.state(time.monotonic()).speed_mps * 3.6 < 74, play
        )
        assert bench.heard[1] == []
        assert bool(beams(bench.heard[0])) == two_buses
    assert ("0x320" in caplog.text and "--vehicle-can" in caplog.text) != two_buses


@pytest.mark.parametrize(
    ("vehicle", "message", "signals", "car_fd"),
    [
        ("ihc", "Car_Motion", {"Speed": 72}, False),
        ("toyota", "SPEED", {"SPEED": 72}, False),
        ("vw_mqb", "ESP_21", {"ESP_v_Signal": 72}, False),
        ("ford", "BrakeSysFeatures", {"Veh_V_ActlBrk": 72, "VehVActlBrk_D_Qf": 3}, False),
        ("ford", "BrakeSysFeatures", {"Veh_V_ActlBrk": 72, "VehVActlBrk_D_Qf": 3}, True),
    ],
)
def test_each_shipped_map_reads_its_car_and_sends_only_its_outputs(
    request, vehicle, message, signals, car_fd
):
    dbc = "" if vehicle == "ihc" else str(request.getfixturevalue("data") / "can")
    ours, theirs = (FD, "vcan0") if car_fd else (CAR, "can3")
    params = {"vehicle": vehicle, "dbc": dbc, "vehicle_can": ours, "vehicle_can_fd": car_fd}
    with Bench(far("can1"), far(theirs), can=LAMPS, **params) as bench:
        frame = car_frame(bench.headlamp.signal_map.database, message, **signals)
        frame.is_fd = frame.bitrate_switch = car_fd

        def drives():
            speed_mps = bench.headlamp.state(time.monotonic()).speed_mps
            return len(beams(bench.heard[0])) > 20 and math.isclose(speed_mps, 20)

        bench.run_until(drives, lambda: bench.far_ends[1].send(frame))
        assert not bench.wiring.problem
    outputs = {(frame.arbitration_id, frame.is_fd) for frame in bench.heard[1]}
    assert outputs == ({(0x3D8, car_fd)} if vehicle == "ford" else set())
