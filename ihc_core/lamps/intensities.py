"""The intensities form: a signal for each LED."""

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.canbus.signals import Raws, Signal
from ihc_core.config.led_layout import LedLayout
from ihc_core.records import Beam


class Intensities:
    def __init__(
        self, signals: list[Signal], is_mapped: Bools, full: list[int], layout: LedLayout
    ) -> None:
        """`signals` are in the order of the LEDs in `is_mapped`, and `full` is each one's raw full duty."""
        self.signals, self._is_mapped, self._layout = signals, is_mapped, layout
        self._keys, self._full = [signal.key for signal in signals], np.array(full)

    def write(self, command: Beam) -> Raws:
        """Intensities round down. No LED has a shutter, so a cut-off darkens each that reaches over it."""
        duty = np.array([command.left, command.right])
        if command.mode == "cutoff":
            duty = np.where(self._layout.is_low, duty, np.floor(duty))
        raws = np.floor(duty[self._is_mapped] * self._full + 1e-4).astype(int)
        return dict(zip(self._keys, raws.tolist(), strict=True))

    def read(self, raws: Raws) -> Floats:
        duty = self._layout.is_low.astype(float)
        duty[self._is_mapped] = np.array([raws[key] for key in self._keys]) / self._full
        return duty.clip(0, 1)
