"""What stands between a user's stage and the graph: whatever goes wrong in it ends in low beam."""

import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ihc_core.errors import InputError, one_line
from ihc_core.records import Record
from ihc_core.stages.base import Stage

#: A step that takes this long hangs. The first may load a model, and has the longer time.
_STEP_S, _FIRST_STEP_S = 2.0, 10.0
#: A stage that hung is then left out for this long, so that its fault reaches the gate in time.
_LEFT_OUT_S = 10.0
_OURS = Path(__file__).parents[1]


class _Late(BaseException):
    """It is no `Exception`, since the stage may catch those."""


def described(error: BaseException) -> str:
    """With the last line of the user's own code that it came through."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if f.filename[0] != "<" and not Path(f.filename).is_relative_to(_OURS)]
    own = [frame for frame in own if "/lib/python" not in frame.filename] or own
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {one_line(error)}{place}"


@contextmanager
def _within(seconds: float) -> Iterator[None]:
    """Only a process's main thread can be interrupted."""

    def interrupt(*_: object) -> None:
        raise _Late(f"it did not return within {seconds:g} s")

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds, _STEP_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)


class Watched(Stage[Any, Any, Any]):
    def __init__(self, params: Any) -> None:
        self._allowed_s = _FIRST_STEP_S
        self._hung_at_s: float | None = None
        with self._refusing("start"):
            super().__init__(params)

    def configure(self, params: Any) -> None:
        with self._refusing("take its parameters"):
            super().configure(params)
        self.params = params

    @contextmanager
    def _refusing(self, what: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.label} could not {what}: {described(error)}") from error

    def step(self, given: Record, dt: float) -> Record:
        """The result keeps the frame's own scene, by which the gate tells its age."""
        if self._hung_at_s is not None and 0 <= given.scene.t - self._hung_at_s < _LEFT_OUT_S:
            raise RuntimeError(self.failure)
        try:
            with _within(self._allowed_s):
                result = super().step(given, dt)  # type: ignore[safe-super]
        except (Exception, SystemExit, _Late) as error:
            self._hung_at_s = given.scene.t if isinstance(error, _Late) else None
            raise RuntimeError(described(error).removeprefix("_Late: ")) from error
        self._allowed_s = _STEP_S
        if not isinstance(result, self.output):
            raise TypeError(f"it gave {type(result).__name__}, and not {self.output.__name__}")
        return self.output(**vars(result.narrowed_to(self.output)) | {"scene": given.scene})  # type: ignore[no-any-return]
