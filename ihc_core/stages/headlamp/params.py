from dataclasses import dataclass

from ihc_core.config.parameters import param


@dataclass(frozen=True)
class HeadlampParams:
    """What the safety gate depends on is fixed at start, so no live change can get round it."""

    layout: str = param("matrix84", "LED layout; shared with beam_planner", live=False)
    can: str = param("", "The bus, as INTERFACE:CHANNEL; empty only logs", live=False)
    bitrate: int = param(
        500_000, "For adapters that set it", "bit/s", (10_000, 1_000_000), live=False
    )
    can_fd: bool = param(False, "Send the masks in CAN FD frames", live=False)
    listen_only: bool = param(False, "Read the bus and send nothing", live=False)
    log: str = param("", "A file for every frame sent, in candump format", live=False)
    vehicle: str = param("ihc", "The car's signal map, by name or file", live=False)
    dbc: str = param("", "Your copy of the DBC file that the signal map names", live=False)
    can_log: str = param("", "Recorded vehicle data: a candump, ASC or BLF file", live=False)
    speed_kmh: float = param(
        -1.0, "A fixed speed in place of vehicle data; -1 for none", "km/h", (-1, 400), live=False
    )
    twist_topic: str = param(
        "", "Speed and yaw rate from a TwistStamped or Odometry topic", live=False
    )
    steering_topic: str = param(
        "", "Steering wheel angle in radians from a Float64 topic", live=False
    )
    steering_ratio: float = param(15.0, "Steering wheel angle over road wheel angle", "", (1, 40))
    wheelbase_m: float = param(2.8, "Gives the yaw rate where the car does not", "m", (1, 10))
