"""Intensity patterns in candela. Illuminance is intensity over distance squared."""

import cv2
import numpy as np
from scipy.special import ndtr

from ihc_core.arrays import Floats
from ihc_core.canbus.receiver import LampSetting
from ihc_core.config.led_layout import LedLayout
from ihc_lab.sim.scenario import LampAim

LOW_PEAK_CD, HIGH_PEAK_CD = 10_000.0, 43_000.0
#: Scattered in every forward direction by one lamp, with all its low or high LEDs on.
LOW_STRAY_CD, HIGH_STRAY_CD = 190.0, 100.0
EDGE_SIGMA_DEG = 0.17
_AZIMUTHS, _ELEVATIONS = np.linspace(-32, 32, 641), np.linspace(-10, 10, 201)
#: OpenCV looks up no more at once.
_MOST_POINTS = 32_000


def _bell(angle_deg: Floats, width_deg: float) -> Floats:
    return np.asarray(np.exp(-((angle_deg / width_deg) ** 2)))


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


class Headlamps:
    """Our two lamps. Directions and points are in the car's frame."""

    def __init__(self, layout: LedLayout, aim: LampAim | None = None) -> None:
        self.layout, aim = layout, aim or LampAim()
        self._errors_deg = (
            (aim.left_yaw_deg, aim.left_pitch_deg),
            (aim.right_yaw_deg, aim.right_pitch_deg),
        )
        self._cells = np.degrees(layout.cells_rad)
        self._grid = [self._profiles(lamp, _AZIMUTHS, _ELEVATIONS) for lamp in (0, 1)]
        steradians = np.radians(0.1) ** 2
        above = np.degrees(layout.low_cutoff_rad) < _ELEVATIONS
        #: [lamp, LED, elevation]: lumens that a high-beam LED sends above the low beam's cut-off.
        self._flux = np.array([a.sum(1)[:, None] * d * above * steradians for a, d in self._grid])
        self._flux *= ~layout.is_low[..., None]
        #: Likewise what a low-beam LED sends below it.
        self._low_flux = np.array(
            [a.sum(1)[:, None] * d * ~above * steradians for a, d in self._grid]
        )
        self._low_flux *= layout.is_low[..., None]
        share = np.array([across.sum(1) * down.sum(1) for across, down in self._grid])
        low, high = share * layout.is_low, share * ~layout.is_low
        self._stray = LOW_STRAY_CD * low / low.sum(1, keepdims=True)
        self._stray += HIGH_STRAY_CD * high / np.maximum(high.sum(1, keepdims=True), 1e-9)
        self._drawn: tuple[object, list[Floats]] = (None, [])

    def _profiles(self, lamp: int, azimuth: Floats, elevation: Floats) -> tuple[Floats, Floats]:
        is_low = self.layout.is_low[lamp][:, None]
        high_across = HIGH_PEAK_CD * _high_across(azimuth)
        across = np.where(is_low, LOW_PEAK_CD * _low_across(azimuth), high_across)
        down = np.where(is_low, _low_down(elevation), _bell(elevation, 3.2))
        cells = self._cells[lamp]
        return across * _within(azimuth, cells[:, :2]), down * _within(elevation, cells[:, 2:])

    @staticmethod
    def _shutter(elevation_deg: Floats, cutoff_rad: float | None) -> Floats:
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

    def lux_per_led(self, points: Floats, cutoff_rad: float | None = None) -> Floats:
        """[lamp, LED, point] at full duty, on a surface that faces the lamp."""
        result = []
        for lamp in (0, 1):
            azimuth, elevation, squared_m = self._aim(lamp, points)
            across, down = self._profiles(lamp, azimuth, elevation)
            stray = self._stray[lamp][:, None] * _bell(azimuth, 30) * _bell(elevation, 15)
            result.append(
                (across * down * self._shutter(elevation, cutoff_rad) + stray) / squared_m
            )
        return np.array(result)

    def lux(self, setting: LampSetting, points: Floats) -> Floats:
        per_led = self.lux_per_led(points, setting.cutoff_rad)
        return np.asarray(np.einsum("al,alp->p", setting.duty, per_led))

    def high_flux_lm(self, setting: LampSetting) -> float:
        per_led = self._flux @ self._shutter(_ELEVATIONS, setting.cutoff_rad)
        return float((per_led * setting.duty).sum())

    def low_flux_lm(self, setting: LampSetting) -> float:
        per_led = self._low_flux @ self._shutter(_ELEVATIONS, setting.cutoff_rad)
        return float((per_led * setting.duty).sum())

    def high_beam_cd(self, setting: LampSetting, points: Floats) -> tuple[Floats, Floats]:
        """Per point, without stray light: what the high-beam LEDs aim at it, and would at full duty."""
        now, full = np.zeros((2, len(points)))
        for lamp in (0, 1):
            azimuth, elevation, _ = self._aim(lamp, points)
            across, down = self._profiles(lamp, azimuth, elevation)
            candela = across * down * ~self.layout.is_low[lamp][:, None]
            now += setting.duty[lamp] @ candela * self._shutter(elevation, setting.cutoff_rad)
            full += candela.sum(axis=0)
        return now, full

    def quick_lux(self, setting: LampSetting, points: Floats) -> Floats:
        """The same as `lux` from a 0.1° table, for the many points of a picture."""
        key = (setting.duty.tobytes(), setting.cutoff_rad)
        if key != self._drawn[0]:
            shutter = self._shutter(_ELEVATIONS, setting.cutoff_rad)
            stray = np.outer(_bell(_ELEVATIONS, 15), _bell(_AZIMUTHS, 30)).astype(np.float32)
            tables = [
                (down * shutter * duty[:, None]).T.astype(np.float32) @ across.astype(np.float32)
                + stray * np.float32(duty @ scattered)
                for (across, down), duty, scattered in zip(
                    self._grid, setting.duty, self._stray, strict=True
                )
            ]
            self._drawn = key, tables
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
