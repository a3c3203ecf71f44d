"""The car's own frames that a signal map asks for, each at its own cycle time."""

import math

import can

from ihc_core.canbus.protocol import frame_of
from ihc_core.canbus.signal_map import FAULTY, Output
from ihc_core.errors import InputError
from ihc_core.stages.headlamp.transmitter import PERIOD_S


class Schedule:
    """Each frame goes out when its cycle time has passed, and at once when its content changes."""

    def __init__(self, cycles_s: list[float]) -> None:
        self._cycles_s = cycles_s
        self._contents: list[object] = [None] * len(cycles_s)
        self._due_s = [-math.inf] * len(cycles_s)

    def is_due(self, index: int, content: object, now_s: float, periodic: bool) -> bool:
        """If so, the frame counts as sent."""
        due_s = self._due_s[index]
        is_time = periodic and now_s >= due_s - PERIOD_S / 2
        if not is_time and content == self._contents[index]:
            return False
        on_time = is_time and now_s - due_s < PERIOD_S
        self._due_s[index] = (due_s if on_time else now_s) + self._cycles_s[index]
        self._contents[index] = content
        return True


class Outputs:
    def __init__(self, outputs: list[Output], can_fd: bool, fd_parameter: str) -> None:
        """Without `can_fd`, an FD frame that fits goes out as a classic one."""
        self._outputs, self._can_fd = outputs, can_fd
        for message in (output.message for output in outputs):
            if message.length > 8 and not can_fd:
                raise InputError(
                    f"the output {message.name} has {message.length} bytes, "
                    f"which needs CAN FD: set headlamp.{fd_parameter}"
                )
        self.start_over()

    def start_over(self) -> None:
        """After a lost frame, send each at once."""
        self._schedule = Schedule([output.cycle_s for output in self._outputs])

    def frames(
        self, beam: str, now_s: float, periodic: bool, is_faulty: bool = False
    ) -> list[can.Message]:
        beam += FAULTY * is_faulty
        return [
            self._frame(output, beam)
            for index, output in enumerate(self._outputs)
            if self._schedule.is_due(index, output.payloads[beam], now_s, periodic)
        ]

    def low_beam(self) -> list[can.Message]:
        self.start_over()
        return [self._frame(output, "low") for output in self._outputs]

    def _frame(self, output: Output, beam: str) -> can.Message:
        message = output.message
        frame = frame_of(message, output.payloads[beam])
        frame.is_fd = frame.bitrate_switch = self._can_fd and (message.is_fd or message.length > 8)
        return frame
