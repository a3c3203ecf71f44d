"""Follows each light from frame to frame, and tells our own turning and nodding from its motion."""

import math
import statistics

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.records import CameraModel, LightKind, Lights
from ihc_core.stages.plausibility import probe
from ihc_core.stages.plausibility.memory import Memory
from ihc_core.stages.plausibility.tracks import Tracks, family
from ihc_core.vision import boxes, kernels
from ihc_core.vision.rays import horizon_row

_FRAME_S = 1 / 30
#: A gate's radius in radians: for any track, more for each second unseen, and more for a new one.
_GATE, _GATE_PER_S, _GATE_NEW = 0.005, 0.03, 0.004
#: The sideways leeway of a far lamp that has long been steady.
_STEADY_S, _STEADY_SIZE_RAD, _LEEWAY, _LEEWAY_PER_S = 1.0, 0.0144, 0.0018, 0.02
_MAX_COST, _VELOCITY_GAIN = 1.4, 0.3
#: How long an unseen light is waited for: any, a doubtful one, and before its drift is given up.
_PATIENCE_S, DOUBT_PATIENCE_S, _DRIFT_S = 0.1, 0.3, 0.2
_DOUBTFUL_LOG_ODDS = -2.5
#: A lamp that lies under another for longer has merged with it.
_PASSING_S = 0.2
#: Scenery this near to the point that we drive at is far, and moves only as we turn.
_FAR_RAD, _MIN_WITNESSES, _TURN_MEMORY_S = 0.14, 3, 0.25


def _sizes_px(lights: Lights) -> Floats:
    width, height = boxes.sizes(lights.box).T
    return np.asarray(np.sqrt(width * height))


def _looks(lights: Lights, size: Floats) -> list[Floats]:
    """The rows of `kernels.match`, each weighted by how much a difference in it matters."""
    x, y = lights.centre.T
    return [x, 1.3 * y, family(lights), 0.35 * np.log1p(size), 0.4 * lights.vehicle_score]


class Association:
    def __init__(self) -> None:
        self.tracks = Tracks(len(Memory._fields))
        self.memory = Memory.of(self.tracks.state)
        #: Ours: the car's own, or else what the picture shows.
        self.yaw_rate_rps = 0.0
        self._sweep = 0.0

    def advance(self, frame: Lights, hold_s: float, dt: float) -> tuple[Lights, Floats]:
        """The tracks, the frame's lights first. For those also their steps in pixels a second,
        without our own rotation.
        """
        old, memory = self._predicted(frame, dt), self.memory
        seen, known = self._match(frame, old, memory, dt)
        centre, drift = frame.centre.take(seen, 0), old.velocity.take(known, 0)
        miss = centre - old.centre.take(known, 0)
        # Our own pitching moves all lights alike, but for what is fixed to the camera.
        # The tracks' own velocities are left out, or an error that they share would never decay.
        sunk = miss[:, 1] + drift[:, 1] * dt
        free = sunk[memory.still_s[known] < DOUBT_PATIENCE_S]
        nod = (
            statistics.median(free.tolist())
            if len(free) > max(_MIN_WITNESSES, len(miss) / 4)
            else 0.0
        )
        # These are the prediction's own arrays, and not yet any record's that was given out.
        old.centre[:, 1] += nod
        old.box[:, 1::2] += nod
        miss[:, 1] -= nod
        surprise = miss / np.maximum(old.unseen_s.take(known), _FRAME_S)[:, None]
        gain = np.maximum(_VELOCITY_GAIN, dt / (memory.age_s.take(known) + dt))[:, None]
        velocity = np.zeros(frame.centre.shape)
        velocity[:, 0] = self._sweep
        velocity[seen], own_step = drift + gain * surprise, drift + surprise
        if math.isnan(frame.scene.ego.yaw_rate_rps):
            self._estimate_turn(
                frame.scene.camera, centre, own_step, memory.evidence.take(known) < 0, dt
            )
        coasts = self._coasts(frame, old, memory, hold_s)
        tracked = self.tracks.advance(frame, old, (seen, known), velocity, coasts)
        self.memory = Memory.of(self.tracks.state)
        step = np.zeros(velocity.shape)
        step[seen] = own_step - (self.yaw_rate_rps * frame.scene.camera.fx, 0)
        return tracked, step

    def _predicted(self, frame: Lights, dt: float) -> Lights:
        """Turning left sweeps the whole picture to the right."""
        scene, lights = frame.scene, self.tracks.lights
        is_measured = not math.isnan(scene.ego.yaw_rate_rps)
        self.yaw_rate_rps = scene.ego.yaw_rate_rps if is_measured else self.yaw_rate_rps
        sweep = self.yaw_rate_rps * scene.camera.fx
        if lights is not None:
            # An estimated turn comes from the tracks' velocities, which so hold it already.
            lights.velocity[:, 0] += (sweep - self._sweep) * is_measured
            # A guess about where an unseen lamp drifts is soon worse than none. A reflector streams on.
            is_lost = (lights.unseen_s > _DRIFT_S) & (self.memory.reflects <= 0)
            lights.velocity[is_lost] *= 1 - min(2 * dt, 1)
        self._sweep = sweep
        return self.tracks.predicted(frame, dt)

    def _estimate_turn(
        self, camera: CameraModel, centre: Floats, step: Floats, is_scenery: Bools, dt: float
    ) -> None:
        ahead = (camera.cx + camera.fx * math.tan(camera.yaw_rad), horizon_row(camera))
        is_far = np.hypot(centre[:, 0] - ahead[0], centre[:, 1] - ahead[1]) < _FAR_RAD * camera.fx
        steps = step[is_far & is_scenery, 0].tolist()
        shown = statistics.median(steps) / camera.fx if len(steps) >= _MIN_WITNESSES else 0.0
        self.yaw_rate_rps += (shown - self.yaw_rate_rps) * dt / (_TURN_MEMORY_S + dt)

    @staticmethod
    def _match(frame: Lights, old: Lights, memory: Memory, dt: float) -> tuple[Ints, Ints]:
        size, old_size, focal = _sizes_px(frame), _sizes_px(old), frame.scene.camera.fx
        speed = np.abs(old.velocity[:, 0]) * dt
        slack = _GATE + _GATE_PER_S * old.unseen_s + _GATE_NEW * (memory.age_s == 0)
        gate = (0.7 + (old.peak == 0)) * old_size + focal * slack + speed
        # Such a lamp does not dart sideways. Another is passing before it.
        is_steady = (memory.confirmed_s > _STEADY_S) & (old_size < _STEADY_SIZE_RAD * focal)
        leeway = focal * (_LEEWAY + _LEEWAY_PER_S * (old.unseen_s - dt)) + 0.5 * speed
        tracks = [
            *_looks(old, old_size),
            gate,
            np.where(is_steady, np.maximum(leeway, 1.5), np.inf),
        ]
        return kernels.match(np.array(_looks(frame, size)), np.array(tracks), _MAX_COST)

    @staticmethod
    def _coasts(frame: Lights, old: Lights, memory: Memory, hold_s: float) -> Bools:
        """The longer a vehicle was seen, the longer it is waited for. A spot that merged is not."""
        patience_s = np.where(memory.evidence > _DOUBTFUL_LOG_ODDS, DOUBT_PATIENCE_S, _PATIENCE_S)
        patience_s[probe.is_awaited(memory)] = probe.WAIT_S
        is_held = memory.is_vehicle + memory.is_glow > 0
        patience_s[is_held] = np.minimum(DOUBT_PATIENCE_S + 2 * memory.confirmed_s[is_held], hold_s)
        lamps = boxes.grown(
            frame.box[frame.vehicle_score > 0.8], 0.5, 0.004 * frame.scene.camera.fx
        )
        has_merged = boxes.contains(lamps, old.centre).any(axis=0) & (old.kind != LightKind.BODY)
        has_merged &= (old.unseen_s > _PASSING_S) | (memory.confirmed_s <= _STEADY_S)
        return np.asarray((old.unseen_s <= patience_s) & ~has_merged)
