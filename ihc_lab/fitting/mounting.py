"""The camera's pitch and yaw from a recorded stretch, by the same sightings as while driving."""

import math
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError
from ihc_core.records import Frame
from ihc_core.stages.cadence import Cadence
from ihc_core.stages.camera import aim, vanishing_point

_STRAIGHT_RPS = math.radians(0.6)
_MIN_SIGHTINGS, _MIN_SHARE = 4, 0.3
#: Lines that curve the same way by more than this throughout are a bend.
_BENT_RAD = math.radians(0.25)
_WORST_SIGMA_RAD = math.radians(0.35)


class Estimate(NamedTuple):
    """As `camera.yaw_deg` and `camera.pitch_deg` take them, each with a standard deviation."""

    yaw_deg: float
    pitch_deg: float
    yaw_sigma_deg: float
    pitch_sigma_deg: float

    def __str__(self) -> str:
        tilt, turn = "up" if self.pitch_deg < 0 else "down", "right" if self.yaw_deg < 0 else "left"
        return (
            f"pitch {self.pitch_deg:+.2f}° ± {self.pitch_sigma_deg:.2f}° (looks {tilt}), "
            f"yaw {self.yaw_deg:+.2f}° ± {self.yaw_sigma_deg:.2f}° (looks {turn})"
        )


class Mounting:
    def __init__(self) -> None:
        self.frames = self._looks = 0
        self._cadence = Cadence()
        self._samples: list[Pixels] = []
        self._sightings: list[tuple[float, ...]] = []

    def add(self, frame: Frame) -> None:
        """Frames of a turning or standing car are left out, where that is known."""
        scene = frame.scene
        if (
            scene.fault
            or abs(scene.ego.yaw_rate_rps) > _STRAIGHT_RPS
            or scene.ego.speed_mps < aim.MIN_SPEED_MPS
        ):
            self._samples.clear()
            return
        self.frames += 1
        if self._cadence.is_due(scene.t):
            self._samples.append(vanishing_point.sample(frame.image))
        if len(self._samples) == aim.SAMPLES:
            grey, self._samples, self._looks = np.max(self._samples, axis=0), [], self._looks + 1
            if sighting := vanishing_point.look(grey, scene.camera, 0.0):
                self._sightings.append(
                    (scene.t, sighting.yaw_rad, sighting.pitch_rad, sighting.bent_rad)
                )

    def estimate(self) -> Estimate:
        if self._looks < _MIN_SIGHTINGS:
            raise InputError(
                f"only {self.frames} frames show the car driving straight; 2 s of that are needed"
            )
        rows = np.array(self._sightings).reshape(-1, 4)
        if len(rows) < max(_MIN_SIGHTINGS, _MIN_SHARE * self._looks):
            raise InputError(
                f"straight lines converge from both sides in only {len(rows) / self._looks:.0%} of this "
                "stretch: choose a straight one with markings, by --start and --duration"
            )
        if abs(np.median(rows[:, 3])) > _BENT_RAD:
            raise InputError(
                "the road bends in this stretch: choose a straight one, by --start and --duration"
            )
        angles, sigmas = aim.summed_up(rows[:, :3])
        if sigmas.max() > _WORST_SIGMA_RAD:
            raise InputError(
                f"this stretch tells the aim only to ±{math.degrees(sigmas.max()):.1f}°: choose a "
                "longer or straighter one, by --start and --duration"
            )
        return Estimate(*np.degrees([*angles, *sigmas]).round(2).tolist())
