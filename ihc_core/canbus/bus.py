"""Opens a CAN adapter, and reads what waits in it."""

import logging
from collections.abc import Iterator
from typing import Any

import can

from ihc_core.canbus import socketcan
from ihc_core.errors import InputError, one_line, unknown

_MAX_READS = 400
#: How each of python-can's drivers is told to stay silent. SocketCAN's mode is set with `ip link`.
_SILENT: dict[str, dict[str, Any]] = {
    "pcan": {"state": can.BusState.PASSIVE},
    "systec": {"state": can.BusState.PASSIVE},
    "kvaser": {"driver_mode": False},
    "vector": {"listen_only": True},
    "cantact": {"monitor": True},
    "seeedstudio": {"operation_mode": "silent"},
    "virtual": {},
}
_NOT_SILENT = (
    "the adapter cannot stay silent, so it would acknowledge the car's frames and could disturb the "
    "bus: use SocketCAN with `listen-only on`, or allow it with headlamp.may_acknowledge=true"
)


def parse_bus(spec: str) -> tuple[str, str]:
    interface, _, channel = spec.partition(":")
    if not channel:
        raise InputError(f"the bus '{spec}' must be INTERFACE:CHANNEL, such as socketcan:can0")
    if interface == "udp_multicast":
        raise InputError(
            "udp_multicast would send headlamp commands off this computer: use a real bus"
        )
    if interface not in can.VALID_INTERFACES:
        raise unknown("CAN interface", interface, can.VALID_INTERFACES)
    return interface, channel


def open_bus(
    spec: str,
    bitrate: int = 500_000,
    data_bitrate: int = 0,
    silent: bool = False,
    may_acknowledge: bool = False,
) -> can.BusABC:
    """With a `data_bitrate` the bus carries CAN FD. A `silent` adapter does not acknowledge.

    One that cannot be made silent is refused, unless it `may_acknowledge`.
    """
    interface, channel = parse_bus(spec)
    logging.getLogger("can").setLevel(logging.CRITICAL)
    refusal = _NOT_SILENT * (silent and not may_acknowledge)
    try:
        if interface == "slcan":
            from ihc_core.canbus.slcan import SlcanAdapter

            return SlcanAdapter(channel, bitrate, data_bitrate, silent, refusal)
        if interface == "socketcan":
            return socketcan.open_interface(channel, sends_fd=bool(data_bitrate) and not silent)
        if refusal and interface not in _SILENT:
            raise InputError(refusal)
        options: dict[str, Any] = {"fd": True, "data_bitrate": data_bitrate} if data_bitrate else {}
        options |= _SILENT.get(interface, {}) if silent else {}
        return can.Bus(channel, interface, ignore_config=True, bitrate=bitrate, **options)
    except Exception as error:  # Each vendor's driver has errors of its own.
        raise InputError(f"cannot open the bus {spec}: {one_line(error)}") from error


def waiting_frames(bus: can.BusABC) -> Iterator[can.Message]:
    """What has arrived, without waiting for more."""
    for _ in range(_MAX_READS):
        try:
            frame = bus.recv(0)
        except (ValueError, IndexError):  # A garbled line from a serial adapter.
            continue
        if frame is None:
            return
        yield frame
