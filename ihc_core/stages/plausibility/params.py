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
    model: str = param(
        "evidence", "`tracker`: weighs the evidence; a shipped name, or a file from `ihc train`"
    )
    backstop: bool = param(
        True,
        "`tracker`: doubt a bloom or a red pair that behaves like a vehicle, whatever the classifier says",
    )
    probe: bool = param(
        True, "`tracker`: dim gently on a doubt, and weigh whether its light follows ours"
    )
    lamps_follow: bool = param(
        False,
        "The pictures show our own beam, as `probe` needs. Set for a live camera with a bus",
        live=False,
    )
    layout: str = param("matrix84", "LED layout; shared with beam_planner", live=False)
    neutral_score: float = param(
        0.7, "`tracker`: raise it to ask for more evidence of a lamp", "", (0.05, 0.99)
    )
    neutral_far_score: float = param(0.88, "`tracker`: the same for a pale speck", "", (0.05, 0.99))
    neutral_reflection: float = param(
        0.96, "`tracker`: a hidden vehicle's glow counts above this score", "", (0.02, 0.99)
    )
    confirm_evidence: float = param(
        2.0, "`tracker`: log-odds that confirm; a light with less is a doubt", "", (0.1, 12)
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
