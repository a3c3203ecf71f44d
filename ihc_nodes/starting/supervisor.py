"""Starts and watches the graph's processes where `ros2 launch` is not installed."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

from ihc_core.graph import COMPOSED
from ihc_nodes.dds.dds_ports import remove_leftovers
from ihc_nodes.starting.processes import FOLDER_VARIABLE, Process

_GRACE_S = 5.0
_RESPAWN_S = 0.3
_MAX_CRASHES_A_MINUTE = 10

log = logging.getLogger("ihc")


class Supervisor:
    def __init__(self, processes: Sequence[Process], use_sim_time: bool = False) -> None:
        self._processes = {process.name: process for process in processes}
        self._extra = ["-p", "use_sim_time:=true"] if use_sim_time else []
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self._crashes: dict[str, list[float]] = {name: [] for name in self._processes}

    def __enter__(self) -> Self:
        for name in self._processes:
            self._start(name)
        return self

    def __exit__(self, *_: object) -> None:
        """The recorder goes last, so that it sees the last decision."""
        for last in (False, True):
            group = [p for name, p in self.running.items() if (name == "recorder") == last]
            for process in group:
                process.send_signal(signal.SIGINT)
                process.send_signal(signal.SIGCONT)
            deadline = time.monotonic() + _GRACE_S * (1 + 3 * last)
            for process in group:
                try:
                    process.wait(max(deadline - time.monotonic(), 0.01))
                except subprocess.TimeoutExpired:
                    process.kill()
                    process.wait()
        for folder in {p.environment.get(FOLDER_VARIABLE) for p in self._processes.values()}:
            if folder:
                remove_leftovers(Path(folder))

    def watch(self, until: Callable[[], bool]) -> int:
        """Restarts a node that crashes. Ends when one finishes or refuses its input."""
        while not until():
            for name, process in list(self.running.items()):
                status = process.poll()
                status = 0 if status == -signal.SIGALRM else status  # It hung as it was ending.
                if status == 2 or (status == 0 and name in ("camera", COMPOSED, "simulator")):
                    return status
                if status is not None:
                    now = time.monotonic()
                    self._crashes[name] = [at for at in self._crashes[name] if now - at < 60] + [
                        now
                    ]
                    if len(self._crashes[name]) > _MAX_CRASHES_A_MINUTE:
                        log.error("%s keeps crashing: giving up", name)
                        if name != "recorder":
                            return 1
                        del self.running[name]  # The beam goes on without it.
                        continue
                    log.warning("%s ended with status %d: starting it again", name, status)
                    time.sleep(_RESPAWN_S)
                    self._start(name)
            time.sleep(0.05)
        return 0

    def _start(self, name: str) -> None:
        process = self._processes[name]
        arguments = ["--ros-args", "--params-file", str(process.parameter_file), *self._extra]
        arguments += ["-r", f"__ns:={process.namespace}"]
        # A group of its own keeps Ctrl-C from a node, so that they can be stopped in order.
        self.running[name] = subprocess.Popen(
            process.command + arguments, env=os.environ | process.environment, process_group=0
        )
