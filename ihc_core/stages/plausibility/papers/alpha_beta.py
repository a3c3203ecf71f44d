"""Ewecker's tracker: boxes matched by overlap, an α-β filter, and a moving mean of confidence.

The α-β filter on distance is the distance stage's `alpha_beta` smoothing.
"""

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import LightKind, Lights
from ihc_core.stages.plausibility.papers.method import PaperTracker
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.tracks import Tracks, comparable
from ihc_core.vision import boxes

_ALPHA = 0.7
_BETA = 0.25
_TRACKED_ABOVE = 0.1
_SHOWN_ABOVE = 0.5
_WINDOW = 5


class AlphaBeta(PaperTracker):
    def reset(self) -> None:
        #: Seconds seen, frames seen, and the last confidences.
        self._tracks = Tracks(2 + _WINDOW)

    def levels(self) -> tuple[Floats, Floats]:
        return self._tracks.box, self._tracks.state[:, 2:].mean(axis=1)

    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights:
        confidence = lights.vehicle_score + lights.score * (lights.kind == LightKind.REFLECTION)
        rows = np.flatnonzero(confidence > _TRACKED_ABOVE)
        frame, old = lights.take(rows), self._tracks.predicted(lights, dt)
        margin = 0.004 * lights.scene.camera.width
        overlap = boxes.iou(boxes.grown(frame.box, 0.25, margin), old.box) * comparable(frame, old)
        seen, known = boxes.greedy_pairs(-overlap, 0)
        miss, velocity = np.zeros_like(frame.centre), np.zeros_like(frame.centre)
        miss[seen] = frame.centre[seen] - old.centre[known]
        velocity[seen] = old.velocity[known] + _BETA * miss[seen] / old.unseen_s[known, None]
        back = (1 - _ALPHA) * miss
        kind = np.where(frame.kind == LightKind.OTHER, LightKind.HEADLIGHT, frame.kind)
        frame = frame.changed(
            centre=frame.centre - back, box=frame.box - np.tile(back, 2), kind=kind
        )
        tracked = self._tracks.advance(
            frame, old, (seen, known), velocity, old.unseen_s <= params.hold_s + 1e-3
        )
        fresh = self._tracks.state[: len(rows)]
        fresh[:, :2] += (dt, 1)
        fresh[:, 2:] = np.column_stack([confidence[rows], fresh[:, 2:-1]])
        seen_s, frames = self._tracks.state[:, :2].T
        mean = self._tracks.state[:, 2:].sum(axis=1) / np.minimum(frames, _WINDOW)
        # Half a frame's grace, so that five frames at 18 a second are enough however they jitter.
        return tracked.take(
            np.flatnonzero((seen_s + dt / 2 >= params.confirm_s) & (mean > _SHOWN_ABOVE))
        )
