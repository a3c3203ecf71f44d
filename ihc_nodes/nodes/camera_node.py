"""Feeds the graph from a topic, a device, or a recording played at its own pace."""

import json
import logging
import time
from dataclasses import astuple
from typing import Any

from std_msgs.msg import String

from ihc_core.errors import InputError
from ihc_core.graph import AIM, COMMAND, FRAME, FRAME_ID, HEARS, VEHICLE_STATE
from ihc_core.recordings.picture import LONGEST_PAUSE_S, Picture
from ihc_core.recordings.sources import is_device
from ihc_core.recordings.v4l2.capture import Capture
from ihc_core.records import ENDED, STARTING, Beam, Frame, Scene, VehicleState
from ihc_core.stages.camera.params import CameraParams
from ihc_core.stages.camera.source import device_wishes, open_input
from ihc_core.stages.camera.stage import Camera
from ihc_core.vision.placement import Placement
from ihc_nodes.dds.shared_memory import other_users
from ihc_nodes.nodes.handover import Handover
from ihc_nodes.nodes.node import INPUT_NOTES, LATCHED, RECORDER_READY, IhcNode
from ihc_nodes.recording.tracing import Tracing
from ihc_nodes.starting.processes import external_stages

_PROBE_S = 0.05
_PATIENCE_S = 2.0
_SAVE_AIM_S = 60.0
_SILENT_S = 3.0
#: A recording that runs this late drops frames, as a real camera would.
_LATE_S = 0.07
#: A camera goes on without a recorder that has not answered by then.
_RECORDER_PATIENCE_S = 8.0
#: And a recording without a stage that does not take the aim.
_AIM_PATIENCE_S = 5.0
#: The plan for a frame that is this old when it comes goes stale before the next one is made.
_TOO_OLD_S = 0.15

log = logging.getLogger("ihc")


class CameraNode(IhcNode):
    follows_frame_id = False

    def __init__(self, name: str, handover: Handover) -> None:
        super().__init__(name, handover)
        params: CameraParams = self.params
        self.stage = Camera(params)
        self._ego = VehicleState()
        self._send_frame, self._tracing = self.sender(FRAME, depth=2), Tracing(self, self.stage)
        self.depend_on(VEHICLE_STATE, self._on_state)
        self._answered: Scene | None = None
        self._started_s = self._sent_s = self._due_s = time.monotonic()
        self._waiting: Picture | None = None
        self._ending = False
        self._answers: Any = None
        self._holding: Any = None
        self._capture: Capture | None = None
        self._notes, self._noted = self.publisher(String, INPUT_NOTES, LATCHED), (0, Placement())
        self._other_users = self._silence = ""
        self._pictured_s = self._started_s
        self._send_aim, self._sent_aim = self.sender(AIM, LATCHED), self.stage.aim
        self._send_aim(self._sent_aim)
        self.every(_SAVE_AIM_S, self._save_aim)
        self.every(2.0, self._watch_users)
        if params.wait_for_recorder and (not params.source or is_device(params.source)):
            self._holding = self.every(_PROBE_S, self._call_recorder)
        if not params.source:
            from ihc_nodes.nodes.image_topic import ImageTopic

            if not params.topic:
                raise InputError("the camera has no input: set camera.source or camera.topic")
            self._topic = ImageTopic(self, params, self._publish)
            self._timer = self.every(0.1, self._watch_topic)
            return
        if is_device(params.source):
            self._capture = Capture(params.source, device_wishes(params))
            self._pictures = self._capture.source().pictures
            self._timer = self.every(0.001, lambda: self._publish(next(self._pictures)))
        else:
            self._pictures = open_input(params).pictures
            self._answers = self.subscribe(COMMAND, self._on_answer)
            self._timer = self.every(_PROBE_S, self._probe)

    def configure(self, params: CameraParams) -> None:
        self.stage.configure(params)
        try:
            if self._capture:
                self._capture.adjust(device_wishes(params))
        except InputError:
            self.stage.configure(self.params)
            raise

    def close(self) -> None:
        self._save_aim()

    def _save_aim(self) -> None:
        is_live = not self.params.source or is_device(self.params.source)
        self.stage.save_aim(is_the_cars=is_live and not self.get_parameter("use_sim_time").value)

    def details(self) -> dict[str, Any]:
        return {f"aim_{name}": value for name, value in self.stage.aim.in_degrees().items()}

    def _send(self, frame: Frame) -> None:
        self._send_frame(frame)
        self._tracing.took(frame.scene)

    def _on_state(self, state: VehicleState) -> None:
        self._ego = state

    def _on_answer(self, command: Beam) -> None:
        if command.answers_a_frame:
            self._answered = command.scene

    def _publish(self, picture: Picture, arrival_s: float | None = None) -> None:
        if self._ending or self._holding:
            self._sent_s = time.monotonic()
            return
        if self.stage.is_over(picture):
            self._end()
            return
        self._sent_s = time.monotonic()
        arrival_s = arrival_s or self._sent_s
        captured_s = min(picture.captured_s or arrival_s, arrival_s)
        delay_s = arrival_s - captured_s
        frame = self.stage.admit(picture, self._ego, captured_s, delay_s)
        self._note(picture)
        if frame is None:
            self.report(self.stage.problem)
            self._name_silence(self.stage.problem)
            return
        self._pictured_s, self._silence = self._sent_s, ""
        self.frame_id = picture.frame_id or FRAME_ID
        if self.stage.aim != self._sent_aim:
            self._sent_aim = self.stage.aim
            self._send_aim(self._sent_aim)
        self._send(frame)
        warning = "camera_misaligned: check the mounting" * bool(self.stage.aim_warning)
        warning = warning or "yaw_rate_disagrees: check the sensor" * bool(
            self.stage.motion_warning
        )
        late = "camera_late: its frames are too old when they come, or its clock is behind ours"
        self.report(frame.scene.fault or late * (delay_s > _TOO_OLD_S), warning=warning)

    def _note(self, picture: Picture) -> None:
        if (picture.mended_stamps, self.stage.placement) != self._noted:
            self._noted = picture.mended_stamps, self.stage.placement
            notes = {"mended_stamps": self._noted[0], "placement": astuple(self._noted[1])}
            self._notes.publish(String(data=json.dumps(notes)))

    def _name_silence(self, cause: str) -> None:
        """On the terminal too, once, when a camera has given no picture for a few seconds."""
        if time.monotonic() - self._pictured_s > _SILENT_S and cause != self._silence:
            log.warning("%s", cause)
            self._silence = cause

    def _watch_users(self) -> None:
        problem = other_users()
        if problem and problem != self._other_users:
            log.warning("%s", problem)
        self._other_users = problem

    def _watch_topic(self) -> None:
        waited_s, params = time.monotonic() - self._started_s, self.params
        if not self._topic.found and 0 < params.topic_wait_s < waited_s:
            raise InputError(
                f"{params.topic} is no file, and no node publishes a topic of that name"
            )
        if time.monotonic() - self._sent_s > 0.15:
            cause = self._topic.why_silent() if time.monotonic() - self._sent_s > 2 else ""
            self.report(f"no images on {params.topic}" + f": {cause}" * bool(cause))
            if cause and (self._topic.found or not params.topic_wait_s):
                self._name_silence(f"no images on {params.topic}: {cause}")
            if 0 < params.duration_s < waited_s:
                self.stage.problem = self.stage.problem or self._topic.why_silent()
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
        hearers = {stage for stage, links in HEARS.items() if AIM in links} - external_stages()
        is_late = self._answered and self._answered.index < -_AIM_PATIENCE_S / _PROBE_S
        is_heard = is_late or self.has_reached(AIM, hearers)
        state_known = self.count_publishers(VEHICLE_STATE.topic) and self._ego != VehicleState()
        recorded = not self.params.wait_for_recorder or self.count_publishers(RECORDER_READY)
        is_ready = recorded and is_heard
        if not (self._answered and is_ready and (state_known or self._answered.index < -10)):
            index = self._answered.index - 1 if self._answered else -1
            scene = Scene(index, arrival_s=time.monotonic(), fault=STARTING)
            self._send(Frame(scene))
            return
        self._waiting = next(self._pictures, None)
        self._due_s = time.monotonic()
        self._switch_to(0.001, self._play)

    def _play(self) -> None:
        picture, now_s = self._waiting, time.monotonic()
        if picture is None:
            self._end()
            return
        if now_s < self._due_s:
            self._wake_at(self._due_s)
            return
        # Every stage is slow on its first frame, so the clock starts when that one is decided.
        if self._answers is not None:
            decided = self._answered and self._answered.index >= self.stage.count - 1
            is_first = self.stage.count == self.stage.bad_frames
            if not (
                decided or is_first or self.stage.problem or now_s - self._sent_s > _PATIENCE_S
            ):
                self._wake_at(now_s + 0.002)
                return
            self._due_s = now_s
            if not (self.params.lockstep or is_first):
                self.destroy_subscription(self._answers)
                self._answers = None
        if now_s - self._due_s > _LATE_S and picture.image is not None:
            self.stage.skip(picture)
            self._note(picture)
        else:
            self._publish(picture)
        if not self._ending:
            self._read_after(picture)

    def _read_after(self, picture: Picture) -> None:
        started_s = time.monotonic()
        self._waiting = next(self._pictures, None)
        step_s = (self._waiting.stamp_ns - picture.stamp_ns) / 1e9 if self._waiting else 0
        step_s = min(step_s, LONGEST_PAUSE_S) if step_s >= 0 else 1 / self.params.fps
        # Dropping frames would not speed up a slow decoder, so its time makes no frame later.
        late_s = max(started_s - self._due_s - step_s, 0.0)
        self._due_s = max(self._due_s + step_s, time.monotonic() - late_s)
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
