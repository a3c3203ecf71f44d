"""One bus while driving. It may fail, stall or vanish at any time, and no command waits for it."""

import contextlib
import errno
import logging
import math
import select
import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import dataclass

import can

from ihc_core.canbus import socketcan
from ihc_core.canbus.bus import open_bus, waiting_frames
from ihc_core.canbus.claim import LISTENING, Claim
from ihc_core.canbus.filters import Filter
from ihc_core.canbus.protocol import Identifier, identifier_of
from ihc_core.errors import one_line

_RETRY_S = 0.25
#: pyserial also counts the time that this process was not running, so it needs more patience.
_SEND_S, _SERIAL_SEND_S = 0.005, 0.1
#: A bus that takes none of our frames in one command period has stalled.
_STALL_S = 0.02
#: How many frames may wait in the kernel, whose queue holds ten by default.
_WINDOW = 4
_ERRORS_SHOWN_S = 1.0
_SILENT_S = 3.0
SILENT = (
    "none of the car's frames arrives: check the ignition, the wiring, the bitrate and --vehicle"
)
STALLED = "our frames do not leave: are the lamps powered and connected, and the bitrate right?"

log = logging.getLogger("ihc")


@dataclass(frozen=True)
class Port:
    spec: str
    bitrate: int = 500_000
    #: Zero without CAN FD.
    data_bitrate: int = 0
    may_acknowledge: bool = False

    def open(self, silent: bool) -> can.BusABC:
        return open_bus(self.spec, self.bitrate, self.data_bitrate, silent, self.may_acknowledge)


@dataclass(frozen=True)
class Sending:
    claim: Claim
    #: Frames that light nothing by themselves, however late they come. All others are commands.
    harmless: Collection[Identifier]
    #: Makes the frames that command low beam.
    low_beam: Callable[[], list[can.Message]]


class BusLink:
    def __init__(
        self,
        port: Port,
        wanted: Collection[Filter],
        sending: Sending | None,
        is_needed: bool = False,
    ) -> None:
        """Without `sending`, the bus is only read. If its frames are needed, their absence is a problem."""
        self.port, self._wanted, self._sending = port, frozenset(wanted), sending
        self._inbox: deque[can.Message] = deque(maxlen=1000)
        #: Our latest frames, by which their echoes are known.
        self._written: deque[can.Message] = deque(maxlen=64)
        self._closing = threading.Event()
        self._failure = self._stall = self._errors = ""
        self._probed_s = self._errors_s = -math.inf
        self._command_may_wait = self._is_silent = False
        self._is_needed, self._heard_s = is_needed, time.monotonic()
        self._queue: socketcan.SendQueue | None = None
        self._bus: can.BusABC | None = self._open()

    @property
    def problem(self) -> str:
        now_s = time.monotonic()
        obstacle = self._sending.claim.obstacle(now_s) if self._sending else ""
        errors = self._errors if now_s - self._errors_s < _ERRORS_SHOWN_S else ""
        if obstacle == LISTENING:
            return self._failure or errors or obstacle
        return self._failure or obstacle or self._stall or errors or SILENT * self._is_silent

    def received(self) -> list[can.Message]:
        if (bus := self._bus) is not None:
            try:
                self._read(bus)
            except Exception as error:  # Each vendor's driver has errors of its own.
                self._reconnect(bus, error)
        was_silent = self._is_silent
        self._is_silent = self._is_needed and time.monotonic() - self._heard_s > _SILENT_S
        if self._is_silent and not (was_silent or self._failure):
            log.warning("%s: %s", self.port.spec, SILENT)
        frames = list(self._inbox)
        self._inbox.clear()
        return frames

    def send(self, frames: list[can.Message]) -> list[can.Message]:
        """Gives the frames that went out. The rest are dropped, never kept for later."""
        bus, sending = self._bus, self._sending
        sent: list[can.Message] = []
        if bus is None or sending is None or not frames:
            return sent
        try:
            self._read(bus)
            if not sending.claim.obstacle(time.monotonic()):
                self._send(bus, sending, frames, sent)
        except Exception as error:  # As in `received`.
            if self._queue is not None and getattr(error, "error_code", 0) in (errno.ENOBUFS, None):
                self._stalls(STALLED)
            else:
                self._reconnect(bus, error)
        return sent

    def close(self) -> None:
        self._closing.set()
        if self._bus is not None:
            with contextlib.suppress(Exception):
                self._bus.shutdown()

    def _send(
        self, bus: can.BusABC, sending: Sending, frames: list[can.Message], sent: list[can.Message]
    ) -> None:
        def write(some: list[can.Message]) -> None:
            for frame in some:
                bus.send(frame, _SERIAL_SEND_S if hasattr(bus, "serialPortOrig") else _SEND_S)
                self._written.append(frame)
                if queue is not None:
                    queue.add(frame)
                sent.append(frame)

        queue = self._queue
        if queue is None:
            write(frames)
            return
        if queue.is_empty:
            self._command_may_wait = False
        if self._stall:
            if time.monotonic() - self._probed_s < _RETRY_S or queue.is_held_in_kernel:
                return
            if not queue.is_empty:  # The kernel may have thrown them away, as on a restart.
                self._probed_s = time.monotonic()
                harmless = [frame for frame in frames if identifier_of(frame) in sending.harmless]
                write(harmless[:1] or sending.low_beam())
                return
        for frame in frames:
            is_command = identifier_of(frame) not in sending.harmless
            has_room = self._wait_for_room(bus, queue, is_command)
            if sending.claim.obstacle(time.monotonic()):
                return
            if not has_room:
                self._stalls(self._stall or STALLED)
                if self._command_may_wait:  # It cannot be taken back, but it can be overruled.
                    self._command_may_wait = False
                    write(sending.low_beam())
                return
            write([frame])
            self._command_may_wait |= is_command
        if self._stall:
            self._stall = ""
            log.info("%s carries our frames again", self.port.spec)

    def _wait_for_room(
        self, bus: can.BusABC, queue: socketcan.SendQueue, for_command: bool
    ) -> bool:
        """A command is handed over only when all before it have left, so it never joins a queue."""
        until_s = time.monotonic() + _STALL_S
        while not (queue.is_empty if for_command else len(queue) < _WINDOW):
            if time.monotonic() > until_s:
                return False
            select.select([queue.socket], [], [], 0.001)
            waiting = len(queue)
            self._read(bus)
            if len(queue) < waiting:
                until_s = time.monotonic() + _STALL_S
        return True

    def _stalls(self, cause: str) -> None:
        if cause != self._stall:
            log.warning("%s: %s", self.port.spec, cause)
        self._stall, self._probed_s = cause, time.monotonic()

    def _read(self, bus: can.BusABC) -> None:
        for frame in waiting_frames(bus):
            if frame.is_error_frame:
                self._on_error(frame)
            elif not frame.is_remote_frame and not self._is_echo(frame):
                if self._sending:
                    self._sending.claim.hear(frame, time.monotonic())
                if any(wanted.takes(frame) for wanted in self._wanted):
                    self._inbox.append(frame)
                    self._heard_s = time.monotonic()

    def _is_echo(self, frame: can.Message) -> bool:
        for ours in () if frame.is_rx else self._written:
            if identifier_of(ours) == identifier_of(frame) and ours.data == frame.data:
                self._written.remove(ours)
                if self._queue is not None:
                    self._queue.confirm(ours)
                return True
        return False

    def _on_error(self, frame: can.Message) -> None:
        now_s = time.monotonic()
        cause = socketcan.error_of(frame if self._queue is not None else can.Message())
        if not cause:
            return
        if cause == socketcan.BUS_OFF and self._sending:
            self._stalls(cause)
        elif cause != self._errors or now_s - self._errors_s > 60:
            log.warning("%s: %s", self.port.spec, cause)
        self._errors, self._errors_s = cause, now_s
        if self._sending and self._sending.claim.obstacle(now_s) == LISTENING:
            self._sending.claim.listen(now_s)  # What we could not read may have been a conflict.

    def _open(self) -> can.BusABC:
        bus = self.port.open(silent=self._sending is None)
        claimed = self._sending.claim.identifiers if self._sending else frozenset()
        if self.port.spec.startswith("socketcan:"):
            self._queue = socketcan.SendQueue(
                bus, self._wanted | {Filter(*each) for each in claimed}
            )
        if self._sending:  # Also after a failure, since it may be plugged into another bus by now.
            self._sending.claim.listen(time.monotonic())
        return bus

    def _reconnect(self, failed: can.BusABC, error: Exception) -> None:
        self._bus, self._failure, self._stall = None, one_line(error), ""
        log.warning("%s failed (%s): reconnecting", self.port.spec, self._failure)
        # Opening an adapter can block, and the loop that watches for stale plans must not.
        threading.Thread(target=self._retry, args=[failed], daemon=True).start()

    def _retry(self, bus: can.BusABC) -> None:
        while True:
            # Whatever is still queued is an old command by now.
            for step in (bus.flush_tx_buffer, bus.shutdown):
                with contextlib.suppress(Exception):
                    step()
            if self._closing.wait(_RETRY_S):
                return
            with contextlib.suppress(Exception):
                bus = self._open()
                bus.recv(0)  # An interface that is down opens, and fails only here.
                if not self._closing.is_set():
                    self._bus, self._failure = bus, ""
                    log.info("%s is back", self.port.spec)
                    return
