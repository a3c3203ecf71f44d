"""A driver's switching as someone typed it: seconds, and high or low."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

from ihc_core.config import tables
from ihc_core.config.tables import Record, is_remark, number_in
from ihc_core.config.text_files import read_text
from ihc_core.config.typed_values import TRUTHS
from ihc_core.errors import InputError

_BEAMS = {"high": True, "low": False}
_TIME_HEADING = re.compile(
    r"(t|time(stamp)?)?(in)?(?P<unit>s|secs?|seconds?|ms|milliseconds|min|minutes)?"
)
_BEAM_HEADING = re.compile(
    r"(is|driver)?(high|main|(?P<low>low|dipped))?(beam|state|beamstate)?(on)?"
)
_SECONDS_PER = {"ms": 1e-3, "milliseconds": 1e-3, "min": 60.0, "minutes": 60.0}


@dataclass(frozen=True)
class _Columns:
    time: int
    beam: int
    seconds_per_unit: float = 1.0
    #: The heading is such as `low_beam`, so that true means low.
    true_is_low: bool = False

    def read(self, cells: list[str]) -> tuple[float, bool] | None:
        if len(cells) <= max(self.time, self.beam) or (time := number_in(cells[self.time])) is None:
            return None
        word = cells[self.beam]
        is_high = TRUTHS[word] != self.true_is_low if word in TRUTHS else _BEAMS.get(word)
        return None if is_high is None else (time * self.seconds_per_unit, is_high)


def _by_heading(cells: list[str]) -> _Columns | None:
    names = [re.sub(r"[\W_]", "", cell) or "?" for cell in cells]
    times = [(n, found) for n, name in enumerate(names) if (found := _TIME_HEADING.fullmatch(name))]
    beams = [(n, found) for n, name in enumerate(names) if (found := _BEAM_HEADING.fullmatch(name))]
    beams = [(n, found) for n, found in beams if names[n] not in (*_BEAMS, *TRUTHS)]
    if not times or not beams:
        return None
    # Of `time` and `seconds`, the first may be the time of day.
    time, unit = max(times, key=lambda entry: bool(entry[1]["unit"]))
    beam, heading = max(beams, key=lambda entry: ("beam" in names[entry[0]], not entry[1]["low"]))
    return _Columns(time, beam, _SECONDS_PER.get(unit["unit"], 1.0), bool(heading["low"]))


def _by_content(cells: list[str]) -> _Columns | None:
    """Without a known header: the first two cells, or the one number beside a high or low."""
    filled = [place for place, cell in enumerate(cells) if cell]
    numbers = [place for place in filled if number_in(cells[place]) is not None]
    beams = [place for place in filled if cells[place] in _BEAMS]
    pairs = [filled[:2]] if len(filled) > 1 else []
    pairs += [[*numbers, beams[0]]] if len(numbers) == 1 and beams else []
    return next((found for a, b in pairs if (found := _Columns(a, b)).read(cells)), None)


def _looks_like_a_row(cells: list[str], has_header: bool) -> bool:
    if is_remark(cells):
        return False
    return any(cell in _BEAMS for cell in cells) or (
        not has_header and bool(re.match(r"\W*\d", cells[0]))
    )


def _table(records: list[Record]) -> tuple[_Columns, list[Record]]:
    """The columns, and every record that should be a row. Titles and comments are left out."""
    for place in range(len(records)):
        cells = records[place][1]
        by_content = None if is_remark(cells) else _by_content(cells)
        if columns := by_content or _by_heading(cells):
            break
    else:
        return _Columns(0, 1), [r for r in records if _looks_like_a_row(r[1], has_header=False)]
    above = [r for r in records[:place] if _looks_like_a_row(r[1], has_header=not by_content)]
    header = None if by_content else cells

    def is_comment(row: list[str]) -> bool:
        is_note = min(columns.time, columns.beam) > 0 and len(row) > max(columns.time, columns.beam)
        return row == header or (is_remark(row) and not is_note)

    return columns, above + [record for record in records[place:] if not is_comment(record[1])]


def read_rows(path: Path) -> list[tuple[float, bool]]:
    """Seconds, and whether the beam is high. The separator is the one under which most rows read."""
    text = read_text(path)
    found = [_table(tables.records(text, separator)) for separator in tables.SEPARATORS]
    columns, records = max(found, key=lambda t: sum(t[0].read(c) is not None for _, c in t[1]))
    rows = []
    for number, cells in records:
        if (row := columns.read(cells)) is None:
            line = text.split("\n")[number - 1].strip()[:60]
            raise InputError(
                f"{path}, line {number}: expected seconds and high or low, not '{line}'"
            )
        rows.append(row)
    if not rows:
        raise InputError(f"{path} has no rows of seconds and high or low")
    times = [(number, cells[columns.time]) for number, cells in records]
    for (number, time), mark in itertools.product(times, ".,"):
        if (
            mark not in time
            and tables.THOUSANDS.fullmatch(time)
            and any(mark in t for _, t in times)
        ):
            raise InputError(
                f"{path}, line {number}: '{time}' is ambiguous: drop any thousands mark"
            )
    return rows
