"""Feeds the graph from a topic, a device, or a recording played at its own pace."""

import logging
import time
from typing import Any

from ihc_core.errors import InputError
from ihc_core.graph import COMMAND, FRAME, VEHICLE_STATE
from ihc_core.recordings.picture import Picture
from ihc_core.recordings.sources import is_device, open_source
from ihc_core.records import ENDED, STARTING, Beam, Frame, Scene, VehicleState
from ihc_core.stages.base import MAX_GAP_S
from ihc_core.stages.camera.params import CameraParams
from ihc_core.stages.camera.stage import Camera
from ihc_nodes.node import RECORDER_READY, IhcNode

_PROBE_S = 0.05
_PATIENCE_S = 2.0
#: A recording that runs this late drops frames, as a real camera would.
_LATE_S = 0.07
#: A camera goes on without a recorder that has not answered by then.
_RECORDER_PATIENCE_S = 8.0

log = logging.getLogger("ihc")


class CameraNode(IhcNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        params: CameraParams = self.params
        self.stage = Camera(params)
        self._ego = VehicleState()
        self._send = self.sender(FRAME, depth=2)
        self.subscribe(VEHICLE_STATE, self._on_state)
        self._answered: Scene | None = None
        self._started_s = self._sent_s = self._due_s = time.monotonic()
        self._waiting: Picture | None = None
        self._ending = False
        self._answers: Any = None
        self._holding: Any = None
        if params.wait_for_recorder and (not params.source or is_device(params.source)):
            self._holding = self.every(_PROBE_S, self._call_recorder)
        if not params.source:
            from ihc_nodes.image_topic import ImageTopic

            if not params.topic:
                raise InputError("the camera has no input: set camera.source or camera.topic")
            self._topic = ImageTopic(self, params.topic, self._publish)
            self._timer = self.every(0.1, self._watch_topic)
            return
        self._pictures = open_source(params.source, params.topic, params.fps).pictures
        if is_device(params.source):
            self._timer = self.every(0.001, lambda: self._publish(next(self._pictures)))
        else:
            self._answers = self.subscribe(COMMAND, self._on_answer)
            self._timer = self.every(_PROBE_S, self._probe)

    def configure(self, params: CameraParams) -> None:
        self.stage.configure(params)

    def _on_state(self, state: VehicleState) -> None:
        self._ego = state

    def _on_answer(self, command: Beam) -> None:
        self._answered = command.scene

    def _publish(self, picture: Picture, arrival_s: float | None = None) -> None:
        if self._ending or self._holding:
            self._sent_s = time.monotonic()
            return
        if self.stage.is_over(picture):
            self._end()
            return
        self._sent_s = time.monotonic()
        frame = self.stage.admit(picture, self._ego, arrival_s or self._sent_s)
        if frame is not None:
            self._send(frame)
        self.report(frame.scene.fault if frame else self.stage.problem)

    def _watch_topic(self) -> None:
        waited_s, params = time.monotonic() - self._started_s, self.params
        if not self._topic.found and 0 < params.topic_wait_s < waited_s:
            raise InputError(
                f"{params.topic} is no file, and no node publishes a topic of that name"
            )
        if time.monotonic() - self._sent_s > 0.15:
            self.report(f"no images on {params.topic}")
            if 0 < params.duration_s < waited_s:
                self._end()

    def _switch_to(self, period_s: float, callback: Any) -> None:
        self.destroy_timer(self._timer)
        self._timer = self.every(period_s, callback)

    def _call_recorder(self) -> None:
        """Sends empty frames in place of a camera's, so that no decision goes unrecorded."""
        if not self.count_publishers(RECORDER_READY):
            if time.monotonic() - self._started_s < _RECORDER_PATIENCE_S:
                self._send(Frame(Scene(-1, arrival_s=time.monotonic(), fault=STARTING)))
                return
            log.warning("the recorder does not answer: driving on without it")
        self.destroy_timer(self._holding)
        self._holding = None

    def _probe(self) -> None:
        """A recording starts once an empty frame has come back from the far end of the graph."""
        state_known = self.count_publishers(VEHICLE_STATE.topic) and self._ego != VehicleState()
        recorded = not self.params.wait_for_recorder or self.count_publishers(RECORDER_READY)
        if not (self._answered and recorded and (state_known or self._answered.index < -10)):
            index = self._answered.index - 1 if self._answered else -1
            scene = Scene(index, arrival_s=time.monotonic(), fault=STARTING)
            self._send(Frame(scene))
            return
        if not self.params.lockstep:
            self.destroy_subscription(self._answers)
            self._answers = None
        self._due_s = time.monotonic()
        self._waiting = next(self._pictures, None)
        self._switch_to(0.001, self._play)

    def _play(self) -> None:
        picture, now_s = self._waiting, time.monotonic()
        if picture is None:
            self._end()
            return
        if now_s < self._due_s:
            self._wake_at(self._due_s)
            return
        if self.params.lockstep:
            decided = self._answered and self._answered.index >= self.stage.count - 1
            if not (decided or self.stage.problem or now_s - self._sent_s > _PATIENCE_S):
                self._wake_at(now_s + 0.002)
                return
            self._due_s = now_s
        if now_s - self._due_s > _LATE_S and picture.image is not None:
            self.stage.count += 1
        else:
            self._publish(picture)
        if not self._ending:
            self._waiting = next(self._pictures, None)
            step_s = (self._waiting.stamp_ns - picture.stamp_ns) / 1e9 if self._waiting else 0
            self._due_s += min(step_s, 30 * MAX_GAP_S) if step_s >= 0 else 1 / self.params.fps
            self._wake_at(self._due_s)

    def _wake_at(self, due_s: float) -> None:
        self._timer.timer_period_ns = max(round((due_s - time.monotonic()) * 1e9), 100_000)
        self._timer.reset()

    def _end(self) -> None:
        self.stage.require_frames()
        self._ending, self._due_s = True, time.monotonic() + _PATIENCE_S
        self._answers = self._answers or self.subscribe(COMMAND, self._on_answer)
        # The wait lets the last real frame through before the closing one could displace it.
        self._switch_to(0.1, self._close_graph)

    def _close_graph(self) -> None:
        if (self._answered and self._answered.fault == ENDED) or time.monotonic() > self._due_s:
            self.done = True
        else:
            self._send(self.stage.closing_frame(time.monotonic()))
