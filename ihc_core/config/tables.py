"""Tables as spreadsheets and people save them: any separator, a title, remarks, and decimal commas."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ihc_core.config.text_files import read_text
from ihc_core.errors import InputError

SEPARATORS = ";\t|, "
THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
MOST_BYTES = 64 * 2**20

#: The number of its first line, and its cells in lower case.
Record = tuple[int, list[str]]


def is_remark(cells: Sequence[str]) -> bool:
    """A spreadsheet's #N/A, #VALUE! or ##### is a bad cell, and no remark."""
    first = cells[0].lower()
    is_error = any(cells[1:]) and re.fullmatch(r"#(n/[ad]|nv|[\w/]+[!?]|#+)", first)
    return first[:1] == "#" and not is_error


def number_in(cell: str) -> float | None:
    """With both a point and a comma, the later one is the decimal mark."""
    if re.fullmatch(r"\d{1,3}([ '’\u202f]\d{3})+([.,]\d*)?", cell):
        cell = re.sub(r"[ '’\u202f]", "", cell)
    if re.fullmatch(r"\d{1,3}((,\d{3})+\.|(\.\d{3})+,)\d*", cell):
        cell = cell.replace(min(".,", key=cell.index), "")
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def records(text: str, separator: str) -> list[Record]:
    def split(source: str, first: int, strict: bool) -> Iterator[Record]:
        reader = csv.reader(
            io.StringIO(source), delimiter=separator, skipinitialspace=True, strict=strict
        )
        number = first
        for cells in reader:
            yield number, [cell.strip().lower() for cell in cells]
            number = first + reader.line_num

    text = re.sub(r"(?m)^ +", "", text.replace("\t", " ")) if separator == " " else text
    try:
        found = list(split(text, 1, strict=True))
    except csv.Error:  # A note with a stray quotation mark must not swallow the rows after it.
        lines = enumerate(text.split("\n"), 1)
        found = [r for number, line in lines for r in split(line[:10_000], number, strict=False)]
    return [record for record in found if any(record[1])]


def rows_of_numbers(path: Path) -> list[Record]:
    """A table of numbers with all that stands above it, without remarks and empty columns at the sides.

    The separator is the one under which most rows hold several numbers.
    """
    text = read_text(path, MOST_BYTES)

    def readable(separator: str) -> int:
        rows = (list(filter(None, cells)) for _, cells in records(text[:100_000], separator))
        return sum(
            sum(number_in(cell) is not None for cell in row) > max(1, len(row) / 2) for row in rows
        )

    if text.startswith("PK\x03"):
        raise InputError("it is a workbook: save it as CSV")
    rows = [
        (n, cells)
        for n, cells in records(text, max(SEPARATORS, key=readable))
        if not is_remark(cells)
    ]
    for _, cells in rows:
        while not cells[-1]:
            cells.pop()
    numbers = [(n, cell) for n, cells in rows for cell in cells if number_in(cell) is not None]
    if any(cell.rfind(",") > cell.rfind(".") for _, cell in numbers):
        for line, cell in numbers:
            if "." in cell and THOUSANDS.fullmatch(cell):
                raise InputError(
                    f"line {line}: the point in '{cell}' may mark thousands, since other numbers "
                    "have commas: leave it out"
                )
    return rows
