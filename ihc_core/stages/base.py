"""What every stage shares: live parameters, time that may jump, and failures that become faults."""

import logging
import time
from abc import ABC, abstractmethod
from typing import Any, Generic, Self, TypeVar

from ihc_core.errors import one_line
from ihc_core.records import Aim, Record, Scene

P = TypeVar("P")
In = TypeVar("In", bound=Record)
Out = TypeVar("Out", bound=Record)

#: A longer time between two frames is a gap: the gate has given low beam by then.
GAP_S = 0.21
#: The time that a frame stands for, when no frame came just before it.
_FIRST_STEP_S = 1 / 30

log = logging.getLogger("ihc")


class Stage(ABC, Generic[P, In, Out]):
    """A subclass replaces `step`, and keeps what it remembers of earlier frames in `reset`."""

    name: str
    #: The name of a user's class, which its faults carry.
    label = ""
    output: type[Out]
    #: The camera's, as last heard.
    aim = Aim()

    def __init__(self, params: P) -> None:
        self.params = params
        self._last: Scene | None = None
        self._has_missed = False
        self.failure = ""
        self.reset()
        self.configure(params)

    @staticmethod
    def papers(params: Any) -> list[str]:
        """The subclasses that these parameters choose, each as `MODULE:CLASS`."""
        return []

    def take_over(self, earlier: Self) -> None:
        """From a stage with another method, what it had heard."""
        self.hear(earlier.aim)

    def configure(self, params: P) -> None:
        """Use these parameters from the next frame. On `InputError` the old ones stay."""
        self.params = params

    def reset(self) -> None:
        """Forget every earlier frame."""

    def resume(self) -> None:
        """Frames come again after a gap or a fault. That time passes for no hold, ramp or track."""

    def hear(self, news: object) -> None:
        """Takes a record from beside the chain: see `graph.HEARS`."""
        if isinstance(news, Aim):
            self.aim = news

    def side_inputs(self) -> dict[str, Any]:
        """What the last frame's result took from beside the chain, as JSON. See `ihc_core.trace`."""
        return {"aim": vars(self.aim)}

    def restore(self, side_inputs: dict[str, Any]) -> None:
        """Before a frame is replayed, takes back those that are not heard."""

    @abstractmethod
    def step(self, given: In, dt: float) -> Out:
        """The result for one healthy frame, `dt` seconds after the one before."""

    def process(self, given: In, started: float | None = None) -> Out:
        """Never raises: a failure travels on as the scene's fault and ends in low beam."""
        started = started or time.perf_counter()
        scene = given.scene
        if scene.fault:
            self._has_missed = True
            return self.output(scene)
        try:
            result = self.step(given, self._watched_s(scene))
            if not result.is_finite():
                raise ArithmeticError("its result holds NaN")
        except Exception as error:
            if self.failure != one_line(error):
                self.failure = one_line(error)
                log.error("%s failed: %s", self.label or self.name, self.failure)
            self._last = None  # Its state may be half updated.
            return self.output(scene.changed(fault=f"{self.name}_failed {self.label}".strip()))
        self._last, self._has_missed, self.failure = scene, False, ""
        spent = (*scene.stage_s, time.perf_counter() - started)
        object.__setattr__(result, "scene", result.scene.changed(stage_s=spent))
        return result

    def _watched_s(self, scene: Scene) -> float:
        """The time since the last frame, as far as the road was watched in it."""
        last = self._last
        if last is None or scene.t < last.t or scene.camera.width != last.camera.width:
            self.reset()
        elif self._has_missed or scene.t - last.t > GAP_S:
            self.resume()
        else:
            return max(scene.t - last.t, 1e-3)
        return _FIRST_STEP_S
