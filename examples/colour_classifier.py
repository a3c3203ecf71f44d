"""A classifier without a network: a bright spot near the horizon is a lamp, and a red one a tail lamp.

ihc sim demo --stage classifier=examples/colour_classifier.py:ByColour
"""

import numpy as np

from ihc_core import LightKind, Lights, Spots, Stage, param


class ByColour(Stage):
    class Params:
        least_peak: float = param(0.6, "A dimmer spot is no lamp", "of full", (0.05, 0.99))
        band_deg: float = param(3.0, "Lamps lie this near to the horizon", "deg", (0.5, 20))

    def step(self, spots: Spots, dt: float) -> Lights:
        camera, params = spots.scene.camera, self.params
        elevation_rad = np.arctan((camera.cy - spots.centre[:, 1]) / camera.fy) - camera.pitch_rad
        is_near = np.abs(np.degrees(elevation_rad)) < params.band_deg
        score = np.interp(spots.peak, [params.least_peak, 1], [0.01, 0.999]) * is_near
        lamp = np.where(spots.redness > 0.15, LightKind.TAILLIGHT, LightKind.HEADLIGHT)
        return Lights(
            spots.scene,
            box=spots.box,
            centre=spots.centre,
            spread=spots.spread,
            peak=spots.peak,
            redness=spots.redness,
            kind=np.where(score > 0.5, lamp, LightKind.OTHER),
            vehicle_score=score,
        )
