import math

import numpy as np

from ihc_core.arrays import Floats, Ints
from ihc_core.distance import cues
from ihc_core.distance.horizon import Horizon
from ihc_core.distance.lamps import Directions, directions, pair_cost, pair_up, without_parts
from ihc_core.distance.params import DistanceParams
from ihc_core.distance.smoothing import RangeFilter
from ihc_core.records import LightKind, Lights, VehicleKind, Vehicles
from ihc_core.stage import Stage

_BODY_WIDTH_M = 1.9
_GROUND_PLANE_REACH_M = 70.0
_MIN_SIGN_RAD = math.radians(0.8)
_VEHICLE_KINDS = np.array(
    [VehicleKind.ONCOMING, VehicleKind.PRECEDING, 0, VehicleKind.EXPECTED, 0, VehicleKind.PRECEDING]
)


class Distance(Stage[DistanceParams, Lights, Vehicles]):
    name = "distance"
    output = Vehicles
    #: The road's centre line as [point, xyz], from the ground below the camera.
    road: Floats | None = None

    def reset(self) -> None:
        #: Light id: its vehicle's id and filter.
        self._known: dict[int, tuple[int, RangeFilter]] = {}
        self._next_id = 1
        self._horizon: Horizon | None = None

    def step(self, given: Lights, dt: float) -> Vehicles:
        horizon = self._horizon = self._horizon or Horizon(given.scene.camera.calibrated)
        everything = directions(given)
        is_street, is_other = given.kind == LightKind.STREETLIGHT, given.kind == LightKind.OTHER
        is_sign = is_other & (given.peak > 0.95) & (everything.size.min(axis=1) > _MIN_SIGN_RAD)
        # Once a headlamp is in sight, it explains every glow.
        is_seen = (given.kind == LightKind.HEADLIGHT) & (given.unseen_s == 0)
        is_explained = (given.kind == LightKind.REFLECTION) & is_seen.any()
        rows = np.flatnonzero(~is_street & ~is_other & ~is_explained)
        vehicles = Vehicles(given.scene)
        if len(rows):
            seen = Directions(*(values[rows] for values in vars(everything).values()))
            vehicles = self._vehicles(given.take(rows), seen, horizon, dt)
        else:
            self._known = {}
            horizon.update(np.zeros(0), dt)
        return vehicles.changed(
            sign_rad=everything.extent[is_sign],
            streetlight_rad=everything.at[is_street],
            horizon_rad=horizon.elevation_rad,
            spot_count=given.spot_count,
            fog=given.fog,
        )

    def _vehicles(self, lights: Lights, seen: Directions, horizon: Horizon, dt: float) -> Vehicles:
        cost = pair_cost(
            lights, seen, self.params, np.array([horizon.elevation_rad, horizon.sigma_rad])
        )
        members, owner = without_parts(lights, pair_up(cost, self.params.max_pair_cost))
        one, other = members.T
        # A pair in doubt is taken for tail lamps, whose mirrors need the wider shadow.
        kind, paired = np.maximum(lights.kind[one], lights.kind[other]), one != other
        has_outline = (kind == LightKind.BODY) | (kind == LightKind.REFLECTION)
        gap = np.abs(seen.at[one, 0] - seen.at[other, 0])
        focal, spread = lights.scene.camera.fx, (lights.spread[one] + lights.spread[other]) / 2
        touches = gap < 1.1 * seen.size[one, 0]
        gap = np.where(touches, cues.touching_gap_px(gap * focal, spread) / focal, gap)
        merged = cues.merged_gap_px(spread) / focal
        gap = np.where(paired, gap, np.where(has_outline, seen.size[one, 0], merged))
        estimate = self._estimate(lights, seen, members, gap, horizon, dt)

        unseen_s = lights.unseen_s[members].min(axis=1)
        ids, distance_m, rate_mps = self._smooth(lights, members, owner, estimate, unseen_s, dt)
        at, rate = seen.at[members].mean(axis=1), seen.rate[members].mean(axis=1)
        return Vehicles(
            lights.scene,
            id=ids,
            kind=_VEHICLE_KINDS[kind],
            box=np.hstack(
                [lights.box[members, :2].min(axis=1), lights.box[members, 2:].max(axis=1)]
            ),
            lamps=np.where(has_outline, 0, 1 + paired),
            distance_m=distance_m,
            # Most of the error is a wrong assumption about size, which no filter averages away.
            distance_sigma_m=np.minimum(estimate.sigma * distance_m, 2.0) * distance_m,
            range_rate_mps=rate_mps,
            azimuth_rad=at[:, 0],
            elevation_rad=at[:, 1],
            half_width_rad=gap / 2,
            azimuth_rate_rps=rate[:, 0],
            elevation_rate_rps=rate[:, 1],
            unseen_s=unseen_s,
        )

    def _estimate(
        self,
        lights: Lights,
        seen: Directions,
        members: Ints,
        gap: Floats,
        horizon: Horizon,
        dt: float,
    ) -> cues.Estimate:
        params, camera = self.params, lights.scene.camera
        one, other = members.T
        kind, paired = lights.kind[one], one != other
        is_head, is_body = kind == LightKind.HEADLIGHT, kind == LightKind.BODY
        is_glow, is_lamp = kind == LightKind.REFLECTION, kind <= LightKind.TAILLIGHT
        at, extent = seen.at[members].mean(axis=1), seen.extent[members].mean(axis=1)

        width_rad = np.where(is_body, gap * params.lamp_gap_m / _BODY_WIDTH_M, gap * ~is_glow)
        by_gap = cues.from_lamp_gap(width_rad, 1 / camera.fx, params.lamp_gap_m)

        height_m = np.where(is_head, params.headlamp_height_m, params.taillamp_height_m) * is_lamp
        drop_m = camera.height_m - height_m
        below = horizon.elevation_rad - np.array([extent[:, 2], extent[:, 3], at[:, 1]])
        depression = np.where(
            is_body, below[0], cues.box_depression(below[0], below[1], below[2], params.box_point)
        )
        pitch_sigma = math.hypot(math.radians(params.pitch_sigma_deg), horizon.sigma_rad)
        by_ground = cues.from_ground(depression, drop_m, pitch_sigma)
        usual = np.radians(np.where(is_head, params.headlamp_size_deg, params.taillamp_size_deg))
        by_light = cues.from_intensity(seen.size[one, 1], lights.peak[one], usual)
        # A cue's error scales with the true nearness, not with the nearness that it claims itself.
        sure_ground = np.minimum(
            by_ground.inverse - pitch_sigma / np.maximum(drop_m, 0.1), 4 * by_light.inverse
        )
        nearness = np.maximum(np.maximum(by_gap.inverse, by_light.inverse), sure_ground)
        by_light = by_light._replace(sigma=0.5 * nearness + 1e-4)
        # One wide spot may be two far lamps, or one wide lamp nearby.
        doubt = np.where(is_head, 0.1 * nearness, 0.5 * nearness) * (is_lamp & ~paired)
        by_gap = by_gap._replace(sigma=by_gap.sigma + doubt)
        # A glow's brightness says nothing. Those that matter lie around a hundred metres ahead.
        by_light = cues.choose(is_lamp, by_light, cues.Estimate(0.01 + 0 * gap, is_body + 0.005))

        near_pair = paired & (by_gap.inverse > 1 / 150) & (lights.unseen_s[one] == 0)
        horizon.update((at[:, 1] + drop_m * by_gap.inverse)[near_pair], dt)
        if params.method == "fused":
            estimate = cues.fuse(by_gap, by_ground, by_light)
            # Two small lamps far apart may be a near car, or two far vehicles.
            mismatch = 0.8 * (estimate.inverse - 3 * by_light.inverse) * paired
            estimate = estimate._replace(sigma=np.maximum(estimate.sigma, mismatch))
        elif params.method == "rebut":
            alone = cues.choose(by_ground.inverse > 1 / _GROUND_PLANE_REACH_M, by_ground, by_light)
            estimate = cues.choose(paired | is_body, by_gap, alone)
        elif params.method != "ground" and self.road is not None:
            road = self._road_from_camera(self.road, camera.left_m, camera.height_m)
            estimate = cues.from_road(at, road, params.method == "road_3d")
        else:
            estimate = by_ground
        inverse = np.clip(estimate.inverse, 1 / cues.FARTHEST_M, 1 / cues.NEAREST_M)
        return cues.Estimate(inverse, estimate.sigma)

    def _road_from_camera(self, road: Floats, left_m: float, height_m: float) -> Floats:
        turn = np.exp(1j * math.radians(self.params.road_yaw_deg))
        plan = (road[:, 0] + 1j * road[:, 1]) * turn + 1j * (self.params.road_offset_m - left_m)
        lamp_level = road[:, 2] + self.params.headlamp_height_m - height_m
        return np.array([plan.real, plan.imag, lamp_level]).T

    def _smooth(
        self,
        lights: Lights,
        members: Ints,
        owner: Ints,
        estimate: cues.Estimate,
        unseen_s: Floats,
        dt: float,
    ) -> Floats:
        """Each vehicle's id, distance and range rate. It continues the vehicle of any of its lights."""
        known, self._known = self._known, {}
        speed_mps = max(0.0, lights.scene.ego.speed_mps)  # Unknown counts as standing.
        results, continued = [], set()
        owned: list[list[int]] = [[] for _ in members]
        for row, light_id in zip(owner.tolist(), lights.id.tolist(), strict=True):
            owned[row].append(light_id)
        for row, lamp_ids in enumerate(owned):
            measured_m = 1 / float(estimate.inverse[row])
            sigma_m = min(float(estimate.sigma[row]) * measured_m, 2.0) * measured_m
            earlier = [known[i] for i in lamp_ids if i in known and known[i][0] not in continued]
            if earlier:
                vehicle_id, track = min(earlier, key=lambda entry: entry[0])
                if unseen_s[row]:
                    track.coast(dt)
                else:
                    track.update(measured_m, sigma_m, dt, self.params.smoothing)
            else:
                is_oncoming = lights.kind[members[row, 0]] == LightKind.HEADLIGHT
                track = RangeFilter(measured_m, sigma_m, -2 * speed_mps * is_oncoming)
                vehicle_id, self._next_id = self._next_id, self._next_id + 1
            continued.add(vehicle_id)
            self._known |= dict.fromkeys(lamp_ids, (vehicle_id, track))
            results.append((vehicle_id, track.distance_m, track.rate_mps))
        return np.array(results).T
