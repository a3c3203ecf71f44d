"""Plans the live graph with the simulator as its camera and car."""

import dataclasses
import sys
from pathlib import Path

from ihc_core.errors import InputError
from ihc_core.settings import Settings
from ihc_lab.sim.camera.cameras import camera_of
from ihc_lab.sim.lamps.car import in_scenario, on_simulated_car
from ihc_lab.sim.live.null_modem import NullModem
from ihc_lab.sim.scenario import Scenario
from ihc_lab.sim.suites import read_scenario
from ihc_nodes.dds import transport
from ihc_nodes.starting import processes

TOPIC = "/sim/image_raw"
SCORES_FILE = "scores.json"


def wired(settings: Settings, scenario: Scenario, modem: NullModem) -> Settings:
    if scenario.camera.delay_s or scenario.filmed_with != "our_beam":
        raise InputError(
            "a live drive has its real delays and beam: leave out delay_s and filmed_with"
        )
    wiring = {"camera.source": "", "camera.topic": TOPIC, "headlamp.can": f"slcan:{modem.ports[1]}"}
    pitch_deg = camera_of(scenario).mounting_pitch_deg
    return in_scenario(on_simulated_car(settings), scenario, pitch_deg).with_values(wiring)


def plan(
    settings: Settings,
    scenario: str,
    seed: int,
    modem: NullModem,
    scratch: Path,
    composed: bool = False,
    network: bool = False,
) -> list[processes.Process]:
    settings = wired(settings, read_scenario(scenario).draw(seed)[0], modem)
    planned = processes.plan(settings, scratch, composed=composed, network=network)
    command = [
        sys.executable,
        "-m",
        "ihc_lab.sim.live.node",
        scenario,
        str(seed),
        f"slcan:{modem.ports[0]}",
    ]
    environment = planned[0].environment | {transport.LOAD_VARIABLE: "frames"}
    simulator = dataclasses.replace(
        planned[0], name="simulator", command=command, environment=environment
    )
    return [*planned, simulator]
