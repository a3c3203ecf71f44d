"""`tf2_msgs`, which a ROS installation has and the wheels lack."""

from functools import cache
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile

#: Each publisher on `/tf_static` keeps its last message for those that come later.
STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@cache
def tf_message() -> Any:
    """The type of `/tf_static`, or None where it is not installed."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        return None
    return TFMessage
