"""Runs one node as a process: `python -m ihc_nodes NODE [--ros-args ...]`."""

import gc
import importlib
import logging
import os
import signal
import sys
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ihc_core.errors import InputError, unknown
from ihc_core.graph import STAGES
from ihc_nodes.processes import PARENT_VARIABLE
from ihc_nodes.tuning import Tuning

_OWN_CLASS = ("camera", "plausibility", "distance", "beam_planner", "headlamp", "recorder")


def make_node(name: str) -> Any:
    if name not in (*STAGES, *_OWN_CLASS):
        raise unknown("node", name, {*STAGES, *_OWN_CLASS})
    kind = name if name in _OWN_CLASS else "stage"
    return getattr(
        importlib.import_module(f"ihc_nodes.{kind}_node"), f"{kind.title().replace('_', '')}Node"
    )(name)


def spin(name: str, arguments: list[str], make: Any) -> int:
    logging.basicConfig(level=logging.WARNING, format=f"{name}: %(message)s")
    logging.getLogger("ihc").setLevel(logging.INFO)
    stop: list[int] = []
    # rclpy's own handler would end the context before the last low beam and the last files.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: stop.append(received))
    parent = os.environ.get(PARENT_VARIABLE)
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    node = None
    try:
        node = make(name)
        if "cv2" in sys.modules:
            sys.modules["cv2"].setNumThreads(1)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        gc.freeze()  # Start-up leaves many objects, which would lengthen every collection.
        try:
            while not (stop or node.done or (parent and int(parent) != os.getppid())):
                executor.spin_once(0.1)
        finally:
            node.close()
            node.destroy_node()
    except InputError as error:
        print(f"ihc: {name}: {error}", file=sys.stderr)
        if node is None and Tuning(name).forget():
            print(f"ihc: {name}: going back to the parameters that it began with", file=sys.stderr)
            return 1
        return 2
    finally:
        rclpy.try_shutdown()
    return 0


def main(arguments: list[str]) -> int:
    return spin(arguments[0] if arguments else "", arguments, make_node)
