"""Keeps a node off the Fast DDS ports of nodes that died, and removes the files that those left.

A killed node's shared-memory port can go on looking alive to its peers. A successor on the same
port would never hear them. So each node notes its ports in the graph's folder, and a node that
starts holds the dead ones' ports until Fast DDS has chosen others.

This module needs only the standard library, since `ros2 launch` may run it in another Python.
"""

import contextlib
import fcntl
import os
import re
import socket
from collections.abc import Iterable, Iterator
from pathlib import Path

from ihc_nodes.dds.shared_memory import FIRST_PORT, FOLDER, PORT_LOCK, is_held
from ihc_nodes.recording import spool

_LOCK = re.compile(r"(fast(?:dds|rtps)_\w+)_[es]l")
#: Discovery on one computer reaches only the first 32 participants, so old ports must come back.
_AVOIDED_NODES = 12


def locks_of_this_process() -> list[str]:
    names = []
    for descriptor in Path("/proc/self/fd").iterdir():
        with contextlib.suppress(OSError):
            target = descriptor.readlink()
            if target.parent == FOLDER and _LOCK.fullmatch(target.name):
                names.append(target.name)
    return names


def note_own(folder: Path) -> None:
    with contextlib.suppress(OSError):  # A full disk must not stop the node.
        (folder / f"{os.getpid()}.dds").write_text("\n".join(locks_of_this_process()))


def _noted(folder: Path) -> list[tuple[bool, list[str]]]:
    """For each process of the graph, the oldest first: whether it has ended, and its locks."""
    notes = sorted(folder.glob("*.dds"), key=lambda note: note.stat().st_mtime)
    return [(not Path("/proc", note.stem).exists(), note.read_text().split()) for note in notes]


@contextlib.contextmanager
def avoiding_the_dead(folder: Path) -> Iterator[None]:
    """Nodes that are made in this context keep off the ports of the graph's dead nodes."""
    _remove_the_deads(folder)
    dead = [locks for has_ended, locks in _noted(folder) if has_ended][-_AVOIDED_NODES:]
    with avoiding({lock for locks in dead for lock in locks}):
        yield


@contextlib.contextmanager
def avoiding(locks: Iterable[str]) -> Iterator[None]:
    """Nodes that are made in this context keep off the ports that have these locks."""
    with contextlib.ExitStack() as held:
        for lock in locks:
            if found := PORT_LOCK.fullmatch(lock):
                with contextlib.suppress(OSError):  # Then somebody else holds it.
                    _hold(int(found[1]), FOLDER / lock, held)
        yield


def _hold(port: int, lock: Path, held: contextlib.ExitStack) -> None:
    """Two nodes that start together can both hold a port. Fast DDS does not share, and moves on."""
    fcntl.flock(held.enter_context(lock.open("ab")), fcntl.LOCK_SH | fcntl.LOCK_NB)
    # A participant's port for data follows from its port for discovery, which is the one before.
    for number in (port, port - 1) if port > FIRST_PORT else (port,):
        holder = held.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        holder.bind(("127.0.0.1", number))


def _remove_the_deads(folder: Path) -> None:
    """The segments and ports that this graph's nodes made, and that nobody uses any more."""
    remove_unused({lock for has_ended, locks in _noted(folder) if has_ended for lock in locks})


def remove_leftovers(folder: Path) -> None:
    """Only once the graph has ended: until then, the spool holds lines that no disk has yet."""
    _remove_the_deads(folder)
    spool.remove(folder)


def remove_unused(locks: Iterable[str]) -> None:
    for lock in locks:
        name = lock.rpartition("_")[0]
        files = [FOLDER / file for file in (f"{name}_el", f"{name}_sl", name, f"sem.{name}_mutex")]
        if not any(map(is_held, files[:2])):
            for file in files:
                with contextlib.suppress(OSError):
                    file.unlink()
