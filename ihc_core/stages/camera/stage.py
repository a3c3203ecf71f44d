import dataclasses
import logging
import math
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError
from ihc_core.recordings import calibration
from ihc_core.recordings.picture import Picture
from ihc_core.records import ENDED, CameraModel, Frame, Scene, VehicleState
from ihc_core.stages.base import MAX_GAP_S, Stage
from ihc_core.stages.cadence import Cadence
from ihc_core.stages.camera import context
from ihc_core.stages.camera.health import Health
from ihc_core.stages.camera.params import CameraParams
from ihc_core.vision.onnx_model import OnnxModel

log = logging.getLogger("ihc")


class Camera(Stage[CameraParams, Frame, Frame]):
    name = "camera"
    output = Frame

    def __init__(self, params: CameraParams) -> None:
        self.count = self.bad_frames = 0
        self.problem = ""
        self._first_ns: int | None = None
        self._t = 0.0
        self._bits = 8
        self._fitted: tuple[object, CameraModel] | None = None
        self._input_size: tuple[int, int] | None = None
        self._told = False
        self._model = OnnxModel(params.context_model, "context")
        super().__init__(params)
        self.forget()

    def forget(self) -> None:
        """The next picture has nothing to do with the last."""
        self._health, self._bits, self._switch = Health(), 8, context.ContextSwitch()
        self.reset()

    def reset(self) -> None:
        self._judged: dict[str, Any] = {}
        self._unjudged_s: float = math.inf
        self._cadence = Cadence()

    def require_frames(self) -> None:
        if self.count == self.bad_frames:
            cause = f" ({self.problem})" if self.problem else ""
            raise InputError(
                f"{self.params.source or self.params.topic} gave no usable frame{cause}"
            )

    def configure(self, params: CameraParams) -> None:
        path = Path(params.calibration).expanduser()
        from_file = calibration.read_calibration(path) if params.calibration else None
        if from_file and self._input_size:
            calibration.resized(from_file, *self._input_size)
        if params.context_model != self._model.name:
            self._model = OnnxModel(params.context_model, "context")
        self._from_file, self.params, self._fitted = from_file, params, None
        self.reset()

    def seconds(self, picture: Picture) -> float:
        """The picture's time since the first one."""
        if self._first_ns is None:
            self._first_ns = picture.stamp_ns
        return (picture.stamp_ns - self._first_ns) / 1e9

    def is_over(self, picture: Picture) -> bool:
        return picture.image is not None and 0 < self.params.duration_s <= self.seconds(picture)

    def admit(self, picture: Picture, ego: VehicleState, arrival_s: float) -> Frame | None:
        """The working frame, or None for a bad picture, which is counted and skipped.

        Raises `InputError` if the calibration cannot fit the picture.
        """
        started = time.perf_counter()
        index, self.count = self.count, self.count + 1
        if picture.image is None:
            self.problem, self.bad_frames = picture.problem, self.bad_frames + 1
            return None
        if self.problem:
            log.warning("skipped a bad frame (%d so far): %s", self.bad_frames, self.problem)
        self.problem = ""
        height, width = picture.image.shape[:2]
        camera = self._camera(width, height, picture.calibration)
        image = self._eight_bits(picture.image)
        if camera.width != width:
            image = cv2.resize(image, (camera.width, camera.height), interpolation=cv2.INTER_AREA)
        t, earlier = self.seconds(picture), self._t
        self._t = t
        if not 0 <= t - earlier <= MAX_GAP_S:
            self._switch = context.ContextSwitch()
        fault = self._health.fault(picture.image, image, t, min(max(t - earlier, 0), 0.2))
        if fault == "camera_blind" and self._switch.context == "saturation":
            fault = ""  # The sun blinds it, and that has a name of its own.
        scene = Scene(
            index, t, picture.stamp_ns, arrival_s, fault, self.bad_frames, width / camera.width,
            self._switch.context or "night", camera=camera, ego=ego,
        )  # fmt: skip
        return self.process(Frame(scene, image), started)

    def closing_frame(self, arrival_s: float) -> Frame:
        """Tells the later stages that the input has ended, and how long it was."""
        return Frame(Scene(self.count, self._t, 0, arrival_s, ENDED, self.bad_frames))

    def step(self, given: Frame, dt: float) -> Frame:
        self._unjudged_s += dt
        if self._cadence.is_due(given.scene.t):
            self._judged, self._unjudged_s = (
                self._judge(given.image, min(self._unjudged_s, 0.2)),
                0.0,
            )
        return given.changed(scene=given.scene.changed(**self._judged))

    def _judge(self, image: Pixels, dt: float) -> dict[str, Any]:
        grey = context.glance(image)
        histogram, cues = context.statistics(grey)
        outputs = self._model.run({"histogram": histogram, "cues": cues})
        edges = cv2.absdiff(grey[1:, 1:], grey[:-1, :-1])
        return {
            "context": self._switch.update(outputs, self.params, dt),
            "brightness": cv2.mean(grey)[0] / 255,
            "ambient": cv2.mean(np.minimum(grey[: len(grey) // 2], 128))[0] / 255,
            "edge_energy": cv2.mean(edges)[0] / 255,
        }

    def _eight_bits(self, image: Pixels) -> Pixels:
        if image.dtype == np.uint8:
            return image
        if not self.params.bit_depth:
            needed = int(image.max()).bit_length()
            self._bits = max(self._bits, next(bits for bits in (10, 12, 14, 16) if bits >= needed))
        bits = self.params.bit_depth or self._bits
        return np.asarray(cv2.convertScaleAbs(image, alpha=255 / (2**bits - 1)))

    def _camera(self, width: int, height: int, from_source: CameraModel | None) -> CameraModel:
        key, params = (width, height, from_source), self.params
        if self._fitted and self._fitted[0] == key:
            return self._fitted[1]
        lens = self._from_file or from_source
        if lens is None and not self._told:
            self._told = True
            log.info("no calibration: assuming a %g° field of view", params.field_of_view_deg)
        lens = lens or calibration.assumed(width, height, params.field_of_view_deg)
        shrink = min(params.max_width_px / max(width, height), 1.0)
        size = max(round(width * shrink), 1), max(round(height * shrink), 1)
        camera = dataclasses.replace(
            calibration.resized(calibration.resized(lens, width, height), *size),
            height_m=params.height_m,
            left_m=params.left_m,
            pitch_rad=math.radians(params.pitch_deg),
            yaw_rad=math.radians(params.yaw_deg),
            roll_rad=math.radians(params.roll_deg),
        )
        self._fitted, self._input_size = (key, camera), (width, height)
        return camera
