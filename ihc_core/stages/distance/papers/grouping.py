"""Makes vehicles of lights that come ungrouped, from a paper's method or from outside the graph."""

import numpy as np

from ihc_core.grouping.directions import Directions
from ihc_core.grouping.horizon import Horizon
from ihc_core.grouping.pairs import Pairing, as_votes
from ihc_core.grouping.vehicles import MOST_LOG_ODDS, Evidence, VehicleTracker
from ihc_core.records import Aim, LightKind, Objects
from ihc_core.stages.distance.params import DistanceParams

_RED = 0.15


class Grouping:
    def __init__(self) -> None:
        self._pairing, self._vehicles = Pairing(), VehicleTracker()
        self._horizon = Horizon(is_aimed=False)

    def grouped(
        self, given: Objects, where: Directions, aim: Aim, params: DistanceParams, dt: float
    ) -> Objects:
        """A light of a vehicle's kind is confirmed. Any other with a `confidence` under 1 is a doubt."""
        horizon = self._horizon = self._horizon.as_aimed(given.scene.camera, aim)
        is_scenery = (given.kind == LightKind.STREETLIGHT) | (given.kind == LightKind.OTHER)
        is_doubt = is_scenery & (given.confidence > 0) & (given.confidence < 1)
        given = given.changed(confidence=np.where(is_scenery, given.confidence * is_doubt, 1))
        tracked = given.changed(kind=np.where(is_doubt, given.redness > _RED, given.kind))
        (rows,) = (is_doubt | ~is_scenery).nonzero()
        lights, seen = tracked.take(rows), where.take(rows)
        pairs = self._pairing.pair(lights, seen, horizon, params.lamp_gap_m, params.max_pair_cost)
        votes, chance = as_votes(lights, pairs), lights.confidence.astype(float)
        self._vehicles.gather(tracked, rows, votes, votes.overlap * chance, dt)
        log_odds = np.log(chance / (1 - chance + 1e-9)) - 0.1 * (lights.kind == LightKind.BODY)
        colour = (lights.kind == LightKind.TAILLIGHT) * 1.0 - (lights.kind == LightKind.HEADLIGHT)
        self._vehicles.weigh(
            Evidence(log_odds, colour, pairs.row), MOST_LOG_ODDS, dt, is_given=True
        )
        horizon.learn(lights, seen, pairs.row, dt)
        vehicles = self._vehicles.report(tracked, rows)
        # Those boxes were made from the lamps' gap, and so add nothing to it.
        vehicles["vehicle_overlap"] = 0 * vehicles["vehicle_overlap"]
        return given.changed(
            **vehicles, horizon_rad=horizon.elevation_rad, horizon_sigma_rad=horizon.sigma_rad
        )
