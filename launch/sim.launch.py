"""The live graph against the simulator, with the loop closed through CAN on a pseudo-terminal."""

import atexit

from ihc_lab.sim.live.null_modem import NullModem
from ihc_nodes.starting import launching
from ihc_nodes.starting.launch_arguments import SIM


def actions(given):
    scratch = launching.scratch_folder()
    atexit.register(NullModem(scratch).__enter__().__exit__)
    return launching.nodes("ihc_lab.runs.sim_launch:plan", given, scratch)


def generate_launch_description():
    return launching.describe(SIM, actions)
