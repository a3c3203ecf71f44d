"""What RViz and Foxglove draw, as the fields of ROS messages. A live run and a bag share them."""

import math
from typing import Any

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.graph import FRAME_ID
from ihc_core.recordings.mounting import OPTICAL
from ihc_core.records import CameraModel, Hazards, VehicleKind, Vehicles
from ihc_core.vision.placement import Placement

Fields = dict[str, Any]
#: By `VehicleKind`, and last for a doubt.
_COLOURS = ((0.3, 0.8, 1.0), (0.5, 0.9, 0.5), (0.9, 0.35, 1.0), (0.75, 0.75, 0.75))
# From visualization_msgs/Marker and ImageMarker.
_CUBE, _TEXT_VIEW_FACING, _DELETE_ALL, _LINE_LIST = 1, 9, 3, 2
_BOX_MARGIN_PX = 3.0


def header(stamp_ns: int, frame_id: str) -> Fields:
    seconds, nanoseconds = divmod(stamp_ns, 10**9)
    return {"stamp": {"sec": seconds, "nanosec": nanoseconds}, "frame_id": frame_id}


def _named(names: str, values: Any) -> Fields:
    return dict(zip(names, map(float, values), strict=True))


def car_axes(camera: CameraModel, placement: Placement) -> Floats:
    """The car's axes, as columns in the camera's own frame."""
    from ihc_core.vision.rays import rotation  # With OpenCV, which a plain run does without.

    axes = rotation(camera.roll_rad + placement.turned_rad, camera.pitch_rad, camera.yaw_rad).T
    return OPTICAL.T @ axes if placement.is_optical else axes


def _quaternion(axes: Floats) -> Fields:
    # Each row of this is the quaternion times one of its members. The largest is the most exact.
    spin = (axes - axes.T)[(2, 0, 1), (1, 2, 0)]
    trace = np.trace(axes)
    rows = np.block([[axes + axes.T + (1 - trace) * np.eye(3), spin[:, None]], [spin, 1 + trace]])
    best = rows[rows.diagonal().argmax()]
    return _named("xyzw", best / np.linalg.norm(best))


def level_frame(axes: Floats, frame_id: str) -> Fields:
    """The `TransformStamped` that hangs our level frame on the camera's."""
    return {
        "header": header(0, frame_id),
        "child_frame_id": FRAME_ID,
        "transform": {"rotation": _quaternion(axes)},
    }


def markers(vehicles: Vehicles, head: Fields, axes: Floats) -> list[Fields]:
    """A `Marker` box and label for each vehicle, in a frame in which the car has these axes."""
    made: list[Fields] = [{"header": head, "action": _DELETE_ALL}]
    for row, distance_m in enumerate(vehicles.distance_m.tolist()):
        kind, azimuth = vehicles.kind[row], float(vehicles.azimuth_rad[row])
        size_m = 4.0, 0.8 if vehicles.lamps[row] == 1 else 1.8, 1.4
        box = {"ns": "vehicles", "type": _CUBE, "scale": _named("xyz", size_m)}
        label = {"ns": "labels", "type": _TEXT_VIEW_FACING, "scale": {"z": 1.5}}
        label["text"] = f"{VehicleKind.NAMES[kind]} {distance_m:.0f} m"
        direction = math.cos(azimuth), math.sin(azimuth), math.tan(vehicles.elevation_rad[row])
        for own, lift_m in ((box, 0.0), (label, 2.5)):
            place = axes @ (np.multiply(distance_m, direction) + (0, 0, lift_m))
            pose = {"position": _named("xyz", place), "orientation": _quaternion(axes)}
            colour = _named("rgba", (*_COLOURS[kind], 0.9))
            made.append(
                own | {"header": head, "id": int(vehicles.id[row]), "pose": pose, "color": colour}
            )
    return made


def boxes(hazards: Hazards, head: Fields) -> Fields:
    """An `ImageMarker` with the four sides of each vehicle's and each doubt's box."""
    points, colours = [], []
    kinds = np.where(hazards.is_confirmed, hazards.kind, VehicleKind.NONE)
    for box, kind in zip(
        hazards.box + _BOX_MARGIN_PX * np.array([-1, -1, 1, 1]), kinds, strict=True
    ):
        corners = box[[[0, 1], [2, 1], [2, 3], [0, 3]]]
        points += [_named("xy", corners[n]) for n in (0, 1, 1, 2, 2, 3, 3, 0)]
        colours += [_named("rgba", (*_COLOURS[kind], 1))] * 8
    return {
        "header": head,
        "type": _LINE_LIST,
        "scale": 1.0,
        "points": points,
        "outline_colors": colours,
    }
