from dataclasses import dataclass

from ihc_core.config.parameters import param


@dataclass(frozen=True)
class PlausibilityParams:
    method: str = param(
        "tracker",
        "`accumulation` is López's, `follow` Li's, `kalman` Rebut's and `alpha_beta` Ewecker's",
        choices=("tracker", "accumulation", "follow", "kalman", "alpha_beta"),
    )
    hold_s: float = param(
        1.3, "How long a confirmed light outlives its last sighting", "s", (0.05, 10)
    )
    neutral_score: float = param(
        0.7, "`tracker`: a vehicle score above this counts in favour", "", (0.05, 0.99)
    )
    neutral_far_score: float = param(0.88, "`tracker`: the same for a pale speck", "", (0.05, 0.99))
    neutral_reflection: float = param(
        0.96, "`tracker`: the same for a hidden vehicle's glow", "", (0.02, 0.99)
    )
    confirm_evidence: float = param(
        3.0, "`tracker`: log-odds, summed over frames, that confirm", "", (0.1, 12)
    )
    doubt_s: float = param(
        0.67, "`accumulation`: how long unconfirmed confidence lasts", "s", (0.05, 10)
    )
    confirm_confidence: float = param(
        2.0, "`kalman`: the confidence that must add up", "", (0.1, 50)
    )
    confirm_s: float = param(
        0.277, "`alpha_beta`: how long a light must have been seen", "s", (0, 5)
    )
