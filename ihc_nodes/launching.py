"""What the launch files share."""

import atexit
import logging
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from ihc_core.config.run_setup import check_input, with_speed
from ihc_core.config.settings import Settings
from ihc_core.errors import InputError
from ihc_core.graph import NAMESPACE
from ihc_core.outputs import folder
from ihc_nodes import processes
from ihc_nodes.launch_arguments import Arguments
from ihc_nodes.message_build import ensure_messages


def settings_from(
    given: Mapping[str, str], arguments: Arguments, defaults: Mapping[str, str]
) -> Settings:
    """`defaults` fill parameters that neither an argument nor the parameter file sets."""
    files = [given["params"]] if Path(given["params"]).is_file() else given["params"].split(",")
    settings = Settings.load(given["preset"], filter(None, files), given["set"].split())
    values = {name: given[key] for key, (name, _) in arguments.items() if name and given[key]}
    for name, value in defaults.items():
        node, key = name.split(".")
        if not settings.as_dict()[node][key]:
            values.setdefault(name, value)
    return settings.with_values(values)


def scratch_folder() -> Path:
    scratch = Path(tempfile.mkdtemp(prefix="ihc-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return scratch


def graph(settings: Settings, given: Mapping[str, str]) -> list[processes.Process]:
    ensure_messages()
    check_input(settings)
    if settings.recorder.out:
        folder.prepare(settings.recorder.out, "", given["overwrite"].lower() == "true")
    return processes.plan(with_speed(settings), scratch_folder())


def nodes(
    planned: Sequence[processes.Process], given: Mapping[str, str], respawn: bool
) -> list[Any]:
    """Without `respawn`, the first node to end takes the graph with it."""
    clock = {"use_sim_time": given["use_sim_time"].lower() == "true"}
    return [
        Node(
            executable=process.command[0],
            arguments=process.command[1:],
            name=process.name,
            exec_name=process.name,
            namespace=NAMESPACE,
            parameters=[str(process.parameter_file), clock],
            additional_env=process.environment,
            output="screen",
            respawn=respawn,
            respawn_delay=0.3,
            on_exit=None if respawn else Shutdown(),
        )
        for process in planned
    ]


def describe(arguments: Arguments, actions: Callable[[Mapping[str, str]], list[Any]]) -> Any:
    def start(context: Any) -> list[Any]:
        logging.getLogger("ihc").addHandler(logging.StreamHandler())
        logging.getLogger("ihc").setLevel(logging.INFO)
        try:
            return actions({key: context.launch_configurations[key] for key in arguments})
        except InputError as error:
            raise RuntimeError(str(error)) from None

    declared = [
        DeclareLaunchArgument(key, default_value="", description=description)
        for key, (_, description) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
