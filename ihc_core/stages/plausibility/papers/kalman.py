"""Rebut's tracker: a Kalman filter per spot, the best matching overall, and trajectory checks."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ihc_core.arrays import Floats, Ints
from ihc_core.grouping.kalman import Covariance
from ihc_core.records import Lights
from ihc_core.stages.plausibility.papers.method import PaperTracker
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.tracks import Tracks, as_lamp, comparable
from ihc_core.vision import boxes
from ihc_core.vision.rays import horizon_row

#: Variances of position and velocity and their covariance, alike for both axes; then confidence,
#: and the column from which its drift is measured.
_PP, _PV, _VV, _CONFIDENCE, _ANCHOR = range(5)
#: In focal lengths. A post 200 m ahead drifts this far in under 2 s, and a far vehicle does not.
_DRIFT = 0.003
_GATE = 4.0
#: In focal lengths.
_NOISE = 0.001
_FIRST_SPEED = 0.12
_ACCELERATION = 0.6


def best_matching(cost: Floats, limit: float) -> tuple[Ints, Ints]:
    """The pairs of least total cost. Nearest-first would swap a car's two lamps in a bend."""
    rows, columns = linear_sum_assignment(np.minimum(cost, limit))
    keep = cost[rows, columns] < limit
    return rows[keep], columns[keep]


class Kalman(PaperTracker):
    def reset(self) -> None:
        self._tracks = Tracks(5)

    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights:
        frame = lights.take(np.flatnonzero(lights.confidence > 0))
        is_recognised = as_lamp(frame) == frame.kind
        frame, focal = frame.changed(kind=as_lamp(frame)), lights.scene.camera.fx
        old, state = self._tracks.predicted(frame, dt), self._tracks.state
        covariance = state[:, :_CONFIDENCE].T
        covariance[:] = Covariance(*covariance).predicted(_ACCELERATION * focal * dt**0.5, dt)
        variance = (_NOISE * focal + 0.1 * boxes.sizes(old.box)[:, 0]) ** 2
        spread = state[:, _PP] + variance
        miss = frame.centre[:, None] - old.centre
        cost = np.where(comparable(frame, old), (miss**2).sum(axis=2) / spread, np.inf)
        seen, known = best_matching(cost, _GATE**2)

        after, gain, speed_gain = Covariance(*covariance[:, known]).corrected(variance[known])
        velocity, back = np.zeros_like(frame.centre), np.zeros_like(frame.centre)
        velocity[seen] = old.velocity[known] + speed_gain[:, None] * miss[seen, known]
        back[seen] = (1 - gain[:, None]) * miss[seen, known]
        covariance[:, known] = after
        is_confirmed = state[:, _CONFIDENCE] >= params.confirm_confidence
        coasts = old.unseen_s <= np.where(is_confirmed, params.hold_s, 0.1)
        frame = frame.changed(centre=frame.centre - back)
        tracked = self._tracks.advance(frame, old, (seen, known), velocity, coasts)

        fresh = self._tracks.state[: len(frame.box)]
        is_new, column = fresh[:, _PP] == 0, frame.centre[:, 0]
        fresh[is_new, :_CONFIDENCE] = (_NOISE * focal) ** 2, 0, (_FIRST_SPEED * focal) ** 2
        # The least confidence would confirm every post, so what drifts by unrecognised loses it again.
        has_drifted = ~is_recognised & (np.abs(column - fresh[:, _ANCHOR]) > _DRIFT * focal)
        lost = params.confirm_confidence * has_drifted
        fresh[:, _CONFIDENCE] = np.maximum(fresh[:, _CONFIDENCE] - lost, 0)
        fresh[:, _ANCHOR] = np.where(
            is_new | is_recognised | has_drifted, column, fresh[:, _ANCHOR]
        )
        fresh[:, _CONFIDENCE] += frame.confidence * self._trajectory_weight(frame, velocity)
        return tracked.take(
            np.flatnonzero(self._tracks.state[:, _CONFIDENCE] >= params.confirm_confidence)
        )

    def levels(self) -> tuple[Floats, Floats]:
        return self._tracks.box, self._tracks.state[:, _CONFIDENCE] / 4

    @staticmethod
    def _trajectory_weight(frame: Lights, velocity: Floats) -> Floats:
        """Nothing for what climbs the sky, as signs and street lights do; double for an overtaker."""
        camera = frame.scene.camera
        (x, y), (across, down) = frame.centre.T, velocity.T / camera.fx
        climbs = (y < horizon_row(camera) - 0.02 * camera.fx) & (down < -0.005)
        overtakes = across * np.sign(camera.cx - x) > 0.03
        return np.where(climbs, 0.0, 1.0 + overtakes)
