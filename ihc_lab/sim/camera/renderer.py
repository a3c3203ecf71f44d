"""One camera picture of the world, lit by our lamps as they are set."""

from dataclasses import dataclass

import cv2
import numpy as np

from ihc_core.arrays import Bools, Floats, Ints, Pixels
from ihc_core.canbus.receiver import LampSetting
from ihc_core.records import LightKind
from ihc_lab.sim.camera.cameras import camera_of
from ihc_lab.sim.camera.lighting import Lighting
from ihc_lab.sim.camera.surfaces import Surfaces
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.world.emitters import Emitters
from ihc_lab.sim.world.scene import Moment, World
from ihc_lab.sim.world.scenery import CHEVRON_M


@dataclass(frozen=True)
class Shot:
    image: Pixels
    #: The lights drawn: centre and size in pixels, kind, and the number of its vehicle or -1.
    centre: Floats
    size: Floats
    kind: Ints
    owner: Ints
    #: Which of them only return our own light.
    is_reflector: Bools
    #: By a vehicle's number: its lights in the line of sight, also those too faint or off just now.
    vehicle_lights: dict[int, Floats]


class Renderer:
    def __init__(self, world: World, lamps: Headlamps) -> None:
        self._world, self._lamps = world, lamps
        self._camera = camera_of(world.scenario)
        #: The calibration that the controller gets.
        self.camera = self._camera.told
        self.mounting_pitch_deg = self._camera.mounting_pitch_deg
        self._surfaces = Surfaces(world, self._camera.canvas)
        self._roll_rad = 0.0

    def project(self, moment: Moment, local: Floats) -> Floats:
        """Pixels of points in the camera's unrolled frame."""
        return self._camera.project(local, moment.roll_rad)

    def outlines(self, moment: Moment) -> dict[int, Floats]:
        """By a vehicle's number: the box around its body, hidden parts included."""
        found = {}
        for vehicle, pose in moment.others:
            corners = moment.view.eye.to_local(pose.to_world(vehicle.outline()))
            if (corners[:, 0] > 2).all():
                pixels = self.project(moment, corners)
                found[vehicle.number] = np.append(pixels.min(axis=0), pixels.max(axis=0))
        return found

    def render(self, moment: Moment, setting: LampSetting) -> Shot:
        lighting = Lighting(self._world, moment, self._lamps, setting)
        self._surfaces.draw(moment, lighting)
        light, self._roll_rad = self._surfaces.light, moment.roll_rad
        image = self._camera.background(light[..., 0] + light[..., 1], moment.roll_rad)
        drawn = self._paint_lights(image, moment, lighting)
        return Shot(self._camera.finish(image, moment.t), *drawn)

    def glow_share(self) -> Pixels:
        """For the last picture, at any size: how much of each pixel another vehicle lit, 0 to 255."""
        (own, cast), grey = cv2.split(self._surfaces.light), self._camera.grey
        visible = cv2.subtract(grey(own + cast), np.maximum(grey(own), self._camera.crushed)) >= 2
        share = (255 * visible * cast / (own + cast + 1e-9)).astype(np.uint8)
        return self._camera.placed(share, self._roll_rad)

    def glow_levels(self) -> Pixels:
        """Likewise: how many grey levels that light adds."""
        (own, cast), grey = cv2.split(self._surfaces.light), self._camera.grey
        added = cv2.subtract(grey(own + cast), np.maximum(grey(own), self._camera.crushed))
        return self._camera.placed(added, self._roll_rad)

    def emergence(self, moment: Moment) -> Floats:
        """The pixel at which the nearest oncoming vehicle will appear, if it is hidden now."""
        oncoming = [
            (v, p) for v, p in moment.others if v.actor.role == "oncoming" and p.s > moment.car.s
        ]
        if not oncoming or moment.shows(*(nearest := min(oncoming, key=lambda other: other[1].s))):
            return np.zeros((0, 2))
        place = self._world.emergence(moment, nearest[1], 0.7)
        return self.project(moment, moment.view.eye.to_local(place))

    def _smeared(self, moment: Moment, lights: Emitters, local: Floats) -> Floats:
        """How far each light moves in the picture while the shutter is open."""
        # An oncoming vehicle closes at about twice our speed, and one ahead hardly at all.
        closing = np.where(lights.owner < 0, 1, 2 * (lights.kind == LightKind.HEADLIGHT))
        step_m = closing * self._world.speed_mps * self._camera.shutter_s
        earlier = self.project(moment, local + np.outer(step_m, (1, 0, 0)))
        return np.asarray(np.abs(self.project(moment, local) - earlier))

    def _paint_lights(
        self, image: Pixels, moment: Moment, lighting: Lighting
    ) -> tuple[Floats, Floats, Ints, Ints, Bools, dict[int, Floats]]:
        world, view, camera = self._world, moment.view, self._camera
        parts = [vehicle.lights(pose, moment.t, view.eye.origin) for vehicle, pose in moment.others]
        parts += world.scenery.signals.emitters(moment.t, view.eye.origin)
        lights = Emitters.joined([world.scenery.emitters(moment.car.s), *parts])
        local = view.eye.to_local(lights.position)
        widest = (camera.canvas.width - 0.5) / 2 / camera.canvas.focal + 0.1
        ahead = (local[:, 0] > 2) & (np.abs(local[:, 1]) < local[:, 0] * widest)
        lights, local = lights.take(ahead), local[ahead]
        distance = np.linalg.norm(local, axis=1)
        # Close by, the angle between our lamps and our camera is too wide for a retroreflector.
        returned = lights.retro * lighting.ours(local) / (1 + (45 / distance) ** 2)
        lux = (lights.candela + returned) / distance**2 * lighting.fade(distance)
        flux = lux * camera.focal**2 / camera.saturation
        size = lights.size_m * (camera.focal / local[:, :1])
        if camera.shutter_s:
            size = size + self._smeared(moment, lights, local)
        shown = flux / ((size[:, 0] + 2) * (size[:, 1] + 2)) > camera.faintest
        in_sight = view.over_land(local) & view.past_screens(local)
        shown, centre = shown & in_sight, self.project(moment, local)
        owners = set(lights.owner[in_sight].astype(int).tolist()) - {-1}
        vehicle_lights = {number: centre[in_sight & (lights.owner == number)] for number in owners}
        colour = lights.colour * np.where(lights.retro[:, None] > 0, camera.tint, 1)
        face = np.where((lights.size_m == CHEVRON_M).all(axis=1), "striped", "plain")
        for row in np.flatnonzero(shown):
            camera.paint(image, centre[row], size[row], flux[row] * colour[row], face[row])
        kind, owner = lights.kind[shown].astype(int), lights.owner[shown].astype(int)
        centre, size = centre[shown], size[shown]
        # A wet road mirrors each lamp as a long streak below it.
        is_lamp = (lights.kind <= LightKind.TAILLIGHT) & (lights.retro == 0)
        for row in np.flatnonzero(shown & is_lamp & (distance < 250) & world.scenario.wet):
            streak = np.array([[0.3, 1.5]]) * camera.focal / local[row, 0] + 1.5
            below = self.project(moment, local[row : row + 1] - (0, 0, 1.7))
            camera.paint(image, below[0], streak[0], 0.004 * flux[row] * colour[row], "soft")
            is_head = lights.kind[row] == LightKind.HEADLIGHT
            kind = np.append(kind, LightKind.REFLECTION if is_head else LightKind.OTHER)
            centre, size, owner = (
                np.vstack([centre, below]),
                np.vstack([size, streak]),
                np.append(owner, -1),
            )
        is_reflector = np.zeros(len(kind), bool)
        is_reflector[: np.count_nonzero(shown)] = lights.candela[shown] == 0
        return centre, size, kind, owner, is_reflector, vehicle_lights
