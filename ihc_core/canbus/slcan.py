"""A serial adapter whose answers are heeded. python-can's own drops them."""

import re
import time

import can
from can.interfaces.slcan import slcanBus

_BITRATES = (10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 750_000, 1_000_000)
_BITRATE_CODES = {rate: f"S{code}" for code, rate in enumerate(_BITRATES)} | {83_300: "S9"}
_DATA_BITRATE_CODES = {2_000_000: "Y2", 5_000_000: "Y5"}
_DONE, _REFUSED = "\r", "\a"
_LINE = re.compile("[^\r\a]*[\r\a]")
_FRAME_LETTERS = "tTxrRdDbB"
#: How long an answer is waited for. The CANable firmwares never give one.
_ANSWER_S = 0.1
#: Far longer than the line of a 64-byte frame.
_MAX_LINE = 1024


def _code(codes: dict[int, str], rate: int, what: str) -> str:
    if rate not in codes:
        raise ValueError(
            f"slcan has no {what} of {rate}, only {', '.join(map(str, sorted(codes)))}"
        )
    return codes[rate]


class SlcanAdapter(slcanBus):
    def __init__(
        self, channel: str, bitrate: int, data_bitrate: int, silent: bool, refusal: str
    ) -> None:
        """With a `refusal`, an adapter that does not confirm its silence is not opened."""
        self._setup = {_code(_BITRATE_CODES, bitrate, "bitrate"): f"{bitrate} bit/s"}
        if data_bitrate:
            code = _code(_DATA_BITRATE_CODES, data_bitrate, "data bitrate")
            self._setup[code] = f"CAN FD at {data_bitrate} bit/s"
        self._silent, self._refusal, self._unread = silent, refusal, ""
        super().__init__(channel, sleep_after_open=0)

    def open(self) -> None:
        answers = self._ask("C")  # An adapter that is closed already may refuse this.
        answers += "".join(self._demand(command, what) for command, what in self._setup.items())
        if not answers:
            # The CANable's stock firmwares take M1 for silent, and forget it when the bus is opened.
            if self._refusal:
                self.serialPortOrig.close()
                raise can.CanInitializationError(self._refusal)
            # A firmware that has L ignores O once it is open.
            for command in ("M1", "L", "O") if self._silent else ("M0", "O"):
                self._write(command)
        elif not self._silent:
            self._demand("O", "to open")
        elif self._ask("L") != _DONE:
            self._demand("M1", "to open silently")
            self._demand("O", "to open")

    def _demand(self, command: str, what: str) -> str:
        answer = self._ask(command)
        if answer == _REFUSED or (self._refusal and command == "M1" and not answer):
            self.serialPortOrig.close()
            raise can.CanInitializationError(f"the adapter refuses {what}")
        return answer

    def flush_tx_buffer(self) -> None:
        self.serialPortOrig.reset_output_buffer()

    def _ask(self, command: str) -> str:
        self.serialPortOrig.reset_input_buffer()
        self._unread = ""
        self._write(command)
        until_s = time.monotonic() + _ANSWER_S
        while (line := self._line(until_s)) and time.monotonic() < until_s + _ANSWER_S:
            if line == _DONE or line.endswith(_REFUSED):
                return line[-1]
        return ""

    def _read(self, timeout: float | None) -> str | None:
        """The next line that holds a frame."""
        until_s = time.monotonic() + (1.0 if timeout is None else timeout)
        while line := self._line(until_s):
            if line.endswith(_REFUSED):
                raise can.CanOperationError("the adapter refused a frame")
            if line[0] in _FRAME_LETTERS:
                return line
        return None

    def _line(self, until_s: float) -> str:
        """Reads in bulk, since a byte at a time cannot keep up with a car's bus."""
        while not (line := _LINE.match(self._unread)):
            waiting = self.serialPortOrig.in_waiting
            if not waiting and time.monotonic() >= until_s:
                return ""
            fresh = self.serialPortOrig.read(min(waiting or 1, _MAX_LINE)).decode("latin-1")
            self._unread = self._unread[-_MAX_LINE:] + fresh
        self._unread = self._unread[line.end() :]
        return line[0].lstrip("\n")
