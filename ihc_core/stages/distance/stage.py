import math

from ihc_core.arrays import Floats, Ints
from ihc_core.records import LightKind, Lights, VehicleKind, Vehicles
from ihc_core.stages.base import Stage
from ihc_core.stages.distance.cues import Estimate
from ihc_core.stages.distance.horizon import Horizon
from ihc_core.stages.distance.lamps import (
    Directions,
    Strangers,
    directions,
    outlines,
    pair_cost,
    pair_up,
    wholes,
)
from ihc_core.stages.distance.params import DistanceParams
from ihc_core.stages.distance.ranging import Ranging
from ihc_core.stages.distance.sighting import Sighting, sightings
from ihc_core.stages.distance.smoothing import RangeFilter

_MIN_SIGN_RAD = math.radians(0.8)
_VEHICLE_KINDS = {
    LightKind.HEADLIGHT: VehicleKind.ONCOMING,
    LightKind.TAILLIGHT: VehicleKind.PRECEDING,
    LightKind.REFLECTION: VehicleKind.EXPECTED,
    LightKind.BODY: VehicleKind.PRECEDING,
}


def _sigma_m(estimate: Estimate, distance_m: float) -> float:
    return min(estimate.sigma * distance_m, 2.0) * distance_m


class Distance(Stage[DistanceParams, Lights, Vehicles]):
    name = "distance"
    output = Vehicles
    #: The road's centre line as [point, xyz], from the ground below the camera.
    road: Floats | None = None

    def reset(self) -> None:
        #: Light id: its vehicle's id and filter.
        self._known: dict[int, tuple[int, RangeFilter]] = {}
        self._next_id = 1
        self._strangers = Strangers()
        self._horizon: Horizon | None = None

    def step(self, given: Lights, dt: float) -> Vehicles:
        horizon = self._horizon = self._horizon or Horizon(given.scene.camera.calibrated)
        everything = directions(given)
        is_street, is_other = given.kind == LightKind.STREETLIGHT, given.kind == LightKind.OTHER
        is_sign = is_other & (given.peak > 0.95) & (everything.size.min(axis=1) > _MIN_SIGN_RAD)
        left_out = is_street | is_other
        if not given.unseen_s[given.kind == LightKind.HEADLIGHT].all():
            left_out |= given.kind == LightKind.REFLECTION  # A headlamp in sight explains any glow.
        (rows,) = (~left_out).nonzero()
        if len(rows):
            seen = Directions(*(values.take(rows, 0) for values in everything))
            vehicles = self._vehicles(given.take(rows), seen, horizon, dt)
        else:
            vehicles, self._known = Vehicles(given.scene), {}
            horizon.update([], dt)
        return vehicles.changed(
            sign_rad=everything.extent[is_sign],
            streetlight_rad=everything.at[is_street],
            horizon_rad=horizon.elevation_rad,
            spot_count=given.spot_count,
            fog=given.fog,
        )

    def _vehicles(self, lights: Lights, seen: Directions, horizon: Horizon, dt: float) -> Vehicles:
        cost = pair_cost(lights, seen, self.params, horizon)
        self._strangers.separate(cost, lights, seen, self.params)
        members = pair_up(cost, self.params.max_pair_cost)
        box = outlines(lights, members)
        rows, owner = wholes(lights, members, box)
        found = sightings(lights, seen, members[rows])
        ranging = Ranging(lights.scene, self.params, horizon, self.road)
        estimates = [ranging.estimate(sighting) for sighting in found]
        horizon.update(ranging.implied_horizons(found), dt)
        ids, tracks = zip(*self._smooth(lights, owner, found, estimates, dt), strict=True)
        columns = dict(zip(Sighting._fields, zip(*found, strict=True), strict=True))
        values = {
            "id": ids,
            "kind": [_VEHICLE_KINDS[sighting.kind] for sighting in found],
            "lamps": columns["lamps"],
            "distance_m": [track.distance_m for track in tracks],
            # Most of the error is a wrong assumption about size, which no filter averages away.
            "distance_sigma_m": [
                _sigma_m(e, track.distance_m) for e, track in zip(estimates, tracks, strict=True)
            ],
            "range_rate_mps": [track.rate_mps for track in tracks],
            "azimuth_rad": columns["azimuth"],
            "elevation_rad": columns["elevation"],
            "half_width_rad": [sighting.gap / 2 for sighting in found],
            "azimuth_rate_rps": columns["azimuth_rate"],
            "elevation_rate_rps": columns["elevation_rate"],
            "unseen_s": columns["unseen_s"],
        }
        return Vehicles(lights.scene, box=box[rows], **values)  # type: ignore[arg-type]

    def _smooth(
        self,
        lights: Lights,
        owner: Ints,
        found: list[Sighting],
        estimates: list[Estimate],
        dt: float,
    ) -> list[tuple[int, RangeFilter]]:
        """Each vehicle's id and filter. It continues the vehicle of any of its lights."""
        known, self._known = self._known, {}
        speed_mps = max(0.0, lights.scene.ego.speed_mps)  # Unknown counts as standing.
        results: dict[int, RangeFilter] = {}
        owned: list[list[int]] = [[] for _ in found]
        for row, light_id in zip(owner.tolist(), lights.id.tolist(), strict=True):
            owned[row].append(light_id)
        for sighting, estimate, lamp_ids in zip(found, estimates, owned, strict=True):
            measured_m = 1 / estimate.inverse
            sigma_m = _sigma_m(estimate, measured_m)
            earlier = dict(known[i] for i in lamp_ids if i in known and known[i][0] not in results)
            if earlier:
                vehicle_id = min(earlier)
                track = earlier[vehicle_id]
                if sighting.unseen_s:
                    track.coast(dt)
                else:
                    track.update(measured_m, sigma_m, dt, self.params.smoothing)
            else:
                is_oncoming = sighting.kind == LightKind.HEADLIGHT
                track = RangeFilter(measured_m, sigma_m, -2 * speed_mps * is_oncoming)
                vehicle_id, self._next_id = self._next_id, self._next_id + 1
            results[vehicle_id] = track
            self._known |= dict.fromkeys(lamp_ids, (vehicle_id, track))
        return list(results.items())
