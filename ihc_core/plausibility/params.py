from dataclasses import dataclass

from ihc_core.parameters import param


@dataclass(frozen=True)
class PlausibilityParams:
    hold_s: float = param(
        1.5, "How long a confirmed light outlives its last sighting", "s", (0.1, 10)
    )
    doubt_s: float = param(
        0.67, "`accumulation`: how long unconfirmed confidence takes to drain", "s", (0.05, 10)
    )
