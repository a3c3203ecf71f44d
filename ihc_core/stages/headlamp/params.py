from dataclasses import dataclass

from ihc_core.config.parameters import param

_BITRATES = (10_000, 1_000_000)


@dataclass(frozen=True)
class HeadlampParams:
    """What the safety gate depends on is fixed at start, so no live change can get round it."""

    layout: str = param("matrix84", "LED layout; shared with beam_planner", live=False)
    lamp_map: str = param(
        "",
        "Another maker's lamp frames, by name or file; empty is the layout's, or our own",
        live=False,
    )
    lamp_dbc: str = param("", "Your copy of the DBC file that the lamp map names", live=False)
    can: str = param("", "The lamps' bus, as INTERFACE:CHANNEL; empty only logs", live=False)
    bitrate: int = param(500_000, "For adapters that set it", "bit/s", _BITRATES, live=False)
    can_fd: bool = param(False, "That bus carries CAN FD, so the masks use it", live=False)
    data_bitrate: int = param(
        2_000_000,
        "With CAN FD, for adapters that set it",
        "bit/s",
        (500_000, 8_000_000),
        live=False,
    )
    base_id: int = param(
        0x320,
        "The first of our six identifiers, 0x320 by default; from 0x7FB on they have 29 bits",
        "",
        (0, 0x1FFFFFFA),
        live=False,
    )
    listen_only: bool = param(False, "Read the buses and send nothing", live=False)
    log: str = param("", "A file for every frame sent, in candump format", live=False)
    vehicle: str = param("ihc", "The car's signal map, by name or file", live=False)
    dbc: str = param("", "Your copy of the DBC file that the signal map names", live=False)
    vehicle_can: str = param(
        "", "The car's bus, only read unless the map has outputs; empty is the lamps'", live=False
    )
    vehicle_bitrate: int = param(
        500_000, "The same as `bitrate`, for the car's bus", "bit/s", _BITRATES, live=False
    )
    vehicle_can_fd: bool = param(False, "The car's bus carries CAN FD", live=False)
    may_acknowledge: bool = param(
        False, "Open the car's bus even with an adapter that cannot stay silent", live=False
    )
    can_log: str = param(
        "", "Recorded vehicle data: a candump, ASC, BLF, TRC, CSV or MF4 file, or a bag", live=False
    )
    can_channel: str = param("", "The car's channel in a log that has several", live=False)
    can_offset_s: float = param(
        0.0, "Added to the times of recorded vehicle data", "s", (-4e9, 4e9), live=False
    )
    vehicle_bag: str = param(
        "", "The bag that holds the three topics below; a replayed bag fills this in", live=False
    )
    speed_kmh: float = param(
        -1.0, "A fixed speed in place of vehicle data; -1 for none", "km/h", (-1, 400), live=False
    )
    twist_topic: str = param(
        "",
        "Speed and yaw rate from a stamped twist, Odometry or Autoware's VelocityReport",
        live=False,
    )
    steering_topic: str = param(
        "", "Steering wheel angle in radians from a Float64 topic", live=False
    )
    can_topic: str = param("", "The car's frames from a can_msgs/Frame topic", live=False)
    steering_ratio: float = param(15.0, "Steering wheel angle over road wheel angle", "", (1, 40))
    wheelbase_m: float = param(2.8, "Gives the yaw rate where the car does not", "m", (1, 10))

    @property
    def has_two_buses(self) -> bool:
        return self.vehicle_can not in ("", self.can)

    @property
    def expects_a_car(self) -> bool:
        """Whether a car's frames are due. Lamps on a bench, with our own signal map, have none."""
        is_on_lamp_bus = bool(self.can) and self.vehicle != HeadlampParams.vehicle
        return bool(self.vehicle_can or self.can_log or self.can_topic or is_on_lamp_bus)
