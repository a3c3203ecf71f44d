"""Pictures and markers for RViz and Foxglove."""

import array
import math
from typing import Any

from sensor_msgs.msg import Image
from visualization_msgs.msg import Marker, MarkerArray

from ihc_core.arrays import Pixels
from ihc_core.records import Scene, VehicleKind, Vehicles
from ihc_nodes.messages import set_header

_COLOURS = ((0.3, 0.8, 1.0), (0.5, 0.9, 0.5), (0.9, 0.35, 1.0))


def image_message(pixels: Pixels, scene: Scene) -> Any:
    message = Image(height=len(pixels), width=pixels.shape[1], step=pixels[0].size)
    message.encoding = "mono8" if pixels.ndim == 2 else "bgr8"
    message.data = array.array("B", pixels.tobytes())
    set_header(message.header, scene.stamp_ns)
    return message


def markers(vehicles: Vehicles) -> Any:
    """A box and a label for each vehicle, around the camera in the car's axes."""
    made = [Marker(action=Marker.DELETEALL)]
    for row, distance_m in enumerate(vehicles.distance_m.tolist()):
        kind, azimuth = vehicles.kind[row], float(vehicles.azimuth_rad[row])
        box = Marker(ns="vehicles", id=int(vehicles.id[row]), type=Marker.CUBE)
        box.scale.x, box.scale.y, box.scale.z = 4.0, 0.8 if vehicles.lamps[row] == 1 else 1.8, 1.4
        label = Marker(ns="labels", id=box.id, type=Marker.TEXT_VIEW_FACING)
        label.text, label.scale.z = f"{VehicleKind.NAMES[kind]} {distance_m:.0f} m", 1.5
        for marker, lift_m in ((box, 0.0), (label, 2.5)):
            position, colour = marker.pose.position, marker.color
            position.x, position.y = distance_m * math.cos(azimuth), distance_m * math.sin(azimuth)
            position.z = distance_m * math.tan(vehicles.elevation_rad[row]) + lift_m
            colour.r, colour.g, colour.b, colour.a = *_COLOURS[kind], 0.9
        made += [box, label]
    for marker in made:
        set_header(marker.header, vehicles.scene.stamp_ns)
    return MarkerArray(markers=made)
