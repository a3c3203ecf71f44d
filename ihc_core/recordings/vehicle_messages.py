"""The ROS messages that carry vehicle data. A live message and one from a bag look alike."""

from typing import Any

import can

#: A frame for the signal map, or values by name in SI units.
Reading = can.Message | dict[str, float]

#: A bare Twist is nearly always a command, so it is read only when it is named.
MEASURED_TWISTS = (
    "geometry_msgs/TwistStamped",
    "geometry_msgs/TwistWithCovarianceStamped",
    "nav_msgs/Odometry",
)
#: In the bag of an earlier run. It is read where that has no other source.
OWN_STATE = "ihc/VehicleState"
#: Each parameter of `headlamp` that names a topic, and the types that it takes.
TOPIC_TYPES = {
    "twist_topic": (*MEASURED_TWISTS, "geometry_msgs/Twist", OWN_STATE),
    "steering_topic": ("std_msgs/Float64", "std_msgs/Float32"),
    "can_topic": ("can_msgs/Frame",),
}


def reading_of(message: Any) -> Reading:
    if hasattr(message, "dlc"):
        return can.Message(
            arbitration_id=message.id & 0x1FFFFFFF,
            is_extended_id=bool(message.is_extended),
            is_remote_frame=bool(message.is_rtr),
            is_error_frame=bool(message.is_error),
            data=bytes(message.data)[: message.dlc],
        )
    if hasattr(message, "speed_mps"):
        values = message.speed_mps, message.steering_rad, message.yaw_rate_rps
        return dict(zip(("speed", "steering", "yaw_rate"), values, strict=True))
    if hasattr(message, "data"):
        return {"steering": float(message.data)}
    while hasattr(message, "twist"):
        message = message.twist
    return {"speed": float(message.linear.x), "yaw_rate": float(message.angular.z)}


def wrong_type(parameter: str, topic: str, found: str) -> str:
    """The complaint about a topic that this parameter cannot use, or an empty string."""
    if found.replace("/msg/", "/") in TOPIC_TYPES[parameter]:
        return ""
    return f"{topic} carries {found}, and headlamp.{parameter} takes {', '.join(TOPIC_TYPES[parameter])}"
