"""`tf2_msgs`, which a ROS installation has and the wheels lack."""

from functools import cache
from typing import Any


@cache
def tf_message() -> Any:
    """The type of `/tf_static`, or None where it is not installed."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        return None
    return TFMessage
