"""The stamp and the frame of a message, as ROS 1, ROS 2 and Foxglove each spell them."""

from typing import Any


def _first(holder: Any, *names: str) -> int:
    return next((int(getattr(holder, name)) for name in names if hasattr(holder, name)), 0)


def header_ns(message: Any) -> int:
    """0 if it has no stamp."""
    header = getattr(message, "header", None)
    stamp = getattr(header, "stamp", None) or getattr(message, "timestamp", None)
    return _first(stamp, "sec", "seconds") * 10**9 + _first(stamp, "nanosec", "nanos", "nsec")


def frame_id(message: Any) -> str:
    return str(getattr(getattr(message, "header", message), "frame_id", ""))
