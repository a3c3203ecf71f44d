"""What every stage shares: live parameters, time that may jump, and failures that become faults."""

import logging
import time
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from ihc_core.errors import one_line
from ihc_core.records import Aim, Record, Scene

P = TypeVar("P")
In = TypeVar("In", bound=Record)
Out = TypeVar("Out", bound=Record)

#: After a longer gap between frames, nothing remembered can be trusted.
MAX_GAP_S = 2.0
_FIRST_STEP_S = 1 / 30

log = logging.getLogger("ihc")


class Stage(ABC, Generic[P, In, Out]):
    name: str
    output: type[Out]
    #: The camera's, as last heard.
    aim = Aim()

    def __init__(self, params: P) -> None:
        self.params = params
        self._last: Scene | None = None
        self.failure = ""
        self.reset()
        self.configure(params)

    def configure(self, params: P) -> None:
        """Use these parameters from the next frame. On `InputError` the old ones stay."""
        self.params = params

    def reset(self) -> None:
        """Forget every earlier frame."""

    def hear(self, news: object) -> None:
        """Takes a record from beside the chain: see `graph.HEARS`."""
        if isinstance(news, Aim):
            self.aim = news

    @abstractmethod
    def step(self, given: In, dt: float) -> Out:
        """The result for one healthy frame, `dt` seconds after the one before."""

    def process(self, given: In, started: float | None = None) -> Out:
        """Never raises: a failure travels on as the scene's fault and ends in low beam."""
        started = started or time.perf_counter()
        scene, last = given.scene, self._last
        self._last = None
        if scene.fault:
            return self.output(scene)
        if last and 0 <= scene.t - last.t <= MAX_GAP_S and scene.camera.width == last.camera.width:
            dt = max(scene.t - last.t, 1e-3)
        else:
            dt = _FIRST_STEP_S
            self.reset()
        try:
            result = self.step(given, dt)
            if not result.is_finite():
                raise ArithmeticError("its result holds NaN")
        except Exception as error:
            if self.failure != one_line(error):
                self.failure = one_line(error)
                log.error("%s failed: %s", self.name, self.failure)
            return self.output(scene.changed(fault=f"{self.name}_failed"))
        self._last, self.failure = scene, ""
        spent = (*scene.stage_s, time.perf_counter() - started)
        object.__setattr__(result, "scene", result.scene.changed(stage_s=spent))
        return result
