"""From exposure, where 1 just saturates, to grey levels and back."""

import numpy as np

from ihc_core.arrays import Floats, Pixels

#: Two and a half decades for the logarithm, and a knee at a thirtieth of white for HDR.
_LOG_RANGE, _KNEE = 300.0, 0.03


class Tone:
    def __init__(self, curve: str, gamma: float) -> None:
        self._curve, self._power = curve, np.float32(1 / gamma)
        exposures = np.append(0, np.geomspace(1e-7, 1, 800))
        levels = self.grey(exposures)
        self._exposures = np.interp(np.arange(256), levels, exposures).astype(np.float32)

    def grey(self, exposure: Floats) -> Floats:
        exposure = np.minimum(exposure, 1)
        if self._curve == "log":
            return np.asarray(
                np.log1p(_LOG_RANGE * exposure) * np.float32(255 / np.log1p(_LOG_RANGE))
            )
        if self._curve == "hdr":
            exposure = exposure * (1 + _KNEE) / (exposure + _KNEE)
        return np.asarray(255 * exposure**self._power)

    def exposure(self, grey: Pixels | int) -> Floats:
        return np.asarray(self._exposures.take(grey))
