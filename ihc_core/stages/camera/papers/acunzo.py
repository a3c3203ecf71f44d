"""Acunzo et al.'s lighting context: the cluster that lies nearest to the frame's histogram."""

from ihc_core.arrays import Floats
from ihc_core.records import CONTEXTS


def nearest_cluster(outputs: dict[str, Floats], standing: str) -> str:
    """A cluster on a border belongs to both sides, and so leaves the `standing` context."""
    shares = outputs["shares"]
    if standing and shares[CONTEXTS.index(standing)]:
        return standing
    context = CONTEXTS[int(shares.argmax())]
    # Low light is the safe guess, since it runs both detectors.
    return "low_light" if context == "night" and shares[CONTEXTS.index("low_light")] else context
