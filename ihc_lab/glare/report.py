"""Writes glare_report.html: one page without scripts, made to be printed."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from ihc_core.config.led_layout import USUAL_PEAK_CD, read_layout
from ihc_core.config.package_files import version
from ihc_core.config.reasons import in_words
from ihc_core.config.text_files import write_whole
from ihc_core.settings import Settings, differences
from ihc_lab.glare.lamp_check import check_lamp
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scoring.shadow_width import BLUR_DEG, TRANSITION_DEG
from ihc_lab.sim.world.fixtures import read_assumptions

FILE = "glare_report.html"
Entry = Mapping[str, Any]
CAUSES = {
    "controller": "the controller, which left the high beam on it",
    "low_beam": "the lamp, whose plain low beam is over the limit too",
    "stray_light": "the lamp, whose lit LEDs scatter light into the shadow",
    "unknown": "unknown, since the table has no column low_beam_lux",
}
#: A curve's size in pixels, and the powers of ten that it spans.
_WIDTH, _HEIGHT, _DECADES = 230, 84, (-2, 2)


def about_the_lamps(settings: Settings, assumptions: str) -> dict[str, Any]:
    """For the summary, from which the report can then be written again without the lamp's files."""
    layout, assumed = read_layout(settings.headlamp.layout), read_assumptions(assumptions)
    photometry = {
        beam: f"assumed, with a peak of {peak:,.0f} cd" for beam, peak in USUAL_PEAK_CD.items()
    }
    return {
        "photometry": photometry
        | {beam: file.name for beam, file in layout.photometry_files.items()},
        "assumptions": {"file": Path(assumptions).name, **assumed},
        "points": list(check_lamp(Headlamps(layout), assumed)),
    }


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A row that ends in `not met` stands out."""
    lines = [f"<thead><tr>{''.join(f'<th>{title}</th>' for title in head)}</tr></thead>"] * bool(
        head
    )
    for row in rows:
        cells = "".join(f"<td>{escape('' if cell is None else str(cell))}</td>" for cell in row)
        lines.append(f'<tr class="{"over" * (row[-1] in ("not met", "over"))}">{cells}</tr>')
    return f"<table>{''.join(lines)}</table>"


def _curve(runs: Sequence[Entry]) -> str:
    bands = runs[0]["fixture"]["bands"]
    far_m, (low, high) = bands[-1]["to_m"], _DECADES

    def place(distance_m: float, lux: float) -> str:
        share = (min(max(math.log10(max(lux, 1e-9)), low), high) - low) / (high - low)
        return (
            f"{24 + distance_m / far_m * (_WIDTH - 36):.1f},{5 + (1 - share) * (_HEIGHT - 18):.1f}"
        )

    def line(kind: str, points: Iterable[tuple[float, float]]) -> str:
        return f'<polyline class="{kind}" points="{" ".join(place(*point) for point in points)}"/>'

    def label(text: float, at: str, anchor: str, shift: str) -> str:
        return f'<text transform="translate({at}) translate({shift})" text-anchor="{anchor}">{text:g}</text>'

    parts = [line("grid", [(0, 10**n), (far_m, 10**n)]) for n in range(low, high + 1)]
    parts += [label(10**n, place(0, 10**n), "end", "-3,3") for n in range(low, high + 1)]
    parts += [
        label(m, place(m, 0), "middle", "0,10") for m in (*(b["from_m"] for b in bands), far_m)
    ]
    for run, name in ((run, name) for name in ("low_beam_lux", "lux") for run in runs):
        curve = run["fixture"]["curve"]
        kind = "track" if run.get("is_real") and name == "lux" else name
        parts.append(line(kind, zip(curve["distance_m"], curve[name], strict=False)))
    parts.append(
        line("limit", [(b[end], b["limit_lux"]) for b in bands for end in ("from_m", "to_m")])
    )
    head = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Lux against metres">'
    return f"{head}{''.join(parts)}</svg>"


def _conditions(run: Entry) -> str:
    if run.get("is_real"):
        return f"real, {run['file']}"
    own = run["fixture"]
    return (
        f"simulated, {own['speed_kmh']:g} km/h, "
        + f"radius {own['radius_m']} m, " * bool(own["radius_m"])
        + f"lane {own['lane_m']:g} m"
    )


def _track(name: str, runs: Sequence[Entry]) -> str:
    simulated, real = (
        [r["fixture"]["bands"] for r in runs if r.get("is_real", False) == kind]
        for kind in (False, True)
    )
    rows = []
    for place, band in enumerate(runs[0]["fixture"]["bands"]):
        worst = [
            max(
                (bands[place][key] for bands in group if bands[place][key] is not None),
                default=None,
            )
            for group in filter(None, (simulated, real))
            for key in ("lux", "low_beam_lux")
        ]
        is_over = any(run["fixture"]["bands"][place]["cause"] for run in runs)
        rows.append(
            [f"{band['from_m']:g}–{band['to_m']:g}", band["limit_lux"], *worst, "over" * is_over]
        )
    head = [
        "m",
        "limit",
        *["simulated", "low beam"] * bool(simulated),
        *["real", "low beam"] * bool(real),
        "",
    ]
    passed = f"{sum(run['passed'] for run in runs)} of {len(runs)} runs pass"
    return f"<section><h3>{escape(name)}: {passed}</h3>{_table(head, rows)}{_curve(runs)}</section>"


def _failures(runs: Sequence[Entry]) -> Iterator[list[str]]:
    for run in runs:
        for reason in run.get("broken", ()):
            yield [run["name"], _conditions(run), "None that counts", in_words(reason)]
        for band in (band for band in run["fixture"]["bands"] if band["cause"]):
            excess = f"{band['lux']:g} lx at {band['from_m']:g}–{band['to_m']:g} m, over {band['limit_lux']:g}"
            yield [
                run["name"],
                _conditions(run),
                excess,
                ", and ".join(CAUSES[c] for c in band["cause"].split()),
            ]


def _verdict(runs: Sequence[Entry]) -> str:
    told = []
    for kind, is_real in (("simulated", False), ("real", True)):
        if own := [run for run in runs if run.get("is_real", False) == is_real]:
            failed = sum(not run["passed"] for run in own)
            told.append(
                f"{failed} of {len(own)} {kind} runs fail"
                if failed
                else f"all {len(own)} {kind} runs pass"
            )
    return f"{'PASSED' if all(run['passed'] for run in runs) else 'FAILED'}: {', and '.join(told)}."


def _lamp(lamps: Entry, runs: Sequence[Entry]) -> str:
    titles = {
        "table_xviii": "Outside a shadow: Table XVIII",
        "table_xix": "Inside a shadow: Table XIX",
    }
    tables = ""
    for table, title in titles.items():
        points = [point for point in lamps["points"] if point["table"] == table]
        rows = (
            [
                p["point"],
                *(p[key] and f"{p[key]:,.0f}" for key in ("least", "most", "candela")),
                "not met" * (not p["met"]),
            ]
            for p in points
        )
        tables += f"<section><h3>{title}</h3>{_table(['point', 'least', 'most', 'cd', ''], rows)}</section>"
    shadows = [shadow for run in runs for shadow in run.get("shadows", ())]
    edges = f"An LED's edge is assumed to rise from 10 to 90% in {BLUR_DEG:.2f}°. "
    edges += f"The rule allows {TRANSITION_DEG:g}°."
    if shadows:
        share = sum(shadow["within_transition_zone"] for shadow in shadows) / len(shadows)
        edges += f" In the runs, a shadow's edges were that narrow for {share:.0%} of the time."
    return f'<div class="tracks lamp">{tables}</div><p>{edges}</p>'


def _set_up(summary: Entry) -> Iterator[list[object]]:
    lamps, parameters = summary["lamps"], summary["parameters"]
    yield ["Version", f"ihc {summary['version']}, with the controller {summary['controller']}"]
    yield ["Layout", Path(parameters["headlamp"]["layout"]).name]
    yield from (
        [f"Photometry, {beam} beam", source] for beam, source in lamps["photometry"].items()
    )
    changed = (
        f"{node}.{key} = {Path(value).name if isinstance(value, str) else value}"
        for node, values in differences(parameters).items()
        for key, value in values.items()
    )
    yield ["Parameters", ", ".join(changed) or "All at their defaults"]
    for node, own in (summary.get("plug_ins") or {}).items():
        yield [f"Own stage, {node}", f"{Path(own['name']).name}, SHA-256 {own['sha256'][:12]}"]
    for parameter, model in summary["models"].items():
        yield [
            parameter,
            f"{Path(model['name']).name}, SHA-256 {model['sha256'][:12]}; {', '.join(model['licences'])}",
        ]
    assumed = lamps["assumptions"]
    yield ["Assumptions from", assumed["file"]]
    for name, own in assumed["fixtures"].items():
        yield [
            f"Assumed fixture: {name}",
            ", ".join(f"{key} {value}" for key, value in own.items()),
        ]
    yield ["Assumed lane of a fixture that faces away", assumed["same_direction_lane"]]


def write_glare_report(folder: Path, summary: Entry) -> None:
    """`summary` has `scenarios`. It has `lamps` too if any of those is simulated."""
    runs = [run for run in summary["scenarios"] if run.get("fixture")]
    names, lamps = sorted({run["name"] for run in runs}), summary.get("lamps")
    missed = sum(not point["met"] for point in lamps["points"]) if lamps else 0
    failures = list(_failures(runs))
    parts = {
        "VERDICT": _verdict(runs),
        "LAMP_VERDICT": f"The lamp itself misses {missed} of the {len(lamps['points'])} points "
        "of Tables XVIII and XIX."
        if lamps
        else "The lamp itself was not checked.",
        "TRACKS": "".join(
            _track(name, [run for run in runs if run["name"] == name]) for name in names
        ),
        "FAILURES": _table(["track", "run", "excess", "at fault"], failures)
        if failures
        else "<p>There is none.</p>",
        "LAMP": _lamp(lamps, runs) if lamps else "",
        "SET_UP": _table([], _set_up(summary) if lamps else [["Version", f"ihc {version()}"]]),
    }
    page = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    write_whole(folder / FILE, Template(page).substitute(parts))
