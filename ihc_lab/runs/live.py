"""Runs the live graph to its end."""

import signal
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ihc_core.settings import Settings
from ihc_nodes.starting import processes
from ihc_nodes.starting.message_build import ensure_messages
from ihc_nodes.starting.supervisor import Supervisor


@contextmanager
def caught_signals() -> Iterator[Callable[[], bool]]:
    """Ctrl-C asks for an orderly end. Gives a function that says whether it came."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    earlier = [signal.signal(number, lambda n, _: caught.append(n)) for number in numbers]
    try:
        yield lambda: bool(caught)
    finally:
        for number, handler in zip(numbers, earlier, strict=True):
            signal.signal(number, handler)


@contextmanager
def planned_graph(
    settings: Settings, namespace: str = "", composed: bool = False, network: bool = False
) -> Iterator[list[processes.Process]]:
    ensure_messages()
    with tempfile.TemporaryDirectory(prefix="ihc-") as scratch:
        yield processes.plan(settings, Path(scratch), namespace, composed, network)


def run_graph(planned: list[processes.Process], use_sim_time: bool = False) -> int:
    with caught_signals() as interrupted, Supervisor(planned, use_sim_time) as supervisor:
        return supervisor.watch(interrupted)
