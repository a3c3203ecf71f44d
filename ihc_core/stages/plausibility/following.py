"""Follows each light from frame to frame, with a Kalman filter on its place and velocity."""

import math
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.grouping.kalman import Covariance
from ihc_core.records import LightKind, Lights
from ihc_core.stages.plausibility.memory import Memory, follow
from ihc_core.stages.plausibility.own_motion import OwnMotion
from ihc_core.stages.plausibility.tracks import Tracks, family
from ihc_core.vision import boxes, kernels
from ihc_core.vision.rays import horizon_row

#: A centre is measured to this many pixels, plus this share of the light's size.
_CENTRE_PX = 0.3
_CENTRE_PER_SIZE = 0.05
#: A new light's velocity is uncertain by this, and by what a post this far beside us would show.
_FIRST_RPS = 0.03
_POST_ASIDE_M = 4.0
#: In one second a velocity changes by this, and by these shares of itself and of our own change.
_STEERS_RPS = 0.004
_PER_DRIFT = 0.6
_PER_TURN = 3.0
#: A passing light speeds up, though not within this angle of our course, and by no more than this.
_AHEAD_RAD = 0.05
_MOST_SPEED_UP_PER_S = 6.0
#: The gate is the sum of standard deviations, a share of the light's size, and our own jolts.
_GATE_SIGMAS = 3.0
_GATE_PER_SIZE = 0.6
_GATE_RAD = 0.004
#: How much a difference in row, in the logarithm of size and in peak weighs against a match.
_ROW_WEIGHT = 1.3
_SIZE_WEIGHT = 0.4
_PEAK_WEIGHT = 0.5
_MAX_COST = 1.9
#: A vague track gives way to a sharp one: by this cost for each e-fold of its gate, or for being new.
_PENALTY = 0.3
#: An unseen light whose place is vaguer than this is lost.
_LOST_RAD = 0.025
#: An unseen light's drift is trusted for about this long.
_DRIFT_S = 0.6
_LASTING_S = 1.5
#: A light has merged with a lamp of this score if it lies that far inside its rim for this long.
_SURE_LAMP = 0.8
_LAMP_RIM = 0.2
_PASSING_S = 0.2


class Course(NamedTuple):
    """The point in the picture that we drive at, and how fast our turning sweeps all to the right."""

    x_px: float
    y_px: float
    focal_px: float
    sweep_px_per_s: float

    def off(self, centre: Floats) -> Floats:
        """About each light's azimuth and elevation, from that point."""
        return np.asarray(((self.x_px, self.y_px) - centre) / self.focal_px)


def _size_px(lights: Lights) -> Floats:
    width, height = boxes.sizes(lights.box).T
    return np.asarray(np.sqrt(width * height))


def _noise_px(lights: Lights) -> Floats:
    return _CENTRE_PX + _CENTRE_PER_SIZE * _size_px(lights)


def _covariance(memory: Memory) -> Covariance:
    return Covariance(memory.place_variance, memory.place_covariance, memory.velocity_variance)


def _keep(memory: Memory, covariance: Covariance) -> None:
    memory.place_variance[:], memory.place_covariance[:], memory.velocity_variance[:] = covariance


def predict_tracks(
    lights: Lights, memory: Memory, course: Course, turn_rps: float, dt: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each track's next centre, box, velocity and time unseen. Our yaw rate is unsure by `turn_rps`."""
    # Whatever passes us in a straight line speeds up as it moves out.
    aside_px = lights.centre[:, 0] - course.x_px
    speeds_up = 2 * memory.drift_x * aside_px / (aside_px**2 + (_AHEAD_RAD * course.focal_px) ** 2)
    speeds_up = speeds_up.clip(0, _MOST_SPEED_UP_PER_S)
    is_trusted = lights.unseen_s < np.minimum(memory.frames * dt, _DRIFT_S)
    memory.drift_x *= 1 + dt * np.where(is_trusted, speeds_up, -1 / _DRIFT_S)
    memory.drift_y *= 1 - dt * (lights.unseen_s > 0) / _DRIFT_S
    shared_px = (_STEERS_RPS + _PER_TURN * turn_rps) * course.focal_px
    _keep(
        memory, _covariance(memory).predicted(shared_px + _PER_DRIFT * np.abs(memory.drift_x), dt)
    )
    velocity = np.array([memory.drift_x + course.sweep_px_per_s, memory.drift_y]).T
    step = velocity * dt
    box = lights.box + np.concatenate([step, step], axis=1)
    return lights.centre + step, box, velocity, lights.unseen_s + dt


def _match_features(lights: Lights) -> list[Floats]:
    x, y = lights.centre.T
    size = _SIZE_WEIGHT * np.log1p(_size_px(lights)) + _PEAK_WEIGHT * lights.peak
    return [x, _ROW_WEIGHT * y, family(lights), size, lights.redness]


def describe_for_matching(
    frame: Lights, old: Lights, memory: Memory, focal_px: float
) -> tuple[Floats, Floats]:
    """[feature, light] and [feature, track], as `kernels.match` wants them."""
    sharpest = _GATE_RAD * focal_px + (_GATE_PER_SIZE + (old.peak == 0)) * _size_px(old)
    gate = sharpest + _GATE_SIGMAS * np.sqrt(memory.place_variance)
    penalty = _PENALTY * (1 / memory.frames + 2 * np.log(gate / sharpest))
    return np.array(_match_features(frame)), np.array([*_match_features(old), gate, penalty])


def find_witnesses(
    frame: Lights, old: Lights, memory: Memory, seen: Ints, known: Ints, course: Course, dt: float
) -> Floats:
    """The lights that were also seen just before, and so show our own motion.

    Each row is a direction, its rate without our known turning, that rate's standard deviation, and
    the probability of a vehicle.
    """
    is_witness = (old.unseen_s[known] < 1.5 * dt) & (memory.frames[known] > 1)
    seen, known = seen[is_witness], known[is_witness]
    drift = np.array([memory.drift_x[known], memory.drift_y[known]]).T
    rate = ((frame.centre[seen] - old.centre[known]) / dt + drift) / -course.focal_px
    noise = _noise_px(frame)[seen] / (course.focal_px * dt)
    return np.column_stack([course.off(frame.centre[seen]), rate, noise, memory.probability[known]])


def may_coast(
    frame: Lights, old: Lights, memory: Memory, patience_s: Floats, focal_px: float
) -> Bools:
    """Which tracks go on if no light continues them."""
    lamps = boxes.grown(frame.box[frame.vehicle_score > _SURE_LAMP], _LAMP_RIM)
    has_merged = boxes.contains(lamps, old.centre).any(axis=0) & (old.kind != LightKind.BODY)
    has_merged &= old.unseen_s.astype(float) > _PASSING_S
    is_placed = np.sqrt(memory.place_variance) < _LOST_RAD * focal_px + _size_px(old) / 2
    return np.asarray((old.unseen_s <= patience_s) & ~has_merged & is_placed)


def correct_tracks(
    frame: Lights, memory: Memory, miss: Floats, course: Course, speed_mps: float, dt: float
) -> None:
    """`miss` counts from each track's last measured place, which is what the records carry."""
    is_new, variance = memory.frames == 0, _noise_px(frame) ** 2
    covariance, gain, velocity_gain = _covariance(memory).corrected(variance)
    _keep(memory, covariance)
    axes = (memory.residual_x, memory.drift_x), (memory.residual_y, memory.drift_y)
    for (residual, drift), step in zip(axes, miss.T, strict=True):
        drift += velocity_gain * (residual + step)
        residual[:] = (1 - gain) * (residual + step)
    passing_rps = speed_mps * course.off(frame.centre[is_new])[:, 0] ** 2 / _POST_ASIDE_M
    memory.place_variance[is_new] = variance[is_new]
    memory.velocity_variance[is_new] = ((_FIRST_RPS + passing_rps) * course.focal_px) ** 2
    memory.first_x[is_new], memory.first_y[is_new] = frame.centre[is_new].T
    follow(memory.lasting_drift_x, memory.drift_x, _LASTING_S, memory.frames * dt / 2, dt)
    follow(memory.lasting_drift_y, memory.drift_y, _LASTING_S, memory.frames * dt / 2, dt)
    memory.frames += 1


class Following:
    def __init__(self) -> None:
        self.tracks, self.motion = Tracks(len(Memory.COLUMNS)), OwnMotion()
        #: Of every track, and of those that the last frame showed.
        self.memory = self.seen = Memory(self.tracks.state)

    def advance(self, frame: Lights, patience_s: Floats, dt: float) -> Lights:
        """The tracks, with the frame's lights first. An unseen one is kept for its `patience_s`."""
        camera, ego, earlier_rps = frame.scene.camera, frame.scene.ego, self.motion.yaw_rate_rps
        self.motion.predict(ego, dt)
        ahead = camera.cx + camera.fx * math.tan(camera.yaw_rad), horizon_row(camera)
        course = Course(*ahead, camera.fx, self.motion.yaw_rate_rps * camera.fx)
        turn_rps = abs(self.motion.yaw_rate_rps - earlier_rps) + self.motion.sigma_rps / 4
        old = self.tracks.lights or frame.take(np.zeros(0, int))
        centre, box, velocity, unseen_s = predict_tracks(old, self.memory, course, turn_rps, dt)
        old = old.changed(centre=centre, box=box, velocity=velocity, unseen_s=unseen_s)

        lights, tracks = describe_for_matching(frame, old, self.memory, camera.fx)
        seen, known = kernels.match(lights, tracks, _MAX_COST)
        witnesses = find_witnesses(frame, old, self.memory, seen, known, course, dt)
        self._take_out_own_motion(witnesses, old, camera.fx, dt)
        miss = np.zeros(frame.centre.shape)
        miss[seen] = frame.centre.take(seen, 0) - old.centre.take(known, 0)

        coasts = may_coast(frame, old, self.memory, patience_s, camera.fx)
        tracked = self.tracks.advance(frame, old, (seen, known), frame.velocity, coasts)
        self.memory, self.seen = Memory(self.tracks.state), Memory(self.tracks.state[: len(miss)])
        correct_tracks(frame, self.seen, miss, course, max(0.0, ego.speed_mps), dt)
        tracked.velocity[:, 0] = self.memory.drift_x + self.motion.yaw_rate_rps * camera.fx
        tracked.velocity[:, 1] = self.memory.drift_y
        return tracked

    def _take_out_own_motion(
        self, witnesses: Floats, old: Lights, focal_px: float, dt: float
    ) -> None:
        at, rate, (noise, is_vehicle) = witnesses[:, :2], witnesses[:, 2:4], witnesses.T[4:]
        turn_rps, nod_rps = self.motion.correct(at, rate, noise, is_vehicle, dt)
        # The tracks had taken that part of our turning for their own drift.
        self.memory.drift_x -= turn_rps * focal_px
        self.memory.lasting_drift_x -= turn_rps * focal_px
        nod_px = -nod_rps * focal_px * dt
        self.memory.swept_px += abs(self.motion.yaw_rate_rps) * focal_px * dt + abs(nod_px)
        # These are the prediction's own arrays, and not yet any record's that was given out.
        old.centre[:, 1] += nod_px
        old.box[:, 1::2] += nod_px
