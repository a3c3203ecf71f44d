"""The headlamp's loop on real buses, without ROS, and what arrives at their far ends."""

import time

from ihc_core.canbus import protocol
from ihc_core.canbus.bus import waiting_frames
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.stage import Headlamp
from ihc_core.stages.headlamp.wiring import Wiring


def car_frame(database, name, at=0.0, **signals):
    """Signals that are not given are at their raw zero."""
    message = database.get_message_by_name(name)
    blank = {signal.name: signal.offset for signal in message.signals}
    made = protocol.frame_of(message, message.encode(blank | signals, strict=False))
    made.timestamp = at
    return made


def beams(frames, base_id=protocol.BASE_ID):
    """What the commands among these frames ask for."""
    command = protocol.database(base_id).get_message_by_name(protocol.COMMAND)
    commands = [frame for frame in frames if frame.arbitration_id == base_id]
    assert all(protocol.is_intact(frame, base_id) for frame in commands)
    return [str(command.decode(frame.data)["Beam"]) for frame in commands]


class Bench:
    """`stalk` is the driver's, who needs no camera for high beam. None leaves it to the bus."""

    def __init__(self, *far_ends, **params):
        if not {"vehicle", "vehicle_can"} & params.keys():
            # No car is on this bus. With a speed given, its silence is no problem however long it lasts.
            params.setdefault("speed_kmh", 100)
        self.headlamp = Headlamp(HeadlampParams(**params))
        self.wiring = Wiring(self.headlamp)
        self.far_ends, self.heard = far_ends, [[] for _ in far_ends]
        self.stalk = "high" if self.headlamp.params.vehicle == "ihc" else None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.wiring.close()
        for bus in self.far_ends:
            bus.shutdown()

    def tick(self):
        received = self.wiring.received()
        if self.stalk:
            received.append(car_frame(protocol.database(), "Car_Stalk", Stalk=self.stalk))
        for frame in received:
            self.headlamp.vehicle.receive(frame, time.monotonic())
        self.wiring.send(self.headlamp.tick(time.monotonic()))
        time.sleep(0.02)
        for bus, heard in zip(self.far_ends, self.heard, strict=True):
            heard += waiting_frames(bus)

    def run(self, seconds, each_tick=lambda: None):
        until_s = time.monotonic() + seconds
        while time.monotonic() < until_s:
            each_tick()
            self.tick()

    def run_until(self, condition, each_tick=lambda: None):
        until_s = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < until_s, (
                f"never happened; the bus says: {self.wiring.problem}"
            )
            each_tick()
            self.tick()

    def forget(self):
        for bus, heard in zip(self.far_ends, self.heard, strict=True):
            list(waiting_frames(bus))
            heard.clear()
