"""How the scores of two runs or suites differ, and which way is better."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

#: A score: whether more of it is better. Any other number in a summary only describes the run.
_MORE_IS_BETTER = {
    **dict.fromkeys(
        ("passed", "shaded", "kept", "light_kept", "found", "ahead_lit", "seeing_m"), True
    ),
    **dict.fromkeys(("low_beam_kept", "least_low_beam_kept", "settled_light_kept"), True),
    **dict.fromkeys(
        ("glare_s", "dims_per_min", "pumps_per_min", "error", "fnv", "fpv", "identities"), False
    ),
    **dict.fromkeys(("false_dips", "false_dips_per_10_km", "longest_reaction_s"), False),
}
#: Of a suite's single runs, only these are listed.
_OF_EACH_RUN = ("passed", "glare_s", "shaded")
#: Light ahead is no merit while a vehicle is there, so it is shown and not judged.
_FAIR_ONLY_ON_EMPTY_ROADS = "ahead_lit"

Summary = Mapping[str, Any]


class Change(NamedTuple):
    name: str
    a: float
    b: float
    #: Better, worse, or empty.
    verdict: str


def _changes(a: Summary, b: Summary, prefix: str, tolerance: float) -> Iterator[Change]:
    for name, more_is_better in _MORE_IS_BETTER.items():
        if a.get(name) is not None and b.get(name) is not None:
            gain = (b[name] - a[name]) * (1 if more_is_better else -1)
            if name == "identities":  # One for each vehicle is right.
                gain = abs(a[name] - 1) - abs(b[name] - 1)
            is_judged = abs(gain) > tolerance * abs(a[name]) * (name != "passed")
            is_judged &= name != _FAIR_ONLY_ON_EMPTY_ROADS or a.get("shaded") is None
            yield Change(
                prefix + name, a[name], b[name], ("better" if gain > 0 else "worse") * is_judged
            )


def runs_of(summary: Summary) -> dict[str, Summary]:
    return {f"{run['name']} {run['seed']}": run for run in summary.get("scenarios", ())}


def score_changes(a: Summary, b: Summary, tolerance: float) -> list[Change]:
    """Suites are compared on the runs that both have. `tolerance` is a share of A's score."""
    runs = runs_of(a), runs_of(b)
    common = [name for name in runs[0] if name in runs[1]]
    if not common:
        return [] if any(runs) else list(_changes(a, b, "", tolerance))
    first, second = a.get("figures", {}), b.get("figures", {})
    if runs[0].keys() != runs[1].keys():
        from ihc_lab.sim.scoring.figures import (
            figures,  # With the simulator, which is slow to load.
        )

        # An older release's runs lack what today's figures are made of.
        is_current = "version" in a and "version" in b
        first, second = (figures([own[n] for n in common]) if is_current else {} for own in runs)
    changes = list(_changes(first, second, "", tolerance))
    for name in common if len(common) > 1 else ():
        first, second = ({key: own[name].get(key) for key in _OF_EACH_RUN} for own in runs)
        changes += [
            each for each in _changes(first, second, f"{name}: ", tolerance) if each.verdict
        ]
    return changes
