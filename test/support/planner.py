"""A beam planner that is fed placed vehicles."""

import dataclasses
import math

import numpy as np

from ihc_core.assembly import build_stage
from ihc_core.records import Aim
from ihc_core.settings import Settings
from support.scenes import LAYOUT, scene, vehicles

ONCOMING, PRECEDING, EXPECTED = range(3)
CAR = (ONCOMING, 100, 3.6)
SETTLED = Aim("settled", 0, 0, math.radians(0.05), math.radians(0.05))
OVERHEAD = np.radians([[-5, 6], [-3, 4], [-2, 3]])


class Drive:
    def __init__(self, preset="", aim=SETTLED, **params):
        self.planner = build_stage(
            "beam_planner", dataclasses.replace(Settings.load(preset).beam_planner, **params)
        )
        self.planner.hear(aim)
        self.frames = 0

    def run(self, seconds, *placed, at=None, **more):
        """The beam of every frame."""
        beams = []
        for _ in range(max(round(seconds * 30), 1)):
            self.frames += 1
            beams.append(
                self.planner.process(
                    vehicles(scene(self.frames / 30, **(at or {})), *placed, **more)
                )
            )
            assert beams[-1].reasons
            assert not beams[-1].scene.fault
        return beams

    def settled(self, *placed, **more):
        return self.run(3, *placed, **more)[-1]


def duty_at(beam, point):
    """Of the LED of each lamp that shines on a point."""
    duties = []
    for cells, position, duty in zip(
        LAYOUT.cells_rad, LAYOUT.position_m, (beam.left, beam.right), strict=True
    ):
        x, y, z = np.subtract(point, position)
        azimuth, elevation = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
        duties += duty[
            (cells[:, 0] <= azimuth)
            & (azimuth < cells[:, 1])
            & (cells[:, 2] <= elevation)
            & (elevation < cells[:, 3])
        ].tolist()
    return duties
