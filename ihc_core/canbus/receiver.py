"""What a lamp must do with our frames. The simulated lamp is this class."""

import math
from dataclasses import dataclass

import can
import numpy as np

from ihc_core.arrays import Floats
from ihc_core.canbus import protocol
from ihc_core.config.led_layout import LedLayout
from ihc_core.config.low_beam_floor import LEAST_SHARE, LowBeamFloor
from ihc_core.records import BEAMS, LEVELS, MODES

TIMEOUT_S = 0.1


@dataclass(frozen=True, eq=False)
class LampSetting:
    beam: str
    #: [lamp, LED]
    duty: Floats
    #: A shutter across all LEDs, if there is one.
    cutoff_rad: float | None = None
    #: [lamp, row, column] of a pixel lamp, whose `duty` is then only the mean of each cell.
    pixels: Floats | None = None


class Receiver:
    def __init__(self, layout: LedLayout, base_id: int = protocol.BASE_ID) -> None:
        self._base_id = base_id
        self.low = LampSetting("low", layout.is_low.astype(float))
        self._low_cutoff_rad = layout.low_cutoff_rad
        self._floor = LowBeamFloor(layout)
        self._staged = np.zeros(layout.is_low.shape, np.uint8)
        self._setting, self._commanded_s = self.low, -math.inf
        self._counter: int | None = None
        names = [protocol.COMMAND, *protocol.MASKS[False], *protocol.MASKS[True]]
        known = map(protocol.database(base_id).get_message_by_name, names)
        self._definitions = {(each.frame_id, each.is_extended_frame): each for each in known}

    def setting(self, now_s: float) -> LampSetting:
        return self._setting if now_s - self._commanded_s <= TIMEOUT_S else self.low

    def receive(self, frame: can.Message, now_s: float) -> None:
        definition = self._definitions.get(protocol.identifier_of(frame))
        if definition is None or frame.is_error_frame or frame.is_remote_frame:
            return
        if not protocol.is_intact(frame, self._base_id):
            self._setting = self.low
            return
        signals = definition.decode(frame.data)
        if definition.name != protocol.COMMAND:
            size = protocol.LEDS_PER_FRAME[definition.is_fd]
            lamp = protocol.MASKS[definition.is_fd].index(definition.name)
            part = self._staged[lamp, signals["Segment"] * size :][:size]
            part[:] = [signals[name] for name in protocol.LED_SIGNALS[: len(part)]]
        elif signals["Counter"] != self._counter:  # A repeated counter is a stuck sender.
            self._counter, self._commanded_s = signals["Counter"], now_s
            beam, mode, cutoff = str(signals["Beam"]), str(signals["Mode"]), signals["Cutoff"]
            self._setting = self._apply(beam, mode, math.radians(cutoff), signals["MaskCrc"])

    def _apply(self, beam: str, mode: str, cutoff_rad: float, crc: int) -> LampSetting:
        if beam not in BEAMS or mode not in MODES:
            return self.low
        if mode == "cutoff" and cutoff_rad < self._floor.lowest_cutoff_rad():
            return self.low
        if mode == "cutoff" and beam == "low":
            return LampSetting(beam, self.low.duty, min(cutoff_rad, self._low_cutoff_rad))
        if mode == "cutoff":
            return LampSetting(beam, np.ones(self._staged.shape), cutoff_rad)
        if beam == "low" or crc != protocol.mask_crc(self._staged):
            return self.low
        duty = self._staged / LEVELS
        is_service = math.isclose(math.degrees(cutoff_rad), protocol.SERVICE_CUTOFF_DEG)
        is_enough = is_service or self._floor.share(duty) >= LEAST_SHARE
        return LampSetting(beam, duty) if is_enough else self.low
