"""Gives a paper's tracker the form that the stage calls."""

import importlib
from typing import Protocol

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import LightKind, Lights
from ihc_core.stages.plausibility.params import PlausibilityParams


class PaperTracker(Protocol):
    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights: ...

    def levels(self) -> tuple[Floats, Floats]: ...


class PaperMethod:
    def __init__(self, name: str) -> None:
        # Imported when chosen, since one of them needs SciPy, which is slow to load.
        module = importlib.import_module(f"{__package__}.{name}")
        self._tracker: PaperTracker = getattr(module, name.title().replace("_", ""))()

    def configure(self, params: PlausibilityParams) -> None:
        """They read their parameters in each update."""

    def hear(self, news: object) -> None:
        """They know neither the camera's aim nor our own beam."""

    def resume(self) -> None:
        """They remember only what speaks for a vehicle, which a gap does not undo."""

    def levels(self) -> tuple[Floats, Floats]:
        return self._tracker.levels()

    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights:
        lights = lights.narrowed_to(Lights)
        confirmed = self._tracker.update(lights, params, dt)
        # A tracker that follows only vehicles must not hide a town from the planner.
        if LightKind.STREETLIGHT not in confirmed.kind:
            street = np.flatnonzero(lights.kind == LightKind.STREETLIGHT)
            confirmed = confirmed.joined(lights.take(street))
        # They know no doubt.
        is_lamp = (confirmed.kind <= LightKind.TAILLIGHT) | (confirmed.kind == LightKind.BODY)
        return confirmed.changed(confidence=confirmed.confidence * is_lamp)
