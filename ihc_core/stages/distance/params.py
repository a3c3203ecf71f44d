from dataclasses import dataclass

from ihc_core.config.parameters import param
from ihc_core.config.vehicle_classes import CAR, MOTORBIKE


@dataclass(frozen=True)
class DistanceParams:
    method: str = param(
        "fused",
        "`fused` weighs every cue. `rebut` takes the lamp gap, else the ground plane or intensity. "
        "The `road` methods need a `nav_msgs/Path` on /ihc/road, and use the ground plane without",
        choices=("fused", "rebut", "ground", "road_2d", "road_3d"),
    )
    smoothing: str = param(
        "kalman",
        "Filter over time; `mean` and `median` span five frames",
        choices=("kalman", "alpha_beta", "mean", "median", "none"),
    )
    box_point: str = param(
        "centre",
        "For the papers' methods: which ground-plane distance of a box's rows counts",
        choices=("centre", "max", "min", "lowest", "mean", "median"),
    )
    lamp_gap_m: float = param(CAR.lamp_gap, "Assumed gap between a car's lamps", "m", (0.5, 2.5))
    headlamp_height_m: float = param(
        CAR.headlamp_height, "Assumed height of other headlamps", "m", (0, 2)
    )
    taillamp_height_m: float = param(
        CAR.taillamp_height, "Assumed height of other tail lamps", "m", (0, 2)
    )
    two_wheeler_height_m: float = param(
        MOTORBIKE.headlamp_height, "Assumed height of a lone lamp", "m", (0, 2)
    )
    headlamp_size_deg: float = param(
        0.6, "Intensity cue: how large a headlamp looks at 100 m", "deg", (0.05, 10)
    )
    taillamp_size_deg: float = param(0.35, "The same for a tail lamp", "deg", (0.05, 10))
    max_pair_cost: float = param(
        1.5, "After a paper's tracker: lamps less alike than this stay single", "", (0, 20)
    )
    pitch_sigma_deg: float = param(
        0.35, "Uncertainty of the horizon in one frame", "deg", (0.01, 5)
    )
    road_offset_m: float = param(0.0, "Shifts the supplied road to the left", "m", (-20, 20))
    road_yaw_deg: float = param(0.0, "Turns the supplied road to the left", "deg", (-20, 20))
