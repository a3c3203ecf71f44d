"""What the launch files share.

`ros2 launch` may run another Python than the nodes do, without our libraries. So this module
imports none of them, and has the nodes' Python check the settings and plan the graph.
"""

import atexit
import shutil
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit, OnProcessStart
from launch_ros.actions import Node

from ihc_core.outputs.folder import undo
from ihc_nodes.dds.dds_ports import remove_leftovers
from ihc_nodes.starting.launch_arguments import Arguments
from ihc_nodes.starting.launch_request import ask_for_plan
from ihc_nodes.starting.stopping import stop_when_we_end


def scratch_folder() -> Path:
    scratch = Path(tempfile.mkdtemp(prefix="ihc-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return scratch


def _on_exit(name: str, plan: Mapping[str, Any], event: Any, context: Any) -> Any:
    """Only an exception gives `ros2 launch` a status other than 0."""
    if plan["respawn"] and not context.is_shutdown:
        return None
    if event.returncode == 2:
        raise RuntimeError(f"{name} refused its input, for the cause above")
    frames = Path(plan["out"], "frames.jsonl")
    if name == "recorder" and plan["out"] and not (frames.is_file() and frames.stat().st_size):
        raise RuntimeError("the run ended before any frame was decided")
    return None if context.is_shutdown or name == "recorder" else Shutdown()


def _stopped_at_exit(names: Mapping[Any, str]) -> list[Any]:
    """Handlers that keep track of these actions' processes. On SIGTERM, launch would leave them."""
    pids: dict[str, int] = {}
    stop_when_we_end(pids)

    def started(event: Any, _: Any) -> None:
        pids[names[event.action]] = event.pid

    def ended(event: Any, _: Any) -> None:
        pids.pop(names[event.action], None)

    return [
        RegisterEventHandler(handler)
        for action in names
        for handler in (
            OnProcessStart(target_action=action, on_start=started),
            OnProcessExit(target_action=action, on_exit=ended),
        )
    ]


def nodes(planner: str, given: Mapping[str, str], scratch: Path | None = None) -> list[Any]:
    """Unless the plan is to respawn them, the first node to end takes the graph with it."""
    scratch = scratch or scratch_folder()
    plan = ask_for_plan(planner, given, scratch)
    for folder in scratch.glob("graph-*"):
        atexit.register(remove_leftovers, folder)
    if plan["out"]:  # The nodes are stopped before this, as they are registered later.
        atexit.register(undo, Path(plan["out"]))
    clock = {"use_sim_time": plan["use_sim_time"]}
    actions = [
        Node(
            executable=process["command"][0],
            arguments=process["command"][1:],
            name=process["node"],
            exec_name=process["name"],
            namespace=process["namespace"],
            parameters=[process["parameter_file"], clock],
            additional_env=process["environment"],
            output="screen",
            respawn=plan["respawn"],
            respawn_delay=0.3,
            on_exit=partial(_on_exit, process["name"], plan),
        )
        for process in plan["processes"]
    ]
    names = dict(zip(actions, (process["name"] for process in plan["processes"]), strict=True))
    return [*_stopped_at_exit(names), *actions]


def describe(arguments: Arguments, actions: Callable[[Mapping[str, str]], list[Any]]) -> Any:
    def start(context: Any) -> list[Any]:
        return actions({key: context.launch_configurations[key] for key in arguments})

    declared = [
        DeclareLaunchArgument(key, default_value="", description=description)
        for key, (_, description) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
