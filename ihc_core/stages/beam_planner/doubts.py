"""Whether a light that may be a vehicle is worth a shadow.

Until the next look, ignoring it risks glare, and shading it costs light. A new shadow also costs
the time that the beam needs to return, and a dip of the whole beam disturbs our own driver.
"""

import math

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.records import Hazards
from ihc_core.stages.beam_planner.params import BeamPlannerParams

#: By then a few more frames have been weighed.
_NEXT_LOOK_S = 0.1
#: Glare falls with the square of the distance, as a lamp's area in the picture does. A light this
#: tall stands for a full dazzle, and the smallest speck for this share of one.
_NEAR_RAD, _FAR_SHARE = math.radians(1.5), 0.1
#: The disturbance of a needless change, as seconds of darkness.
_DISTURBANCE_S = {"matrix": 0.0, "cutoff": 2.0, "switch": 5.0}


def are_worth_it(
    hazards: Hazards, light: Floats | float, is_dark: Bools | bool, params: BeamPlannerParams
) -> Bools:
    """`light` is the share of the high beam that each would cost, and `is_dark` whether that is off now."""
    return_s = (
        params.return_s if params.mode == "switch" else params.dark_hold_s + params.ramp_s / 2
    )
    lost_s = _NEXT_LOOK_S + np.logical_not(is_dark) * (return_s + _DISTURBANCE_S[params.mode])
    tall_rad = (hazards.box[:, 3] - hazards.box[:, 1]) / hazards.scene.camera.fy
    glare, probability = (
        np.minimum(np.maximum((tall_rad / _NEAR_RAD) ** 2, _FAR_SHARE), 1),
        hazards.probability,
    )
    harm = params.dazzle_cost * glare * probability * _NEXT_LOOK_S
    return np.asarray((probability >= 1) | (harm > (1 - probability) * light * lost_s))
