"""What the default tracker remembers of each light."""

import inspect

import numpy as np

from ihc_core.arrays import Bools, Floats


class _Columns:
    """Of `Tracks.state`, to be changed in place. A new track's are all zero."""

    frames: Floats
    #: The covariance of its place and velocity in pixels, alike for both axes.
    place_variance: Floats
    place_covariance: Floats
    velocity_variance: Floats
    #: How far its measured place lay from the filtered one.
    residual_x: Floats
    residual_y: Floats
    #: Its velocity without our own turning and nodding, in pixels a second: now, and over seconds.
    drift_x: Floats
    drift_y: Floats
    lasting_drift_x: Floats
    lasting_drift_y: Floats
    #: Where it was first seen, and how far our own turning and nodding have swept it since.
    first_x: Floats
    first_y: Floats
    swept_px: Floats
    #: The logarithm of its light at its brightest lately, the time since then, and how often it came back.
    brightest: Floats
    dark_s: Floats
    flashes: Floats

    #: All that follows is evidence. It starts again when another light takes over the track.
    age_s: Floats
    seen_s: Floats
    #: Whether it turned up after the first frames. Most vehicles are in sight from those.
    is_newcomer: Floats
    first_peak: Floats
    #: The probability that a glow has lately given to a vehicle coming out at its place.
    foretold: Floats

    #: The classifier's log-odds of a vehicle's lamp: lately, over seconds, and at their best.
    recent_logit: Floats
    lasting_logit: Floats
    best_logit: Floats
    redness: Floats
    #: How well it has lately expected its vote to overlap a vehicle.
    overlap: Floats
    #: From -1 for a headlamp to 1 for a tail lamp.
    tailness: Floats

    #: The logarithm of its summed light as a level and a trend, with their covariance.
    light: Floats
    light_trend: Floats
    light_variance: Floats
    light_covariance: Floats
    trend_variance: Floats
    first_light: Floats
    #: The mean square by which that logarithm misses its prediction.
    flicker: Floats
    #: The logarithm of our own beam on it: through the same filter, and as it last was.
    beam: Floats
    beam_trend: Floats
    last_beam: Floats
    beam_has_risen: Floats
    #: How much our beam was rising when the light first showed.
    first_rise: Floats
    #: The log-likelihood ratio of a reflector over a lamp, from our beam's falls and from its rises.
    fell_with_us: Floats
    rose_with_us: Floats
    probed_at_s: Floats

    #: That it is a vehicle's light.
    probability: Floats
    #: Of the vehicle or doubt that owns it: the probability, and whether and how long it is confirmed.
    confidence: Floats
    is_vehicle: Floats
    confirmed_s: Floats

    #: Tallies, for what is no lamp of a vehicle.
    body: Floats
    glow: Floats
    is_glow: Floats
    street: Floats


class Memory(_Columns):
    COLUMNS = tuple(inspect.get_annotations(_Columns))

    def __init__(self, table: Floats) -> None:
        self.table = table
        vars(self).update(zip(self.COLUMNS, table.T, strict=True))

    def forget_evidence(self, rows: Bools) -> None:
        self.table[rows, self.COLUMNS.index("age_s") :] = 0


def logit(probability: Floats | float) -> Floats:
    return np.asarray(np.log((probability + 1e-4) / (1.0001 - probability)))


def follow(mean: Floats, value: Floats, memory_s: float, age_s: Floats, dt: float) -> None:
    """A plain mean while the track is young, and then one that forgets."""
    mean += (value - mean) * (dt / (np.minimum(age_s, memory_s) + dt))
