import importlib
from typing import Protocol

import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.config.led_layout import read_layout
from ihc_core.records import Beam, CameraModel, LightKind, Lights
from ihc_core.stages.base import Stage
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.tracker import Tracker, evidence_model
from ihc_core.vision import boxes


class Method(Protocol):
    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights:
        """The confirmed lights. Street lights and signs may come along, under their own kinds."""

    def levels(self) -> tuple[Floats, Floats]:
        """The boxes that it remembers, and how much evidence each has, with 0.5 confirming."""


class Plausibility(Stage[PlausibilityParams, Lights, Lights]):
    name = "plausibility"
    output = Lights

    def __init__(self, params: PlausibilityParams) -> None:
        self._model, self._layout = evidence_model(params.model), read_layout(params.layout)
        super().__init__(params)

    def configure(self, params: PlausibilityParams) -> None:
        if params.model != self._model.name:
            self._model = evidence_model(params.model)
        earlier, self.params = self.params, params
        if params.method != earlier.method:
            self.reset()
        elif isinstance(self.method, Tracker):
            self.method.model = self._model

    def reset(self) -> None:
        name = self.params.method
        if name == "tracker":
            self.method: Method = Tracker(self._model, self._layout)
        else:  # Imported when chosen, since one of them needs SciPy, which is slow to load.
            module = importlib.import_module(f"{__package__}.{name}")
            self.method = getattr(module, name.title().replace("_", ""))()

    def hear(self, news: object) -> None:
        super().hear(news)
        if isinstance(news, Beam) and isinstance(self.method, Tracker) and self.params.lamps_follow:
            self.method.hear(news)

    def picture(self, camera: CameraModel) -> Pixels:
        """The accumulation space, or what stands for it in a tracker."""
        space = np.zeros((camera.height, camera.width), np.uint8)
        box, level = self.method.levels()
        for row in np.argsort(level):
            x0, y0, x1, y1 = boxes.grown(box[row : row + 1], 0, 1)[0].clip(0).astype(int)
            space[y0:y1, x0:x1] = 255 * np.clip(level[row], 0, 1)
        return space

    def step(self, given: Lights, dt: float) -> Lights:
        if isinstance(self.method, Tracker):
            self.method.aim = self.aim
            return self.method.update(given, self.params, dt)
        confirmed = self.method.update(given, self.params, dt)
        # The papers' methods know no doubt.
        is_lamp = (confirmed.kind <= LightKind.TAILLIGHT) | (confirmed.kind == LightKind.BODY)
        return confirmed.changed(confidence=confirmed.confidence * is_lamp)
