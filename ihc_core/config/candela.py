"""One lamp's measured intensity, from an IES file or a table of candela."""

import itertools
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.tables import MOST_BYTES, THOUSANDS, number_in, rows_of_numbers
from ihc_core.config.text_files import read_text
from ihc_core.errors import InputError

_TABLE = "The first row holds azimuths, the first column elevations, and all other cells candela"
#: How many numbers come before the angles, and the codes of two kinds of angle.
_IES_HEAD, _TYPE_B, _TYPE_A = 13, 2, 3


@dataclass(frozen=True, eq=False)
class Candela:
    #: Both rise. Azimuth is positive to the left, and elevation up.
    azimuth_deg: Floats
    elevation_deg: Floats
    #: [azimuth, elevation]
    values: Floats

    def towards(self, azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
        """Interpolated, and zero beyond what was measured."""
        from scipy.interpolate import interpn

        points = np.stack(np.broadcast_arrays(azimuth_deg, elevation_deg), axis=-1)
        axes = self.azimuth_deg, self.elevation_deg
        return np.asarray(interpn(axes, self.values, points, bounds_error=False, fill_value=0.0))


def _from_ies(path: Path) -> Candela:
    """Every edition of LM-63 has the same numbers after its TILT line."""
    found = re.search(r"(?im)^\s*TILT\s*=\s*(\S+)", text := read_text(path, MOST_BYTES))
    if not found or found[1].upper() != "NONE":
        raise InputError("it is no usable IES file: it needs the line TILT=NONE")
    cells = re.split(r"[\s,]+", re.sub(r"(?i)\bEND\s*$", "", text[found.end() :]).strip(", \n\t"))
    numbers = np.array([_number(cell, "after TILT") for cell in cells])
    if len(numbers) < _IES_HEAD:
        raise InputError("it is no usable IES file: it ends within its header")
    (multiplier, ups, acrosses, kind), ballast = numbers[2:6], numbers[10]
    # Before 1995 the next number was a second factor. Since then it is 1, or a kind of file.
    ballast *= 1 if re.search(r"(?i)LM-63-(1995|20)", text[:100]) else numbers[11]
    if min(ups, acrosses) < 1 or len(numbers) != _IES_HEAD + ups + acrosses + ups * acrosses:
        raise InputError(
            f"it is no usable IES file: its header announces {ups:g} by {acrosses:g} angles, "
            f"which its {len(numbers)} numbers do not fit"
        )
    if kind not in (_TYPE_A, _TYPE_B):
        raise InputError("its photometry is of type C, and a headlamp's is of type A or B")
    up, right, values = np.split(numbers[_IES_HEAD:], [int(ups), int(ups + acrosses)])
    values = values.reshape(len(right), -1) * multiplier * ballast
    if right[0] == 0:  # A file that starts on the axis is symmetric about it.
        right, values = np.append(-right[:0:-1], right), np.vstack([values[:0:-1], values])
    table = _sorted(-right, up, values)
    return replace(table, values=_from_type_b(table)) if kind == _TYPE_B else table


def _from_type_b(table: Candela) -> Floats:
    """Type B tilts first and then turns, while azimuth and elevation turn first."""
    azimuth, elevation = np.meshgrid(
        *map(np.radians, (table.azimuth_deg, table.elevation_deg)), indexing="ij"
    )
    across = np.arcsin(np.cos(elevation) * np.sin(azimuth))
    up = np.arctan2(np.sin(elevation), np.cos(elevation) * np.cos(azimuth))
    angles = zip(np.degrees([across, up]), (table.azimuth_deg, table.elevation_deg), strict=True)
    return table.towards(*(each.clip(axis[0], axis[-1]) for each, axis in angles))


def _number(cell: str, place: str) -> float:
    if "," in cell and THOUSANDS.fullmatch(cell):
        raise InputError(f"{place}: the comma in '{cell}' may mark thousands: leave it out")
    if (value := number_in(cell)) is None:
        raise InputError(
            f"{place}: '{cell[:40]}' is no number" + f". {_TABLE}" * place.startswith("line")
        )
    return value


def _from_table(path: Path) -> Candela:
    rows = rows_of_numbers(path)
    # The corner between the angles holds any label, and what stands above their row is a title.
    rows = list(
        itertools.dropwhile(lambda row: sum(number_in(c) is not None for c in row[1][1:]) < 2, rows)
    )
    if not rows:
        raise InputError(f"it has no rows of numbers. {_TABLE}")
    rows[0][1][0] = "0"
    for line, _ in (row for row in rows if len(row[1]) != len(rows[0][1])):
        raise InputError(f"line {line} is not as long as the first row. {_TABLE}")
    table = np.array([[_number(cell, f"line {line}") for cell in cells] for line, cells in rows])
    return _sorted(table[0, 1:], table[1:, 0], table[1:, 1:].T)


@lru_cache(maxsize=4)
def _read(path: Path, _changed_ns: int) -> Candela:
    return (_from_ies if path.suffix.lower() == ".ies" else _from_table)(path)


def _sorted(azimuth: Floats, elevation: Floats, values: Floats) -> Candela:
    across, up = azimuth.argsort(), elevation.argsort()
    is_grid = min(len(across), len(up)) > 1 and values.shape == (len(across), len(up))
    if not (
        is_grid and (np.diff(azimuth[across]) > 0).all() and (np.diff(elevation[up]) > 0).all()
    ):
        raise InputError("it needs at least two different angles each way, none of them twice")
    if not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
        raise InputError("its candela must be numbers from 0 up, and not all 0")
    return Candela(azimuth[across], elevation[up], values[across][:, up])


def read_candela(path: Path) -> Candela:
    try:
        return _read(path, path.stat().st_mtime_ns)
    except InputError as error:
        raise InputError(f"photometry {path}: {error}") from error
