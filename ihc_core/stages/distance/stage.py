import math
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np

from ihc_core.arrays import Floats, Ints
from ihc_core.grouping.directions import Directions, directions
from ihc_core.grouping.horizon import Horizon
from ihc_core.grouping.pairs import Pairing, members_of, outlines
from ihc_core.records import Hazards, LightKind, Lights, Objects, VehicleKind
from ihc_core.stages.base import Stage
from ihc_core.stages.distance.covered import on_vehicles, wholes
from ihc_core.stages.distance.cues import Estimate
from ihc_core.stages.distance.papers.ranging import RANGINGS
from ihc_core.stages.distance.papers.smoothing import FILTERS
from ihc_core.stages.distance.params import DistanceParams
from ihc_core.stages.distance.ranging import Ranging
from ihc_core.stages.distance.sighting import Sighting, sightings
from ihc_core.stages.distance.smoothing import RangeFilter

#: A smaller sign throws too little back at our driver to be worth the light beyond it.
_MIN_SIGN_RAD = math.radians(1.8)
_RED = 0.15
_LIKELY = 0.5
_ALMOST_SURE = 0.9999
#: The tracker numbers the vehicles that it confirms. Other hazards are numbered from here.
_FIRST_DOUBT_ID = 2**31
_VEHICLE_KINDS = {
    LightKind.HEADLIGHT: VehicleKind.ONCOMING,
    LightKind.TAILLIGHT: VehicleKind.PRECEDING,
    LightKind.REFLECTION: VehicleKind.EXPECTED,
    LightKind.BODY: VehicleKind.PRECEDING,
}


def _sigma_m(estimate: Estimate, distance_m: float) -> float:
    return min(estimate.sigma * distance_m, 2.0) * distance_m


def _as_objects(hazards: Hazards, lights: Objects, owner: Ints) -> Hazards:
    """One hazard of each tracked vehicle takes its identity and the box around all its lights.

    The vehicle's other lights keep their own shadows, in case they are another vehicle's after all.
    """
    ids, box = hazards.id + np.uint32(_FIRST_DOUBT_ID), hazards.box.copy()
    probability = np.minimum(hazards.probability, _ALMOST_SURE)
    members: dict[int, list[int]] = {}
    for light, number in enumerate(lights.object_id.tolist()):
        if number:
            members.setdefault(number, []).append(light)
    is_main, unseen_s, light_boxes = (
        lights.is_main.tolist(),
        lights.unseen_s.tolist(),
        lights.box.tolist(),
    )
    for number, own in sorted(members.items()):
        row = owner[max(own, key=is_main.__getitem__)]
        if probability[row] < 1:
            ids[row], probability[row] = number, 1
        seen = (light_boxes[light] for light in own if not unseen_s[light])
        x0, y0, x1, y1 = zip(box[row].tolist(), *seen, strict=True)
        box[row] = min(x0), min(y0), max(x1), max(y1)
    return hazards.changed(id=ids, box=box, probability=probability)


class Distance(Stage[DistanceParams, Lights, Hazards]):
    name = "distance"
    output = Hazards
    #: The road's centre line as [point, xyz], from the ground below the camera.
    road: Floats | None = None
    #: Light id: its vehicle's id and filter.
    _known: dict[int, tuple[int, RangeFilter]]

    def configure(self, params: DistanceParams) -> None:
        if params.smoothing != self.params.smoothing:
            self._known.clear()
        self.params = params

    def reset(self) -> None:
        self._known = {}
        self._next_id = 1
        # For lights that come ungrouped: from a paper's method, or from outside the graph.
        self._pairing, self._horizon = Pairing(), Horizon(is_aimed=False)

    def side_inputs(self) -> dict[str, Any]:
        return super().side_inputs() | {"road": None if self.road is None else self.road.tolist()}

    def restore(self, side_inputs: dict[str, Any]) -> None:
        self.road = None if side_inputs["road"] is None else np.array(side_inputs["road"])

    def step(self, given: Lights, dt: float) -> Hazards:
        given = Objects.of(given).reported()
        if not given.is_grouped:
            own = self._horizon = self._horizon.as_aimed(given.scene.camera, self.aim)
            given = given.changed(horizon_rad=own.elevation_rad, horizon_sigma_rad=own.sigma_rad)
        everything = directions(given)
        is_street, is_other = given.kind == LightKind.STREETLIGHT, given.kind == LightKind.OTHER
        is_sign = is_other & (given.peak > 0.95) & (np.minimum(*everything.size.T) > _MIN_SIGN_RAD)
        is_glow, is_scenery = given.kind == LightKind.REFLECTION, is_street | is_other
        # A headlamp in sight explains any glow.
        is_explained = not given.unseen_s[given.kind == LightKind.HEADLIGHT].all()
        may_be_lamp = is_scenery | (is_glow & is_explained)
        is_doubt = may_be_lamp & (given.confidence > 0) & (given.confidence < 1) & (given.peak > 0)
        (rows,) = (~may_be_lamp | is_doubt).nonzero()
        if len(rows):
            seen = everything.take(rows)
            oncoming, preceding = given.explanations.T[2:]
            is_tail = preceding > oncoming if given.is_grouped else given.redness > _RED
            kind = np.where(is_doubt, is_tail, given.kind)
            probability = np.where(is_doubt, np.minimum(given.confidence, _ALMOST_SURE), 1)
            lights = given.changed(kind=kind, confidence=probability).take(rows)
            hazards = self._vehicles(lights, seen, dt)
            if is_street.any():
                is_street &= ~on_vehicles(given, hazards)
        else:
            hazards, self._known = Hazards(given.scene), {}
            self._horizon.update([], dt)
        return hazards.changed(
            sign_rad=everything.extent[is_sign],
            streetlight_rad=everything.at[is_street],
            horizon_rad=given.horizon_rad,
            spot_count=given.spot_count,
            fog=given.fog,
        )

    def _partners(self, lights: Objects, seen: Directions) -> Ints:
        params, rows = self.params, np.arange(len(lights.id))
        if lights.is_grouped:
            is_partner = lights.partner_id[:, None] == lights.id
            is_pair = is_partner.any(axis=1) & (lights.pair_cost < params.max_pair_cost)
            partner = np.where(is_pair, is_partner.argmax(axis=1), rows)
        else:
            limits = params.lamp_gap_m, params.max_pair_cost
            partner = self._pairing.pair(lights, seen, self._horizon, *limits).row
        # With an unlikely partner, a far lamp would make a near car, and a wide shadow.
        is_likely = lights.confidence >= _LIKELY
        return np.where(is_likely & is_likely[partner], partner, rows)

    def _vehicles(self, lights: Objects, seen: Directions, dt: float) -> Hazards:
        """A light's `confidence` is the probability that it is a vehicle's."""
        members = members_of(self._partners(lights, seen))
        box = outlines(lights, members)
        rows, owner = wholes(lights, members, box)
        found = sightings(lights, seen, members[rows])
        method = RANGINGS.get(self.params.method, Ranging)
        horizon = lights.horizon_rad, lights.horizon_sigma_rad
        ranging = method(lights.scene, self.params, horizon, self.road)
        probability = np.zeros(len(rows))
        np.maximum.at(probability, owner, lights.confidence)
        is_sure = (probability >= 1).tolist()
        estimates = list(map(ranging.estimate, found, is_sure))
        if not lights.is_grouped:
            self._horizon.update(ranging.implied_horizons(list(compress(found, is_sure))), dt)
        kinds = np.array([_VEHICLE_KINDS[sighting.kind] for sighting in found])
        # An outline does not show which way its vehicle faces. Its lamps do.
        for row in (lights.kind[members[rows, 0]] == LightKind.BODY).nonzero()[0]:
            counts = np.bincount(lights.kind[owner == row])
            if counts[LightKind.HEADLIGHT] > counts[LightKind.TAILLIGHT]:
                kinds[row] = VehicleKind.ONCOMING
        ids, tracks = zip(*self._smooth(lights, owner, found, estimates, dt), strict=True)
        columns = dict(zip(Sighting._fields, zip(*found, strict=True), strict=True))
        values = {
            "id": ids,
            "kind": kinds,
            "probability": probability,
            "lamps": columns["lamps"],
            "distance_m": [track.distance_m for track in tracks],
            # Most of the error is a wrong assumption about size, which no filter averages away.
            "distance_sigma_m": [
                _sigma_m(e, track.distance_m) for e, track in zip(estimates, tracks, strict=True)
            ],
            "range_rate_mps": [track.rate_mps for track in tracks],
            "azimuth_rad": columns["azimuth"],
            "elevation_rad": columns["elevation"],
            "half_width_rad": [max(s.gap, s.merged_width) / 2 for s in found],
            "azimuth_rate_rps": columns["azimuth_rate"],
            "elevation_rate_rps": columns["elevation_rate"],
            "unseen_s": columns["unseen_s"],
        }
        hazards = Hazards(lights.scene, box=box[rows], **values)  # type: ignore[arg-type]
        return _as_objects(hazards, lights, owner) if lights.is_grouped else hazards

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
        smoothing = FILTERS.get(self.params.smoothing, RangeFilter)
        results: dict[int, RangeFilter] = {}
        owned: list[list[int]] = [[] for _ in found]
        for row, light_id in zip(owner.tolist(), lights.id.tolist(), strict=True):
            owned[row].append(light_id)
        for sighting, estimate, lamp_ids in zip(found, estimates, owned, strict=True):
            measured_m = 1 / estimate.inverse
            sigma_m = _sigma_m(estimate, measured_m)
            earlier = [known[i] for i in lamp_ids if i in known and known[i][0] not in results]
            if earlier:
                vehicle_id, track = min(earlier, key=itemgetter(0))
                if sighting.unseen_s:
                    track.coast(dt)
                else:
                    track.update(measured_m, sigma_m, dt)
            else:
                is_oncoming = sighting.kind == LightKind.HEADLIGHT
                track = smoothing(measured_m, sigma_m, -2 * speed_mps * is_oncoming)
                vehicle_id, self._next_id = self._next_id, self._next_id + 1
            results[vehicle_id] = track
            for light_id in lamp_ids:
                self._known[light_id] = vehicle_id, track
        return list(results.items())
