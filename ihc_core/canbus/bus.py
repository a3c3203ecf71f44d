"""Opens a CAN adapter, and reads what waits in it."""

import logging
from collections.abc import Iterator
from typing import Any

import can

from ihc_core.canbus import socketcan
from ihc_core.errors import InputError, one_line, unknown

_MAX_READS = 400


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
    spec: str, bitrate: int = 500_000, data_bitrate: int = 0, silent: bool = False
) -> can.BusABC:
    """With a `data_bitrate` the bus carries CAN FD. A `silent` slcan adapter does not acknowledge."""
    interface, channel = parse_bus(spec)
    logging.getLogger("can").setLevel(logging.CRITICAL)
    try:
        if interface == "slcan":
            from ihc_core.canbus.slcan import SlcanAdapter

            return SlcanAdapter(channel, bitrate, data_bitrate, silent)
        if interface == "socketcan":
            return socketcan.open_interface(channel, sends_fd=bool(data_bitrate) and not silent)
        fd: dict[str, Any] = {"fd": True, "data_bitrate": data_bitrate} if data_bitrate else {}
        return can.Bus(channel, interface, ignore_config=True, bitrate=bitrate, **fd)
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
