"""Sends a command as another maker's frames, each at its own cycle time and at once on a change."""

import logging
import math
from collections import Counter

import can

from ihc_core.canbus.frames import Page
from ihc_core.canbus.protocol import Identifier, frame_of, identifier_of
from ihc_core.canbus.signals import Inexpressible, Raws
from ihc_core.config.reasons import is_fault
from ihc_core.errors import InputError
from ihc_core.lamps.lamp_map import LampMap
from ihc_core.records import Scene, Zones
from ihc_core.stages.headlamp.outputs import Schedule

log = logging.getLogger("ihc")


class MappedTransmitter:
    #: Every one of its frames is a command, so none may wait in a queue.
    harmless: frozenset[Identifier] = frozenset()

    def __init__(self, lamp_map: LampMap, can_fd: bool) -> None:
        self.lamp_map, self._can_fd = lamp_map, can_fd
        messages = [page.message for page in lamp_map.pages]
        for message in (message for message in messages if message.length > 8 and not can_fd):
            raise InputError(
                f"{message.name} has {message.length} bytes, which needs CAN FD: set headlamp.can_fd"
            )
        self.identifiers = {
            message.name: (message.frame_id, message.is_extended_frame) for message in messages
        }
        self._low = lamp_map.write(
            Zones(Scene(), "low", "matrix", (), math.nan, *lamp_map.layout.is_low)
        )
        self._last: tuple[Zones | None, Raws, Zones | None] = None, self._low, None
        self._counts: Counter[str] = Counter()
        self._complaint = ""
        self.start_over()

    def start_over(self) -> None:
        """After a lost frame, send each at once."""
        self._schedule = Schedule([page.framing.cycle_s for page in self.lamp_map.pages])

    def expressed(self, command: Zones) -> Zones | None:
        """What the lamp will show for this command, or None if its frames cannot say it."""
        if command is not self._last[0]:
            try:
                raws = self.lamp_map.write(command)
                self._last = command, raws, self.lamp_map.read(raws, command)
            except Inexpressible as error:
                self._last = command, self._low, None
                if (complaint := str(error).partition(" cannot hold")[0]) != self._complaint:
                    log.warning("low beam, as the lamp map cannot express the plan: %s", error)
                    self._complaint = complaint
        return self._last[2]

    def frames(self, command: Zones, fault: str, now_s: float, periodic: bool) -> list[can.Message]:
        """`command` is what `expressed` gave, or a low beam."""
        raws = self._last[1] if command is self._last[2] else self.lamp_map.write(command)
        raws = raws | self.lamp_map.warning(any(map(is_fault, (fault, *command.reasons))))
        pages = enumerate((page, page.values(raws)) for page in self.lamp_map.pages)
        return [
            self._frame(*each)
            for index, each in pages
            if self._schedule.is_due(index, each[1], now_s, periodic)
        ]

    def low_beam(self) -> list[can.Message]:
        self.start_over()
        return [self._frame(page, page.values(self._low)) for page in self.lamp_map.pages]

    def is_ours(self, frame: can.Message) -> bool:
        return any(
            page.is_intact(frame.data)
            for page in self.lamp_map.pages
            if self.identifiers[page.message.name] == identifier_of(frame)
        )

    def _frame(self, page: Page, values: dict[str, int]) -> can.Message:
        message = page.message
        frame = frame_of(message, page.pack(values, self._counts[message.name]))
        frame.is_fd = frame.bitrate_switch = self._can_fd and (message.is_fd or message.length > 8)
        self._counts[message.name] += 1
        return frame
