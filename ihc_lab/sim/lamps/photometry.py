"""Intensity patterns in candela. Illuminance is intensity over distance squared."""

from collections.abc import Sequence
from functools import cached_property

import cv2
import numpy as np
from scipy.special import ndtr

from ihc_core.arrays import Bools, Floats
from ihc_core.canbus.receiver import LampSetting
from ihc_core.config.led_layout import USUAL_PEAK_CD, LedLayout
from ihc_lab.sim.scenario import LampAim

LOW_PEAK_CD, HIGH_PEAK_CD = USUAL_PEAK_CD["low"], USUAL_PEAK_CD["high"]
#: Scattered in every forward direction by one lamp, with all its low or high LEDs on.
LOW_STRAY_CD, HIGH_STRAY_CD = 190.0, 100.0
EDGE_SIGMA_DEG = 0.17
_AZIMUTHS, _ELEVATIONS = np.linspace(-32, 32, 641), np.linspace(-10, 10, 201)
_STERADIANS = np.radians(0.1) ** 2
_BEAMS = ("low", "high")
#: The right, left and lower edge of a separate low beam that has no photometry.
_SEPARATE_LOW_BEAM_DEG = (-20, 20, -6)
#: OpenCV looks up no more at once.
_MOST_POINTS = 32_000


def _bell(angle_deg: Floats, width_deg: float) -> Floats:
    return np.asarray(np.exp(-((angle_deg / width_deg) ** 2)))


_STRAY_SHAPE = np.outer(_bell(_ELEVATIONS, 15), _bell(_AZIMUTHS, 30)).astype(np.float32)


def _low_across(azimuth_deg: Floats) -> Floats:
    return 0.7 * _bell(azimuth_deg, 7) + 0.3 * _bell(azimuth_deg, 15)


def _low_down(elevation_deg: Floats) -> Floats:
    return 0.85 * _bell(elevation_deg + 1.2, 1.6) + 0.15 * _bell(elevation_deg + 3, 4)


def _high_across(azimuth_deg: Floats) -> Floats:
    return 0.8 * _bell(azimuth_deg, 5.5) + 0.2 * _bell(azimuth_deg, 14)


def other_high_beam(azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
    return HIGH_PEAK_CD * _high_across(azimuth_deg) * _bell(elevation_deg, 3.2)


def _within(angle_deg: Floats, edges_deg: Floats) -> Floats:
    """[LED, angle]: a soft-edged window."""
    low, high = ndtr((angle_deg - edges_deg.T[:, :, None]) / EDGE_SIGMA_DEG)
    return np.asarray(low - high)


def other_low_beam(azimuth_deg: Floats, elevation_deg: Floats, stray_cd: float) -> Floats:
    """One lamp of another vehicle. Its light fades out just past sideways."""
    under_cutoff = 1 / (1 + np.exp(np.minimum((elevation_deg + 0.57) / 0.2, 30)))
    beam = LOW_PEAK_CD * _low_across(azimuth_deg) * _low_down(elevation_deg) * under_cutoff
    stray = stray_cd * (_bell(azimuth_deg, 30) * (0.25 + 0.75 * _bell(elevation_deg, 4)))
    return np.asarray(beam + stray + 0.03 * stray_cd * (np.abs(azimuth_deg) < 100))


def _usual(beam: str, azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
    if beam == "low":
        return LOW_PEAK_CD * _low_across(azimuth_deg) * _low_down(elevation_deg)
    return other_high_beam(azimuth_deg, elevation_deg)


def _emitting_cells(layout: LedLayout) -> tuple[Floats, Bools]:
    """The layout's cells in degrees, and which are low beam. A separate low beam is one more cell."""
    cells, is_low = np.degrees(layout.cells_rad), layout.is_low
    if layout.has_separate_low_beam:
        separate = [[[*_SEPARATE_LOW_BEAM_DEG, np.degrees(layout.low_cutoff_rad)]]] * 2
        cells, is_low = np.hstack([cells, separate]), np.hstack([is_low, [[True], [True]]])
    if "low" in layout.photometry_files:  # It has its own cut-off and its own stray light.
        for edge, way in enumerate((-1, 1, -1, 1)):
            outermost = np.where(is_low, way * cells[..., edge], -np.inf).max(axis=1, keepdims=True)
            cells[is_low & (way * cells[..., edge] >= outermost), edge] = way * 180
    return cells, is_low


class Headlamps:
    """Our two lamps. Directions and points are in the car's frame."""

    def __init__(self, layout: LedLayout, aim: LampAim | None = None) -> None:
        self.layout, aim = layout, aim or LampAim()
        self._errors_deg = (
            (aim.left_yaw_deg, aim.left_pitch_deg),
            (aim.right_yaw_deg, aim.right_pitch_deg),
        )
        self._cells, self._is_low = _emitting_cells(layout)
        self._measured = {beam: layout.measured(beam) for beam in _BEAMS}
        #: The low and the high beam in candela, as [elevation, azimuth].
        self._patterns = [
            self._pattern(beam, _AZIMUTHS, _ELEVATIONS[:, None]).astype(np.float32)
            for beam in _BEAMS
        ]
        self._grid = [self._windows(lamp, _AZIMUTHS, _ELEVATIONS) for lamp in (0, 1)]
        low, high = (
            np.array([a @ p.T * d for a, d in self._grid]) * _STERADIANS for p in self._patterns
        )
        low, high = low * self._is_low[..., None], high * ~self._is_low[..., None]
        above = np.degrees(layout.low_cutoff_rad) < _ELEVATIONS
        #: [lamp, LED, elevation]: a high-beam LED's lumens above the cut-off, and a low one's below.
        self._flux, self._low_flux = high * above, low * ~above
        low_stray_cd = 0 if self._measured["low"] else LOW_STRAY_CD
        self._stray = low_stray_cd * low.sum(2) / np.maximum(low.sum((1, 2))[:, None], 1e-9)
        self._stray += HIGH_STRAY_CD * high.sum(2) / np.maximum(high.sum((1, 2))[:, None], 1e-9)
        self._drawn: tuple[object, list[Floats]] = (None, [])

    def _pattern(self, beam: str, azimuth: Floats, elevation: Floats) -> Floats:
        measured = self._measured[beam]
        return (
            measured.towards(azimuth, elevation) if measured else _usual(beam, azimuth, elevation)
        )

    def _windows(self, lamp: int, azimuth: Floats, elevation: Floats) -> tuple[Floats, Floats]:
        cells = self._cells[lamp]
        return _within(azimuth, cells[:, :2]), _within(elevation, cells[:, 2:])

    def _pixel_windows(self, azimuth: Floats, elevation: Floats) -> list[Floats]:
        grid = self.layout.pixels
        assert grid is not None
        spans = (azimuth, grid.azimuth_rad), (elevation, grid.elevation_rad)
        return [
            -np.diff(ndtr((angle - np.degrees(edges)[:, None]) / EDGE_SIGMA_DEG), axis=0)
            for angle, edges in spans
        ]

    @cached_property
    def _pixel_grid(self) -> list[Floats]:
        return [window.astype(np.float32) for window in self._pixel_windows(_AZIMUTHS, _ELEVATIONS)]

    def _duty(self, setting: LampSetting) -> Floats:
        """A separate low beam is always on."""
        return (
            np.hstack([setting.duty, [[1], [1]]])
            if self.layout.has_separate_low_beam
            else setting.duty
        )

    def _shutter(self, elevation_deg: Floats, cutoff_rad: float | None) -> Floats:
        if cutoff_rad is None:
            return np.ones_like(elevation_deg)
        return np.asarray(ndtr((np.degrees(cutoff_rad) - elevation_deg) / EDGE_SIGMA_DEG))

    def _aim(self, lamp: int, points: Floats) -> tuple[Floats, Floats, Floats]:
        x, y, z = (
            points[..., axis] - at for axis, at in enumerate(self.layout.position_m[lamp].tolist())
        )
        flat = x * x + y * y
        yaw_deg, pitch_deg = self._errors_deg[lamp]
        return (
            np.degrees(np.arctan2(y, x)) - yaw_deg,
            np.degrees(np.arctan2(z, np.sqrt(flat))) + pitch_deg,
            flat + z * z + 1e-6,
        )

    def _candela(self, lamp: int, azimuth: Floats, elevation: Floats) -> Floats:
        """[LED, point] at full duty, without stray light."""
        across, down = self._windows(lamp, azimuth, elevation)
        low, high = (self._pattern(beam, azimuth, elevation) for beam in _BEAMS)
        return np.asarray(across * down * np.where(self._is_low[lamp][:, None], low, high))

    def _stray_cd(self, lamp: int, azimuth: Floats, elevation: Floats) -> Floats:
        return np.asarray(self._stray[lamp][:, None] * _bell(azimuth, 30) * _bell(elevation, 15))

    def _high_cd(
        self, setting: LampSetting, lamp: int, candela: Floats, azimuth: Floats, elevation: Floats
    ) -> Floats:
        if setting.pixels is None:
            return np.asarray((self._duty(setting)[lamp] * ~self._is_low[lamp]) @ candela)
        across, down = self._pixel_windows(azimuth, elevation)
        share = (down * (setting.pixels[lamp] @ across)).sum(axis=0)
        return np.asarray(share * self._pattern("high", azimuth, elevation))

    def lux_per_led(self, points: Floats) -> tuple[Floats, Floats]:
        """[lamp, LED, point] at full duty on a surface that faces the lamp, and a separate low beam's."""
        result = []
        for lamp in (0, 1):
            *angles, squared_m = self._aim(lamp, points)
            result.append(
                (self._candela(lamp, *angles) + self._stray_cd(lamp, *angles)) / squared_m
            )
        leds = self.layout.is_low.shape[1]
        return np.array(result)[:, :leds], np.array(result)[:, leds:].sum(axis=(0, 1))

    def lux_of_each(self, settings: Sequence[LampSetting], points: Floats) -> Floats:
        """[setting, point]"""
        total = np.zeros((len(settings), len(points)))
        for lamp in (0, 1):
            azimuth, elevation, squared_m = self._aim(lamp, points)
            candela, stray = (
                self._candela(lamp, azimuth, elevation),
                self._stray_cd(lamp, azimuth, elevation),
            )
            for lux, setting in zip(total, settings, strict=True):
                duty = self._duty(setting)[lamp]
                aimed = (duty * self._is_low[lamp]) @ candela + self._high_cd(
                    setting, lamp, candela, azimuth, elevation
                )
                lux += (
                    aimed * self._shutter(elevation, setting.cutoff_rad) + duty @ stray
                ) / squared_m
        return total

    def lux(self, setting: LampSetting, points: Floats) -> Floats:
        return np.asarray(self.lux_of_each([setting], points)[0])

    def candela_of(
        self, setting: LampSetting, lamp: int, azimuth: Floats, elevation: Floats
    ) -> Floats:
        """One lamp's, towards these angles in degrees, with its stray light."""
        each = self._candela(lamp, azimuth, elevation) + self._stray_cd(lamp, azimuth, elevation)
        return np.asarray(self._duty(setting)[lamp] @ each)

    def high_flux_lm(self, setting: LampSetting) -> float:
        per_led = self._flux @ self._shutter(_ELEVATIONS, setting.cutoff_rad)
        return float((per_led * self._duty(setting)).sum())

    def low_flux_lm(self, setting: LampSetting) -> float:
        per_led = self._low_flux @ self._shutter(_ELEVATIONS, setting.cutoff_rad)
        return float((per_led * self._duty(setting)).sum())

    def high_beam_cd(self, setting: LampSetting, points: Floats) -> tuple[Floats, Floats]:
        """Per point, without stray light: what the high-beam LEDs aim at it, and would at full duty."""
        now, full = np.zeros((2, len(points)))
        for lamp in (0, 1):
            azimuth, elevation, _ = self._aim(lamp, points)
            candela = self._candela(lamp, azimuth, elevation)
            now += self._high_cd(setting, lamp, candela, azimuth, elevation) * self._shutter(
                elevation, setting.cutoff_rad
            )
            full += ~self._is_low[lamp] @ candela
        return now, full

    def _table(self, setting: LampSetting, lamp: int) -> Floats:
        """One lamp's candela as [elevation, azimuth]."""
        (across, down), duty, is_low = (
            self._grid[lamp],
            self._duty(setting)[lamp],
            self._is_low[lamp],
        )
        low, high = (
            (down[part] * duty[part, None]).T.astype(np.float32) @ across[part].astype(np.float32)
            for part in (is_low, ~is_low)
        )
        if setting.pixels is not None:
            high = self._pixel_grid[1].T @ (setting.pixels[lamp] @ self._pixel_grid[0])
        table = low * self._patterns[0] + high * self._patterns[1]
        table *= self._shutter(_ELEVATIONS, setting.cutoff_rad).astype(np.float32)[:, None]
        return np.asarray(table + _STRAY_SHAPE * np.float32(duty @ self._stray[lamp]))

    def quick_lux(self, setting: LampSetting, points: Floats) -> Floats:
        """The same as `lux` from a 0.1° table, for the many points of a picture."""
        key = (setting.duty.tobytes(), setting.cutoff_rad, setting.pixels is None)
        if key != self._drawn[0]:
            self._drawn = key, [self._table(setting, lamp) for lamp in (0, 1)]
        flat = np.asarray(points, np.float32).reshape(1, -1, 3)
        if flat.shape[1] > _MOST_POINTS:
            halves = [self.quick_lux(setting, half) for half in np.array_split(flat[0], 2)]
            return np.concatenate(halves).reshape(points.shape[:-1])
        total = np.zeros(flat.shape[:2], np.float32)
        for lamp, table in enumerate(self._drawn[1] if flat.size else []):
            azimuth, elevation, squared_m = self._aim(lamp, flat)
            column, row = (azimuth + 32) * 10, (elevation + 10) * 10
            looked_up = cv2.remap(table, column, row, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
            total += looked_up / squared_m * (np.abs(azimuth) < 80)
        return total.reshape(points.shape[:-1])
