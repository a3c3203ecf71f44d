"""The default: every light is tracked, and each track sums the evidence that it is a vehicle.

A clear lamp is confirmed in one frame. A reflector that has been watched for a while is not
confirmed by one bad score, and a confirmed lamp is not lost by one.
"""

import math
import statistics

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.records import LightKind, Lights
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.tracks import Tracks, as_lamp, family
from ihc_core.vision import boxes, kernels

_VEHICLE, _GLOW, _STREET, _TAILNESS, _SEEN_S, _IS_VEHICLE, _IS_GLOW, _AGE_S, _DENIED_S = range(9)
_FLOOR, _CEILING = -3.0, 14.0
_FRAME_S = 1 / 30
#: A confirmed light needs only this share of the neutral score to stay.
_KEEP = 0.3
_SPECK_RAD, _RED = 0.0072, 0.35
#: Above this score a vote counts in full, and below it by this much.
_CLEAR = 0.995
_HASTE, _SPECK_HASTE = 0.4, 0.12
_NEUTRAL_BODY, _NEUTRAL_SPOT_GLOW = 0.33, 0.97
#: What has scored low for this long without being red is a sign, until it looks clearly otherwise.
_DENIED_AFTER_S, _NEUTRAL_DENIED = 0.5, 0.97
_MIN_PEAK = 0.3
_CUTS_IN_RPS, _AHEAD_RAD = 0.04, 0.04
#: What drifts this fast is about to pass us, however small it looks.
_NEAR_RPS = 0.1
#: A lamp that lies under another for longer has merged with it.
_PASSING_S = 0.2


def _logit(probability: Floats | float) -> Floats:
    return np.asarray(np.log((probability + 1e-4) / (1.0001 - probability)))


def _size(lights: Lights) -> Floats:
    width, height = boxes.sizes(lights.box).T
    return np.asarray(np.sqrt(width * height))


def _looks(lights: Lights, size: Floats) -> list[Floats]:
    """The rows of `kernels.match`, each weighted by how much a difference in it matters."""
    x, y = lights.centre.T
    return [x, 1.3 * y, family(lights), 0.35 * np.log1p(size), 0.4 * lights.vehicle_score]


class Tracker:
    def __init__(self) -> None:
        self._tracks = Tracks(9)
        self._sweep = 0.0

    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights:
        worth = (
            (lights.peak > _MIN_PEAK)
            | (lights.vehicle_score > 0.05)
            | (lights.kind != LightKind.OTHER)
        )
        frame = lights.take(worth.nonzero()[0])
        old = self._predicted(frame, dt)
        seen, known = self._match(frame, old, dt)

        miss = frame.centre.take(seen, 0) - old.centre.take(known, 0)
        # Our own pitching moves all lights alike, which is not their motion.
        nod = statistics.median(miss[:, 1].tolist()) if len(seen) >= 4 else 0.0
        old = old.changed(centre=old.centre + (0, nod), box=old.box + (0, nod, 0, nod))
        velocity = np.zeros_like(frame.centre) + (self._sweep, 0)
        gain = np.maximum(0.3, dt / (self._tracks.state[known, _AGE_S] + dt))[:, None]
        velocity[seen] = old.velocity[known] + gain * (miss - (0, nod)) / np.maximum(
            old.unseen_s[known, None], _FRAME_S
        )

        tracked = self._tracks.advance(
            frame, old, (seen, known), velocity, self._coasts(frame, old, params)
        )
        cuts_in = np.zeros(len(velocity), bool)
        if not math.isnan(frame.scene.ego.yaw_rate_rps):
            cuts_in[seen] = self._cuts_in(old, known, miss / dt)
        is_near = np.abs(velocity[:, 0] - self._sweep) > _NEAR_RPS * frame.scene.camera.fx
        self._weigh(frame, cuts_in, is_near, params, dt)
        return self._confirmed(tracked)

    def levels(self) -> tuple[Floats, Floats]:
        return self._tracks.box, self._tracks.state[:, [_VEHICLE, _GLOW]].max(axis=1) / 6

    def _predicted(self, frame: Lights, dt: float) -> Lights:
        """Turning left sweeps the whole picture to the right."""
        scene = frame.scene
        yaw_rate = scene.ego.yaw_rate_rps
        sweep = 0.0 if math.isnan(yaw_rate) else yaw_rate * scene.camera.fx
        if self._tracks.lights is not None:
            self._tracks.lights.velocity[:, 0] += sweep - self._sweep
            # A guess about where an unseen light drifts is soon worse than none.
            self._tracks.lights.velocity[self._tracks.lights.unseen_s > 0.2] *= 1 - min(2 * dt, 1)
        self._sweep = sweep
        return self._tracks.predicted(frame, dt)

    def _match(self, frame: Lights, old: Lights, dt: float) -> tuple[Ints, Ints]:
        size, old_size = _size(frame), _size(old)
        state, focal = self._tracks.state, frame.scene.camera.fx
        speed = np.abs(old.velocity[:, 0]) * dt
        slack = 0.005 + 0.03 * old.unseen_s + 0.004 * (state[:, _AGE_S] < 1e-6)
        gate = (0.7 + (old.peak == 0)) * old_size + focal * slack + speed
        # A far lamp that has long been steady does not dart sideways. Another is passing before it.
        is_steady = (state[:, _SEEN_S] > 1) & (old_size < 2 * _SPECK_RAD * focal)
        leeway = focal * (0.0018 + 0.02 * (old.unseen_s - dt)) + 0.5 * speed
        tracks = [*_looks(old, old_size), gate, np.where(is_steady, leeway, np.inf)]
        return kernels.match(np.array(_looks(frame, size)), np.array(tracks), 1.4)

    def _coasts(self, frame: Lights, old: Lights, params: PlausibilityParams) -> Bools:
        """The longer a vehicle was seen, the longer it is waited for. A spot that merged is not."""
        state = self._tracks.state
        is_held = (state[:, _IS_VEHICLE] + state[:, _IS_GLOW]) > 0
        patience_s = np.where(is_held, np.minimum(0.1 + 2 * state[:, _SEEN_S], params.hold_s), 0.1)
        lamps = boxes.grown(
            frame.box[frame.vehicle_score > 0.8], 0.5, 0.004 * frame.scene.camera.fx
        )
        has_merged = boxes.contains(lamps, old.centre).any(axis=0) & (old.kind != LightKind.BODY)
        has_merged &= (old.unseen_s > _PASSING_S) | (state[:, _SEEN_S] <= 1)
        return np.asarray((old.unseen_s <= patience_s) & ~has_merged)

    def _cuts_in(self, old: Lights, known: Ints, surprise: Floats) -> Bools:
        """Whatever stands still drifts away from the point that we drive at. A crossing car does not."""
        camera = old.scene.camera
        aside = (old.centre[known, 0] - camera.cx) / camera.fx - camera.yaw_rad
        inwards = (self._sweep - old.velocity[known, 0]) * np.sign(aside)
        # Two reflectors that were taken for one also move, but not twice in the same way.
        as_foreseen = np.abs(surprise).max(axis=1, initial=0) < 0.5 * inwards
        is_fast = inwards > _CUTS_IN_RPS * camera.fx
        return np.asarray(is_fast & as_foreseen & (np.abs(aside) > _AHEAD_RAD))

    def _weigh(
        self, frame: Lights, cuts_in: Bools, is_near: Bools, params: PlausibilityParams, dt: float
    ) -> None:
        state = self._tracks.state[: len(frame.box)]
        is_new = state[:, _SEEN_S] == 0
        # Successive frames err alike, so a faster camera must not pile up more evidence.
        pace = np.where(is_new, 1.0, min(dt / _FRAME_S, 2.0))
        is_body, is_glow = frame.kind == LightKind.BODY, frame.kind == LightKind.REFLECTION
        # A pale speck is a sign or a car, both far off. There is time to watch it for a while.
        height = frame.box[:, 3] - frame.box[:, 1]
        is_speck = (height < _SPECK_RAD * frame.scene.camera.fx) & (frame.redness < _RED) & ~is_near
        neutral = np.where(is_speck, params.neutral_far_score, params.neutral_score)
        state[:, _DENIED_S] += dt * (frame.vehicle_score < 0.5)
        state[:, _DENIED_S] *= (frame.redness < _RED) & (state[:, _IS_VEHICLE] == 0)
        neutral[state[:, _DENIED_S] > _DENIED_AFTER_S] = _NEUTRAL_DENIED
        neutral = np.where(is_body, _NEUTRAL_BODY, neutral) * np.where(
            (state[:, _IS_VEHICLE] > 0) | cuts_in, _KEEP, 1
        )
        lamp_vote = _logit(frame.vehicle_score) - _logit(neutral)
        haste = np.where(is_speck, _SPECK_HASTE, _HASTE)
        is_clear = frame.vehicle_score > _CLEAR
        lamp_vote = lamp_vote * np.where(is_body, 3, np.where(is_clear | cuts_in, 1, haste))
        neutral = np.where(frame.peak > 0, _NEUTRAL_SPOT_GLOW, params.neutral_reflection)
        neutral = np.where(state[:, _IS_GLOW] > 0, neutral / 2, neutral)
        glow_vote = 0.5 * (_logit(frame.score * is_glow) - _logit(neutral))
        glow_vote = np.minimum(np.maximum(glow_vote, -1), 1.2)
        street_vote = np.where(frame.kind == LightKind.STREETLIGHT, 0.5, -0.5)
        votes = np.array([np.maximum(lamp_vote, -1.5), glow_vote, street_vote])
        state[:, :3] = np.minimum(np.maximum(state[:, :3] + (votes * pace).T, _FLOOR), _CEILING)
        evidence, flags = state[:, _VEHICLE : _GLOW + 1], state[:, _IS_VEHICLE : _IS_GLOW + 1]
        flags[:] = (evidence >= params.confirm_evidence) | (evidence * flags > 0)
        np.maximum(state[:, _GLOW], 0, out=state[:, _GLOW])
        is_tail = as_lamp(frame) == LightKind.TAILLIGHT
        state[:, _TAILNESS] = 0.85 * state[:, _TAILNESS] + (2 * is_tail - 1) * frame.vehicle_score
        state[:, _AGE_S] += dt * ~is_new
        state[:, _SEEN_S] = np.where(flags[:, 0] + flags[:, 1], state[:, _SEEN_S] + dt, 1e-3)

    def _confirmed(self, tracked: Lights) -> Lights:
        state = self._tracks.state
        is_vehicle, is_street = state[:, _IS_VEHICLE] > 0, state[:, _STREET] >= 2
        is_glow = (state[:, _IS_GLOW] > 0) & ~is_vehicle
        lamp = np.where(tracked.kind == LightKind.BODY, LightKind.BODY, state[:, _TAILNESS] > 0)
        scenery = np.where(is_street, LightKind.STREETLIGHT, LightKind.OTHER)
        kind = np.where(is_vehicle, lamp, np.where(is_glow, LightKind.REFLECTION, scenery))
        is_sign = (
            (tracked.peak > 0.95) & (state[:, _AGE_S] > 0.1) & (tracked.kind == LightKind.OTHER)
        )
        (shown,) = (is_vehicle | is_glow | is_street | is_sign).nonzero()
        return tracked.changed(kind=kind).take(shown)
