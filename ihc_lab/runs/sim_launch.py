"""Plans the graph of `sim.launch.py`, whose launcher holds the null modem open."""

from pathlib import Path
from typing import Any

from ihc_core.errors import InputError
from ihc_lab.sim.live import graph
from ihc_lab.sim.live.null_modem import NullModem
from ihc_lab.sim.scenario import FIRST_SCORING_SEED
from ihc_lab.sim.suites import read_scenario
from ihc_nodes.starting.launch_arguments import SIM
from ihc_nodes.starting.launch_plan import Given, answer, is_true, settings_from
from ihc_nodes.starting.message_build import ensure_messages


def plan(given: Given, scratch: Path) -> dict[str, Any]:
    settings = settings_from(given, SIM, {})
    if given["seed"] and not given["seed"].isdigit():
        raise InputError(f"seed must be a whole number, not '{given['seed']}'")
    scenario, seed = given["scenario"] or "demo", int(given["seed"] or FIRST_SCORING_SEED)
    read_scenario(scenario).draw(seed)
    ensure_messages()
    composed = is_true(given, "composed")
    planned = graph.plan(
        settings, scenario, seed, NullModem(scratch), scratch, composed, is_true(given, "network")
    )
    return answer(planned, settings, given)
