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
#: Autoware's, and that in the bag of an earlier run. These are read where a bag has no other source.
OTHER_SOURCES = (
    ("autoware_vehicle_msgs/VelocityReport", "autoware_auto_vehicle_msgs/VelocityReport"),
    ("ihc/VehicleState",),
)
#: Each parameter of `headlamp` that names a topic, and the types that it takes.
TOPIC_TYPES = {
    "twist_topic": (*MEASURED_TWISTS, "geometry_msgs/Twist", *OTHER_SOURCES[0], *OTHER_SOURCES[1]),
    "steering_topic": ("std_msgs/Float64", "std_msgs/Float32"),
    "can_topic": ("can_msgs/Frame", "ros2_socketcan_msgs/FdFrame"),
}


def reading_of(message: Any) -> Reading:
    if hasattr(message, "is_extended"):
        length = message.dlc if hasattr(message, "dlc") else message.len
        return can.Message(
            arbitration_id=message.id & 0x1FFFFFFF,
            is_extended_id=bool(message.is_extended),
            is_remote_frame=bool(getattr(message, "is_rtr", False)),
            is_error_frame=bool(message.is_error),
            data=bytes(message.data)[:length],
            is_fd=length > 8,
        )
    if hasattr(message, "speed_mps"):
        values = message.speed_mps, message.steering_rad, message.yaw_rate_rps
        return dict(zip(("speed", "steering", "yaw_rate"), values, strict=True))
    if hasattr(message, "longitudinal_velocity"):
        return {"speed": message.longitudinal_velocity, "yaw_rate": message.heading_rate}
    if hasattr(message, "data"):
        return {"steering": float(message.data)}
    place = message.pose.pose.position if hasattr(message, "pose") else None
    while hasattr(message, "twist"):
        message = message.twist
    linear = message.linear
    read = {
        "speed": linear.x,
        "sideways": linear.y,
        "upwards": linear.z,
        "yaw_rate": message.angular.z,
    }
    read |= {"x": place.x, "y": place.y, "z": place.z} if place else {}
    return {name: float(value) for name, value in read.items()}


def wrong_type(parameter: str, topic: str, found: str) -> str:
    """The complaint about a topic that this parameter cannot use, or an empty string."""
    if found.replace("/msg/", "/") in TOPIC_TYPES[parameter]:
        return ""
    return f"{topic} carries {found}, and headlamp.{parameter} takes {', '.join(TOPIC_TYPES[parameter])}"
