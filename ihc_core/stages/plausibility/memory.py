"""What the default tracker remembers of each light."""

from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats


class Memory(NamedTuple):
    """Columns of `Tracks.state`, to be changed in place. A new track's are all zero."""

    age_s: Floats
    #: Whether it turned up after our first look. Most vehicles are in sight from that.
    is_newcomer: Floats
    #: The classifier's log-odds of a vehicle's lamp: lately, over seconds, and at their best.
    recent_look: Floats
    lasting_look: Floats
    best_look: Floats
    redness: Floats
    tailness: Floats

    #: Its motion in the picture without our own turning and nodding, in radians a second.
    leftwards: Floats
    upwards: Floats
    #: Where it last came to rest, in pixels, for how long, and how our yaw rate ranged meanwhile.
    anchor_x: Floats
    anchor_y: Floats
    still_s: Floats
    least_yaw_rps: Floats
    most_yaw_rps: Floats

    #: Its peak and the scene's brightness when our beam was last on it.
    lit_peak: Floats
    lit_brightness: Floats
    #: Since our beam was last on it, and how long it has been faint in our shadow.
    unlit_s: Floats
    faded_s: Floats
    #: 1 once it has faded with our beam, and -1 once it has shone without.
    reflects: Floats

    #: The log-odds that it is a vehicle's lamp, before and after the physical rules.
    modelled: Floats
    evidence: Floats
    #: The evidence of the frame before.
    earlier: Floats
    is_vehicle: Floats
    confirmed_s: Floats

    #: Sums of votes, for what is no lamp.
    body: Floats
    glow: Floats
    is_glow: Floats
    street: Floats

    @classmethod
    def of(cls, state: Floats) -> "Memory":
        return cls._make(state.T)


def logit(probability: Floats | float) -> Floats:
    return np.asarray(np.log((probability + 1e-4) / (1.0001 - probability)))


def follow(mean: Floats, value: Floats, memory_s: float, age_s: Floats, dt: float) -> None:
    """A plain mean while the track is young, and then one that forgets."""
    mean += (value - mean) * (dt / (np.minimum(age_s, memory_s) + dt))
