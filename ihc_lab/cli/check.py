"""Says whether the camera, calibration, models and bus are ready. It sends nothing on the bus.

Exits with 1 if something is not ready.

example:
  ihc check /dev/video0 --camera-info front.yaml --can socketcan:can0 --vehicle toyota --dbc toyota.dbc
"""

import argparse
import math
import time
from collections.abc import Callable

from ihc_core.canbus.bus import open_bus, waiting_frames
from ihc_core.config.settings import Settings
from ihc_core.errors import InputError
from ihc_core.pipeline import Pipeline
from ihc_core.stages.headlamp.stage import Headlamp
from ihc_core.vision import kernels
from ihc_lab.cli import options as shared
from ihc_lab.cli.check_camera import CameraChecks, NotSet
from ihc_nodes.message_build import ensure_messages

_LISTEN_S = 1.5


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
    settings = shared.settings_from(options).with_values({"camera.source": options.input or ""})
    checks = Checks(settings)
    steps: list[Callable[[], str]] = [
        checks.models,
        checks.ros,
        *CameraChecks(settings).steps(),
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
