import dataclasses
import logging
import math
import time
from typing import Any

import cv2
import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError
from ihc_core.recordings.picture import Picture
from ihc_core.records import ENDED, Aim, CameraModel, Frame, Scene, VehicleState
from ihc_core.stages.base import Stage
from ihc_core.stages.cadence import Cadence
from ihc_core.stages.camera import context
from ihc_core.stages.camera.aim import AimEstimator
from ihc_core.stages.camera.aim_file import read_aim, write_aim
from ihc_core.stages.camera.bit_depth import BitDepth
from ihc_core.stages.camera.geometry import Geometry, Origin
from ihc_core.stages.camera.health import UPSIDE_DOWN, Health
from ihc_core.stages.camera.params import CameraParams
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.placement import Placement
from ihc_core.vision.rays import horizon_row

#: After a longer gap, the lighting is judged afresh: it may be the far end of a tunnel.
_SAME_LIGHTING_S = 2.0
#: The fields of a scene that come from outside.
_GIVEN = ("index", "t", "stamp_ns", "arrival_s", "fault", "bad_frames", "latency_s")

log = logging.getLogger("ihc")


class Camera(Stage[CameraParams, Frame, Frame]):
    name = "camera"
    output = Frame
    _entered: tuple[Scene, Origin]

    def __init__(self, params: CameraParams) -> None:
        self.count = self.bad_frames = self.mended_stamps = 0
        self.problem = self.frame_id = ""
        self._first_ns: int | None = None
        self._t = 0.0
        #: Of the last frame.
        self.placement = Placement()
        self._has_admitted = False
        self._warned: set[str] = set()
        self._geometry = Geometry()
        self._stored_aim = read_aim(params.aim_file)
        self._model = OnnxModel(params.context_model, "context")
        super().__init__(params)
        self.forget()

    def forget(self) -> None:
        """The next picture has nothing to do with the last."""
        self._health, self._depth, self._switch = Health(), BitDepth(), context.ContextSwitch()
        self.estimator: AimEstimator | None = None
        self.reset()

    def reset(self) -> None:
        self._judged: dict[str, Any] = {}
        self._unjudged_s: float = math.inf
        self._cadence = Cadence()

    def resume(self) -> None:
        self.reset()

    def require_frames(self) -> None:
        if not self._has_admitted:
            cause = f" ({self.problem})" if self.problem else ""
            raise InputError(
                f"{self.params.source or self.params.topic} gave no usable frame{cause}"
            )

    def configure(self, params: CameraParams) -> None:
        model = self._model
        if params.context_model != model.name:
            model = OnnxModel(params.context_model, "context")
        self._geometry.configure(params)
        if (params.estimate_aim, params.aim_sigma_deg) != (
            self.params.estimate_aim,
            self.params.aim_sigma_deg,
        ):
            self.estimator = None
        self._model, self.params = model, params
        self.reset()

    def seconds(self, picture: Picture) -> float:
        """The picture's time since the first one."""
        if self._first_ns is None:
            self._first_ns = picture.stamp_ns
        return (picture.stamp_ns - self._first_ns) / 1e9

    def is_over(self, picture: Picture) -> bool:
        return picture.image is not None and 0 < self.params.duration_s <= self.seconds(picture)

    def skip(self, picture: Picture) -> None:
        """Counts a picture that is not looked at."""
        self.count += 1 + picture.lost

    def admit(
        self, picture: Picture, ego: VehicleState, arrival_s: float, latency_s: float = 0.0
    ) -> Frame | None:
        """The working frame, or None for a bad picture, which is counted and skipped.

        Raises `InputError` if the calibration cannot fit the picture.
        """
        started = time.perf_counter()
        self.skip(picture)
        self.mended_stamps = picture.mended_stamps
        if picture.image is None:
            self.problem, self.bad_frames = picture.problem, self.bad_frames + 1
            return None
        if self.problem:
            log.warning("skipped a bad frame (%d so far): %s", self.bad_frames, self.problem)
        self.problem, self.frame_id = "", picture.frame_id
        origin = self._geometry.origin_of(picture)
        camera, upright, _ = self._geometry.fit(origin)
        image = upright.picture(
            self._depth.eight_bits(picture.image, self.params.bit_depth, picture.bit_depth)
        )
        t = self.seconds(picture)
        fault = self._health.fault(picture.image, image, t, min(max(t - self._t, 0), 0.2))
        if self._switch.context in ("", "night", "low_light") and self._health.is_upside_down(
            image, camera, t
        ):
            fault = fault or "camera_upside_down"
            self._warn(UPSIDE_DOWN)
        if fault == "camera_blind" and self._switch.context == "saturation":
            fault = ""  # The sun blinds it, and that has a name of its own.
        scene = Scene(self.count - 1, t, picture.stamp_ns, arrival_s, fault, self.bad_frames)
        return self._enter(scene.changed(ego=ego, latency_s=latency_s), image, origin, started)

    def side_inputs(self) -> dict[str, Any]:
        """All of the last frame but its pixels, and the aim that came of it."""
        scene, origin = self._entered
        return super().side_inputs() | {
            "scene": {name: getattr(scene, name) for name in _GIVEN},
            "ego": vars(scene.ego),
            "origin": origin.as_json(),
            "stored_aim": self._stored_aim and vars(self._stored_aim),
        }

    def readmit(self, side_inputs: dict[str, Any], image: Pixels, ego: VehicleState) -> Frame:
        """A working frame that was recorded with its trace. One with a fault has no pixels."""
        started, scene = time.perf_counter(), Scene(**side_inputs["scene"], ego=ego)
        if not (self._has_admitted or self.params.aim_file) and side_inputs["stored_aim"]:
            self._stored_aim = Aim(**side_inputs["stored_aim"])
        return self._enter(scene, *self._recorded(side_inputs, image), started)

    def recall(self, side_inputs: dict[str, Any], image: Pixels) -> Frame:
        """A recorded frame that need not be looked at, since all that came of it is on record."""
        scene, self.aim = Scene(**side_inputs["scene"]), Aim(**side_inputs["aim"])
        image, origin = self._recorded(side_inputs, image)
        self._t, self._has_admitted = scene.t, True
        self.placement = self._geometry.fit(origin).placement
        return Frame(scene, image)

    def _recorded(self, side_inputs: dict[str, Any], image: Pixels) -> tuple[Pixels, Origin]:
        scene = side_inputs["scene"]
        self.count, self.bad_frames = scene["index"] + 1, scene["bad_frames"]
        origin = self._geometry.with_own_lens(Origin.from_json(side_inputs["origin"]))
        size = self._geometry.fit(origin).upright.size
        if image.size and image.shape[1::-1] != size:
            image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
        return image, origin

    def _enter(self, scene: Scene, image: Pixels, origin: Origin, started: float) -> Frame:
        mounted, upright, self.placement = self._geometry.fit(origin)
        camera = self._aimed(mounted)
        if not 0 <= scene.t - self._t <= _SAME_LIGHTING_S:
            self._switch = context.ContextSwitch()
        self._t, self._has_admitted, self._entered = scene.t, True, (scene, origin)
        scene = scene.changed(
            input_scale=upright.scale,
            context=self._switch.context or "night",
            camera=camera,
        )
        return self.process(Frame(scene, image), started)

    def closing_frame(self, arrival_s: float) -> Frame:
        """Tells the later stages that the input has ended, and how long it was."""
        return Frame(Scene(self.count, self._t, 0, arrival_s, ENDED, self.bad_frames))

    def save_aim(self, is_the_cars: bool) -> None:
        """A recording may be another car's, or older than the file. So it only starts a new one."""
        if self.params.aim_file and self.estimator and self.estimator.is_worth_keeping:
            write_aim(self.params.aim_file, self.aim, may_replace=is_the_cars)

    def step(self, given: Frame, dt: float) -> Frame:
        self._unjudged_s += dt
        camera, is_due = given.scene.camera, self._cadence.is_due(given.scene.t)
        elapsed_s = min(self._unjudged_s, 0.2)
        if self.params.estimate_aim and self.estimator:
            if is_due:
                self.estimator.watch(given, elapsed_s)
            # A slow camera has no frames between those that are due.
            if not is_due or dt >= elapsed_s:
                self.estimator.look()
            camera = self._follow(self.estimator)
        if is_due:
            self._judged, self._unjudged_s = self._judge(given.image, camera, elapsed_s), 0.0
        ego = given.scene.ego
        if self.params.estimate_aim and self.estimator and self.estimator.yaw_bias.bias_rps:
            turn_rps = ego.yaw_rate_rps - self.estimator.yaw_bias.bias_rps
            ego = dataclasses.replace(ego, yaw_rate_rps=turn_rps)
        return given.changed(scene=given.scene.changed(camera=camera, ego=ego, **self._judged))

    def _aimed(self, mounted: CameraModel) -> CameraModel:
        if self.estimator is None or self.estimator.mounted != mounted:
            # A mounting that is changed later overrules what was stored.
            start = self._stored_aim if self.params.estimate_aim and not self.estimator else None
            self.estimator = AimEstimator(mounted, math.radians(self.params.aim_sigma_deg), start)
        return self._follow(self.estimator)

    def _follow(self, estimator: AimEstimator) -> CameraModel:
        self.aim = estimator.aim
        if not self.params.estimate_aim:
            self.aim = dataclasses.replace(self.aim, state="fixed")
        for warning in filter(None, (self.aim_warning, self.motion_warning)):
            self._warn(warning)
        return estimator.camera

    def _warn(self, warning: str) -> None:
        if (name := warning.partition(":")[0]) not in self._warned:
            log.warning("%s", warning)
            self._warned.add(name)

    @property
    def motion_warning(self) -> str:
        if not (self.estimator and self.estimator.yaw_bias.disagrees):
            return ""
        return (
            f"yaw_rate_disagrees: the car reports {math.degrees(self.estimator.yaw_bias.bias_rps):+.1f}°/s "
            "more turning than the road shows: check the sensor's zero, and its sign in the signal map"
        )

    @property
    def aim_warning(self) -> str:
        if self.aim.state not in ("misaligned", "impossible"):
            return ""
        yaw, pitch = math.degrees(self.aim.yaw_rad), math.degrees(self.aim.pitch_rad)
        return (
            f"camera_misaligned: the road shows yaw {yaw:+.1f}° and pitch {pitch:+.1f}°, far from the "
            "configured mounting: check the bracket, or set camera.yaw_deg and camera.pitch_deg"
        )

    def _judge(self, image: Pixels, camera: CameraModel, dt: float) -> dict[str, Any]:
        grey = context.glance(image)
        histogram, cues = context.statistics(grey)
        outputs = self._model.run({"histogram": histogram, "cues": cues})
        sky_rows = min(max(round(horizon_row(camera) / camera.height * len(grey)), 8), len(grey))
        edges = cv2.absdiff(grey[1:, 1:], grey[:-1, :-1])
        return {
            "context": self._switch.update(outputs, self.params, dt),
            "brightness": cv2.mean(grey)[0] / 255,
            "ambient": min(float(np.median(grey[:sky_rows:2, ::2])), 128) / 255,
            "edge_energy": cv2.mean(edges)[0] / 255,
        }
