"""How well the product knew the vehicles: found, identities, and the worth of its probabilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.records import Scene, VehicleKind, Vehicles
from ihc_core.vision import boxes
from ihc_core.vision.rays import azimuth_limits
from ihc_lab.sim.scoring.truth import Truth

_FOUND_M = 300.0
_ON_LAMP_PX = 1.5
TENTHS = 10


def holds_a_light(box: Floats, scene: Scene, lights_px: Floats) -> Floats:
    """How many of these lights, in the input's pixels, each of a record's boxes holds."""
    grown = boxes.grown(box * scene.input_scale, 0, _ON_LAMP_PX)
    return np.asarray(boxes.contains(grown, lights_px).sum(axis=1))


class Recognition:
    def __init__(self) -> None:
        self._is_found: list[bool] = []
        self._identities: set[int] = set()
        self._in_sight: set[int] = set()
        #: For each tenth of probability: its lights, their summed probability, and its vehicles.
        self._tenths = np.zeros((3, TENTHS))
        self._has_looked = False

    def add(self, truth: Truth, found: Vehicles, lights_px: Mapping[int, Floats]) -> None:
        self._has_looked = True
        self._identities |= set(found.id.tolist())
        self._in_sight |= set(lights_px)
        right, left = azimuth_limits(found.scene.camera)
        for other in truth.others:
            if (
                other.is_ahead
                and other.lamp_distance_m < _FOUND_M
                and right < other.azimuth_rad < left
            ):
                own = lights_px.get(other.vehicle.number, np.zeros((0, 2)))
                is_its_kind: Bools = found.kind == VehicleKind.NAMES.index(other.kind)
                self._is_found.append(
                    bool(holds_a_light(found.box[is_its_kind], found.scene, own).any())
                )

    def add_probabilities(
        self, scene: Scene, box: Floats, probability: Floats, lights_px: Mapping[int, Floats]
    ) -> None:
        every = np.concatenate([np.zeros((0, 2)), *lights_px.values()])
        tenth = np.minimum(probability * TENTHS, TENTHS - 1).astype(int)
        for row, weight in enumerate((None, probability, holds_a_light(box, scene, every) > 0)):
            self._tenths[row] += np.bincount(tenth, weight, TENTHS)

    def result(self) -> dict[str, Any]:
        """Empty for a reference controller, which sees no pictures."""
        if not self._has_looked:
            return {}
        vehicles, identities = len(self._in_sight), len(self._identities)
        lights, summed, true = self._tenths.round(2).tolist()
        return {
            "found": round(float(np.mean(self._is_found)), 4) if self._is_found else None,
            "frames_to_find": len(self._is_found),
            "identities": round(identities / vehicles, 2) if vehicles else None,
            "confirmed_identities": identities,
            "vehicles_in_sight": vehicles,
            "calibration": {"lights": lights, "summed_probability": summed, "vehicles": true},
        }
