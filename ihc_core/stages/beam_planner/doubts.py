"""Whether a light that may be a vehicle is worth a shadow, or a dip.

Leaving it lit risks glare, shading it costs light, and each change disturbs our own driver. So
each doubt runs up a balance: expected harm, less the light that it would cost. The beam changes when
that balance has paid for the change, which a near bloom does at once and a far speck only in time.
"""

import math

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import USUAL_PEAK_CD, LedLayout
from ihc_core.records import Hazards, VehicleKind
from ihc_core.stages.beam_planner.params import BeamPlannerParams

#: Glare falls with the square of the distance. It is full up to here, and never under this share.
_NEAR_M = 45.0
_FAR_SHARE = 0.35
#: The light that is lost in a second, and the cost of a change, both in seconds of one shadow. A dip costs
#: more light than a shadow, but who is worth sparing cannot depend on what our lamps can do.
_LIGHT, _CHANGE = 1.1, 0.7
#: A shadow is noticed as much as the light that it takes, and a high beam has half its light at this angle.
_HALF_BEAM_RAD = math.radians(5)
#: Even at the beam's edge, a change catches the eye by this share.
_AT_THE_EDGE = 0.05
#: A light that is not confirmed dips the whole beam no sooner than this, however likely it seems.
_GLINT_S = 0.2
#: What is dark already stays so down to this share of the harm that made it dark.
_STAYS = 0.35
#: Until the road has been watched this long, a doubt begins in shadow, as it was on low beam.
_FIRST_LOOK_S = 0.7


def _harm(hazards: Hazards, strength: float) -> Floats:
    """The share of a full dazzle that each would get, if it is a vehicle."""
    return np.asarray(
        np.minimum(strength * np.maximum((_NEAR_M / hazards.distance_m) ** 2, _FAR_SHARE), 1)
    )


def _change_share(hazards: Hazards) -> Floats:
    """The share of a change's cost that each must pay for its shadow.

    A shadow at the side of the beam disturbs our driver less. That is granted only to an oncoming lamp in
    sight: the weak light there can dazzle eyes that face it, but hardly a driver through their mirrors.
    """
    noticed = np.maximum(0.5 ** ((hazards.azimuth_rad / _HALF_BEAM_RAD) ** 2), _AT_THE_EDGE)
    return np.where((hazards.kind == VehicleKind.ONCOMING) & (hazards.unseen_s == 0), noticed, 1)


def _strength(layout: LedLayout) -> float:
    """A brighter high beam dazzles from further away."""
    return layout.peak_cd["high"] / USUAL_PEAK_CD["high"]


def tipping_costs(hazards: Hazards, layout: LedLayout) -> Floats:
    """[hazard, 2]: the `dazzle_cost` under which a doubt is lit, and that over which it is spared."""
    odds = hazards.probability / np.maximum(1 - hazards.probability, 1e-3)
    even = _LIGHT / np.maximum(_harm(hazards, _strength(layout)) * odds, 1e-6)
    return np.outer(even, (_STAYS, 1))


class Doubts:
    def __init__(self, layout: LedLayout) -> None:
        self._strength = _strength(layout)
        self._watched_s = 0.0
        #: By hazard id, in units of the cost of a change.
        self._balances: dict[int, float] = {}

    def heeded(
        self, hazards: Hazards, is_dark: Bools, params: BeamPlannerParams, dt: float
    ) -> Bools:
        """Which hazards the beam must spare. For those that are dark now, that takes no change."""
        probability = hazards.probability
        is_sure, odds = probability >= 1, probability / np.maximum(1 - probability, 1e-3)
        gain = params.dazzle_cost * _harm(hazards, self._strength) * odds - _LIGHT
        ids, self._watched_s = hazards.id.tolist(), self._watched_s + dt
        balance = np.array([self._balances.get(each, 0.0) for each in ids])
        paid = gain * dt / _CHANGE
        if params.mode != "matrix":
            # A likely lamp that has gone out may be flashing.
            paid = np.minimum(paid, dt / _GLINT_S * ((hazards.unseen_s == 0) | (probability > 0.5)))
        else:
            paid /= _change_share(hazards)
        balance = (balance + paid).clip(0, 1)
        is_worth_keeping = gain > (_STAYS - 1) * _LIGHT
        stays = is_worth_keeping & (is_dark | (self._watched_s < _FIRST_LOOK_S))
        self._balances = dict(zip(ids, balance.tolist(), strict=True))
        return np.asarray(is_sure | stays | (balance >= 1))
