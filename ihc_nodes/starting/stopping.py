"""Stops a launch's nodes in order when the launcher itself ends, as on SIGTERM, without doing so."""

import atexit
import contextlib
import os
import signal
import sys
import threading
import time
from pathlib import Path

#: `docker stop` kills everything after 10 s.
_STAGES_S, _RECORDER_S = 3.0, 6.0


def _is_running(pid: int) -> bool:
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def stop_in_order(pids: dict[str, int]) -> None:
    """The recorder goes last, so that it sees the last low beam."""
    for is_last, patience_s in ((False, _STAGES_S), (True, _RECORDER_S)):
        group = [pid for name, pid in pids.items() if (name == "recorder") == is_last]
        for pid in group:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGINT)
        deadline_s = time.monotonic() + patience_s
        while any(map(_is_running, group)) and time.monotonic() < deadline_s:
            time.sleep(0.02)


def stop_when_we_end(pids: dict[str, int]) -> None:
    """`pids` may still change. Without a handler, SIGTERM would end Python before any clean-up."""
    atexit.register(stop_in_order, pids)
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
