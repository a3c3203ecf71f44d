"""The live graph against the simulator, with the loop closed through CAN on a pseudo-terminal."""

import atexit

from ihc_core.outputs import folder
from ihc_lab.sim.live import graph as live
from ihc_lab.sim.live.null_modem import NullModem
from ihc_lab.sim.scenario import FIRST_SCORING_SEED
from ihc_lab.sim.suites import read_scenario
from ihc_nodes import launching
from ihc_nodes.launch_arguments import SIM
from ihc_nodes.message_build import ensure_messages


def actions(given):
    settings = launching.settings_from(given, SIM, {})
    scenario, seed = given["scenario"] or "demo", int(given["seed"] or FIRST_SCORING_SEED)
    read_scenario(scenario).draw(seed)
    ensure_messages()
    if settings.recorder.out:
        folder.prepare(settings.recorder.out, "", given["overwrite"].lower() == "true")
    scratch = launching.scratch_folder()
    modem = NullModem(scratch).__enter__()
    atexit.register(modem.__exit__)
    return launching.nodes(
        live.plan(settings, scenario, seed, modem, scratch), given, respawn=False
    )


def generate_launch_description():
    return launching.describe(SIM, actions)
