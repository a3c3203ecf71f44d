"""Says whether the camera, calibration, models and bus are ready. It sends nothing on the bus.

Exits with 1 if something is not ready.

example:
  ihc check /dev/video0 --camera-info front.yaml --can socketcan:can0 --vehicle toyota --dbc toyota.dbc
"""

import argparse
import itertools
import math
import time
from collections.abc import Callable
from pathlib import Path

from ihc_core.canbus.bus import open_bus, waiting_frames
from ihc_core.config.settings import Settings
from ihc_core.errors import InputError
from ihc_core.pipeline import Pipeline
from ihc_core.recordings.calibration import read_calibration
from ihc_core.recordings.picture import Picture
from ihc_core.recordings.sources import open_source
from ihc_core.records import Scene, VehicleState
from ihc_core.stages.camera.stage import Camera
from ihc_core.stages.headlamp.stage import Headlamp
from ihc_core.vision import kernels
from ihc_lab.cli import options as shared
from ihc_nodes.message_build import ensure_messages

_PICTURES, _LISTEN_S = 50, 1.5


class NotSet(Exception):
    """Nothing is wrong, but something is missing that a car would need."""


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", metavar="INPUT", help="a recording or V4L2 device; or --topic"
    )
    parser.add_argument("--can", metavar="INTERFACE:CHANNEL", help="the bus to listen to")
    shared.add_input(parser)
    shared.add_settings(parser)


class Checks:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._scene: Scene | None = None

    def models(self) -> str:
        Pipeline(
            self._settings.with_values(
                {
                    "camera.calibration": "",
                    "headlamp.vehicle": "ihc",
                    "headlamp.dbc": "",
                    "headlamp.can_log": "",
                }
            )
        )
        if kernels.compiled is None:
            raise NotSet(
                "they load, but the kernels are not compiled, so it is slower: install with a C compiler"
            )
        return f"{self._settings.classifier.model} loads, and takes what the detector gives"

    def ros(self) -> str:
        try:
            ensure_messages()
        except InputError as error:
            raise NotSet(f"only the offline tools work: {error}") from error
        return "rclpy and the ihc messages are there"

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

    def bus(self) -> str:
        params = self._settings.headlamp
        headlamp = Headlamp(params)
        if not params.can:
            raise NotSet("none, so commands are only logged: give --can")
        count, until_s = 0, time.monotonic() + _LISTEN_S
        with open_bus(params.can, params.bitrate, params.can_fd) as bus:
            while time.monotonic() < until_s:
                time.sleep(0.01)
                for frame in waiting_frames(bus):
                    headlamp.vehicle.receive(frame, time.monotonic())
                    count += 1
            state = headlamp.state(time.monotonic())
        if math.isnan(state.speed_mps) and not params.twist_topic:
            raise InputError(
                f"{count} frames in {_LISTEN_S} s, and no speed among them: is --vehicle right?"
            )
        return f"{count} frames in {_LISTEN_S} s; {state.speed_mps * 3.6:.0f} km/h, stalk {state.stalk}"


def execute(options: argparse.Namespace) -> int:
    checks = Checks(
        shared.settings_from(options).with_values({"camera.source": options.input or ""})
    )
    steps: list[Callable[[], str]] = [
        checks.models,
        checks.ros,
        checks.camera,
        checks.calibration,
        checks.bus,
    ]
    status = 0
    for step in steps:
        try:
            verdict, text = "ok", step()
        except NotSet as note:
            verdict, text = "note", str(note)
        except InputError as error:
            verdict, text, status = "FAIL", str(error), 1
        print(f"{verdict:<5} {step.__name__:<12} {text}")
    return status
