"""The sizes and speeds that other road users are taken to have. Lengths are in metres."""

from typing import NamedTuple


class VehicleClass(NamedTuple):
    #: Of all the vehicles that we meet.
    share: float
    width: float
    height: float
    length: float
    #: Between the centres of its two main lamps.
    lamp_gap: float
    headlamp_height: float
    taillamp_height: float
    speed_mps: float
    #: How near its lamps look by their light, where a car's at the same distance look 1.
    bloom: float
    #: The spread of its logarithm.
    bloom_spread: float


CAR = VehicleClass(0.72, 1.8, 1.5, 4.5, 1.35, 0.7, 0.85, 23.0, 1.0, 1.2)
TRUCK = VehicleClass(0.12, 2.5, 3.5, 10.0, 1.9, 0.9, 1.0, 21.0, 1.0, 1.2)
MOTORBIKE = VehicleClass(0.08, 0.7, 1.5, 2.1, 0.15, 0.85, 0.85, 23.0, 0.5, 1.4)
BICYCLE = VehicleClass(0.08, 0.5, 1.7, 1.8, 0.1, 0.9, 0.75, 5.0, 0.25, 1.4)
CLASSES = {"car": CAR, "truck": TRUCK, "motorbike": MOTORBIKE, "bicycle": BICYCLE}
