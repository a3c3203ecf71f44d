"""What the papers' trackers share: they give only the lights that they have confirmed."""

from abc import abstractmethod

import numpy as np

from ihc_core.records import LightKind, Lights, Objects
from ihc_core.stages.base import Stage
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.stage import Plausibility


class PaperTracker(Plausibility):
    """It needs no model, knows nothing of our own beam, and has nothing to forget after a gap."""

    configure, hear, resume = Stage.configure, Stage.hear, Stage.resume

    @abstractmethod
    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights: ...

    def step(self, given: Lights, dt: float) -> Objects:
        confirmed = self.update(given, self.params, dt)
        # A tracker that follows only vehicles must not hide a town from the planner.
        if LightKind.STREETLIGHT not in confirmed.kind:
            street = np.flatnonzero(given.kind == LightKind.STREETLIGHT)
            confirmed = confirmed.joined(given.take(street))
        # They know no doubt.
        is_lamp = (confirmed.kind <= LightKind.TAILLIGHT) | (confirmed.kind == LightKind.BODY)
        return Objects(**vars(confirmed.changed(confidence=confirmed.confidence * is_lamp)))
