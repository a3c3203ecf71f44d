"""Runs the bus loop beside the node. A thread would not do: rclpy publishes with Python's lock held."""

import contextlib
import gc
import multiprocessing
import queue
import signal
import threading
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Self

from ihc_core.errors import InputError, MustRestart
from ihc_core.stages.headlamp.transmitter import PERIOD_S
from ihc_nodes.bus.loop import BusLoop

#: The kernel ends a loop that stands still for this long.
_STUCK_S = 30
_ENDING_S = 2.0
#: What waits for a node that does not read. Later news is lost.
_MOST_WAITING = 10_000


def _run(loop: BusLoop, node: Connection) -> None:
    """Until the node says so, or is gone."""
    due_s = time.monotonic()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            if (now_s := time.monotonic()) >= due_s:
                signal.alarm(_STUCK_S)
                loop.tick()
                due_s += PERIOD_S * (1 + (now_s - due_s) // PERIOD_S)
            if node.poll(max(due_s - time.monotonic(), 0)):
                if (errand := node.recv()) is None:
                    return
                loop.take(errand)


def _serve(node: Connection, nodes_end: Connection) -> None:
    nodes_end.close()
    # The node ends it, so that the last low beam is published too.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    waiting: queue.Queue[object] = queue.Queue(_MOST_WAITING)

    def tell(news: object) -> None:
        with contextlib.suppress(queue.Full):
            waiting.put_nowait(news)

    def pass_on() -> None:
        with contextlib.suppress(ConnectionError):
            for news in iter(waiting.get, None):
                node.send(news)

    sender = threading.Thread(target=pass_on, daemon=True)
    sender.start()
    try:
        with contextlib.suppress(EOFError):
            if params := node.recv():
                with contextlib.closing(BusLoop(params, tell)) as loop:
                    _run(loop, node)
    except InputError as error:
        tell(error)
    finally:
        tell(None)
        sender.join(_ENDING_S)


class BusProcess:
    """Enter it before `rclpy.init`, since it forks. The first errand must be the parameters."""

    def __enter__(self) -> Self:
        self._pipe, far_end = multiprocessing.Pipe()
        forking = multiprocessing.get_context("fork")
        self._process = forking.Process(target=_serve, args=(far_end, self._pipe))
        gc.freeze()  # Otherwise each collection would copy the memory that both share.
        self._process.start()
        far_end.close()
        return self

    def __exit__(self, *_: object) -> None:
        self._pipe.close()
        self._process.join(_ENDING_S)
        self._process.kill()

    def ask(self, errand: object) -> None:
        with contextlib.suppress(ConnectionError):  # `news` gives the cause.
            self._pipe.send(errand)

    def news(self, patience_s: float | None = 0) -> Iterator[object]:
        """Until none comes in that time. Raises the process's `InputError`, or `MustRestart`."""
        while self._pipe.poll(patience_s):
            try:
                news = self._pipe.recv()
            except (EOFError, OSError) as error:
                raise MustRestart("its bus process has died") from error
            if isinstance(news, InputError):
                raise news
            yield news

    def last_news(self) -> Iterator[object]:
        """Ends the process."""
        self.ask(None)
        with contextlib.suppress(MustRestart):
            yield from self.news(_ENDING_S)
