"""Two serial ports wired together, so that two `slcan` buses can talk where there is no SocketCAN."""

import contextlib
import os
import selectors
import threading
import tty
from pathlib import Path
from typing import Self


class NullModem:
    def __init__(self, folder: Path) -> None:
        #: Links to the two pseudo-terminals.
        self.ports = (folder / "car", folder / "ihc")
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        self._ends = [os.openpty() for _ in self.ports]
        for (master, slave), link in zip(self._ends, self.ports, strict=True):
            tty.setraw(slave)
            os.set_blocking(master, False)
            link.symlink_to(os.ttyname(slave))
        self._closing.clear()
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        for link, descriptors in zip(self.ports, self._ends, strict=True):
            link.unlink()
            for descriptor in descriptors:
                os.close(descriptor)

    def _relay(self) -> None:
        (one, _), (other, _) = self._ends
        with selectors.DefaultSelector() as selector:
            selector.register(one, selectors.EVENT_READ, other)
            selector.register(other, selectors.EVENT_READ, one)
            while not self._closing.is_set():
                for key, _ in selector.select(0.05):
                    # As on a real bus, what nobody reads is lost.
                    with contextlib.suppress(BlockingIOError):
                        os.write(key.data, os.read(key.fd, 4096))
