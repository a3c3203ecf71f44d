"""Tells the classifier where each spot lies against the horizon, as far as that is known."""

import math

import numpy as np

from ihc_core.arrays import Floats

#: In picture widths. Hills move the road's own horizon by the first, and beyond the second a
#: network does better to find the horizon in the picture.
_HILLS = 0.012
_TOO_VAGUE = 0.04


def horizon_input(below: Floats, sigma: float) -> Floats:
    """[spot, (its place, how sure that is)], from how far it lies below the horizon in picture widths."""
    given = np.zeros((len(below), 2), np.float32)
    if sigma < _TOO_VAGUE:
        spread = math.hypot(sigma, _HILLS)
        given[:, 0], given[:, 1] = np.arcsinh(below / spread), _HILLS / spread
    return given


def zoom_input(count: int, width_px: int) -> Floats:
    """Lets the network turn what it sees in the thumbnail into the frame's own pixels."""
    return np.full((count, 1), 3 * np.log(width_px / 960), np.float32)
