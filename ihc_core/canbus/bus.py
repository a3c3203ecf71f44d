"""The CAN adapter. It may fail or vanish at any time, and is then opened again."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from typing import Any, Protocol

import can

from ihc_core.errors import InputError, one_line, unknown

_RETRY_S = 0.25
_MAX_READS = 400
#: pyserial also counts the time that this process was not running, so it needs more patience.
_SEND_S, _SERIAL_SEND_S = 0.005, 0.1
#: The smallest send buffer that Linux grants, a few frames: a longer queue would hold old commands.
_SEND_BUFFER_BYTES = 4096

log = logging.getLogger("ihc")


class Wiring(Protocol):
    """What the `headlamp` parameters say about the bus."""

    @property
    def can(self) -> str: ...
    @property
    def bitrate(self) -> int: ...
    @property
    def can_fd(self) -> bool: ...
    @property
    def listen_only(self) -> bool: ...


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


def open_bus(spec: str, bitrate: int = 500_000, can_fd: bool = False) -> can.BusABC:
    interface, channel = parse_bus(spec)
    options: dict[str, Any] = {"bitrate": bitrate}
    if interface == "slcan":
        options["sleep_after_open"] = 0
    elif can_fd:
        options["fd"] = True
    logging.getLogger("can").setLevel(logging.CRITICAL)
    try:
        return can.Bus(channel, interface, ignore_config=True, **options)
    except Exception as error:  # Each vendor's driver has errors of its own.
        raise InputError(f"cannot open the bus {spec}: {one_line(error)}") from error


def waiting_frames(bus: can.BusABC) -> Iterator[can.Message]:
    """What has arrived, without waiting for more."""
    port = getattr(bus, "serialPortOrig", None)
    for _ in range(_MAX_READS):
        if port is not None and not port.in_waiting:
            return
        try:
            # A serial adapter reads nothing at all with a timeout of zero.
            frame = bus.recv(0 if port is None else 0.002)
        except (ValueError, IndexError):  # A garbled line from a serial adapter.
            continue
        if frame is None:
            return
        yield frame


class BusLink:
    def __init__(self, params: Wiring, frame_ids: list[tuple[int, bool]]) -> None:
        self._params = params
        self._filters: Any = [
            {"can_id": frame_id, "can_mask": 0x1FFFFFFF, "extended": extended}
            for frame_id, extended in frame_ids
        ]
        self._closing = threading.Event()
        self.problem = ""
        self._bus: can.BusABC | None = self._open()

    def send(self, frames: list[can.Message]) -> list[can.Message]:
        """Gives the frames that went out. The rest are dropped, never kept for later."""
        bus = self._bus
        if bus is None or self._params.listen_only:
            return []
        for count, frame in enumerate(frames):
            try:
                bus.send(
                    frame, timeout=_SERIAL_SEND_S if hasattr(bus, "serialPortOrig") else _SEND_S
                )
            except Exception as error:  # As in open_bus.
                self._reconnect(bus, error)
                return frames[:count]
        return frames

    def received(self) -> Iterator[can.Message]:
        if (bus := self._bus) is not None:
            try:
                yield from waiting_frames(bus)
            except Exception as error:  # As in open_bus.
                self._reconnect(bus, error)

    def close(self) -> None:
        self._closing.set()
        if self._bus is not None:
            with contextlib.suppress(Exception):
                self._bus.shutdown()

    def _open(self) -> can.BusABC:
        bus = open_bus(self._params.can, self._params.bitrate, self._params.can_fd)
        if self._params.can.startswith("socketcan:"):
            import socket

            bus.set_filters(self._filters)
            bus.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)  # type: ignore[attr-defined]
        return bus

    def _reconnect(self, failed: can.BusABC, error: Exception) -> None:
        self._bus, self.problem = None, one_line(error)
        log.warning("the CAN bus failed (%s): reconnecting", self.problem)

        def retry() -> None:
            # Whatever is still queued is an old command by now.
            with contextlib.suppress(Exception):
                if hasattr(failed, "serialPortOrig"):
                    failed.serialPortOrig.reset_output_buffer()
                else:
                    failed.flush_tx_buffer()
            with contextlib.suppress(Exception):
                failed.shutdown()
            while self._bus is None and not self._closing.wait(_RETRY_S):
                with contextlib.suppress(InputError):
                    self._bus, self.problem = self._open(), ""
                    log.info("the CAN bus is back")

        # Opening an adapter can block, and the loop that watches for stale plans must not.
        threading.Thread(target=retry, daemon=True).start()
