from typing import Protocol

import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.records import CameraModel, Lights, Objects
from ihc_core.stages.base import Stage
from ihc_core.stages.plausibility.papers.method import PaperMethod
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.tracker import Tracker
from ihc_core.vision import boxes


class Method(Protocol):
    def configure(self, params: PlausibilityParams) -> None:
        """Raises `InputError`, and then stays as it was, if it cannot use these."""

    def hear(self, news: object) -> None: ...

    def resume(self) -> None: ...

    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights:
        """The confirmed lights. Street lights and signs may come along, under their own kinds."""

    def levels(self) -> tuple[Floats, Floats]:
        """The boxes that it remembers, and how much evidence each has, with 0.5 confirming."""


class Plausibility(Stage[PlausibilityParams, Lights, Objects]):
    name = "plausibility"
    output = Objects
    method: Method

    def configure(self, params: PlausibilityParams) -> None:
        if params.method == self.params.method:
            self.method.configure(params)
        else:
            self._start(params)
        self.params = params

    def reset(self) -> None:
        if isinstance(tracker := getattr(self, "method", None), Tracker):
            tracker.reset()  # Loading its model again would cost a frame.
            tracker.hear(self.aim)
        else:
            self._start(self.params)

    def resume(self) -> None:
        self.method.resume()

    def hear(self, news: object) -> None:
        super().hear(news)
        self.method.hear(news)

    def _start(self, params: PlausibilityParams) -> None:
        self.method = Tracker(params) if params.method == "tracker" else PaperMethod(params.method)
        self.method.hear(self.aim)

    def picture(self, camera: CameraModel) -> Pixels:
        """The accumulation space, or what stands for it in a tracker."""
        space = np.zeros((camera.height, camera.width), np.uint8)
        box, level = self.method.levels()
        for row in np.argsort(level):
            x0, y0, x1, y1 = boxes.grown(box[row : row + 1], 0, 1)[0].clip(0).astype(int)
            space[y0:y1, x0:x1] = 255 * np.clip(level[row], 0, 1)
        return space

    def step(self, given: Lights, dt: float) -> Objects:
        return Objects.of(self.method.update(given, self.params, dt))
