"""Finds Fast DDS processes of other users, with whom topics are discovered and nothing is delivered.

Fast DDS always chooses shared memory on one computer, and its files there serve only their owner.
"""

import fcntl
import os
import pwd
import re
from pathlib import Path

FOLDER = Path("/dev/shm")
#: Each participant holds a lock on such a file for as long as it lives.
PORT_LOCK = re.compile(r"fast(?:dds|rtps)_port(\d+)_el")
#: RTPS gives each domain a block of ports.
FIRST_PORT, _PORTS_PER_DOMAIN = 7400, 250


def is_held(lock: Path) -> bool:
    try:
        with lock.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return True
    except FileNotFoundError:
        pass
    return False


def _name(user: int) -> str:
    try:
        return pwd.getpwuid(user).pw_name
    except KeyError:
        return str(user)


def other_users() -> str:
    """The problem and the way out, or an empty string if all in this domain are one user."""
    if "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps"):
        return ""
    domain, users = int(os.environ.get("ROS_DOMAIN_ID") or 0), set()
    for lock in FOLDER.glob("fast*_el"):
        port = PORT_LOCK.fullmatch(lock.name)
        if port and (int(port[1]) - FIRST_PORT) // _PORTS_PER_DOMAIN == domain:
            try:
                if (user := lock.stat().st_uid) != os.geteuid() and is_held(lock):
                    users.add(_name(user))
            except FileNotFoundError:
                continue  # Its process has just ended.
    if not users:
        return ""
    return (
        f"nodes in this ROS domain run as {' and '.join(sorted(users))}, and ihc as "
        f"{_name(os.geteuid())}; shared memory delivers nothing between users: run both as one user"
    )
