"""Li's use of time: a spot that was recognised is followed through frames that misjudge it.

Such a light's `unseen_s` is the time since it was last recognised.
"""

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import LightKind, Lights
from ihc_core.stages.plausibility.papers.method import PaperTracker
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.tracks import Tracks, comparable
from ihc_core.vision import boxes

_REACH = 0.02


class Follow(PaperTracker):
    def reset(self) -> None:
        self._tracks = Tracks(1)

    def levels(self) -> tuple[Floats, Floats]:
        return self._tracks.box, np.ones(len(self._tracks.box))

    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights:
        old = self._tracks.predicted(lights, dt)
        step = lights.centre[:, None] - old.centre
        cost = np.where(comparable(lights, old), np.hypot(step[..., 0], step[..., 1]), np.inf)
        seen, known = boxes.greedy_pairs(cost, _REACH * lights.scene.camera.fx)
        recognised = (
            (lights.kind != LightKind.OTHER)
            & (lights.kind != LightKind.REFLECTION)
            & (lights.score > 0.4)
        )
        kind, unseen_s = lights.kind.copy(), np.where(recognised, 0, np.inf)
        missed = ~recognised[seen]
        kind[seen[missed]], unseen_s[seen[missed]] = (
            old.kind[known[missed]],
            old.unseen_s[known[missed]],
        )
        frame = lights.changed(kind=kind, unseen_s=unseen_s)
        tracked = self._tracks.advance(
            frame, old, (seen, known), 0 * lights.centre, np.zeros(len(old.box), bool)
        )
        kept = np.flatnonzero(unseen_s <= params.hold_s)
        self._tracks.lights, self._tracks.state = tracked.take(kept), self._tracks.state[kept]
        return self._tracks.lights
