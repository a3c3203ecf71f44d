"""Says what a replay would use, or whether camera, models and buses are ready. It sends nothing.

Exits with 1 if something is not ready.

examples:
  ihc check drive.mcap --can-log drive.log --vehicle toyota --dbc toyota.dbc
  ihc check /dev/video0 --can socketcan:can0 --vehicle-can socketcan:can1 --vehicle toyota --dbc toyota.dbc
"""

import argparse
from collections.abc import Callable

from ihc_core.config.led_layout import read_layout
from ihc_core.errors import InputError
from ihc_core.pipeline import Pipeline
from ihc_core.settings import Settings
from ihc_core.stages.headlamp.mapped_transmitter import MappedTransmitter
from ihc_core.stages.headlamp.stage import transmitter_for
from ihc_core.vision import kernels
from ihc_lab.cli import options as shared
from ihc_lab.cli.check_camera import CameraChecks, NotSet
from ihc_lab.cli.check_vehicle import VehicleChecks
from ihc_nodes.starting.message_build import ensure_messages


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", metavar="INPUT", help="a recording or V4L2 device; or --topic"
    )
    shared.add_buses(parser)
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
                    "headlamp.layout": "matrix84",
                    "headlamp.lamp_map": "",
                    "headlamp.can_log": "",
                    "headlamp.vehicle_bag": "",
                }
            )
        )
        if kernels.compiled is None:
            raise NotSet(
                "they load, but the kernels are not compiled, so it is slower: install with a C compiler"
            )
        return f"{self._settings.classifier.model} loads, and takes what the detector gives"

    def lamps(self) -> str:
        params = self._settings.headlamp
        layout = read_layout(params.layout)
        transmitter = transmitter_for(params, layout)
        lamps = f"{params.layout}, with a high beam of {layout.peak_cd['high']:,.0f} cd a lamp"
        if not isinstance(transmitter, MappedTransmitter):
            return f"{lamps}, on our own frames"
        lamp_map = transmitter.lamp_map
        rate = sum(1 / page.framing.cycle_s for page in lamp_map.pages)
        return (
            f"{lamps}; {lamp_map.name} shades a car straight ahead as {lamp_map.form_name}, "
            f"in {rate:.0f} frames a second or more"
        )

    def ros(self) -> str:
        try:
            ensure_messages()
        except InputError as error:
            raise NotSet(f"only the offline tools work: {error}") from error
        return "rclpy and the ihc messages are there"


def execute(options: argparse.Namespace) -> int:
    settings = shared.settings_from(options).with_values({"camera.source": options.input or ""})
    checks = Checks(settings)
    steps: list[Callable[[], str]] = [
        checks.models,
        checks.lamps,
        checks.ros,
        *CameraChecks(settings).steps(),
        *VehicleChecks(settings).steps(),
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
