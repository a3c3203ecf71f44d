"""Writes overview.html. It has no script, and loads a still only when that comes into sight."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import quote

from ihc_core.config.reasons import in_words
from ihc_core.config.text_files import write_whole
from ihc_core.records import BEAMS
from ihc_lab.overview.moments import KINDS

FILE = "overview.html"
Digest = Mapping[str, Any]


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["".join(f"<th>{title}</th>" for title in head)]
    lines += ["".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def summed(digests: Iterable[Digest], key: str) -> Counter[str]:
    total: Counter[str] = Counter()
    for digest in digests:
        total.update(digest[key])
    return total


def _shares(digest: Digest) -> list[str]:
    whole = sum(digest["beam_s"].values())
    return [clock(whole), *(f"{digest['beam_s'].get(b, 0) / (whole or 1):.0%}" for b in BEAMS)]


def _card(name: str, moment: Mapping[str, Any]) -> str:
    still = (
        f'<img loading="lazy" alt="" src="{quote(moment["still"])}">' if "still" in moment else ""
    )
    head = f"{still}<b>{escape(moment['kind'].replace('_', ' '))}</b>"
    if "report" in moment:
        head = f'<a class="report" href="{quote(moment["report"])}#t={moment["t"]}">{head}</a>'
    where = f"{escape(name)}, at {clock(moment['t'])} ({moment['t']:.2f} s)"
    if "expectation" in moment:
        where += (
            f' <a download href="{quote(moment["expectation"])}">Save as an expectation file</a>'
        )
    return (
        f'<li class="{moment["kind"]}">{head} {escape(moment["text"])}<small>{where}</small></li>'
    )


def write_overview(out: Path, digests: Sequence[Digest]) -> None:
    beams, frames = summed(digests, "beam_s"), max(sum(each["frames"] for each in digests), 1)
    whole_s, low_s = sum(beams.values()) or 1, summed(digests, "low_beam_s")
    of_frames = summed(digests, "reason_frames")
    reasons = sorted(
        {*of_frames, *low_s}, key=lambda r: -max(of_frames[r] / frames, low_s[r] / whole_s)
    )
    moments = [(digest["name"], moment) for digest in digests for moment in digest["moments"]]
    moments.sort(key=lambda each: (KINDS.index(each[1]["kind"]), -each[1]["weight"]))
    parts = {
        "TITLE": f"{len(digests)} drives, {sum(beams.values()) / 3600:.2f} hours",
        "BEAMS": _table(("time", *BEAMS), [_shares({"beam_s": beams})]),
        "REASONS": _table(
            ("reason", "meaning", "of the frames", "low beam, of the time"),
            (
                (r, in_words(r), f"{of_frames[r] / frames:.1%}", f"{low_s[r] / whole_s:.1%}")
                for r in reasons
            ),
        ),
        "DRIVES": _table(
            ("drive", "time", *BEAMS, "pumps a minute", "moments"),
            ((d["name"], *_shares(d), d["pumps_per_min"] or 0, len(d["moments"])) for d in digests),
        ),
        "MOMENTS": "".join(_card(*each) for each in moments) or "Nothing was marked or found.",
    }
    page = Path(__file__).with_name(FILE).read_text(encoding="utf-8")
    write_whole(out / FILE, Template(page).substitute(parts))
