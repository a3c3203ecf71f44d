"""One camera picture of the world, lit by our lamps as they are set."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from ihc_core.arrays import Floats, Ints, Pixels
from ihc_core.canbus.receiver import LampSetting
from ihc_core.recordings import calibration
from ihc_core.records import LightKind
from ihc_lab.sim.camera.lighting import Lighting
from ihc_lab.sim.camera.sensor import Sensor
from ihc_lab.sim.camera.surfaces import Surfaces
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.world.emitters import Emitters
from ihc_lab.sim.world.scene import Moment, World
from ihc_lab.sim.world.scenery import CHEVRON_M

#: A source that adds less exposure than this to its brightest pixel is lost in the noise.
_VISIBLE = 1e-3


@dataclass(frozen=True)
class Shot:
    image: Pixels
    #: The lights drawn: centre and size in pixels, and kind.
    centre: Floats
    size: Floats
    kind: Ints


class Renderer:
    def __init__(self, world: World, lamps: Headlamps) -> None:
        self._world, self._lamps = world, lamps
        spec, rng = world.scenario.camera, world.scenario.rng("camera")
        width, height = spec.width // 2 * 2, spec.height // 2 * 2
        ideal = calibration.assumed(width, height, spec.field_of_view_deg)
        self.camera = calibration.lens(
            width, height, (ideal.fx, 0, ideal.cx, 0, ideal.fy, ideal.cy), "", ()
        )
        self.sensor = Sensor(width, height, spec.sensor, rng)
        self._surfaces = Surfaces(world, self.camera)
        warmth = rng.uniform(-0.1, 0.3)
        self._tint = np.array([1 - warmth, 1, 1 + 0.6 * warmth]) ** 2
        self._roll = np.eye(2, 3)

    def project(self, moment: Moment, local: Floats) -> Floats:
        """Pixels of points in the camera's unrolled frame."""
        flat = -local[:, 1:] / np.maximum(local[:, :1], 1e-3) * self.camera.fx
        cos, sin = math.cos(moment.roll_rad), math.sin(moment.roll_rad)
        middle = (self.camera.width / 2, self.camera.height / 2)
        return np.asarray(flat @ np.array([[cos, -sin], [sin, cos]]) + middle)

    def render(self, moment: Moment, setting: LampSetting) -> Shot:
        lighting = Lighting(self._world, moment, self._lamps, setting)
        surfaces, camera = self._surfaces, self.camera
        surfaces.draw(moment, lighting)
        middle = (surfaces.width / 2 - 0.5, surfaces.height / 2 - 0.5)
        self._roll = cv2.getRotationMatrix2D(middle, math.degrees(moment.roll_rad), 1)
        grey = self._rolled(self._grey(surfaces.light[..., 0] + surfaces.light[..., 1]))
        if not self.sensor.is_mono:
            grey = cv2.merge(
                [cv2.convertScaleAbs(grey, alpha=gain) for gain in np.sqrt(self._tint)]
            )
        image = cv2.resize(grey, (camera.width, camera.height))
        shot = self._paint_lights(image, moment, lighting)
        self.sensor.add_noise(image)
        return shot

    def glow_share(self) -> Pixels:
        """For the last picture, at half size: how much of each pixel another vehicle lit, 0 to 255."""
        own, cast = cv2.split(self._surfaces.light)
        visible = cv2.subtract(self._grey(own + cast), self._grey(own)) >= 2
        return self._rolled((255 * visible * cast / (own + cast + 1e-9)).astype(np.uint8))

    def emergence(self, moment: Moment) -> Floats:
        """The pixel at which the nearest oncoming vehicle will appear, if it is hidden now."""
        oncoming = [
            (v, p) for v, p in moment.others if v.actor.role == "oncoming" and p.s > moment.car.s
        ]
        if not oncoming or moment.shows(*(nearest := min(oncoming, key=lambda other: other[1].s))):
            return np.zeros((0, 2))
        place = self._world.emergence(moment, nearest[1], 0.7)
        return self.project(moment, moment.view.eye.to_local(place))

    def _grey(self, luminance: Floats) -> Pixels:
        scale = 255 / math.sqrt(self.sensor.saturation)
        return np.asarray(cv2.convertScaleAbs(cv2.sqrt(np.abs(luminance)), alpha=scale))

    def _rolled(self, layer: Pixels) -> Pixels:
        size = layer.shape[::-1]
        return np.asarray(cv2.warpAffine(layer, self._roll, size, borderMode=cv2.BORDER_REPLICATE))

    def _paint_lights(self, image: Pixels, moment: Moment, lighting: Lighting) -> Shot:
        world, view, focal = self._world, moment.view, self.camera.fx
        parts = [vehicle.lights(pose, moment.t, view.eye.origin) for vehicle, pose in moment.others]
        lights = Emitters.joined([world.scenery.emitters(moment.car.s), *parts])
        local = view.eye.to_local(lights.position)
        ahead = (local[:, 0] > 2) & (
            np.abs(local[:, 1]) < local[:, 0] * (self.camera.cx / focal + 0.1)
        )
        lights, local = lights.take(ahead), local[ahead]
        distance = np.linalg.norm(local, axis=1)
        # Close by, the angle between our lamps and our camera is too wide for a retroreflector.
        returned = lights.retro * lighting.ours(local) / (1 + (45 / distance) ** 2)
        lux = (lights.candela + returned) / distance**2 * lighting.fade(distance)
        flux = lux * focal**2 / self.sensor.saturation
        size = lights.size_m * (focal / local[:, :1])
        shown = flux / ((size[:, 0] + 2) * (size[:, 1] + 2)) > _VISIBLE
        shown &= view.over_land(local) & view.past_screens(local)
        centre = self.project(moment, local)
        colour = lights.colour * np.where(lights.retro[:, None] > 0, self._tint, 1)
        face = np.where((lights.size_m == CHEVRON_M).all(axis=1), "striped", "plain")
        paint = self.sensor.optics.paint
        for row in np.flatnonzero(shown):
            paint(image, centre[row], size[row], flux[row] * colour[row], face[row])
        kind = lights.kind[shown].astype(int)
        centre, size = centre[shown], size[shown]
        if world.scenario.wet:
            # A wet road mirrors each lamp as a long streak below it.
            for row in np.flatnonzero(
                shown & (lights.kind < 2) & (lights.retro == 0) & (distance < 250)
            ):
                streak = np.array([[0.3, 1.5]]) * focal / local[row, 0] + 1.5
                below = self.project(moment, local[row : row + 1] - (0, 0, 1.7))
                paint(image, below[0], streak[0], 0.004 * flux[row] * colour[row], "soft")
                is_head = lights.kind[row] == LightKind.HEADLIGHT
                kind = np.append(kind, LightKind.REFLECTION if is_head else LightKind.OTHER)
                centre, size = np.vstack([centre, below]), np.vstack([size, streak])
        return Shot(image, centre, size, kind)
