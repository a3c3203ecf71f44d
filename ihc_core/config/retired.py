"""The one table of parameters that a release had, and this one has not. A stored file may name them."""

import logging
from functools import cache

#: Each with what has taken its place.
RETIRED = {
    "beam_planner.hurry_in_bends": "the planner now always hurries in bends",
}

log = logging.getLogger("ihc")


@cache
def is_retired(name: str) -> bool:
    """Says so, once."""
    if name in RETIRED:
        log.info("%s is passed over: %s", name, RETIRED[name])
    return name in RETIRED
