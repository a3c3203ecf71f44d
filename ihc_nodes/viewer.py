"""Pictures and markers for RViz and Foxglove."""

import array
import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Quaternion, TransformStamped
from sensor_msgs.msg import Image
from visualization_msgs.msg import Marker, MarkerArray

from ihc_core.arrays import Floats, Pixels
from ihc_core.graph import FRAME_ID
from ihc_core.recordings.mounting import OPTICAL
from ihc_core.records import CameraModel, Scene, VehicleKind, Vehicles
from ihc_nodes.messages import set_header

_COLOURS = ((0.3, 0.8, 1.0), (0.5, 0.9, 0.5), (0.9, 0.35, 1.0))


def image_message(pixels: Pixels, scene: Scene, frame_id: str = FRAME_ID) -> Any:
    message = Image(height=len(pixels), width=pixels.shape[1], step=pixels[0].size)
    message.encoding = "mono8" if pixels.ndim == 2 else "bgr8"
    message.data = array.array("B", pixels.tobytes())
    set_header(message.header, scene.stamp_ns, frame_id)
    return message


def car_axes(camera: CameraModel, optical: bool) -> Floats:
    """The car's axes, as columns in the camera's own frame."""
    from ihc_core.vision.rays import rotation  # With OpenCV, which a plain run does without.

    axes = rotation(camera.roll_rad, camera.pitch_rad, camera.yaw_rad).T
    return OPTICAL.T @ axes if optical else axes


def _quaternion(axes: Floats) -> Any:
    # Each row of this is the quaternion times one of its members. The largest is the most exact.
    spin = (axes - axes.T)[(2, 0, 1), (1, 2, 0)]
    trace = np.trace(axes)
    rows = np.block([[axes + axes.T + (1 - trace) * np.eye(3), spin[:, None]], [spin, 1 + trace]])
    best = rows[rows.diagonal().argmax()]
    return Quaternion(**dict(zip("xyzw", (best / np.linalg.norm(best)).tolist(), strict=True)))


def level_frame(axes: Floats, frame_id: str) -> Any:
    """The transform that hangs our level frame on the camera's."""
    link = TransformStamped(child_frame_id=FRAME_ID)
    link.header.frame_id, link.transform.rotation = frame_id, _quaternion(axes)
    return link


def markers(vehicles: Vehicles, frame_id: str, axes: Floats) -> Any:
    """A box and a label for each vehicle, in a frame in which the car has these axes."""
    made = [Marker(action=Marker.DELETEALL)]
    for row, distance_m in enumerate(vehicles.distance_m.tolist()):
        kind, azimuth = vehicles.kind[row], float(vehicles.azimuth_rad[row])
        box = Marker(ns="vehicles", id=int(vehicles.id[row]), type=Marker.CUBE)
        box.scale.x, box.scale.y, box.scale.z = 4.0, 0.8 if vehicles.lamps[row] == 1 else 1.8, 1.4
        label = Marker(ns="labels", id=box.id, type=Marker.TEXT_VIEW_FACING)
        label.text, label.scale.z = f"{VehicleKind.NAMES[kind]} {distance_m:.0f} m", 1.5
        for marker, lift_m in ((box, 0.0), (label, 2.5)):
            height_m = distance_m * math.tan(vehicles.elevation_rad[row]) + lift_m
            place = axes @ (
                distance_m * math.cos(azimuth),
                distance_m * math.sin(azimuth),
                height_m,
            )
            position, colour = marker.pose.position, marker.color
            position.x, position.y, position.z = place.tolist()
            marker.pose.orientation = _quaternion(axes)
            colour.r, colour.g, colour.b, colour.a = *_COLOURS[kind], 0.9
        made += [box, label]
    for marker in made:
        set_header(marker.header, vehicles.scene.stamp_ns, frame_id)
    return MarkerArray(markers=made)
