"""Sets what each paper claims beside what the suite `papers` measured."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ihc_core.settings import Settings
from ihc_lab.scoring.paper_stills import Figures, still_figures
from ihc_lab.sim.scoring.presentation import Run, aligned
from ihc_lab.sim.suites import Suite


class Claim(NamedTuple):
    published: str = "-"
    #: Our target.
    least: float = -math.inf
    most: float = math.inf


#: López's figure 5: the share of lamps accepted, and of non-vehicles rejected.
_LOPEZ_RATES = {
    "small headlamps": (0.93, 0.92),
    "larger headlamps": (0.99, 0.99),
    "small tail lamps": (0.88, 0.89),
    "larger tail lamps": (0.97, 0.98),
}
_LOPEZ_ALLOWANCE = 0.05
_ON_POSTS = {"high beam among posts": Claim(least=0.8)}
CLAIMS: dict[str, dict[str, Claim]] = {
    "lopez": {
        name: Claim(f"{rate:g}", round(rate - _LOPEZ_ALLOWANCE, 2))
        for lamps, rates in _LOPEZ_RATES.items()
        for name, rate in zip(
            (f"{lamps} accepted", f"non-vehicles rejected as {lamps}"), rates, strict=True
        )
    }
    | {"frames for a headlamp": Claim("1", most=1), "frames for a tail lamp": Claim("3-5", most=5)},
    "li": {"spots right": Claim("0.9", 0.9)},
    "rebut": {
        "spots right": Claim(least=0.95),
        "headlamps right": Claim("0.968", 0.95),
        "tail lamps right": Claim("0.977", 0.95),
        "oncoming from, m": Claim("600", 600),
        "preceding from, m": Claim("400", 400),
    },
    "ewecker": {
        "F": Claim("0.83", 0.8),
        "q": Claim("0.69", 0.65),
        "precision": Claim("0.9"),
        "recall": Claim("0.78"),
        "gain, s": Claim("1.6", 1.6),
    },
}
#: Measure: how its scenarios' names begin, the runs' score, and how several runs are summed up.
_OF_DRIVES: dict[str, tuple[tuple[str, ...], str, Callable[[list[float]], float]]] = {
    "frames for a headlamp": (("headlamp",), "frames_to_confirm", max),
    "frames for a tail lamp": (("taillamp",), "frames_to_confirm", max),
    "oncoming from, m": (("oncoming",), "first_detection_m", min),
    "preceding from, m": (("preceding",), "first_detection_m", min),
    "gain, s": (("left-bend", "right-bend", "crest"), "lead_gain_s", statistics.fmean),
    "high beam among posts": (("posts",), "high_beam_share", statistics.fmean),
}


def drive_figures(paper: str, runs: Sequence[Run]) -> Figures:
    """None where a run never found its vehicle."""
    figures: Figures = {}
    for measure, (titles, key, summed_up) in _OF_DRIVES.items():
        names = tuple(f"{paper}-{title}" for title in titles)
        if values := [run.get(key) for run in runs if run["name"].startswith(names)]:
            known = [value for value in values if value is not None]
            figures[measure] = summed_up(known) if known == values else None
    return figures


def verdicts(paper: str, figures: Figures) -> list[dict[str, Any]]:
    rows = []
    for measure, value in figures.items():
        published, least, most = (CLAIMS[paper] | _ON_POSTS).get(measure, Claim())
        aim = f"≥ {least:g}" if least > -math.inf else f"≤ {most:g}" if most < math.inf else ""
        met = value is not None and least <= value <= most
        rows.append(
            {"paper": paper, "measure": measure, "published": published, "aim": aim}
            | {"ours": value if value is None else round(value, 3), "met": met if aim else None}
        )
    return rows


def repeat_experiments(
    suite: Suite, settings: Mapping[str, Settings], runs: Sequence[Run], first_seed: int
) -> list[dict[str, Any]]:
    """Scores each paper's single pictures, and adds what its drives showed."""
    rows = []
    for name, paper in suite.papers.items():
        stills = paper.pictures and still_figures(name, settings[name], paper.pictures, first_seed)
        rows += verdicts(name, (stills or {}) | drive_figures(name, runs))
    return rows


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    words = {True: "met", False: "MISSED", None: ""}
    return aligned(
        {key: [row[key] for row in rows] for key in ("paper", "measure", "published")}
        | {"target": [row["aim"] for row in rows]}
        | {"simulated": ["none" if row["ours"] is None else f"{row['ours']:g}" for row in rows]}
        | {"result": [words[row["met"]] for row in rows]}
    )
