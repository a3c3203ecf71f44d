"""Logs the frames that `headlamp` has sent, without ever making the bus wait for a disk."""

import contextlib
import logging
import queue
import threading
import time
from pathlib import Path

import can

from ihc_core.errors import InputError
from ihc_core.outputs.lines import LineFile, candump_lines
from ihc_nodes.recording import spool
from ihc_nodes.starting.processes import logbook_spool

#: About two minutes of a disk that does not answer. Later frames are not logged.
_MOST_WAITING = 10_000
_CLOSING_S = 1.0

log = logging.getLogger("ihc")


class CanLogging:
    def __init__(self, path: str) -> None:
        self._spool = logbook_spool(spool.CAN_LOG, "headlamp")
        self._waiting: queue.Queue[str] = queue.Queue(_MOST_WAITING)
        self._writer = None
        if path:
            self._writer = threading.Thread(
                target=self._write, args=[LineFile(Path(path))], daemon=True
            )
            self._writer.start()

    def add(self, sent: list[can.Message]) -> None:
        if not (sent and (self._writer or self._spool)):
            return
        for frame in sent:
            frame.timestamp = time.time()
        lines = candump_lines(sent)
        if self._spool:
            self._spool.write(lines, self._spool.is_due)
        if self._writer:
            self._offer(lines)

    def close(self) -> None:
        if self._writer:
            self._offer("")
            self._writer.join(_CLOSING_S)

    def _offer(self, lines: str) -> None:
        with contextlib.suppress(queue.Full):
            self._waiting.put_nowait(lines)

    def _write(self, file: LineFile) -> None:
        try:
            while lines := self._waiting.get():
                file.write(lines)
        except InputError as error:
            log.error("%s; driving on without the log", error)
        file.close()
