"""Decides which frames go out, and keeps them within the bus budget.

Only the parts of a mask that change are sent, and the rest is refreshed in turn. The command that
follows them carries a checksum of both whole masks, which is what lets a lamp switch atomically.
A command always follows a mask frame, whose leaving shows that the bus will take the command too.
"""

import itertools
import math

import can
import numpy as np

from ihc_core.arrays import Ints
from ihc_core.canbus import protocol
from ihc_core.config.led_layout import LedLayout
from ihc_core.config.low_beam_floor import LEAST_SHARE, LowBeamFloor
from ihc_core.records import LEVELS, Zones
from ihc_core.stages.headlamp.gate import MANUAL

PERIOD_S = 0.02
_STATUS_EVERY = 5
#: Frames a second for changes. When they are used up LEDs may still dim, but wait to brighten.
_BUDGET_PER_S = 280.0
_BURST = 30.0
_BAD_PLANS = ("invalid_plan", "cutoff_too_low", "low_beam_too_dim")


def _fault_code(fault: str) -> str:
    if "_failed" in fault or fault in _BAD_PLANS:
        return "stage"
    if fault.startswith("camera"):
        return "camera"
    codes = {"": "none", "no_plan": "stale", "stale_plan": "stale", "no_speed": "vehicle_data"}
    return codes.get(fault, "other")


class Transmitter:
    def __init__(self, layout: LedLayout, can_fd: bool, base_id: int = protocol.BASE_ID) -> None:
        self._packer, self._can_fd = protocol.Packer(base_id), can_fd
        self._base_id, self.identifiers = base_id, protocol.identifiers(base_id)
        #: Frames that light nothing by themselves, however late they come.
        self.harmless = frozenset(self.identifiers.values()) - {self.identifiers[protocol.COMMAND]}
        self._size = protocol.LEDS_PER_FRAME[can_fd]
        self._starts = np.arange(0, layout.is_low.shape[1], self._size)
        self._floor, self._is_low = LowBeamFloor(layout), layout.is_low
        self._segments = [(lamp, index) for lamp in (0, 1) for index in range(len(self._starts))]
        self._levels: Ints | None = None
        self._signals: dict[str, float | str] = {}
        self._credit, self._credited_s, self._cycle = _BURST, -math.inf, 0

    def start_over(self) -> None:
        """After a lost frame the lamp's copy of the mask is unknown, so send all of it."""
        self._levels = None

    def expressed(self, command: Zones) -> Zones | None:
        """Our own frames can say whatever the gate lets through."""
        return command

    def is_ours(self, frame: can.Message) -> bool:
        return protocol.is_intact(frame, self._base_id)

    def low_beam(self) -> list[can.Message]:
        """A command that needs no mask."""
        self._signals = {"Beam": "low", "Mode": "switch", "Cutoff": 0, "MaskCrc": 0}
        return [self._packer.pack(protocol.COMMAND, self._signals)]

    def frames(
        self, command: Zones, fault: str, now_s: float, periodic: bool, is_service: bool = False
    ) -> list[can.Message]:
        """Between periodic calls, frames go out only if something changed.

        Only the calibration at a wall sends service masks, and only at a standstill.
        """
        elapsed_s = max(now_s - self._credited_s, 0)
        self._credit, self._credited_s = (
            min(self._credit + elapsed_s * _BUDGET_PER_S, _BURST),
            now_s,
        )
        levels = np.rint(np.array([command.left, command.right]) * LEVELS).astype(np.uint8)
        if self._levels is not None and self._credit < len(self._segments):
            held = np.minimum(levels, self._levels)
            # Two masks that each keep enough low beam may have too little of it in common.
            is_enough = self._floor.share(held / LEVELS) >= LEAST_SHARE
            levels = held if is_enough else np.where(self._is_low, levels, held)
        due = self._changed(levels)
        cutoff_deg = math.degrees(command.cutoff_rad) if command.mode == "cutoff" else 0
        cutoff_deg = protocol.SERVICE_CUTOFF_DEG if is_service else cutoff_deg
        signals: dict[str, float | str] = {
            "Beam": command.beam,
            "Mode": command.mode,
            "Cutoff": math.floor(cutoff_deg * 100 + 1e-3) / 100,
            "MaskCrc": protocol.mask_crc(levels),
        }
        if not periodic and not due and signals == self._signals:
            return []
        if not periodic and not due:
            due = self._refreshed()[:1]
        self._credit -= len(due) + (not periodic)
        self._levels, self._signals = levels, signals
        if periodic:
            self._cycle += 1
            due += [segment for segment in self._refreshed() if segment not in due]
        frames = [self._mask_frame(levels, lamp, index) for lamp, index in due]
        frames.append(self._packer.pack(protocol.COMMAND, signals))
        if periodic and self._cycle % _STATUS_EVERY == 1:
            frames.append(self._status_frame(command, fault))
        return frames

    def _changed(self, levels: Ints) -> list[tuple[int, int]]:
        if self._levels is None:
            return list(self._segments)
        differs = np.logical_or.reduceat(levels != self._levels, self._starts, axis=1)
        return list(itertools.compress(self._segments, differs.ravel().tolist()))

    def _refreshed(self) -> list[tuple[int, int]]:
        if self._can_fd:
            return [self._segments[self._cycle % len(self._segments)]]
        return [(lamp, self._cycle % len(self._starts)) for lamp in (0, 1)]

    def _mask_frame(self, levels: Ints, lamp: int, index: int) -> can.Message:
        part = levels[lamp, index * self._size : (index + 1) * self._size].tobytes()
        return self._packer.pack_mask(protocol.MASKS[self._can_fd][lamp], index, part)

    def _status_frame(self, command: Zones, fault: str) -> can.Message:
        if MANUAL["off"] in command.reasons:
            state = "off"
        elif set(command.reasons) & set(MANUAL.values()):
            state = "manual"
        else:
            state = "fault" if fault else "automatic"
        lit = int(command.beam != "low")
        signals = {"State": state, "Telltale": lit, "Fault": _fault_code(fault)}
        return self._packer.pack(protocol.STATUS, signals)  # type: ignore[arg-type]
