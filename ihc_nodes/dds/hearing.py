"""Notices a restarted node that does not hear the node before it, whatever the cause.

DDS cannot be asked, since it is what has failed. So a sender touches a file in the graph's folder
while it sends, and a restarted listener compares that with what it hears.
"""

import contextlib
from pathlib import Path

from ihc_core.errors import MustRestart

CHECK_S = 0.25
#: For this many checks the other node may send unheard, since discovery takes time.
_PATIENCE = 6


class Hearing:
    def __init__(self, folder: Path, node: str) -> None:
        self._folder, self._deafness = folder, folder / f"{node}.deaf"
        started = folder / f"{node}.started"
        self._is_restarted = started.exists()
        with contextlib.suppress(OSError):
            started.touch()
        # On an overloaded computer discovery is slow, so each attempt in a row waits longer.
        self._attempts = len(self._deafness.read_text()) if self._deafness.exists() else 0
        self._sent: set[str] = set()
        #: Each topic that is awaited: its file's last time, and how often that has moved on.
        self._awaited: dict[str, tuple[int, int]] = {}

    def expect(self, topic: str) -> None:
        if self._is_restarted:
            self._awaited[topic] = self._last_sent_ns(topic), 0

    def heard(self, topic: str) -> None:
        if self._awaited.pop(topic, None):
            self._deafness.unlink(missing_ok=True)

    def sent(self, topic: str) -> None:
        self._sent.add(topic)

    def check(self) -> None:
        """Call this every `CHECK_S`. Raises `MustRestart`."""
        with contextlib.suppress(OSError):
            while self._sent:
                (self._folder / f"{self._sent.pop()}.sent").touch()
        for topic, (earlier_ns, missed) in self._awaited.items():
            sent_ns = self._last_sent_ns(topic)
            self._awaited[topic] = sent_ns, missed + (sent_ns != earlier_ns)
            if missed >= _PATIENCE * (1 + self._attempts):
                with contextlib.suppress(OSError):
                    self._deafness.write_text("x" * (self._attempts + 1))
                raise MustRestart(f"it has heard nothing on '{topic}' since its restart")

    def _last_sent_ns(self, topic: str) -> int:
        file = self._folder / f"{topic}.sent"
        return file.stat().st_mtime_ns if file.exists() else 0
