import math
from typing import Any

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.grouping.directions import Directions, directions
from ihc_core.records import FIRST_DOUBT_ID, Hazards, LightKind, Objects, VehicleKind
from ihc_core.stages.base import Stage
from ihc_core.stages.distance.papers.grouping import Grouping
from ihc_core.stages.distance.papers.smoothing import FILTERS
from ihc_core.stages.distance.params import DistanceParams
from ihc_core.stages.distance.ranging import Ranging
from ihc_core.stages.distance.road_ahead import RoadAhead
from ihc_core.stages.distance.sighting import Sightings, sightings
from ihc_core.stages.distance.smoothing import RangeFilter
from ihc_core.vision import boxes

#: A smaller sign throws too little back at our driver to be worth the light beyond it.
_MIN_SIGN_RAD = math.radians(1.8)
#: A lone spot's lamps may span this share of it, if it is several that have merged.
_OF_A_BLOOM = 0.6
#: In a vehicle's widths: where its flare and a truck's markers lie around it.
_MARKERS = np.array([-0.5, -1.8, 0.5, 0])


def _is_on_a_vehicle(objects: Objects) -> Bools:
    """Such a light is no street light."""
    is_sure = (objects.vehicle_id < FIRST_DOUBT_ID) & (objects.vehicle_kind != VehicleKind.EXPECTED)
    box = objects.vehicle_box[is_sure]
    reach = box + boxes.sizes(box)[:, :1] * _MARKERS
    return np.asarray(boxes.contains(reach, objects.centre).any(axis=0))


class _Track:
    """What is kept of a vehicle while it is unseen."""

    def __init__(self, smoothed: RangeFilter) -> None:
        self.smoothed = smoothed
        self.spread = self.width_rad = 0.0
        self.lamps = 0


class Distance(Stage[DistanceParams, Objects, Hazards]):
    name = "distance"
    output = Hazards
    #: The road's centre line as [point, xyz], from the ground below the camera.
    road: Floats | None = None

    @staticmethod
    def papers(params: DistanceParams) -> list[str]:
        return [f"{__package__}.papers.ranging:ByOneCue"] * (params.method != "fused")

    def configure(self, params: DistanceParams) -> None:
        if params.smoothing != self.params.smoothing:
            self._tracks.clear()
        self.params, self._ranging = params, Ranging(params)

    def reset(self) -> None:
        self._tracks: dict[int, _Track] = {}
        self._grouping, self._ranging = Grouping(), Ranging(self.params)
        self._road_ahead = RoadAhead()

    def side_inputs(self) -> dict[str, Any]:
        return super().side_inputs() | {"road": None if self.road is None else self.road.tolist()}

    def restore(self, side_inputs: dict[str, Any]) -> None:
        self.road = np.array(road) if (road := side_inputs.get("road")) else None

    def step(self, given: Objects, dt: float) -> Hazards:
        objects = given.reported()
        where = directions(objects)
        if not objects.is_grouped:
            objects = self._grouping.grouped(objects, where, self.aim, self.params, dt)
        is_street = objects.kind == LightKind.STREETLIGHT
        if is_street.any():
            is_street &= ~_is_on_a_vehicle(objects)
        is_sign = (objects.kind == LightKind.OTHER) & (objects.peak > 0.95)
        is_sign &= np.minimum(*where.size.T) > _MIN_SIGN_RAD
        hazards = self._hazards(objects, where, dt)
        return hazards.changed(
            sign_rad=where.extent[is_sign],
            streetlight_rad=where.at[is_street],
            horizon_rad=objects.horizon_rad,
            spot_count=objects.spot_count,
            fog=objects.fog,
            probe_rad=objects.probe_rad,
            snow=objects.snow,
            road_lean=self._road_ahead.lean(given, hazards, dt) if given.is_grouped else 0.0,
            light_id=given.id[given.unseen_s == 0],
        )

    def _hazards(self, objects: Objects, where: Directions, dt: float) -> Hazards:
        """One for each vehicle and each doubt."""
        if not len(objects.vehicle_id):
            self._tracks = {}
            return Hazards(objects.scene)
        seen = sightings(objects, where)
        tracks = self._follow(objects, seen, dt)
        columns = [
            (t.smoothed.distance_m, t.smoothed.rate_mps, t.spread, t.width_rad, t.lamps)
            for t in tracks
        ]
        distance_m, rate_mps, spread, width_rad, lamps = np.array(columns).T
        right = np.minimum(seen.rightmost, seen.azimuth - width_rad / 2)
        left = np.maximum(seen.leftmost, seen.azimuth + width_rad / 2)
        hazards = Hazards(
            objects.scene,
            id=objects.vehicle_id,
            kind=seen.kind,
            box=boxes.union(objects.vehicle_box, objects.vehicle_span),
            lamps=lamps,
            distance_m=distance_m,
            # Most of the error is a wrong assumption about size, which no filter averages away.
            distance_sigma_m=spread * distance_m,
            range_rate_mps=rate_mps,
            azimuth_rad=(right + left) / 2,
            elevation_rad=seen.elevation,
            half_width_rad=(left - right) / 2,
            azimuth_rate_rps=seen.azimuth_rate,
            elevation_rate_rps=seen.elevation_rate,
            unseen_s=objects.vehicle_unseen_s,
            probability=np.where(seen.is_confirmed, 1, objects.vehicle_probability),
        )
        # A headlamp in sight explains any glow.
        is_in_sight = (
            (seen.kind == VehicleKind.ONCOMING) & seen.is_confirmed & (hazards.unseen_s == 0)
        )
        return hazards.take(
            np.flatnonzero((seen.kind != VehicleKind.EXPECTED) | ~is_in_sight.any())
        )

    def ranges(self, objects: Objects, seen: Sightings, dt: float) -> tuple[Floats, Floats]:
        """Each vehicle's range in this frame, and its standard deviation."""
        return self._ranging.ranges(objects, seen, dt)

    def _follow(self, objects: Objects, seen: Sightings, dt: float) -> list[_Track]:
        ranges = self.ranges(objects, seen, dt)
        closing_mps = 2 * max(0.0, objects.scene.ego.speed_mps)  # Unknown counts as standing.
        width_rad = np.maximum(seen.gap, _OF_A_BLOOM * seen.light_width * (seen.lamps == 1))
        columns = (
            objects.vehicle_id,
            objects.vehicle_unseen_s,
            seen.kind,
            seen.lamps,
            width_rad,
            *ranges,
        )
        earlier, self._tracks = self._tracks, {}
        for number, unseen_s, kind, lamps, width, measured_m, sigma_m in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            if (track := earlier.get(number)) is None:
                smoothing = FILTERS.get(self.params.smoothing, RangeFilter)
                track = _Track(
                    smoothing(measured_m, sigma_m, -closing_mps * (kind == VehicleKind.ONCOMING))
                )
            elif unseen_s:
                track.smoothed.coast(dt)
            else:
                track.smoothed.update(measured_m, sigma_m, dt)
            if not (unseen_s and number in earlier):
                track.spread, track.width_rad, track.lamps = (
                    min(sigma_m / measured_m, 2),
                    width,
                    lamps,
                )
            self._tracks[number] = track
        return list(self._tracks.values())
