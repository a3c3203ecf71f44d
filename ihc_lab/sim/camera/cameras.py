"""The two kinds of simulated camera: the classic one, and one drawn from a family."""

import math
from typing import Protocol

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.recordings import calibration
from ihc_core.records import CameraModel
from ihc_lab.sim.camera.artefacts import Artefacts
from ihc_lab.sim.camera.families import CLASSIC, Look
from ihc_lab.sim.camera.flare import Flare
from ihc_lab.sim.camera.lens import Canvas, Lens
from ihc_lab.sim.camera.sensor import Sensor
from ihc_lab.sim.camera.tone import Tone
from ihc_lab.sim.scenario import Scenario

#: Asphalt in a low beam.
_ROAD_CD_M2 = 0.5
_ADAPTS_S = 0.6
_DUSK_TINT = np.array([2.2, 1.2, 0.6])


class SimulatedCamera(Protocol):
    #: What the controller is told, with the pitch at which it is mounted on purpose.
    told: CameraModel
    mounting_pitch_deg: float
    canvas: Canvas
    focal: float
    shutter_s: float
    #: The luminance that just saturates a pixel, in cd/m².
    saturation: float
    #: A light that adds less exposure than this to its brightest pixel is lost in the noise.
    faintest: float
    #: Grey levels up to this come out black.
    crushed: int
    #: The colour of our own beam, which reflectors return.
    tint: Floats

    def project(self, local: Floats, roll_rad: float) -> Floats:
        """Pixels of points in the camera's level, unrolled frame."""

    def grey(self, luminance: Floats) -> Pixels: ...

    def placed(self, layer: Pixels, roll_rad: float) -> Pixels:
        """A layer of the canvas as it lies in the picture, at any size."""

    def background(self, luminance: Floats, roll_rad: float) -> Pixels: ...

    def paint(
        self, image: Pixels, centre: Floats, size_px: Floats, flux: Floats, face: str
    ) -> None: ...

    def finish(self, image: Pixels, t: float) -> Pixels: ...


class ClassicCamera:
    """A pinhole with a square-root tone curve, a fixed exposure and one shape of bloom."""

    mounting_pitch_deg = shutter_s = 0.0
    faintest, crushed = 1e-3, 0

    def __init__(self, scenario: Scenario) -> None:
        spec, rng = scenario.camera, scenario.rng("camera")
        width, height = self._size = spec.width // 2 * 2, spec.height // 2 * 2
        ideal = calibration.assumed(width, height, spec.field_of_view_deg)
        self.focal, told = ideal.fx, ideal.fx * (1 + spec.focal_error)
        self.told = calibration.lens(width, height, (told, 0, ideal.cx, 0, told, ideal.cy), "", ())
        self.canvas = Canvas(width // 2, height // 2, self.focal / 2, height // 2 / 2)
        self._sensor = Sensor(width, height, spec.sensor, rng)
        self.saturation = self._sensor.saturation
        warmth = rng.uniform(-0.1, 0.3)
        self.tint = np.array([1 - warmth, 1, 1 + 0.6 * warmth]) ** 2

    def project(self, local: Floats, roll_rad: float) -> Floats:
        flat = -local[:, 1:] / np.maximum(local[:, :1], 1e-3) * self.focal
        cos, sin = math.cos(roll_rad), math.sin(roll_rad)
        return np.asarray(flat @ np.array([[cos, -sin], [sin, cos]]) + np.divide(self._size, 2))

    def grey(self, luminance: Floats) -> Pixels:
        scale = 255 / math.sqrt(self.saturation)
        return np.asarray(cv2.convertScaleAbs(cv2.sqrt(np.abs(luminance)), alpha=scale))

    def placed(self, layer: Pixels, roll_rad: float) -> Pixels:
        return self.canvas.rolled(layer, roll_rad)

    def background(self, luminance: Floats, roll_rad: float) -> Pixels:
        grey = self.placed(self.grey(luminance), roll_rad)
        if not self._sensor.is_mono:
            grey = cv2.merge([cv2.convertScaleAbs(grey, alpha=gain) for gain in np.sqrt(self.tint)])
        return np.asarray(cv2.resize(grey, self._size))

    def paint(
        self, image: Pixels, centre: Floats, size_px: Floats, flux: Floats, face: str
    ) -> None:
        self._sensor.optics.paint(image, centre, size_px, flux, face)

    def finish(self, image: Pixels, t: float) -> Pixels:
        self._sensor.add_noise(image)
        return image


class FamilyCamera:
    def __init__(self, scenario: Scenario, look: Look) -> None:
        spec, rng = scenario.camera, scenario.rng("camera")
        self._look, self._lens = look, Lens(spec, look.barrel)
        size = self._lens.width, self._lens.height
        self.told, self.canvas = self._lens.calibration(spec.focal_error), self._lens.canvas
        self.focal, self.shutter_s = self._lens.focal, look.shutter_s
        self.mounting_pitch_deg = math.degrees(self._lens.pitch_rad)
        self._tone = Tone(look.curve, look.gamma)
        self.crushed = max(round(-look.black), 0)
        self.faintest = float(self._tone.exposure(5 + self.crushed))
        self._flare = Flare(look, self._tone, size, rng)
        self._artefacts = Artefacts(look, size, spec.horizon, rng)
        road_grey = round(look.road_grey) + self.crushed
        self.saturation = self._usual = _ROAD_CD_M2 / float(self._tone.exposure(road_grey))
        self._balance = np.array([1 - look.warmth, 1 + look.green, 1 + 0.6 * look.warmth]) ** 2
        self._sky = _DUSK_TINT ** min(scenario.sky_cd_m2 / 0.3, 1)
        self._ghost = np.array([0.6, 1.0, 0.3])[rng.permutation(3)] * look.ghost
        self._ghost_px = rng.uniform(0.004, 0.012) * size[0]
        self._wanted_grey, self._t = 0.0, 0.0
        self.tint: Floats = np.ones(3)

    def project(self, local: Floats, roll_rad: float) -> Floats:
        return self._lens.project(local, roll_rad)

    def grey(self, luminance: Floats) -> Pixels:
        return np.asarray(cv2.convertScaleAbs(self._tone.grey(np.abs(luminance) / self.saturation)))

    def placed(self, layer: Pixels, roll_rad: float) -> Pixels:
        return self._lens.from_canvas(self.canvas.rolled(layer, roll_rad))

    def background(self, luminance: Floats, roll_rad: float) -> Pixels:
        grey = self.placed(self.grey(luminance), roll_rad)
        if self._look.sensor != "mono":
            exposures = self._tone.exposure(np.arange(256))
            tables = (self._tone.grey(exposures * gain) + 0.5 for gain in self._balance * self._sky)
            grey = cv2.merge([cv2.LUT(grey, table.astype(np.uint8)) for table in tables])
        return np.asarray(cv2.resize(grey, (self._lens.width, self._lens.height)))

    def paint(
        self, image: Pixels, centre: Floats, size_px: Floats, flux: Floats, face: str
    ) -> None:
        look, strongest = self._look, flux.max() + 1e-12
        if image.ndim == 3:
            flux = (
                strongest * (flux / strongest) ** look.purity * self._balance / (look.orange, 1, 1)
            )
        self._flare.paint(image, centre, size_px, flux, face)
        if strongest * look.ghost > 0.01 * self._ghost_px**2:
            opposite = np.array(image.shape[1::-1]) - centre
            self._flare.paint(
                image, opposite, np.full(2, self._ghost_px), strongest * self._ghost, "soft"
            )

    def finish(self, image: Pixels, t: float) -> Pixels:
        if self._look.auto_gain > 1:
            self._adapt(np.array(cv2.mean(image[::8, ::8])[:3]) + 1, t)
        return self._artefacts.apply(image, t)

    def _adapt(self, mean: Floats, t: float) -> None:
        """Exposure seeks a mean grey, and white balance a grey picture."""
        pace, self._t = min(abs(t - self._t) / _ADAPTS_S, 1), t
        self._wanted_grey = self._wanted_grey or 0.5 * (mean.max() + 0.35 * self._look.road_grey)
        limits = self._usual / math.sqrt(self._look.auto_gain), self._usual * self._look.auto_gain
        saturation = self.saturation * (mean.max() / self._wanted_grey) ** pace
        self.saturation = float(np.clip(saturation, *limits))
        if self._look.sensor != "mono":
            self._balance = self._balance * (mean.mean() / mean) ** (0.05 * pace)


def camera_of(scenario: Scenario) -> SimulatedCamera:
    if scenario.camera.family == CLASSIC:
        return ClassicCamera(scenario)
    return FamilyCamera(scenario, scenario.look())
