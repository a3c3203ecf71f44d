"""The camera's yaw and pitch on the car, estimated while driving, each with its uncertainty."""

import dataclasses
import math
from collections import deque

import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.records import Aim, CameraModel, Frame, VehicleState
from ihc_core.stages.camera import vanishing_point
from ihc_core.stages.camera.yaw_bias import YawBias

_DEGREE = math.pi / 180
#: Without a calibration, nobody is likely to have measured the pitch either.
_UNCALIBRATED_PITCH = 5.0
MIN_SPEED_MPS = 5.0
_MAX_CURVATURE_PER_M = 1 / 250
#: Samples that are laid over each other, which joins a dashed line: while learning, and afterwards.
SAMPLES = 3
_SETTLED_PAUSE = 4
_FEW = 4
_MEMORY_S = 40.0
_RECENT_S = 2.5
_SLIPPED_S = 6.0
#: A driver weaves within the lane by about this much, and keeps one heading for about this long.
_WEAVE_RAD = 0.35 * _DEGREE
_WEAVE_S = 2.0
#: What no amount of driving tells, such as the camber of the road.
_FLOOR_RAD = 0.05 * _DEGREE
_SETTLED_RAD = 0.15 * _DEGREE
#: A change in the last seconds beyond this is no weave.
_MOVED_RAD = 0.35 * _DEGREE
_SCATTER_PER_SLIP = 0.35
#: The most of a change that shadows cover before it has lasted.
_SLIP_RAD = 2.5 * _DEGREE
#: From the configured mounting.
_MISALIGNED_RAD = 3 * _DEGREE
_IMPOSSIBLE_RAD = np.array([15, 20]) * _DEGREE
#: An error in the road's curvature moves a sighting's yaw as the road does at about this distance.
_LINES_M = 12.0
#: The most that a load lifts the nose of a car, and with it the lamps.
_LOAD_RAD = 1.0 * _DEGREE


def spread(values: Floats) -> Floats:
    """A standard deviation that outliers do not move."""
    return np.asarray(1.48 * np.median(np.abs(values - np.median(values, axis=0)), axis=0))


def summed_up(sightings: Floats) -> tuple[Floats, Floats]:
    """From rows of time, yaw and pitch: the estimate of both, and its standard deviation."""
    t, angles = sightings[:, 0], sightings[:, 1:]
    independent = min(1 + (t[-1] - t[0]) / _WEAVE_S, len(t))
    # A few sightings may all be of a slip road or a crack, so their spread counts in full.
    scatter = np.maximum(spread(angles) if len(t) > _FEW else np.ptp(angles, axis=0), _WEAVE_RAD)
    return np.median(angles, axis=0), np.hypot(scatter / math.sqrt(independent), _FLOOR_RAD)


class AimEstimator:
    """`mounted` is the configured camera. `start` is an earlier drive's estimate, if any."""

    def __init__(self, mounted: CameraModel, sigma_rad: float, start: Aim | None = None) -> None:
        self.mounted = mounted
        self._configured = np.array([mounted.yaw_rad, mounted.pitch_rad])
        is_guess = not mounted.calibrated and sigma_rad >= _DEGREE
        self._prior = (
            self._configured,
            sigma_rad * np.array([1, _UNCALIBRATED_PITCH if is_guess else 1]),
        )
        if start:
            # Either of the two may be out of date, so shadows cover both until the road has shown.
            stored = np.array([start.yaw_rad, start.pitch_rad])
            sigma = np.array([start.yaw_sigma_rad, start.pitch_sigma_rad])
            self._prior = stored, np.maximum(sigma, np.abs(stored - self._configured) / 2)
        #: Each is its time, yaw and pitch, and how far its yaw moves with the yaw rate's bias.
        self._sightings: deque[tuple[float, ...]] = deque()
        self.yaw_bias, self._ego = YawBias(), VehicleState()
        self._samples: list[Pixels] = []
        self._curvature = 0.0
        self._pause, self._driven_s, self._moved_s, self._looks = 0, 0.0, 0.0, 0
        self._conclude(*self._prior)

    def watch(self, frame: Frame, dt: float) -> None:
        """For one frame in each 0.1 s, which came `dt` after the one before."""
        ego = frame.scene.ego
        turn_rps = ego.yaw_rate_rps - self.yaw_bias.bias_rps
        curvature = turn_rps / max(ego.speed_mps, 1) if math.isfinite(turn_rps) else 0.0
        if not (ego.speed_mps > MIN_SPEED_MPS and abs(curvature) < _MAX_CURVATURE_PER_M):
            self._samples.clear()
            return
        self._driven_s, self._pause = self._driven_s + dt, self._pause - 1
        if self._pause >= 0:
            return
        self._samples.append(vanishing_point.sample(frame.image))
        self._curvature, self._ego = curvature, ego
        if not self._looks:
            self.look()

    def look(self) -> None:
        """Weighs the samples, if there are enough. It is slow, so best done on a frame with less to do."""
        if len(self._samples) < (SAMPLES if self._looks else 1):
            return
        grey, self._samples, self._looks = np.max(self._samples, axis=0), [], self._looks + 1
        self._pause = _SETTLED_PAUSE * self.is_worth_keeping
        sighting, ego, bias = (
            vanishing_point.look(grey, self.camera, self._curvature),
            self._ego,
            self.yaw_bias,
        )
        per_bias_s = _LINES_M / ego.speed_mps * math.isfinite(ego.yaw_rate_rps)
        taken_out_rad = bias.bias_rps * per_bias_s
        if sighting and per_bias_s:
            bias.add(self._driven_s, ego.yaw_rate_rps - sighting.curvature_per_m * ego.speed_mps)
        sighting = sighting if sighting and sighting.is_straight_enough else None
        if sighting:
            yaw_rad = sighting.yaw_rad + taken_out_rad
            self._sightings.append((self._driven_s, yaw_rad, sighting.pitch_rad, per_bias_s))
        if sighting or 0 < len(self._sightings) <= _FEW:
            self._weigh()

    @property
    def is_worth_keeping(self) -> bool:
        is_sure = max(self.aim.yaw_sigma_rad, self.aim.pitch_sigma_rad) <= _SETTLED_RAD
        return is_sure and len(self._sightings) > SAMPLES and self.aim.state != "impossible"

    @property
    def sightings(self) -> Floats:
        """Rows of the seconds driven, yaw and pitch, with the bias as it is known by now."""
        rows = np.array(self._sightings).reshape(-1, 4)
        rows[:, 1] -= self.yaw_bias.bias_rps * rows[:, 3]
        return rows[:, :3]

    def _weigh(self) -> None:
        now_s, sightings = self._sightings[-1][0], self._sightings
        # After a long time without lines, the old sightings stay until new ones outnumber them.
        while sightings[0][0] < now_s - _MEMORY_S and len(sightings) > _MEMORY_S:
            sightings.popleft()
        rows, (prior, prior_sigma) = self.sightings, self._prior
        seen, sigma = summed_up(rows)
        sigma[0] = math.hypot(sigma[0], self.yaw_bias.sigma_rps * sightings[-1][3])
        if (
            len(rows) <= _FEW
        ):  # One sighting in many looks may be chance, and so may a lone wild one.
            sigma = sigma * math.sqrt(min(self._looks / len(rows), 9))
            if len(rows) == 1 and (np.abs(seen - prior) > 3 * np.hypot(prior_sigma, _DEGREE)).any():
                return
        # The configured or stored aim stands while it is the surer, but is no surer than it agrees.
        is_prior, disagreement = prior_sigma < sigma, np.minimum(np.abs(seen - prior), _SLIP_RAD)
        estimate = np.where(is_prior, prior, seen)
        sigma = np.where(is_prior, np.maximum(prior_sigma, disagreement / 2), sigma)
        # A lane change and a slipped bracket look alike at first. Shadows cover both until one lasts.
        # A bend that the car does not report moves the sightings too, but not to one place.
        recent = rows[rows[:, 0] >= now_s - _RECENT_S, 1:]
        change = np.abs(np.median(recent, axis=0) - estimate)
        # A bend hardly moves the pitch, so a large change in that alone shows through more scatter.
        scatter = max(_WEAVE_RAD, (change[1] - change[0]) * _SCATTER_PER_SLIP)
        has_moved = (change > _MOVED_RAD) & (len(recent) > 2) & (spread(recent).max() < scatter)
        self._moved_s = self._moved_s if has_moved.any() else now_s
        since = rows[rows[:, 0] > self._moved_s]
        if now_s - self._moved_s > _SLIPPED_S and spread(since[:, 1:]).max() < scatter:
            self._sightings = deque(row for row in sightings if row[0] > self._moved_s)
            self._prior, self._moved_s, self._looks = (
                (prior, np.full(2, math.pi)),
                now_s,
                len(since),
            )
        self._conclude(estimate, np.maximum(sigma, np.minimum(change, _SLIP_RAD) * has_moved / 2))

    def _conclude(self, estimate: Floats, sigma: Floats) -> None:
        offset = np.abs(estimate - self._configured) - 2 * sigma
        if len(self._sightings) > SAMPLES and (offset > _IMPOSSIBLE_RAD).any():
            state = "impossible"
        elif len(self._sightings) > SAMPLES and (offset > _MISALIGNED_RAD).any():
            state = "misaligned"
        else:
            state = (
                "settled"
                if sigma.max() <= _SETTLED_RAD
                else "learning"
                if self._sightings
                else "unknown"
            )
        (yaw, pitch), (yaw_sigma, pitch_sigma) = estimate.tolist(), sigma.tolist()
        lift = min(max(self.mounted.pitch_rad - pitch, 0), _LOAD_RAD)
        self.aim = Aim(state, yaw, pitch, yaw_sigma, pitch_sigma, lift)
        self.camera = dataclasses.replace(self.mounted, yaw_rad=yaw, pitch_rad=pitch)
