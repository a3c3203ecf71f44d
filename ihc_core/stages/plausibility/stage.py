from functools import cached_property

import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.records import CameraModel, Lights, Objects
from ihc_core.stages.base import Stage
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.tracker import Tracker
from ihc_core.vision import boxes


class Plausibility(Stage[PlausibilityParams, Lights, Objects]):
    name = "plausibility"
    output = Objects

    @staticmethod
    def papers(params: PlausibilityParams) -> list[str]:
        name = params.method.title().replace("_", "")
        return [f"{__package__}.papers.{params.method}:{name}"] * (params.method != "tracker")

    @cached_property
    def tracker(self) -> Tracker:
        """It outlives a reset, since loading its model again would cost a frame."""
        return Tracker(self.params)

    def configure(self, params: PlausibilityParams) -> None:
        self.tracker.configure(params)
        self.params = params

    def reset(self) -> None:
        self.tracker.reset()
        self.tracker.hear(self.aim)

    def resume(self) -> None:
        self.tracker.resume()

    def hear(self, news: object) -> None:
        super().hear(news)
        self.tracker.hear(news)

    def step(self, given: Lights, dt: float) -> Objects:
        return self.tracker.update(given, self.params, dt)

    def levels(self) -> tuple[Floats, Floats]:
        """The boxes that it remembers, and how much evidence each has, with 0.5 confirming."""
        return self.tracker.levels()

    def picture(self, camera: CameraModel) -> Pixels:
        """The accumulation space, or what stands for it in a tracker."""
        space = np.zeros((camera.height, camera.width), np.uint8)
        box, level = self.levels()
        for row in np.argsort(level):
            x0, y0, x1, y1 = boxes.grown(box[row : row + 1], 0, 1)[0].clip(0).astype(int)
            space[y0:y1, x0:x1] = 255 * np.clip(level[row], 0, 1)
        return space
