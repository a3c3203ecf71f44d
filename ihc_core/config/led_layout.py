"""Where each LED of the two headlamps shines."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.config.candela import Candela, read_candela
from ihc_core.config.package_files import shipped_or_own
from ihc_core.config.schema import NUMBER, TRUTH, each, keys, read_declared, text, within
from ihc_core.errors import InputError, one_line

MAX_LEDS = 192
SIDES = ("left", "right")
#: Every low beam lights some of the road between these distances, and this near to straight ahead.
_ROAD_M, _AHEAD_DEG = (10, 100), 5
#: No vehicle carries its lamps higher, further from its middle, or further ahead of its camera.
_HIGHEST_M, _WIDEST_M, _FURTHEST_M = 4, 2, 10
_MAX_PIXELS = 320, 80
#: A pixel lamp is planned, recorded and drawn as this many columns and rows of cells.
_CELLS_FOR_PIXELS = 64, 3
#: The cut-off of a low beam that is not among the rows: 1% down, as the lamp rules have it.
_USUAL_CUTOFF_RAD = float(np.radians(-0.57))
#: One lamp's peak intensity, where the layout names no photometry.
USUAL_PEAK_CD = {"low": 10_000.0, "high": 43_000.0}
#: Peaks beyond these are no headlamp's: they are several times outside what any lamp rule allows.
_POSSIBLE_PEAK_CD = {"low": (1_000, 150_000), "high": (5_000, 500_000)}
#: A high beam is brightest about the horizon, and a low beam under it.
_BRIGHTEST_DEG = {"low": np.linspace(-6, 0, 25), "high": np.linspace(-3, 3, 25)}


@dataclass(frozen=True, eq=False)
class PixelGrid:
    """The pixels' edges, from right to left and from bottom to top. Both lamps have the same."""

    azimuth_rad: Floats
    elevation_rad: Floats


@dataclass(frozen=True, eq=False)
class LedLayout:
    #: [lamp, LED, (azimuth min, azimuth max, elevation min, elevation max)], left lamp first.
    cells_rad: Floats
    #: [lamp, LED]
    is_low: Bools
    #: [lamp, xyz], from the ground below the camera on the centre line.
    position_m: Floats
    pixels: PixelGrid | None = None
    #: The lamp map that drives these lamps, unless `headlamp.lamp_map` names another.
    lamp_map: str = ""
    #: The files that hold the measured `low` and `high` beam.
    photometry_files: dict[str, Path] = field(default_factory=dict)

    def measured(self, beam: str) -> Candela | None:
        """It is read only now, since few processes need it."""
        if (file := self.photometry_files.get(beam)) is None:
            return None
        table = read_candela(file)
        if problem := _no_headlamp_has(table, beam):
            raise InputError(f"photometry {file}: {problem}")
        return table

    @cached_property
    def peak_cd(self) -> dict[str, float]:
        """Of one lamp's `low` and `high` beam."""
        found = {
            beam: table.values.max() for beam in USUAL_PEAK_CD if (table := self.measured(beam))
        }
        return USUAL_PEAK_CD | found

    @cached_property
    def has_separate_low_beam(self) -> bool:
        """Such a low beam is always on, and can be neither dimmed nor shaped."""
        return not self.is_low.any()

    @cached_property
    def low_cutoff_rad(self) -> float:
        if self.has_separate_low_beam:
            return _USUAL_CUTOFF_RAD
        return float(self.cells_rad[..., 3][self.is_low].max())

    @cached_property
    def top_rad(self) -> float:
        return float(self.cells_rad[..., 3].max())

    def under_cutoff(self, cutoff_rad: float) -> Floats:
        """Each LED's duty under a cut-off: the share of its height that lies below."""
        bottom, top = self.cells_rad[..., 2], self.cells_rad[..., 3]
        return np.asarray(np.clip((cutoff_rad - bottom) / (top - bottom), 0, 1))

    def rows(self, lamp: int) -> list[Ints]:
        """The numbers of each row's LEDs."""
        cells = self.cells_rad[lamp]
        is_new = ~np.isclose(cells[1:, 0], cells[:-1, 1]) | (cells[1:, 2:] != cells[:-1, 2:]).any(
            axis=1
        )
        return np.split(np.arange(len(cells)), np.flatnonzero(is_new) + 1)

    def mirrored(self, lamp: int) -> Ints:
        """The numbers of its LEDs, with each row in the opposite order."""
        return np.concatenate([row[::-1] for row in self.rows(lamp)])

    @cached_property
    def is_lowest_high(self) -> Bools:
        """[lamp, LED]: the row just above the low beam, which lights the far road."""
        bottom = np.where(self.is_low, np.inf, self.cells_rad[..., 2])
        return np.asarray(~self.is_low & (bottom <= bottom.min(axis=1, keepdims=True) + 1e-6))

    @classmethod
    def from_degrees(cls, cells: dict[str, Any], has_separate_low_beam: bool) -> "LedLayout":
        """From a run's summary, which does not say where on the car the lamps are."""
        cells_rad = np.radians([cells[side] for side in SIDES])
        is_low = (cells_rad[..., 3] <= 0) | (cells_rad[..., 2] <= cells_rad[:, :1, 2])
        return cls(cells_rad, is_low & (not has_separate_low_beam), np.array([[0, 0, 0.7]] * 2))

    def in_degrees(self) -> dict[str, list[list[float]]]:
        return dict(zip(SIDES, np.degrees(self.cells_rad).round(3).tolist(), strict=True))


def _no_headlamp_has(table: Candela, beam: str) -> str:
    """What is impossible about it, if anything."""
    peak_cd, (least_cd, most_cd) = table.values.max(), _POSSIBLE_PEAK_CD[beam]
    if not least_cd <= peak_cd <= most_cd:
        return (
            f"its peak is {peak_cd:g} cd, and a {beam} beam has {least_cd} to {most_cd}: give "
            "candela, not lux or kcd, and no mark between the thousands"
        )
    ahead_cd = table.towards(*np.meshgrid(np.linspace(-10, 10, 41), _BRIGHTEST_DEG[beam])).max()
    is_too_high = beam == "low" and (table.values[:, table.elevation_deg >= 1] > peak_cd / 2).any()
    if is_too_high or ahead_cd < peak_cd / 3:
        return (
            f"its light goes {'over the horizon' if is_too_high else 'past the road ahead'}, as no "
            f"{beam} beam's does: angles are in degrees from straight ahead, and elevation is positive up"
        )
    return ""


_SPAN = each(NUMBER, count=[2])
_ROW = keys(
    {"elevation_deg": _SPAN},
    {
        "leds": within(1, MAX_LEDS, whole=True),
        "azimuth_deg": _SPAN,
        "taper": NUMBER,
        "edges_deg": each(NUMBER),
        "low_beam": TRUTH,
    },
    "a row",
)
_PIXELS = keys(
    {
        "columns": within(1, _MAX_PIXELS[0], whole=True),
        "rows": within(1, _MAX_PIXELS[1], whole=True),
        **dict.fromkeys(("azimuth_deg", "elevation_deg"), _SPAN),
    }
)
_LAYOUT = keys(
    {
        "forward_m": within(-_FURTHEST_M, _FURTHEST_M, ", in metres"),
        "side_m": within(0, _WIDEST_M, ", in metres"),
        "height_m": within(0, _HIGHEST_M, ", in metres", above=True),
    },
    {
        **dict.fromkeys(("rows", "right_rows"), each(_ROW)),
        "pixels": _PIXELS,
        "photometry": keys({}, dict.fromkeys(USUAL_PEAK_CD, text)),
        "lamp_map": text,
    },
)


def _row(row: dict[str, Any]) -> list[list[float]]:
    if "edges_deg" in row:
        edges = np.array(row["edges_deg"])
        if len(edges) < 2:
            raise InputError("edges_deg must list one angle more than the row has LEDs")
    else:
        right, left = row["azimuth_deg"]
        widths = 1 + (row.get("taper", 1) - 1) * np.linspace(-1, 1, row["leds"]) ** 2
        edges = right + (left - right) * np.append(0, np.cumsum(widths)) / widths.sum()
    (bottom, top), is_low = row["elevation_deg"], row.get("low_beam", False)
    if not ((np.diff(edges) > 0).all() and -90 < bottom < top < 90 and np.abs(edges).max() <= 90):
        raise InputError("angles must rise from right to left and from bottom to top, within ±90°")
    return [[edges[i], edges[i + 1], bottom, top, is_low] for i in range(len(edges) - 1)]


def _check_beams(cells_deg: Floats, is_low: Bools, height_m: float) -> None:
    """Refuses one lamp's LEDs if no headlamp could have them."""
    if not is_low.any():
        if cells_deg[:, 3].min() <= 0:
            raise InputError("a row lies wholly under the horizon: give it 'low_beam: true'")
        return
    if is_low.all():
        raise InputError("every row has 'low_beam: true', so there is no high beam to control")
    middle = cells_deg[:, 2:].mean(axis=1)
    if middle[is_low].max() >= middle[~is_low].min():
        raise InputError(
            "a row with 'low_beam: true' is not below every high-beam row: elevation is positive up"
        )
    right, left, bottom, top = cells_deg[is_low].T
    if top.max() > 0:
        raise InputError(
            f"the low beam reaches {top.max():g}° over the horizon, and would dazzle: "
            "elevation is positive up, and a usual cut-off is -0.57"
        )
    near, far = -np.degrees(np.arctan2(height_m, _ROAD_M))
    is_on_road = (right < _AHEAD_DEG) & (left > -_AHEAD_DEG) & (bottom < far) & (top > near)
    if not is_on_road.any():
        raise InputError(
            f"the low beam misses the road from {_ROAD_M[0]} to {_ROAD_M[1]} m ahead: "
            "check height_m, and its row's azimuth_deg and elevation_deg"
        )


def _pixel_lamp(entry: dict[str, Any]) -> tuple[PixelGrid, list[dict[str, Any]]]:
    """The grid, and the rows of cells that stand for it."""
    counts, across, up = (
        (entry["columns"], entry["rows"]),
        entry["azimuth_deg"],
        entry["elevation_deg"],
    )
    columns, bands = np.minimum(counts, _CELLS_FOR_PIXELS).astype(int).tolist()
    edges = np.linspace(up[0], up[1], bands + 1).tolist()
    rows = [
        {"leds": columns, "azimuth_deg": across, "elevation_deg": edges[n : n + 2]}
        for n in range(bands)
    ]
    spans = zip(np.radians([across, up]), counts, strict=True)
    return PixelGrid(*(np.linspace(low, high, int(n) + 1) for (low, high), n in spans)), rows


def _beside(layout: Path, name: object, what: str) -> Path:
    file = layout.parent / Path(str(name).strip()).expanduser()
    if not file.is_file():
        raise InputError(f"{what} {file}: no such file")
    return file


def read_layout(name: str) -> LedLayout:
    path = shipped_or_own(name, "config/layouts", ".yaml", "layout")
    content = read_declared(path, _LAYOUT, "layout")
    try:
        pixels = None
        if "pixels" in content:
            if content.keys() & {"rows", "right_rows"}:
                raise InputError("give either 'pixels' or 'rows'")
            pixels, content["rows"] = _pixel_lamp(content["pixels"])
        measured = content.get("photometry", {})
        files = {beam: _beside(path, file, "photometry") for beam, file in measured.items()}
        lamp_map = content.get("lamp_map", "")
        lamp_map = str(_beside(path, lamp_map, "lamp map")) if "." in lamp_map else lamp_map
        rows = content["rows"], content.get("right_rows", content["rows"])
        lamps = [[led for row in lamp for led in _row(row)] for lamp in rows]
        if not 0 < len(lamps[0]) == len(lamps[1]) <= MAX_LEDS:
            raise InputError(f"both lamps must have the same number of LEDs, at most {MAX_LEDS}")
        table = np.array(lamps)
        if table[0, :, 4].any() != table[1, :, 4].any():
            raise InputError("only one of the lamps has a row with 'low_beam: true'")
        forward, side, height = content["forward_m"], content["side_m"], content["height_m"]
        for lamp in table:
            _check_beams(lamp[:, :4], lamp[:, 4] > 0, height)
    except KeyError as error:
        raise InputError(f"layout {path} lacks the key '{error.args[0]}'") from error
    except (InputError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"layout {path}: {one_line(error)}") from error
    position_m = np.array([[forward, side, height], [forward, -side, height]])
    return LedLayout(
        np.radians(table[..., :4]), table[..., 4] > 0, position_m, pixels, lamp_map, files
    )
