"""What Linux says about an interface: its errors, and which of our frames have yet to leave."""

import socket
import struct
from collections import deque
from collections.abc import Iterable
from typing import Any

import can

from ihc_core.canbus.filters import Filter

# From linux/sockios.h, asm/socket.h, linux/can.h and linux/can/error.h.
_SIOCGIFMTU, _SO_MEMINFO, _CANFD_MTU = 0x8921, 55, 72
_CONTROLLER, _NO_ACK, _BUS_OFF, _RESTARTED = 0x004, 0x020, 0x040, 0x100
_LOST_ARBITRATION, _COUNTERS = 0x002, 0x200
_ACTIVE_AGAIN = b"\x40"

BUS_OFF = (
    "the controller is bus-off: check wiring and bitrate, and give the interface a restart-ms, "
    "or set it down and up"
)


def _mtu(bus: Any, channel: str) -> int:
    import fcntl

    answer = fcntl.ioctl(bus.socket, _SIOCGIFMTU, struct.pack("16s24x", channel.encode()))
    return int(struct.unpack_from("i", answer, 16)[0])


def open_interface(channel: str, sends_fd: bool) -> can.BusABC:
    # Without `fd` the kernel would hide the FD frames of others.
    bus = can.Bus(channel, "socketcan", ignore_config=True, fd=True)
    if sends_fd and _mtu(bus, channel) < _CANFD_MTU:
        bus.shutdown()
        raise ValueError("it is not set up for CAN FD: give it `fd on`, or turn can_fd off")
    return bus


def error_of(frame: can.Message) -> str:
    """What an error frame reports. It is empty for one that is no bad news."""
    kinds = frame.arbitration_id & ~_COUNTERS
    if kinds & _BUS_OFF:
        return BUS_OFF
    recovered = kinds == _CONTROLLER and frame.data[1:2] == _ACTIVE_AGAIN
    if recovered or kinds & _RESTARTED or kinds == _LOST_ARBITRATION:
        return ""
    if kinds & _NO_ACK:
        return "nobody acknowledges our frames: are the lamps powered and connected?"
    return "error frames: check bitrate, wiring and termination"


class SendQueue:
    """The kernel cannot take a frame back, but it echoes each one that has left."""

    def __init__(self, bus: Any, wanted: Iterable[Filter]) -> None:
        self.socket: socket.socket = bus.socket
        self.socket.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_RECV_OWN_MSGS, 1)
        bus.set_filters(
            [{"can_id": f.number, "can_mask": f.mask, "extended": f.is_extended} for f in wanted]
        )
        self._unconfirmed: deque[can.Message] = deque(maxlen=64)

    def __len__(self) -> int:
        return len(self._unconfirmed)

    def add(self, frame: can.Message) -> None:
        self._unconfirmed.append(frame)

    def confirm(self, frame: can.Message) -> None:
        """Frames leave in order, so those before it have left too, or were lost."""
        while any(frame is waiting for waiting in self._unconfirmed):
            self._unconfirmed.popleft()

    @property
    def is_held_in_kernel(self) -> bool:
        """This also holds for drivers such as vcan and slcan, whose frames are echoed too early."""
        memory = self.socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 12)
        return bool(struct.unpack("3I", memory)[2])

    @property
    def is_empty(self) -> bool:
        return not self._unconfirmed and not self.is_held_in_kernel
