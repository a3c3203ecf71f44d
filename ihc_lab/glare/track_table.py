"""Readings from a real track: a table of time, distance, pitch and lux."""

import re
from pathlib import Path

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.tables import Record, number_in, rows_of_numbers
from ihc_core.errors import InputError
from ihc_lab.glare import rule

#: Each column's names, and its units with their factors. The first unit is the usual one.
_COLUMNS = {
    "time": ("time|timestamp|t|zeit", {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3}),
    "distance": ("distance|dist|range|abstand", {"m": 1, "metres": 1, "meters": 1, "ft": 0.3048}),
    "pitch": ("pitch", {"deg": 1, "degrees": 1, "rad": 180 / np.pi}),
    "low_beam_lux": (r"low ?beam( lux)?", {"lx": 1, "lux": 1, "fc": 10.764}),
    "lux": (r"(.* )?(lux|illuminance|photometer)", {"lx": 1, "lux": 1, "fc": 10.764}),
}
_OTHER_UNITS = {"min", "h", "us", "km", "cm", "mm", "yd", "mrad", "percent", "mlx", "klx", "cd"}
_HEADING = "a row of headings such as time_s, distance_m, pitch_deg, lux"
#: A reading may be missing now and then, and an end of the range by this distance.
_LONGEST_STEP_S, _REACH_M = 0.025, 0.5


def _role(heading: str) -> tuple[str, float] | None:
    words = " ".join(re.findall(r"[a-z]+|\d+", heading.replace("%", " percent")))
    for role, (names, units) in _COLUMNS.items():
        if found := re.fullmatch(rf"(?:{names})(?P<rest>( .*)?)", words):
            rest = found["rest"].split()
            for unit in _OTHER_UNITS.intersection(rest):
                raise InputError(f"'{heading}' is in {unit}: give it in {next(iter(units))}")
            return role, next((units[each] for each in rest if each in units), 1.0)
    return None


def _columns(rows: list[Record]) -> dict[str, Floats]:
    for place, (_, heading) in enumerate(rows):
        roles = {
            n: role
            for n, cell in enumerate(heading)
            if number_in(cell) is None and (role := _role(cell))
        }
        if len({name for name, _ in roles.values()}) > 1:
            rows = [row for row in rows[place + 1 :] if row[1] != heading]
            break
    else:
        raise InputError(f"it needs {_HEADING}")
    names = [name for name, _ in roles.values()]
    for name in (name for name in ("time", "distance", "pitch", "lux") if name not in names):
        raise InputError(f"it has no column for {name}: it needs {_HEADING}")
    for name in (name for name in ("time", "distance", "pitch") if names.count(name) > 1):
        raise InputError(f"it has {names.count(name)} columns for {name}: leave one")
    table = []
    for line, cells in rows:
        table.append([number_in(cells[n]) if n < len(cells) else None for n in roles])
        if None in table[-1] or len(cells) > len(heading):
            raise InputError(
                f"line {line} needs one number under each heading, and has '{' | '.join(cells)[:60]}'"
            )
    if len(table) < 2:
        raise InputError("it has no readings")
    values = np.array(table, float) * [factor for _, factor in roles.values()]
    return {name: values[:, [each == name for each in names]] for name in names}


def _check(readings: rule.Readings, farthest_m: float) -> None:
    steps_s, distance_m = np.diff(readings.t), readings.distance_m
    if (steps_s <= 0).any():
        raise InputError(
            f"its time does not rise after {readings.t[steps_s.argmin()]:g} s: give one run, with every digit"
        )
    if (rate := 1 / np.median(steps_s)) < 0.99 * rule.LEAST_RATE_HZ:
        raise InputError(
            f"it has {rate:.3g} readings a second, and the rule asks for 100: is its time in seconds?"
        )
    if distance_m.min() > rule.NEAREST_M + _REACH_M or distance_m.max() < farthest_m - _REACH_M:
        raise InputError(
            f"it covers {distance_m.min():.0f} to {distance_m.max():.0f} m, and this track is "
            f"measured from {rule.NEAREST_M:g} to {farthest_m:g} m"
        )
    is_gap = (
        (steps_s > _LONGEST_STEP_S)
        & (distance_m[:-1] > rule.NEAREST_M)
        & (distance_m[1:] < farthest_m)
    )
    if is_gap.any():
        raise InputError(f"readings are missing after {readings.t[is_gap.argmax()]:g} s")


def read_readings(path: Path, farthest_m: float) -> rule.Readings:
    """Each column of lux is one photometer."""
    try:
        columns = _columns(rows_of_numbers(path))
        t, distance_m, pitch_deg = (columns[name][:, 0] for name in ("time", "distance", "pitch"))
        readings = rule.Readings(
            t, distance_m, pitch_deg, columns["lux"], columns.get("low_beam_lux")
        )
        _check(readings, farthest_m)
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error
    return readings
