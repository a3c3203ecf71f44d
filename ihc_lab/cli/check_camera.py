"""What `ihc check` says of the camera and its calibration."""

import itertools
import math
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from ihc_core.errors import InputError
from ihc_core.recordings.calibration import assumed, read_calibration, view_deg
from ihc_core.recordings.picture import Picture, Source, is_bag
from ihc_core.recordings.sources import is_device
from ihc_core.records import CameraModel, Scene, VehicleState
from ihc_core.settings import Settings
from ihc_core.stages.camera.geometry import Geometry
from ihc_core.stages.camera.misread import WAYS_OUT
from ihc_core.stages.camera.source import open_input
from ihc_core.stages.camera.stage import Camera
from ihc_nodes.starting.message_build import ensure_messages

_PICTURES, _DEVICE_PATIENCE_S = 50, 3.0
#: A video may start this many pictures before its first key frame.
_MAX_BAD_PICTURES = 600
#: The delay from exposure to delivery up to which a live camera keeps the beam up.
_MAX_DELAY_S = 0.12


class NotSet(Exception):
    """Nothing is wrong, but something is missing that a car would need."""


class CameraChecks:
    def __init__(self, settings: Settings) -> None:
        self._params = settings.camera
        self._source: Source | None = None
        self._pictures: list[Picture] = []
        self._delays_s: list[float] = []
        source = self._params.source
        self._has_stamps = (
            is_device(source) or is_bag(Path(source).expanduser())
            if source
            else bool(self._params.topic)
        )

    def steps(self) -> list[Callable[[], str]]:
        """Each gives one line, under its own name."""
        return [self.camera, self.calibration, *[self.stamps] * self._has_stamps]

    def _open(self) -> Source:
        if self._params.source:
            return open_input(self._params)
        if not self._params.topic:
            raise NotSet("give INPUT or --topic to check it")
        ensure_messages()
        from ihc_nodes.nodes.image_topic import sample_topic

        pictures, self._delays_s = sample_topic(self._params, _PICTURES)
        return Source(iter(pictures), None, self._params.topic, "header stamps")

    def _sample(self, source: Source) -> Iterator[Picture]:
        """Up to the last good picture that is wanted."""
        is_live = is_device(self._params.source)
        deadline_s = time.monotonic() + _DEVICE_PATIENCE_S if is_live else math.inf
        for picture in itertools.islice(source.pictures, _PICTURES + _MAX_BAD_PICTURES):
            if is_live and picture.captured_s:
                self._delays_s.append(time.monotonic() - picture.captured_s)
            yield picture
            if picture.image is not None:
                self._pictures.append(picture)
            elif time.monotonic() > deadline_s:
                return
            if len(self._pictures) == _PICTURES:
                return

    def camera(self) -> str:
        source = self._source = self._open()
        camera, scene = Camera(replace(self._params, calibration="")), Scene()
        for picture in self._sample(source):
            # The calibration has a line of its own, so any lens will do.
            height, width = (1, 1) if picture.image is None else picture.image.shape[:2]
            lens = assumed(width, height, self._params.field_of_view_deg)
            plain = replace(picture, calibration=lens, calibration_problem="", rectified=False)
            if frame := camera.admit(plain, VehicleState(), 0):
                scene = frame.scene
        camera.require_frames()
        if scene.fault:
            raise InputError(
                f"its pictures cannot be trusted: {WAYS_OUT.get(scene.fault, scene.fault)}"
            )
        steps_s = [
            (later.stamp_ns - earlier.stamp_ns) / 1e9 / (1 + later.lost)
            for earlier, later in itertools.pairwise(self._pictures)
            if later.stamp_ns > earlier.stamp_ns
        ]
        rate = 1 / statistics.fmean(steps_s) if steps_s else math.inf
        if rate < 10:
            raise InputError(
                f"{rate:.1f} frames/s is too few to keep the beam up; 18 or more is good"
            )
        image = self._pictures[-1].image
        assert image is not None
        size = f"{image.shape[1]}×{image.shape[0]} {'colour' if image.ndim == 3 else 'mono'}"
        pace = f"{rate:.0f} frames/s" if steps_s else "one frame"
        pace += f" ({source.clock})" * (not self._has_stamps)
        return f"{source.content}: {size}, {pace}, {scene.context}"

    def _lens(self) -> tuple[CameraModel | None, str]:
        """The lens and mounting that a run would use, and where the lens comes from."""
        params, geometry = self._params, Geometry()
        if not (self._source and self._pictures):
            if not params.calibration:
                return None, ""
            lens = read_calibration(Path(params.calibration).expanduser())
            pitch, yaw = math.radians(params.pitch_deg), math.radians(params.yaw_deg)
            return replace(lens, pitch_rad=pitch, yaw_rad=yaw), params.calibration
        geometry.configure(params)
        lens = [geometry.fit(geometry.origin_of(picture)).camera for picture in self._pictures][-1]
        origin = params.calibration or self._source.info_topic or "CameraInfo"
        return lens, origin + ", rectified" * self._pictures[-1].rectified

    def calibration(self) -> str:
        lens, origin = self._lens()
        if lens is None or not lens.calibrated:
            raise NotSet(
                f"none, so {self._params.field_of_view_deg:g}° is assumed: give --camera-info"
            )
        view = f"{origin}: {view_deg(lens):.0f}° wide"
        pitch, yaw = (round(math.degrees(angle), 2) for angle in (lens.pitch_rad, lens.yaw_rad))
        if not (pitch or yaw):
            raise NotSet(f"{view}, but pitch and yaw are taken as 0: run ihc calibrate")
        return f"{view}, pitch {pitch:g}°, yaw {yaw:g}°"

    def stamps(self) -> str:
        if not (self._source and self._pictures):
            raise NotSet("there are no pictures to take them from")
        text = self._source.clock
        if self._source.timeline:
            count, mended, restarts = self._source.timeline()
            text += f", {mended or 'none'} of {count} mended"
            text += f"; time goes back {restarts} time{'s' * (restarts > 1)}" * bool(restarts)
        else:
            mended = self._pictures[-1].mended_stamps
            text += f", {mended} mended" * bool(mended)
        if self._delays_s and (delay_s := statistics.median(self._delays_s)):
            text += f"; frames are {delay_s * 1e3:.0f} ms old when they come"
            if delay_s > _MAX_DELAY_S:
                raise InputError(
                    f"{text}, too old to keep the beam up: is the camera's clock right?"
                )
        if mended:
            raise NotSet(text)
        return text
