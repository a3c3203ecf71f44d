"""Weighs the cues into each vehicle's class, and into one frame's estimate of its range."""

import math

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.vehicle_classes import BICYCLE, CAR, CLASSES, MOTORBIKE, VehicleClass
from ihc_core.records import Objects
from ihc_core.stages.distance import cues
from ihc_core.stages.distance.params import DistanceParams
from ihc_core.stages.distance.sighting import Sightings

#: One frame errs like the next, so the evidence for a class is averaged over this time, not summed.
_CLASS_S = 1.0
_LOG_SHARES = np.log([each.share for each in CLASSES.values()])


def _classes(params: DistanceParams) -> VehicleClass:
    """With the user's own sizes, as arrays of [class, 1]."""
    car = {
        "lamp_gap": params.lamp_gap_m,
        "headlamp_height": params.headlamp_height_m,
        "taillamp_height": params.taillamp_height_m,
    }
    lone = {
        "headlamp_height": params.two_wheeler_height_m,
        "taillamp_height": params.two_wheeler_height_m,
    }
    own = {CAR: car, MOTORBIKE: lone, BICYCLE: lone}
    table = [each._replace(**own.get(each, {})) for each in CLASSES.values()]
    return VehicleClass(*np.array(table, np.float32).T[..., None])


class Ranging:
    def __init__(self, params: DistanceParams) -> None:
        self._params, self._classes = params, _classes(params)
        #: By a vehicle's id: the log-likelihood of each class.
        self._fits: dict[int, Floats] = {}

    def ranges(self, objects: Objects, seen: Sightings, dt: float) -> tuple[Floats, Floats]:
        """Each vehicle's range as its likeliest class, and the standard deviation over all classes."""
        params, scene, ids = self._params, objects.scene, objects.vehicle_id.tolist()
        setting = cues.Setting(
            *(self._classes, 1 / scene.camera.fx, scene.camera.height_m, objects.horizon_rad),
            math.hypot(math.radians(params.pitch_sigma_deg), objects.horizon_sigma_rad),
            scene.ego,
            (math.radians(params.headlamp_size_deg), math.radians(params.taillamp_size_deg)),
        )
        table = np.array(seen, np.float32)[..., None, None]
        columns = Sightings(*table)._replace(is_confirmed=seen.is_confirmed[:, None, None])
        total = sum((cue(columns, setting) for cue in cues.CUES), np.zeros(1, np.float32))
        best = total.max(axis=2)
        chance = np.exp(total - best[..., None])
        mass = chance.sum(axis=2)
        now = best + np.log(mass)
        now -= now.max(axis=1, keepdims=True)
        fits = np.array([self._fits.get(each, fit) for each, fit in zip(ids, now, strict=True)])
        fits += (now - fits) * (dt / (_CLASS_S + dt)) * (objects.vehicle_unseen_s[:, None] == 0)
        self._fits = dict(zip(ids, fits, strict=True))

        weight = np.exp(fits + _LOG_SHARES)
        mean, square = chance @ cues.LOG_RANGE / mass, chance @ cues.LOG_RANGE**2 / mass
        chosen = mean[np.arange(len(ids)), weight.argmax(axis=1)]
        variance = square - 2 * mean * chosen[:, None] + chosen[:, None] ** 2
        sigma = np.sqrt(np.abs((variance * weight).sum(axis=1) / weight.sum(axis=1)))
        return np.exp(chosen), np.exp(chosen) * sigma
