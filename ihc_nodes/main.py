"""Runs one node, or the composed ones, as a process: `python -m ihc_nodes NAME [--ros-args ...]`."""

import faulthandler
import gc
import importlib
import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ihc_core.canbus.light_import import import_can_without_mf4
from ihc_core.errors import InputError, MustRestart, unknown
from ihc_core.graph import COMPOSED, COMPOSED_STAGES, STAGES
from ihc_nodes.dds import dds_ports, transport
from ihc_nodes.nodes.handover import Handover
from ihc_nodes.nodes.tuning import Tuning
from ihc_nodes.starting.processes import PARENT_VARIABLE, external_stages, graph_folder

_OWN_CLASS = ("camera", "plausibility", "distance", "beam_planner", "headlamp", "recorder")
#: Native code can hang while it holds the interpreter's lock, so neither deadline needs Python. A
#: node that stands still for the first time is ended. The ending itself has the second, or the
#: recorder's the third.
_STUCK_S, _ENDING_S, _RECORDER_ENDING_S = 30.0, 4, 18


def _end_within(seconds: int) -> None:
    faulthandler.cancel_dump_traceback_later()
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(seconds)


def make_node(name: str, **shared: Any) -> Any:
    if name not in (*STAGES, *_OWN_CLASS):
        raise unknown("node", name, {*STAGES, *_OWN_CLASS, COMPOSED})
    kind = name if name in _OWN_CLASS else "stage"
    module = importlib.import_module(f"ihc_nodes.nodes.{kind}_node")
    return getattr(module, f"{kind.title().replace('_', '')}Node")(name, **shared)


def _contents(name: str, ending: ExitStack) -> tuple[list[str], dict[str, Any]]:
    """The nodes of this process, and what each is given."""
    if name == "headlamp":
        import_can_without_mf4()
        from ihc_nodes.bus.process import BusProcess

        return [name], {"bus": ending.enter_context(BusProcess())}
    if name == COMPOSED:
        names = [stage for stage in COMPOSED_STAGES if stage not in external_stages()]
        return names, {"handover": Handover(names)}
    return [name], {"handover": Handover()} if name in COMPOSED_STAGES else {}


def spin(name: str, arguments: list[str], make: Callable[..., Any]) -> int:
    logging.basicConfig(level=logging.WARNING, format=f"{name}: %(message)s")
    logging.getLogger("ihc").setLevel(logging.INFO)
    stop: list[int] = []
    # rclpy's own handler would end the context before the last low beam and the last files.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: stop.append(received))
    parent, folder = os.environ.get(PARENT_VARIABLE), graph_folder()
    nodes: list[Any] = []
    starting = ""
    try:
        with ExitStack() as made, ExitStack() as first:
            first.callback(_end_within, _RECORDER_ENDING_S if name == "recorder" else _ENDING_S)
            names, shared = _contents(name, made)
            avoiding = dds_ports.avoiding_the_dead(folder) if folder else nullcontext()
            with transport.configured(), avoiding:
                rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
                executor = SingleThreadedExecutor()
                for starting in names:
                    nodes.append(node := make(starting, **shared))
                    made.callback(node.destroy_node)
                    made.callback(node.close)
                    executor.add_node(node)
                starting = ""
            if "cv2" in sys.modules:
                sys.modules["cv2"].setNumThreads(1)
            gc.freeze()  # Start-up leaves many objects, which would lengthen every collection.
            wound_s = 0.0
            while not (stop or nodes[0].done or (parent and int(parent) != os.getppid())):
                if time.monotonic() - wound_s > 1:
                    faulthandler.dump_traceback_later(_STUCK_S, exit=True)
                    wound_s = time.monotonic()
                executor.spin_once(0.1)
    except MustRestart as error:
        print(f"ihc: {name}: {error}, and ends to be started again", file=sys.stderr)
        return 1
    except InputError as error:
        # Of the composed nodes, only the camera meets input that it can refuse once it runs.
        culprit = starting or ("camera" if name == COMPOSED else name)
        print(f"ihc: {culprit}: {error}", file=sys.stderr)
        if starting and Tuning(starting).forget():
            print(
                f"ihc: {culprit}: going back to the parameters that it began with", file=sys.stderr
            )
            return 1
        return 2
    finally:
        rclpy.try_shutdown()
    return 0


def main(arguments: list[str]) -> int:
    return spin(arguments[0] if arguments else "", arguments, make_node)
