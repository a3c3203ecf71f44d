"""Checks a launch file's arguments and plans its graph, in the nodes' own Python."""

import dataclasses
import json
import logging
import os
import pkgutil
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ihc_core.config.typed_values import truth
from ihc_core.errors import InputError
from ihc_core.graph import COMPOSED, namespace_under
from ihc_core.outputs import folder
from ihc_core.settings import Settings
from ihc_core.settings.run_setup import check_input, with_speed
from ihc_nodes.starting import processes
from ihc_nodes.starting.launch_arguments import CAR, REPLAY, Arguments
from ihc_nodes.starting.launch_request import ANSWER_FILE
from ihc_nodes.starting.message_build import ensure_messages

Given = Mapping[str, str]

_CAR_DEFAULTS = {"camera.topic": "/camera/image_raw", "headlamp.can": "socketcan:can0"}


def is_true(given: Given, name: str) -> bool:
    return truth(given[name] or False, name)


def settings_from(given: Given, arguments: Arguments, defaults: Given) -> Settings:
    """`defaults` fill parameters that neither an argument nor the parameter file sets."""
    files = [given["params"]] if Path(given["params"]).is_file() else given["params"].split(",")
    stages = re.split(r"[,\s]+(?=\w+=)", given["stages"].strip()) if given["stages"] else []
    settings = Settings.load(
        given["preset"], filter(None, files), given["set"].split(), given["namespace"], stages
    )
    values = {name: given[key] for key, (name, _) in arguments.items() if name and given[key]}
    if "camera.fps" in values:
        values["camera.force_fps"] = "true"
    for name, value in defaults.items():
        node, key = name.split(".")
        if not settings.as_dict()[node][key]:
            values.setdefault(name, value)
    return settings.with_values(values)


def answer(
    planned: Sequence[processes.Process], settings: Settings, given: Given, respawn: bool = False
) -> dict[str, Any]:
    """Makes the output folder, once nothing else can be refused."""
    use_sim_time, out = is_true(given, "use_sim_time"), settings.recorder.out
    if out:
        writes = folder.run_files(settings.recorder.video, settings.recorder.bag)
        out = str(folder.prepare(out, "", writes, is_true(given, "overwrite"), settings.inputs()))
    # The launcher starts the nodes, so it is the parent that they watch.
    parent = {processes.PARENT_VARIABLE: str(os.getppid())}
    where = {"namespace": namespace_under(given["namespace"])}
    entries = [
        dataclasses.asdict(process)
        | where
        | {"environment": process.environment | parent}
        # A launcher gives the name of a process's node to every node in it.
        | {"node": None if process.name == COMPOSED else process.name}
        for process in planned
    ]
    return {"processes": entries, "respawn": respawn, "use_sim_time": use_sim_time, "out": out}


def _graph(settings: Settings, given: Given, scratch: Path) -> list[processes.Process]:
    check_input(settings)
    ensure_messages()
    return processes.plan(
        with_speed(settings),
        scratch,
        composed=is_true(given, "composed"),
        network=is_true(given, "network"),
    )


def car(given: Given, scratch: Path) -> dict[str, Any]:
    settings = settings_from(given, CAR, _CAR_DEFAULTS)
    # A camera that stops on time must not be started again.
    return answer(_graph(settings, given, scratch), settings, given, not settings.camera.duration_s)


def replay(given: Given, scratch: Path) -> dict[str, Any]:
    settings = settings_from(given, REPLAY, {})
    return answer(_graph(settings, given, scratch), settings, given)


def main(planner: str, given: str, scratch: str) -> None:
    logging.basicConfig(level=logging.WARNING, format="ihc: %(message)s")
    logging.getLogger("ihc").setLevel(logging.INFO)
    try:
        plan = pkgutil.resolve_name(planner)(json.loads(given), Path(scratch))
    except InputError as error:
        plan = {"error": str(error)}
    Path(scratch, ANSWER_FILE).write_text(json.dumps(plan, default=str), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
