"""What `ihc check` says of the camera and its calibration."""

import itertools
import math
from collections.abc import Callable
from pathlib import Path

from ihc_core.config.settings import Settings
from ihc_core.errors import InputError
from ihc_core.recordings.calibration import read_calibration
from ihc_core.recordings.picture import Picture
from ihc_core.recordings.sources import open_source
from ihc_core.records import Scene, VehicleState
from ihc_core.stages.camera.stage import Camera
from ihc_nodes.message_build import ensure_messages

_PICTURES = 50


class NotSet(Exception):
    """Nothing is wrong, but something is missing that a car would need."""


class CameraChecks:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._scene: Scene | None = None

    def steps(self) -> list[Callable[[], str]]:
        """Each gives one line, under its own name."""
        return [self.camera, self.calibration]

    def _pictures(self) -> list[Picture]:
        params = self._settings.camera
        if params.source:
            return list(
                itertools.islice(
                    open_source(params.source, params.topic, params.fps).pictures, _PICTURES
                )
            )
        if not params.topic:
            raise NotSet("give INPUT or --topic to check it")
        ensure_messages()
        from ihc_nodes.image_topic import sample_topic

        return sample_topic(params.topic, _PICTURES)

    def camera(self) -> str:
        camera = Camera(self._settings.camera)
        frames = [
            frame
            for picture in self._pictures()
            if (frame := camera.admit(picture, VehicleState(), 0))
        ]
        camera.require_frames()
        scene = self._scene = frames[-1].scene
        if scene.fault:
            raise InputError(f"its pictures cannot be trusted: {scene.fault}")
        rate = scene.index / scene.t if scene.t > 0 else math.inf
        if rate < 10:
            raise InputError(
                f"{rate:.1f} frames/s is too few to keep the beam up; 18 or more is good"
            )
        colour = "colour" if frames[-1].image.ndim == 3 else "mono"
        return f"{scene.camera.width}×{scene.camera.height} {colour}, {rate:.0f} frames/s, {scene.context}"

    def calibration(self) -> str:
        params = self._settings.camera
        lens = self._scene.camera if self._scene else None
        lens = read_calibration(Path(params.calibration)) if params.calibration else lens
        if lens is None or not lens.calibrated:
            raise NotSet(f"none, so {params.field_of_view_deg:g}° is assumed: give --camera-info")
        view = f"{2 * math.degrees(math.atan(lens.width / 2 / lens.fx)):.0f}° wide"
        if not (params.pitch_deg or params.yaw_deg):
            raise NotSet(f"{view}, but pitch and yaw are taken as 0: run ihc calibrate")
        return f"{view}, pitch {params.pitch_deg:g}°, yaw {params.yaw_deg:g}°"
