"""Draws what merely reflects light: ground, walls, vehicle bodies and the air itself.

This layer is drawn at half resolution or less, in cd/m². It has two channels, so that light cast by other
vehicles can be told from the rest afterwards.
"""

import cv2
import numpy as np

from ihc_core.arrays import Floats
from ihc_lab.sim.camera.lens import Canvas
from ihc_lab.sim.camera.lighting import Lighting
from ihc_lab.sim.camera.snow import Snow
from ihc_lab.sim.world.scene import Moment, World
from ihc_lab.sim.world.scenery import Wall
from ihc_lab.sim.world.sightlines import NEAR_M, Screen

_F = np.float32
_LIGHT_COLUMNS = 56
_WALL_LEVELS = 9
_FAR_M = 5000.0
_WALL_REFLECTANCE = 0.4
_PLAN_STEP_M, _PLAN_HALF_M, _PLAN_LENGTH_M = 0.05, 12.8, 48


def _lookup(
    table: Floats, column: Floats, row: Floats, border: int = cv2.BORDER_REPLICATE
) -> Floats:
    return np.asarray(cv2.remap(table, column, row, cv2.INTER_LINEAR, None, border))


def _phase(cosine: Floats, forwardness: float) -> Floats:
    """Henyey-Greenstein, per steradian."""
    g = forwardness
    return np.asarray((1 - g * g) / (4 * np.pi * (1 + g * g - 2 * g * cosine) ** 1.5))


class Surfaces:
    def __init__(self, world: World, canvas: Canvas) -> None:
        self._world = world
        self.width, self.height, self._focal = canvas.width, canvas.height, canvas.focal
        self._level_row = canvas.level_row
        #: Leftward and upward slope of the ray through each column and row.
        self._across = ((self.width / 2 - 0.5 - np.arange(self.width)) / self._focal).astype(_F)
        self._up = ((self._level_row - 0.5 - np.arange(self.height)) / self._focal).astype(_F)
        rng = world.scenario.rng("surfaces")
        self._sky = float(np.exp(rng.uniform(np.log(3e-4), np.log(1.2e-2))))
        self._sky = world.scenario.sky_cd_m2 or self._sky
        grain = cv2.GaussianBlur(rng.standard_normal((128, 128), _F), (0, 0), 1.3)
        self._grain = np.exp(rng.uniform(0.3, 0.7) * grain / grain.std()).astype(_F)
        self._plan = self._road_plan(rng)
        self._snow = Snow(world.scenario, canvas) if world.scenario.snowfall else None
        self.light = np.zeros((self.height, self.width, 2), _F)
        self.depth = np.zeros((self.height, self.width), _F)

    def _road_plan(self, rng: np.random.Generator) -> Floats:
        """cd/m² returned per lux, seen from above. It repeats along the road."""
        n = np.abs(np.arange(-_PLAN_HALF_M, _PLAN_HALF_M, _PLAN_STEP_M))
        grain = cv2.resize(self._grain, (len(n), _PLAN_LENGTH_M * 4))
        lane_m = self._world.scenario.lane_m
        wetness = 0.35 if self._world.scenario.wet else 1.0
        asphalt = rng.uniform(0.008, 0.025) * wetness * grain**0.15
        plan = np.where(n > lane_m + 0.5, rng.uniform(0.008, 0.03) * grain**0.7, asphalt)
        dashed = (np.arange(len(plan)) // 4 % 12 < rng.choice([4, 6, 12]))[:, None]
        painted = (np.abs(n - lane_m) < 0.08) | ((n < 0.08) & dashed)
        paint = rng.uniform(0.04, 0.2) * wetness * self._world.scenario.paint
        if self._world.scenario.lettering:
            painted = painted | self._letters(plan.shape)
        return np.where(painted, paint, plan).astype(_F)

    def _letters(self, shape: tuple[int, ...]) -> Floats:
        """One word or arrow in each lane, stretched along the road as such paint is."""
        rng, letters = self._world.scenario.rng("lettering"), np.zeros(shape, np.uint8)
        for middle_m in np.array([-0.5, 0.5]) * self._world.scenario.lane_m:
            word = str(rng.choice(["SLOW", "STOP", " 70", " A1", "  V"]))
            corner = (
                round((_PLAN_HALF_M + middle_m - 1.4) / _PLAN_STEP_M),
                int(rng.integers(30, 180)),
            )
            cv2.putText(letters, word, corner, cv2.FONT_HERSHEY_SIMPLEX, 0.7, 1, 3)
        return letters > 0

    def draw(self, moment: Moment, lighting: Lighting) -> None:
        if wall_m := self._world.scenario.wall_m:
            rays = self._rays(np.s_[:, :], self.width, self.height)
            self.light[..., 0] = (
                lighting.ours(rays * wall_m) * _WALL_REFLECTANCE / np.pi + self._sky
            )
            return
        self.light.view(np.complex64).fill(self._sky)  # Far faster than broadcasting (sky, 0).
        self.depth[:] = _FAR_M
        self._ground(moment, lighting)
        for wall, screen in zip(self._world.scenery.walls, moment.view.screens, strict=True):
            self._wall(moment, lighting, wall, screen)
        self._bodies(moment, lighting)
        self._our_backscatter(lighting)
        self._their_haze(lighting)
        if self._snow:
            self.light[..., 0] += self._snow.luminance(moment.t, lighting)

    def _ground(self, moment: Moment, lighting: Lighting) -> None:
        view, world = moment.view, self._world
        top = int(np.searchsorted(-self._up, -view.skyline[-1]))
        up = self._up[top:]
        if len(up) < 2:
            return
        after = np.searchsorted(view.skyline, up).clip(1, len(view.ground) - 1)
        near, far = view.ground[after - 1], view.ground[after]
        gap_near, gap_far = near[:, 2] - up * near[:, 0], far[:, 2] - up * far[:, 0]
        share = (gap_near / np.minimum(gap_near - gap_far, -1e-9)).clip(-1, 1)
        x, y, z, s, heading = (near + share[:, None] * (far - near)).T.astype(_F)[:, :, None]
        sideways = x * self._across - y
        column = sideways * (np.cos(heading) / _PLAN_STEP_M) + _PLAN_HALF_M / _PLAN_STEP_M
        row = (s % _PLAN_LENGTH_M + sideways * np.sin(heading)) * 4
        returned = _lookup(
            self._plan, column.clip(0, self._plan.shape[1] - 1), row, cv2.BORDER_WRAP
        )
        # Slanting and far markings are thinner than a pixel, and would sparkle.
        returned = cv2.blur(returned, (3, 1))
        sharp = np.clip(0.3 * self._focal / np.maximum(x, 1) - 0.5, 0.1, 1)
        returned = returned * sharp + float(self._plan.mean()) * (1 - sharp)

        edge = self._across[0] * (1 - 1 / _LIGHT_COLUMNS)
        coarse = x * np.linspace(edge, -edge, _LIGHT_COLUMNS, dtype=_F)
        points = np.stack(np.broadcast_arrays(x, coarse, z), axis=-1)
        street = world.road.at(world.scenery.street_lux, s) / (1 + ((coarse - y) / 9) ** 4)
        lux = np.stack([lighting.ours(points) + 2.0 * street + 12 * self._sky, 0 * coarse], axis=-1)
        middle = np.hstack([x, y, z + 0.25])
        for caster in lighting.casters:
            # At grazing angles a road throws light forwards, and a wet one does so strongly.
            gloss = (20.0 if world.scenario.wet else 7.0) * x / (x + 60)
            lux[..., 1] += (
                gloss * caster.lux(points, over_land=False) * caster.reaches(middle)[:, None]
            )
        lux = cv2.resize((lux * lighting.fade(x)[..., None]).astype(_F), (self.width, len(up)))
        self.light[top:] = cv2.multiply(lux, cv2.merge([returned, np.minimum(returned, 0.025)]))
        self.depth[top:] = x

    def _wall(self, moment: Moment, lighting: Lighting, wall: Wall, screen: Screen) -> None:
        x, y, z = screen.foot.T
        present = (x > NEAR_M) & (screen.top_m > 0)
        across = y / np.maximum(x, NEAR_M)
        heading = np.where(present[:-1] & present[1:], np.sign(np.diff(across)), 0)
        if not heading.any():
            return
        lit = self._wall_light(moment, lighting, wall, screen)
        # Each run crosses the picture in one direction, so it has one depth per column.
        starts = np.flatnonzero(np.diff(heading, prepend=9))
        for start, end in zip(starts[::-1], np.append(starts[1:], len(heading))[::-1], strict=True):
            if heading[start]:
                run = np.arange(start, end + 1)[:: int(heading[start])]
                values = np.array(
                    [np.ones(len(run)), z[run], screen.top_m[run], run, moment.view.s[run]]
                )
                self._wall_run(wall, lit, across[run], values / x[run])

    def _wall_light(self, moment: Moment, lighting: Lighting, wall: Wall, screen: Screen) -> Floats:
        """[level, sample, channel], with the levels closest near the ground."""
        levels = np.linspace(0, 1, _WALL_LEVELS)[:, None] ** 2
        points = np.repeat(screen.foot[None], _WALL_LEVELS, axis=0).astype(_F)
        points[..., 2] += wall.bottom_m + levels * (screen.top_m - wall.bottom_m)
        normal = np.array([-np.sin(moment.view.heading), np.cos(moment.view.heading)]).T

        def facing(source: Floats) -> Floats:
            towards = source[:2] - screen.foot[:, :2]
            return np.asarray((towards * normal).sum(axis=1) / (np.hypot(*towards.T) + 1e-6))

        ours, rough = facing(np.zeros(3)), 0.4 if wall.type in ("trees", "bank") else 0.1
        street = self._world.road.at(self._world.scenery.street_lux, moment.view.s)
        own = lighting.ours(points) * (np.abs(ours) + rough) + 0.3 * street + 6 * self._sky
        cast = np.zeros_like(own)
        probes = screen.foot + np.outer(np.minimum(screen.top_m, 3), (0, 0, 1))
        for caster in lighting.casters:
            theirs = facing(caster.position)
            gloss = {"guardrail": 2.5, "barrier": 0.5}.get(wall.type, 0.0)
            seen = (np.abs(theirs) + rough + gloss) * (theirs * ours > 0) * caster.reaches(probes)
            cast += caster.lux(points) * seen
        scale = wall.reflectance / np.pi * lighting.fade(screen.foot[:, 0])
        return np.asarray(np.stack([own * scale, cast * scale], axis=-1), _F)

    def _wall_run(self, wall: Wall, lit: Floats, across: Floats, per_depth: Floats) -> None:
        first, last = np.searchsorted(-self._across, (-across[-1], -across[0]))
        if first >= last:
            return
        nearness, *rest = (
            np.interp(self._across[first:last], across, v).astype(_F) for v in per_depth
        )
        depth = 1 / nearness
        foot, top, sample, s = (values * depth for values in rest)
        highest, lowest = ((foot + top) * nearness).max(), ((foot + wall.bottom_m) * nearness).min()
        upper, lower = np.searchsorted(
            -self._up, (-highest - 1 / self._focal, -lowest + 1 / self._focal)
        )
        if upper >= lower:
            return
        area = np.s_[upper:lower, first:last]
        above = self._up[upper:lower, None] * depth - (foot + wall.bottom_m)
        tall, pixels_per_m = np.maximum(top - wall.bottom_m, 0.01), nearness * self._focal
        cover = np.clip((tall - above) * pixels_per_m + 0.5, 0, 1)
        cover -= np.clip(0.5 - above * pixels_per_m, 0, 1)
        cover *= self.depth[area] > depth * 0.85
        # Only the outline needs every pixel. The shading of a large wall is smooth.
        step = 2 if above.size > 4000 else 1
        above, tall, sample, s = above[::step, ::step], tall[::step], sample[::step], s[::step]
        ones = np.ones_like(above)
        level = cv2.sqrt(np.maximum(above, 0) * ((_WALL_LEVELS - 1) ** 2 / tall))
        light = _lookup(lit, ones * sample, level)
        if wall.type in ("trees", "bank"):
            grain = _lookup(self._grain, ones * (s * 1.5 % 128), above * 3, cv2.BORDER_WRAP)
            light = cv2.multiply(light, cv2.merge([grain, grain]))
        light = cv2.resize(light, cover.shape[::-1])
        self.light[area] = cv2.blendLinear(light, self.light[area], cover, 1 - cover)
        np.copyto(self.depth[area], depth, where=cover > 0.5)

    def _bodies(self, moment: Moment, lighting: Lighting) -> None:
        for vehicle, pose in moment.others:
            x, y, z = moment.view.eye.to_local(pose.to_world(vehicle.body())).T
            if x.min() < 2:
                continue
            depth, foot = x.mean(), z.mean()
            first, last = np.searchsorted(-self._across, np.sort(-y / x))
            edges = np.array([foot + vehicle.build.height, foot + 0.2]) / depth
            upper, lower = np.searchsorted(-self._up, -edges)
            area = np.s_[upper:lower, first:last]
            heights = np.broadcast_arrays(depth, y.mean(), self._up[upper:lower] * depth)
            street = self._world.road.at(self._world.scenery.street_lux, pose.s)
            lux = lighting.ours(np.stack(heights, axis=-1)) + 0.5 * street
            light = np.outer(lux * vehicle.reflectance / np.pi * lighting.fade(depth), (0.4, 0))
            in_front = self.depth[area] > depth * 0.95
            np.copyto(
                self.light[area], light[:, None], where=in_front[..., None], casting="same_kind"
            )
            self.depth[area][in_front] = depth

    def _rays(self, area: tuple[slice, slice], columns: int, rows: int) -> Floats:
        across = cv2.resize(self._across[None, area[1]], (columns, 1))
        up = cv2.resize(self._up[area[0], None], (1, rows))
        return np.stack(np.broadcast_arrays(_F(1), across, up), axis=-1)

    def _add_air(self, area: tuple[slice, slice], channel: int, luminance: Floats) -> None:
        target = self.light[area]
        target[..., channel] += cv2.resize(luminance.astype(_F), target.shape[1::-1])

    def _our_backscatter(self, lighting: Lighting) -> None:
        if lighting.extinction < 1e-3:
            return
        area, depths = np.s_[:, :], np.geomspace(4, 90, 10, dtype=_F)[:, None, None]
        before = depths < cv2.resize(self.depth, (40, 48), interpolation=cv2.INTER_NEAREST)
        lux = lighting.ours(self._rays(area, 40, 48) * depths[..., None]) * lighting.fade(depths)
        path = (lux * before * depths * 0.35).sum(axis=0)
        self._add_air(area, 0, cv2.GaussianBlur(path, (0, 0), 1.5) * lighting.extinction * 0.05)

    def _their_haze(self, lighting: Lighting) -> None:
        """Air lit by an oncoming beam glows over a crest, or past the trees of a bend."""
        for caster in lighting.casters:
            x, y, z = caster.position
            if x < 40:
                continue
            reach = min(self._focal * 30 / x, self.width / 4)
            column, row = (
                self.width / 2 - self._focal * y / x,
                self._level_row - self._focal * z / x,
            )
            area = np.s_[
                max(int(row - reach * 0.6), 0) : max(int(row + reach * 0.4), 0),
                max(int(column - reach), 0) : max(int(column + reach), 0),
            ]
            behind = self.depth[area]
            if min(behind.shape) < 4:
                continue
            ahead = np.geomspace(3, min(0.6 * x, 130), 7, dtype=_F)[:, None, None]
            rays = self._rays(area, 28, 20)
            points = rays * (_F(x) - ahead)[..., None]
            travel = points - caster.position.astype(_F)
            cosine = (
                -(travel * rays).sum(-1)
                / np.linalg.norm(travel, axis=-1)
                / np.linalg.norm(rays, axis=-1)
            )
            glow = (
                caster.lux(points) * _phase(cosine, 0.75) * ahead * 0.6 * lighting.fade(x - ahead)
            )
            window = np.outer(np.hanning(20), np.hanning(28))
            smooth = cv2.GaussianBlur(glow.sum(axis=0), (0, 0), 1.2) * window * lighting.extinction
            full = cv2.resize(smooth.astype(_F), behind.shape[::-1], interpolation=cv2.INTER_CUBIC)
            self.light[area][..., 1] += np.maximum(full, 0) * np.clip(
                (behind - 0.6 * x) / (0.3 * x), 0, 1
            )
