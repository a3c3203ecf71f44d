"""From exposure, where 1 just saturates, to grey levels and back."""

import numpy as np

from ihc_core.arrays import Floats, Pixels

#: A logarithm spans two and a half decades, or all of a 12-bit sensor's range.
_LOG_RANGES = {"log": 300.0, "wide_log": 4095.0}
#: HDR bends at a thirtieth of white.
_KNEE = 0.03


class Tone:
    def __init__(self, curve: str, gamma: float) -> None:
        self._curve, self._power = curve, np.float32(1 / gamma)
        exposures = np.append(0, np.geomspace(1e-7, 1, 800))
        levels = self.grey(exposures)
        self._exposures = np.interp(np.arange(256), levels, exposures).astype(np.float32)

    def grey(self, exposure: Floats) -> Floats:
        exposure = np.minimum(exposure, 1)
        if span := _LOG_RANGES.get(self._curve):
            return np.asarray(np.log1p(span * exposure) * np.float32(255 / np.log1p(span)))
        if self._curve == "hdr":
            exposure = exposure * (1 + _KNEE) / (exposure + _KNEE)
        return np.asarray(255 * exposure**self._power)

    def exposure(self, grey: Pixels | int) -> Floats:
        return np.asarray(self._exposures.take(grey))
