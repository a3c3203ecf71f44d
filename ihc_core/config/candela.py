"""One lamp's measured intensity, from an IES file or a table of candela."""

import contextlib
import csv
import io
import math
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.text_files import is_remark, read_text
from ihc_core.errors import InputError, one_line

_TABLE = "The first row holds azimuths, the first column elevations, and all other cells candela"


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


def _from_ies(path: Path) -> tuple[Floats, Floats, Floats]:
    try:
        from photompy import IESFile
    except ImportError as error:
        raise InputError(
            "reading IES needs photompy: install it, or give a candela table"
        ) from error
    try:
        measured = IESFile.read(io.BytesIO(read_text(path).encode()), strict=False).photometry
    except Exception as error:  # A damaged file fails in any of the parser's own ways.
        raise InputError(f"it is no usable IES file ({one_line(error)})") from error
    if measured.photometric_type.name == "C":
        raise InputError("its photometry is of type C, and a headlamp's is of type A or B")
    right, values = np.array(measured.phis), np.array(measured.values)
    if right[0] == 0:  # A file that starts on the axis is symmetric about it.
        right, values = np.append(-right[:0:-1], right), np.vstack([values[:0:-1], values])
    return -right, np.array(measured.thetas), values


def _number(cell: str, line: int) -> float:
    cell = cell.strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
        raise InputError(f"line {line}: the comma in '{cell}' may mark thousands: leave it out")
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(cell.replace(",", "."))):
            return value
    raise InputError(f"line {line}: '{cell}' is no number. {_TABLE}")


def _from_table(path: Path) -> tuple[Floats, Floats, Floats]:
    text = read_text(path)
    delimiter = next((mark for mark in ";\t" if mark in text), ",")
    rows: list[list[float]] = []
    for line, cells in enumerate(csv.reader(text.splitlines(), delimiter=delimiter), 1):
        while cells and not cells[-1].strip():
            cells.pop()
        if cells and not is_remark(cells):
            # The corner between the angles holds any label.
            rows.append([_number(cell, line) for cell in (cells if rows else ["0", *cells[1:]])])
            if len(rows[-1]) != len(rows[0]):
                raise InputError(f"line {line} is not as long as the first row. {_TABLE}")
    if not rows:
        raise InputError(f"it is empty. {_TABLE}")
    table = np.array(rows)
    return table[0, 1:], table[1:, 0], table[1:, 1:].T


@lru_cache(maxsize=4)
def _read(path: Path, _changed_ns: int) -> Candela:
    azimuth, elevation, values = (_from_ies if path.suffix.lower() == ".ies" else _from_table)(path)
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
