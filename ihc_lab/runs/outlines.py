"""Whole vehicles in a single picture."""

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.grouping.votes import Votes, merged
from ihc_core.records import LightKind, Lights

#: A spot that expects less overlap has no vote.
_LEAST_OVERLAP = 0.1
#: This expected overlap gives a score of 0.5. Chosen on `val`, for at most 12 such boxes a picture.
_EVEN_OVERLAP = 0.3


def vehicles_in(lights: Lights) -> tuple[Floats, Floats]:
    """Boxes in the working frame, and their scores: the merged votes at night, and bodies by day."""
    is_body = lights.kind == LightKind.BODY
    is_voter = (lights.peak > 0) & (lights.overlap > _LEAST_OVERLAP) & lights.has_votes
    if not is_voter.any() or lights.scene.context != "night":
        return lights.box[is_body], lights.vehicle_score[is_body]
    box, overlap = merged(Votes(lights.vote, lights.overlap).take(is_voter.nonzero()[0]))
    return box, np.interp(overlap, (0, _EVEN_OVERLAP, 1), (0, 0.5, 1))
