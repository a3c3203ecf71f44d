"""Plans the live graph with the simulator as its camera and car."""

import dataclasses
import sys
from pathlib import Path

from ihc_core.config.settings import Settings
from ihc_lab.sim.lamps.car import on_simulated_car
from ihc_lab.sim.live.null_modem import NullModem
from ihc_nodes import processes

TOPIC = "/sim/image_raw"
SCORES_FILE = "scores.json"


def plan(
    settings: Settings, scenario: str, seed: int, modem: NullModem, scratch: Path
) -> list[processes.Process]:
    car_port, our_port = modem.ports
    wiring = {"camera.source": "", "camera.topic": TOPIC, "headlamp.can": f"slcan:{our_port}"}
    planned = processes.plan(on_simulated_car(settings).with_values(wiring), scratch)
    command = [
        sys.executable,
        "-m",
        "ihc_lab.sim.live.node",
        scenario,
        str(seed),
        f"slcan:{car_port}",
    ]
    camera = next(
        process for process in planned if process.name == "camera"
    )  # It sends frames too.
    return [*planned, dataclasses.replace(camera, name="simulator", command=command)]
