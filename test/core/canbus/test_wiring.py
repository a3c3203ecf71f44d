"""The buses on python-can's virtual interface and on a pseudo-terminal. test/devices has SocketCAN."""

import os
import select
import threading
import time
import tty
import uuid

import can
import cantools
import pytest

from ihc_core.canbus import claim, link, protocol
from ihc_core.canbus.bus import open_bus
from ihc_core.canbus.receiver import Receiver
from ihc_core.errors import InputError
from support.buses import Bench, beams, car_frame
from support.scenes import LAYOUT


@pytest.fixture(autouse=True)
def _short_listening(monkeypatch):
    monkeypatch.setattr(claim, "LISTEN_S", 0.2)


def virtual(**options):
    name = uuid.uuid4().hex
    return f"virtual:{name}", can.Bus(name, "virtual", **options)


def foreign(number, **flags):
    return can.Message(arbitration_id=number, data=bytes(8), **{"is_extended_id": False, **flags})


@pytest.mark.parametrize("number", [0x320, 0x324])
def test_nothing_is_ever_sent_on_a_bus_where_our_identifier_is_taken(number, caplog):
    spec, car = virtual()
    with Bench(car, can=spec) as bench:
        bench.tick()
        car.send(foreign(number))
        bench.run(0.4)
        assert bench.wiring.send(bench.headlamp.shut_down(0)) == []
        assert bench.heard == [[]]
        assert f"0x{number:X}" in bench.wiring.problem
    assert "headlamp.base_id" in caplog.text and "--vehicle-can" in caplog.text


def test_listening_goes_on_and_only_data_frames_of_the_same_kind_count():
    spec, car = virtual()
    with Bench(car, can=spec) as bench:
        car.send(foreign(0x320, is_extended_id=True))
        car.send(foreign(0x320, is_remote_frame=True))
        car.send(foreign(0x320, is_error_frame=True))
        bench.run_until(lambda: "high" in beams(bench.heard[0]))
        bench.forget()
        car.send(foreign(0x321))
        bench.run(0.1)
        assert bench.heard == [[]]


def test_error_frames_are_named_and_do_not_stop_the_commands():
    spec, car = virtual()
    with Bench(car, can=spec) as bench:
        bench.run_until(lambda: beams(bench.heard[0]))
        bench.forget()
        car.send(foreign(0x320, is_error_frame=True))
        bench.tick()
        assert "error frames" in bench.wiring.problem
        assert beams(bench.heard[0]) == ["high"]


@pytest.mark.parametrize("base_id", [0x6A0, 0x7FA, 0x7FB, 0x18FF1200])
@pytest.mark.parametrize("can_fd", [False, True])
def test_moved_identifiers_light_the_lamp_and_match_the_written_dbc(ihc, tmp_path, base_id, can_fd):
    assert (
        ihc("dbc", "--set", f"headlamp.base_id={base_id:#x}", "--out", tmp_path / "l.dbc")[0] == 0
    )
    database = cantools.database.load_file(tmp_path / "l.dbc")
    spec, car = virtual()
    with Bench(car, can=spec, base_id=base_id, can_fd=can_fd) as bench:
        bench.run_until(lambda: len(bench.heard[0]) > 25, lambda: car.send(foreign(0x320)))
    lamp = Receiver(LAYOUT, base_id)
    for frame in bench.heard[0]:
        lamp.receive(frame, 0)
        message = next(m for m in database.messages if m.frame_id == frame.arbitration_id)
        assert (message.is_extended_frame, message.is_fd) == (base_id > 0x7FA, frame.is_fd)
        assert message.decode(frame.data).get("Beam", "high") == "high"
    assert lamp.setting(0).beam == "high"


def test_the_dbc_command_refuses_to_clash_or_overwrite(ihc, tmp_path):
    assert "Car_Motion" in ihc("dbc", "--set", "headlamp.base_id=0x32C")[2]
    (tmp_path / "l.dbc").write_text("mine")
    assert ihc("dbc", "--out", tmp_path / "l.dbc")[0] == 2
    assert (tmp_path / "l.dbc").read_text() == "mine"


def test_with_two_buses_the_cars_is_only_read_and_only_it_gives_speed():
    (lamp_spec, lamps), (car_spec, car) = virtual(), virtual()

    def traffic():
        car.send(foreign(0x320))
        car.send(car_frame(protocol.database(), "Car_Motion", Speed=72))
        lamps.send(car_frame(protocol.database(), "Car_Motion", Speed=10))

    with Bench(lamps, car, can=lamp_spec, vehicle_can=car_spec) as bench:
        bench.run_until(lambda: "high" in beams(bench.heard[0]), traffic)
        assert bench.heard[1] == []
        traffic()
        assert [frame.data[:2] for frame in bench.wiring.received()] == [
            (7200).to_bytes(2, "little")
        ]


def test_a_full_queue_drops_frames_and_reconnects_without_sending_them_late():
    spec, lamps = virtual(rx_queue_size=3)
    with Bench(can=spec) as bench, lamps:
        bench.run_until(lambda: "Could not send" in bench.wiring.problem)
        assert len(list(iter(lambda: lamps.recv(0), None))) == 3
        bench.run_until(lambda: bench.wiring.is_listening)
        assert lamps.recv(0) is None


@pytest.mark.parametrize("source", ["bus", "log", "dbc"])
def test_check_finds_a_taken_identifier(ihc, tmp_path, source):
    spec, car = virtual()
    (tmp_path / "d.log").write_text("(1.0) can0 330#401F000000000000\n(1.1) can0 324#00\n")
    (tmp_path / "d.dbc").write_text(protocol.dbc_text(0x600) + "BO_ 804 ACC_04: 8 Car\n")
    options = {
        "bus": ("--can", spec),
        "log": ("--can-log", tmp_path / "d.log"),
        "dbc": ("--dbc", tmp_path / "d.dbc"),
    }[source]

    def verdict(*more):
        return next(
            line for line in ihc("check", *options, *more)[1].splitlines() if "identifiers " in line
        )

    with car:
        task = car.send_periodic(foreign(0x324), 0.05)
        assert verdict().startswith("FAIL") and "0x324" in verdict()
        assert verdict("--set", "headlamp.base_id=0x6A0").startswith("ok")
        task.stop()
        assert car.recv(0) is None


class Adapter:
    """The far end of a serial line, which answers as the LAWICEL protocol says."""

    def __init__(self, refuses=""):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.spec, self.refuses, self.lines = f"slcan:{os.ttyname(self._slave)}", refuses, []
        #: Empty while it is closed.
        self.mode = ""
        self._done, self._thread = threading.Event(), threading.Thread(target=self._answer)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)

    def _answer(self):
        unread = ""
        while not self._done.is_set():
            if select.select([self._master], [], [], 0.02)[0]:
                *lines, unread = (unread + os.read(self._master, 4096).decode()).split("\r")
                for line in lines:
                    self.lines.append(line)
                    os.write(self._master, self._obey(line))

    def _obey(self, line):
        fits = (line[:1] in "SYOL") != bool(self.mode) and line[:1] not in self.refuses
        if fits:
            self.mode = {"O": "normal", "L": "silent", "C": ""}.get(line, self.mode)
        return b"\r" if fits else b"\a"


class Canable(Adapter):
    """As src/slcan.c and src/can.c of canable-fw and canable2-fw have it.

    Neither answers, and both pass over what they do not know, such as L. Only the second has CAN FD.
    M chooses the mode while the adapter is closed, but can_enable() sets it back to normal.
    `keeps_mode` gives what their READMEs describe, as a build without that fault would behave.
    """

    def __init__(self, version, is_silent=False, keeps_mode=False):
        super().__init__()
        self._known, self._is_silent, self.data_rate = "OCSMA" + "mY"[version - 1], is_silent, ""
        self._keeps_mode = keeps_mode

    def _obey(self, line):
        if line[:1] in self._known and not self.mode:
            self._is_silent = line[1:] == "1" if line[:1] in "mM" else self._is_silent
            self.data_rate = line[1:] if line[:1] == "Y" else self.data_rate
            if line == "O":
                self.mode = "silent" if self._is_silent and self._keeps_mode else "normal"
        self.mode = "" if line == "C" else self.mode
        return b""


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("silent", [True, False])
def test_a_canable_is_asked_for_the_mode_that_is_wanted_whatever_it_was_left_in(version, silent):
    with Canable(version, is_silent=not silent, keeps_mode=True) as adapter:
        with open_bus(adapter.spec, 500_000, 2_000_000 * (version == 2), silent, True):
            time.sleep(0.2)
            assert adapter.mode == ("silent" if silent else "normal")
        assert adapter.data_rate == "2" * (version == 2)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stock_canable_is_not_opened_on_the_cars_bus_unless_it_may_acknowledge(version):
    with Canable(version) as adapter:
        with pytest.raises(InputError, match="may_acknowledge"), Bench(vehicle_can=adapter.spec):
            pass
        assert adapter.mode == ""
        with Bench(vehicle_can=adapter.spec, may_acknowledge=True):
            time.sleep(0.2)
            assert adapter.mode == "normal"


def test_a_driver_without_a_silent_mode_is_not_opened_on_the_cars_bus():
    with pytest.raises(InputError, match="cannot stay silent"):
        open_bus("canalystii:0", silent=True)


@pytest.mark.parametrize(("speed_kmh", "is_named"), [(-1, True), (100, False)])
def test_a_silent_lamp_bus_is_named_only_if_the_speed_must_come_from_it(
    monkeypatch, speed_kmh, is_named
):
    monkeypatch.setattr(link, "_SILENT_S", 0.1)
    spec, lamps = virtual()
    with Bench(lamps, can=spec, speed_kmh=speed_kmh) as bench:
        bench.run_until(lambda: beams(bench.heard[0]))
        assert (link.SILENT in bench.wiring.problem) == is_named


def test_a_cars_bus_that_opens_and_stays_silent_is_named(caplog):
    spec, car = virtual()
    with Bench(car, vehicle_can=spec) as bench:
        bench.run_until(lambda: "none of the car's frames" in bench.wiring.problem)
        assert caplog.text.count("check the ignition") == 1
        car.send(car_frame(protocol.database(), "Car_Motion", Speed=72))
        bench.tick()
        assert not bench.wiring.problem


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({}, ["C", "S6", "O"]),
        ({"listen_only": True, "bitrate": 250_000}, ["C", "S5", "L"]),
        ({"can_fd": True}, ["C", "S6", "Y2", "O"]),
        ({"can_fd": True, "data_bitrate": 5_000_000}, ["C", "S6", "Y5", "O"]),
    ],
)
def test_an_slcan_adapter_is_set_up_once_before_it_opens(params, expected):
    with Adapter() as adapter, Bench(can=adapter.spec, **params) as bench:
        bench.run(0.3)
        assert [line for line in adapter.lines if line[:1] not in "tb"] == expected
        assert (adapter.lines == expected) == ("listen_only" in params)
        assert not bench.wiring.problem


def test_the_cars_slcan_adapter_is_opened_silent():
    with Adapter() as adapter, Bench(vehicle_can=adapter.spec) as bench:
        bench.run(0.3)
        assert adapter.lines == ["C", "S6", "L"]


@pytest.mark.parametrize(
    ("letter", "cause"), [("S", "500000 bit/s"), ("Y", "CAN FD"), ("O", "to open")]
)
def test_an_adapter_that_refuses_its_setup_is_not_used(letter, cause):
    with Adapter(letter) as adapter, pytest.raises(InputError, match=f"refuses {cause}"):
        open_bus(adapter.spec, data_bitrate=2_000_000)


def test_an_adapter_that_refuses_a_frame_is_a_fault():
    with Adapter("t") as adapter, Bench(can=adapter.spec) as bench:
        bench.run_until(lambda: "refused a frame" in bench.wiring.problem)
        adapter.refuses = ""
        bench.run_until(lambda: not bench.wiring.problem)
