"""Weighs the cues into one frame's estimate of each vehicle's distance."""

import math

from ihc_core.arrays import Floats
from ihc_core.grouping.horizon import REACH_M
from ihc_core.records import LightKind, Scene
from ihc_core.stages.distance import cues
from ihc_core.stages.distance.cues import Estimate
from ihc_core.stages.distance.params import DistanceParams
from ihc_core.stages.distance.sighting import Sighting

_BODY_WIDTH_M = 1.9
#: A car's lamps are seldom more than this many times their height apart.
_SLENDER = 6.0
#: An oncoming lamp passes at least this far aside, and only from this far is it ever dead ahead.
_LANES_APART_M = 2.0
_ROUND_A_BEND_M = 45.0
#: The lamps of a near vehicle leave no doubt, so a small light that does is a far one, if any.
_SPECK_RAD = math.radians(0.9)
_DOUBTFUL_SPECK = Estimate(1 / 200, 1 / 500)
#: A glow's brightness says nothing. Those that matter lie around a hundred metres ahead.
GLOW = Estimate(0.01, 0.005)


def _nearest_in_its_lane(seen: Sighting) -> float:
    """In 1/m. A wide bloom straight ahead is far headlamps that merge, and not a car at our bumper."""
    return max(abs(math.sin(seen.azimuth)) / _LANES_APART_M, 1 / _ROUND_A_BEND_M)


class Ranging:
    """For one frame. A paper's method is a subclass with a `weigh` of its own."""

    def __init__(
        self,
        scene: Scene,
        params: DistanceParams,
        horizon: tuple[float, float],
        road: Floats | None,
    ) -> None:
        """`horizon` is its elevation and that one's standard deviation.

        `road` is the centre line as [point, xyz], from the ground below the camera.
        """
        self._scene, self._params, self._horizon_rad = scene, params, horizon[0]
        self._pitch_sigma = math.hypot(math.radians(params.pitch_sigma_deg), horizon[1])
        self._road = road

    def estimate(self, seen: Sighting, is_sure: bool) -> Estimate:
        if not is_sure and seen.lamps == 1 and seen.light_height < _SPECK_RAD:
            return _DOUBTFUL_SPECK
        estimate = self.weigh(seen)
        inverse = min(max(estimate.inverse, 1 / cues.FARTHEST_M), 1 / cues.NEAREST_M)
        return Estimate(inverse, estimate.sigma)

    def implied_horizons(self, sightings: list[Sighting]) -> list[float]:
        """A car whose distance its gap gives shows how far its lamps lie below the horizon."""
        pairs = (seen for seen in sightings if seen.lamps == 2 and not seen.unseen_s)
        return [
            seen.elevation + self._drop_m(seen) * inverse
            for seen in pairs
            if (inverse := self.by_gap(seen).inverse) > 1 / REACH_M
        ]

    def weigh(self, seen: Sighting) -> Estimate:
        by_gap, by_ground = self.by_gap(seen), self.by_ground(seen)
        if not seen.lamps:
            return cues.fuse(by_gap, by_ground, GLOW if by_gap is cues.UNKNOWN else cues.UNKNOWN)
        by_light, by_drift, ego = self.by_light(seen), cues.UNKNOWN, self._scene.ego
        is_head = seen.kind == LightKind.HEADLIGHT
        if is_head and seen.lamps == 1:
            turning_rps = seen.azimuth_rate + ego.yaw_rate_rps
            by_drift = cues.from_parallax(seen.azimuth, turning_rps, ego.speed_mps)
        # A cue's error scales with the true nearness, not with the nearness that it claims itself.
        sure_ground = by_ground.inverse - self._pitch_sigma / max(self._drop_m(seen), 0.1)
        nearness = max(by_gap.inverse, by_light, by_drift.inverse, min(sure_ground, 4 * by_light))
        if seen.lamps == 1:
            # One wide spot may be two far lamps, or one wide lamp nearby, which drifts faster.
            doubt = max(
                (0.1 if is_head else 0.5) * nearness,
                by_drift.inverse - by_drift.sigma - by_gap.inverse,
            )
            by_gap = Estimate(by_gap.inverse, by_gap.sigma + doubt)
            inverse, sigma = cues.fuse(
                by_gap, by_ground, by_drift, Estimate(by_light, nearness + 1e-4)
            )
            nearest = _nearest_in_its_lane(seen) if is_head and ego.speed_mps > 5 else math.inf
            return Estimate(min(inverse, nearest), min(sigma, nearest))
        inverse, sigma = cues.fuse(by_gap, by_ground, Estimate(by_light, 1.5 * nearness + 1e-4))
        # Two small lamps far apart may be a near car, or two far vehicles.
        slender = min(max(seen.gap / seen.light_height / _SLENDER - 1, 0), 0.7)
        return Estimate(inverse, max(sigma, 0.8 * (inverse - 3 * by_light), slender * inverse))

    def by_gap(self, seen: Sighting) -> Estimate:
        if seen.kind == LightKind.REFLECTION:
            return cues.UNKNOWN
        gap_m = self._params.lamp_gap_m if seen.lamps else _BODY_WIDTH_M
        return cues.from_lamp_gap(seen.gap, 1 / self._scene.camera.fx, gap_m)

    def by_ground(self, seen: Sighting) -> Estimate:
        level = self._horizon_rad
        point = "lowest" if seen.kind == LightKind.BODY else self._params.box_point
        depression = cues.box_depression(
            level - seen.bottom, level - seen.top, level - seen.elevation, point
        )
        return cues.from_ground(depression, self._drop_m(seen), self._pitch_sigma)

    def by_light(self, seen: Sighting) -> float:
        params, is_head = self._params, seen.kind == LightKind.HEADLIGHT
        usual = math.radians(params.headlamp_size_deg if is_head else params.taillamp_size_deg)
        return cues.from_intensity(seen.light_height, seen.peak, usual)

    def _drop_m(self, seen: Sighting) -> float:
        """How far below the camera its lights are taken to be."""
        params = self._params
        if not seen.lamps:
            height_m = 0.0
        elif not seen.gap:
            height_m = params.two_wheeler_height_m
        elif seen.kind == LightKind.HEADLIGHT:
            height_m = params.headlamp_height_m
        else:
            height_m = params.taillamp_height_m
        return self._scene.camera.height_m - height_m
