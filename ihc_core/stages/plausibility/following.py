"""Follows each light from frame to frame, with a Kalman filter on its place and velocity."""

import numpy as np

from ihc_core.arrays import Floats, Ints
from ihc_core.records import CameraModel, LightKind, Lights
from ihc_core.stages.plausibility.memory import Covariance, Memory, follow
from ihc_core.stages.plausibility.own_motion import OwnMotion
from ihc_core.stages.plausibility.tracks import Tracks, family
from ihc_core.vision import boxes, kernels
from ihc_core.vision.rays import horizon_row

#: A centre is measured to this many pixels, and to this share of the light's size.
_CENTRE_PX, _CENTRE_PER_SIZE = 0.3, 0.05
#: A new light's velocity is uncertain by this, and by what a post this far beside us would show.
_FIRST_RPS, _POST_ASIDE_M = 0.03, 4.0
#: In one second a velocity changes by this, and by these shares of itself and of our own change.
_STEERS_RPS, _PER_DRIFT, _PER_TURN = 0.004, 0.6, 3.0
#: The gate: standard deviations, shares of the light's size, and an angle for our own jolts.
_GATE_SIGMAS, _GATE_PER_SIZE, _GATE_RAD = 3.0, 0.6, 0.004
_MAX_COST = 1.9
#: A vague track gives way to a sharp one: by this cost for each e-fold of its gate, or for being new.
_PENALTY = 0.3
#: An unseen light whose place is vaguer than this is lost. Its drift is trusted for about this long.
_LOST_RAD, _DRIFT_S = 0.025, 0.6
_LASTING_S = 1.5
#: A lamp that lies inside another for longer than this has merged with it.
_PASSING_S = 0.2


def size_px(lights: Lights) -> Floats:
    width, height = boxes.sizes(lights.box).T
    return np.asarray(np.sqrt(width * height))


def _match_features(lights: Lights, size: Floats) -> list[Floats]:
    """The rows of `kernels.match`, each weighted by how much a difference in it matters."""
    x, y = lights.centre.T
    return [x, 1.3 * y, family(lights), 0.4 * np.log1p(size) + 0.5 * lights.peak, lights.redness]


def _off_course(camera: CameraModel, centre: Floats) -> Floats:
    """About each light's azimuth and elevation, from the point that we drive at."""
    ahead = camera.cx + camera.fx * np.tan(camera.yaw_rad), horizon_row(camera)
    return np.asarray((ahead - centre) / camera.fx)


def _covariance(memory: Memory) -> Covariance:
    return Covariance(memory.place_variance, memory.place_covariance, memory.velocity_variance)


class Following:
    def __init__(self) -> None:
        self.tracks, self.motion = Tracks(len(Memory._fields)), OwnMotion()

    @property
    def memory(self) -> Memory:
        return Memory.of(self.tracks.state)

    def advance(self, frame: Lights, patience_s: Floats, dt: float) -> Lights:
        """The tracks, with the frame's lights first. An unseen one is kept for its `patience_s`."""
        memory, size = self.memory, size_px(frame)
        old = self._predict(frame, memory, dt)
        seen, known = self._match(frame, size, old, memory)
        noise_px = _CENTRE_PX + _CENTRE_PER_SIZE * size
        miss = np.zeros(frame.centre.shape)
        miss[seen] = frame.centre[seen] - old.centre[known]
        nod_px = self._take_out_own_motion(frame, old, memory, (seen, known), noise_px, dt)
        miss[seen, 1] -= nod_px
        lamps = boxes.grown(frame.box[frame.vehicle_score > 0.8], 0.2)
        has_merged = boxes.contains(lamps, old.centre).any(axis=0) & (old.kind != LightKind.BODY)
        coasts = old.unseen_s <= np.where(
            has_merged, np.minimum(patience_s, _PASSING_S), patience_s
        )
        coasts &= (
            np.sqrt(memory.place_variance) < _LOST_RAD * frame.scene.camera.fx + size_px(old) / 2
        )
        tracked = self.tracks.advance(frame, old, (seen, known), 0 * miss, coasts)
        self._correct(frame, miss, noise_px, dt)
        self._set_velocity(tracked)
        return tracked

    def _set_velocity(self, lights: Lights) -> None:
        """Turning left sweeps the whole picture to the right."""
        memory, sweep = self.memory, self.motion.yaw_rate_rps * lights.scene.camera.fx
        lights.velocity[:, 0], lights.velocity[:, 1] = memory.drift_x + sweep, memory.drift_y

    def _predict(self, frame: Lights, memory: Memory, dt: float) -> Lights:
        camera, earlier_rps = frame.scene.camera, self.motion.yaw_rate_rps
        self.motion.predict(frame.scene.ego, dt)
        if (lights := self.tracks.lights) is not None:
            # Whatever passes us in a straight line speeds up as it moves out.
            aside_px = -_off_course(camera, lights.centre)[:, 0] * camera.fx
            speeds_up = (
                2 * memory.drift_x * aside_px / (aside_px**2 + (0.05 * camera.fx) ** 2)
            ).clip(0, 6)
            is_trusted = lights.unseen_s < np.minimum(memory.frames * dt, _DRIFT_S)
            memory.drift_x[:] *= 1 + dt * np.where(is_trusted, speeds_up, -1 / _DRIFT_S)
            memory.drift_y[:] *= 1 - dt * (lights.unseen_s > 0) / _DRIFT_S
            turn_rps = abs(self.motion.yaw_rate_rps - earlier_rps) + self.motion.sigma_rps / 4
            noise = (_STEERS_RPS + _PER_TURN * turn_rps) * camera.fx + _PER_DRIFT * np.abs(
                memory.drift_x
            )
            _covariance(memory).predict(noise, dt)
            self.tracks.lights = lights = lights.changed(
                scene=frame.scene, velocity=0 * lights.velocity
            )
            self._set_velocity(lights)
        return self.tracks.predicted(frame, dt)

    @staticmethod
    def _match(frame: Lights, size: Floats, old: Lights, memory: Memory) -> tuple[Ints, Ints]:
        old_size, is_region = size_px(old), old.peak == 0
        sharpest = _GATE_RAD * frame.scene.camera.fx + (_GATE_PER_SIZE + is_region) * old_size
        gate = sharpest + _GATE_SIGMAS * np.sqrt(memory.place_variance)
        penalty = _PENALTY * (1 / memory.frames + 2 * np.log(gate / sharpest))
        tracks = np.array([*_match_features(old, old_size), gate, penalty])
        return kernels.match(np.array(_match_features(frame, size)), tracks, _MAX_COST)

    def _take_out_own_motion(
        self,
        frame: Lights,
        old: Lights,
        memory: Memory,
        match: tuple[Ints, Ints],
        noise_px: Floats,
        dt: float,
    ) -> float:
        """Gives the pixels by which our nodding has moved the picture down in this frame."""
        camera, (seen, known) = frame.scene.camera, match
        is_witness = (old.unseen_s[known] < 1.5 * dt) & (memory.frames[known] > 1)
        seen, known = seen[is_witness], known[is_witness]
        step = (frame.centre[seen] - old.centre[known]) / dt
        step += np.array([memory.drift_x[known], memory.drift_y[known]]).T
        turn_rps, nod_rps = self.motion.correct(
            _off_course(camera, frame.centre[seen]),
            step / -camera.fx,
            noise_px[seen] / (camera.fx * dt),
            memory.probability[known],
            dt,
        )
        # The tracks had taken that part of our turning for their own drift.
        memory.drift_x[:] -= turn_rps * camera.fx
        memory.lasting_drift_x[:] -= turn_rps * camera.fx
        nod_px = -nod_rps * camera.fx * dt
        memory.swept_px[:] += abs(self.motion.yaw_rate_rps) * camera.fx * dt + abs(nod_px)
        # These are the prediction's own arrays, and not yet any record's that was given out.
        old.centre[:, 1] += nod_px
        old.box[:, 1::2] += nod_px
        return nod_px

    def _correct(self, frame: Lights, miss: Floats, noise_px: Floats, dt: float) -> None:
        """`miss` counts from each track's last measured place, which is what the records carry."""
        memory, camera = Memory.of(self.tracks.state[: len(miss)]), frame.scene.camera
        is_new = memory.frames == 0
        gain, velocity_gain = _covariance(memory).correct(noise_px**2)
        axes = (memory.residual_x, memory.drift_x), (memory.residual_y, memory.drift_y)
        for (residual, drift), step in zip(axes, miss.T, strict=True):
            drift += velocity_gain * (residual + step)
            residual[:] = (1 - gain) * (residual + step)
        aside = _off_course(camera, frame.centre[is_new])[:, 0]
        passing_rps = max(0.0, frame.scene.ego.speed_mps) * aside**2 / _POST_ASIDE_M
        memory.place_variance[is_new] = noise_px[is_new] ** 2
        memory.velocity_variance[is_new] = ((_FIRST_RPS + passing_rps) * camera.fx) ** 2
        memory.first_x[is_new], memory.first_y[is_new] = frame.centre[is_new].T
        follow(memory.lasting_drift_x, memory.drift_x, _LASTING_S, memory.frames * dt / 2, dt)
        follow(memory.lasting_drift_y, memory.drift_y, _LASTING_S, memory.frames * dt / 2, dt)
        memory.frames[:] += 1
