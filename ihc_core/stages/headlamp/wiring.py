"""The lamps' bus and the car's, which may be one, and what travels on each."""

import can

from ihc_core.canbus.claim import LISTENING, Claim
from ihc_core.canbus.link import BusLink, Port, Sending
from ihc_core.canbus.protocol import Identifier, identifier_of
from ihc_core.stages.headlamp.mapped_transmitter import MappedTransmitter
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.stage import Headlamp

MOVE_OURS = (
    "give the lamps a bus of their own and name the car's with --vehicle-can, "
    "or move our identifiers with headlamp.base_id"
)


def lamp_port(params: HeadlampParams) -> Port | None:
    data_bitrate = params.data_bitrate * params.can_fd
    may_acknowledge = params.may_acknowledge or params.has_two_buses
    return Port(params.can, params.bitrate, data_bitrate, may_acknowledge) if params.can else None


def car_port(params: HeadlampParams) -> Port | None:
    if not params.has_two_buses:
        return lamp_port(params)
    data_bitrate = params.data_bitrate * params.vehicle_can_fd
    return Port(params.vehicle_can, params.vehicle_bitrate, data_bitrate, params.may_acknowledge)


def ways_out(headlamp: Headlamp, port: Port | None) -> dict[Identifier, str]:
    """Each identifier that we use on this bus, and what to change if someone else does too."""
    params = headlamp.params
    ways: dict[Identifier, str] = {}
    if port == lamp_port(params):
        way = "move ours with headlamp.base_id" if params.has_two_buses else MOVE_OURS
        if isinstance(headlamp.transmitter, MappedTransmitter):
            way = "take the lamps' own camera off this bus, since the lamp map sends its frames"
        ways |= dict.fromkeys(headlamp.transmitter.identifiers.values(), way)
    if port == car_port(params):
        for message in (output.message for output in headlamp.signal_map.outputs):
            ways[message.frame_id, message.is_extended_frame] = (
                f"take the car's own sender of {message.name} off the bus, "
                "or that output out of the signal map"
            )
    return ways


def _needs_the_cars_bus(params: HeadlampParams) -> bool:
    others = params.twist_topic, params.can_topic, params.can_log, params.speed_kmh >= 0
    return params.has_two_buses or not any(others)


class Wiring:
    def __init__(self, headlamp: Headlamp) -> None:
        self._headlamp = headlamp
        self._ours = headlamp.transmitter.identifiers
        lamps, car = lamp_port(headlamp.params), car_port(headlamp.params)
        self._links: dict[Port | None, BusLink] = {}
        try:
            for port in dict.fromkeys(filter(None, (lamps, car))):
                wanted = headlamp.signal_map.messages if port == car else {}
                is_needed = port == car and _needs_the_cars_bus(headlamp.params)
                self._links[port] = BusLink(port, wanted, self._sending(port), is_needed)
        except BaseException:
            self.close()
            raise
        self._lamps, self._car = self._links.get(lamps), self._links.get(car)

    @property
    def problem(self) -> str:
        problems = ((link.port.spec, link.problem) for link in self._links.values())
        return "; ".join(f"{spec}: {problem}" for spec, problem in problems if problem)

    @property
    def is_listening(self) -> bool:
        return any(link.problem == LISTENING for link in self._links.values())

    def received(self) -> list[can.Message]:
        """The car's frames that the signal map reads."""
        return [frame for link in self._links.values() for frame in link.received()]

    def send(self, frames: list[can.Message]) -> list[can.Message]:
        """Gives the frames that went out, or that have no bus to go out on."""
        if self._headlamp.params.listen_only:
            return []
        ours = [frame for frame in frames if identifier_of(frame) in self._ours.values()]
        mapped = [frame for frame in frames if identifier_of(frame) not in self._ours.values()]
        sent = []
        for link, some, sender in (
            (self._lamps, ours, self._headlamp.transmitter),
            (self._car, mapped, self._headlamp.outputs),
        ):
            went = link.send(some) if link else some
            if went != some:
                sender.start_over()
            sent += went
        return sent

    def close(self) -> None:
        for link in self._links.values():
            link.close()

    def _sending(self, port: Port) -> Sending | None:
        headlamp, ways = self._headlamp, ways_out(self._headlamp, port)
        if headlamp.params.listen_only or not ways:
            return None

        def low_beam() -> list[can.Message]:
            ours = headlamp.transmitter.low_beam() if port == lamp_port(headlamp.params) else []
            return ours + (headlamp.outputs.low_beam() if port == car_port(headlamp.params) else [])

        return Sending(
            Claim(port.spec, ways, self._is_by_ihc), headlamp.transmitter.harmless, low_beam
        )

    def _is_by_ihc(self, frame: can.Message) -> bool:
        if identifier_of(frame) in self._ours.values():
            return self._headlamp.transmitter.is_ours(frame)
        outputs = self._headlamp.signal_map.outputs
        return any(frame.data in output.payloads.values() for output in outputs)
