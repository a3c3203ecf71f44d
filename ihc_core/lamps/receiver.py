"""A lamp that takes a lamp map's frames, for the simulator. It assumes what the map assumes."""

import math

import can
import numpy as np

from ihc_core.canbus.protocol import identifier_of
from ihc_core.canbus.receiver import TIMEOUT_S, LampSetting
from ihc_core.canbus.signals import Raws
from ihc_core.lamps.lamp_map import LampMap
from ihc_core.lamps.zones import as_pixels
from ihc_core.records import Scene, Zones


class MappedReceiver:
    def __init__(self, lamp_map: LampMap) -> None:
        self._map, self._raws = lamp_map, Raws()
        self.low = LampSetting("low", lamp_map.layout.is_low.astype(float))
        self._heard_s = dict.fromkeys(lamp_map.pages, -math.inf)
        self._setting: LampSetting | None = None

    def receive(self, frame: can.Message, now_s: float) -> None:
        for page in self._map.pages:
            message = page.message
            if identifier_of(frame) == (message.frame_id, message.is_extended_frame):
                if not page.is_intact(frame.data):
                    self._heard_s[page] = -math.inf
                    continue
                raws = page.unpack(frame.data)
                if raws.keys() == page.usual.keys():
                    self._raws |= {(message.name, name): raw for name, raw in raws.items()}
                    self._heard_s[page], self._setting = now_s, None

    def setting(self, now_s: float) -> LampSetting:
        """Low beam while any of its frames is overdue or damaged."""
        if any(
            now_s - at_s > TIMEOUT_S + page.framing.cycle_s for page, at_s in self._heard_s.items()
        ):
            return self.low
        if self._setting is None:
            shown, grid = self._map.read(self._raws, Zones(Scene())), self._map.layout.pixels
            duty = np.array([shown.left, shown.right], float)
            pixels = as_pixels(shown, grid) if grid else None
            self._setting = LampSetting(shown.beam, duty, None, pixels)
        return self._setting
