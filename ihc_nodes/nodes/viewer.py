"""Pictures and markers for RViz and Foxglove."""

import array
from typing import Any

from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import Image
from visualization_msgs.msg import Marker, MarkerArray

from ihc_core.arrays import Floats, Pixels
from ihc_core.graph import FRAME_ID
from ihc_core.outputs import markers as drawn
from ihc_core.records import Scene, Vehicles
from ihc_nodes.nodes.messages import set_header


def image_message(pixels: Pixels, scene: Scene, frame_id: str = FRAME_ID) -> Any:
    message = Image(height=len(pixels), width=pixels.shape[1], step=pixels[0].size)
    message.encoding = "mono8" if pixels.ndim == 2 else "bgr8"
    message.data = array.array("B", pixels.tobytes())
    set_header(message.header, scene.stamp_ns, frame_id)
    return message


def _filled(message: Any, fields: drawn.Fields) -> Any:
    for name, value in fields.items():
        setattr(
            message,
            name,
            _filled(getattr(message, name), value) if isinstance(value, dict) else value,
        )
    return message


def level_frame(axes: Floats, frame_id: str) -> Any:
    return _filled(TransformStamped(), drawn.level_frame(axes, frame_id))


def markers(vehicles: Vehicles, frame_id: str, axes: Floats) -> Any:
    made = drawn.markers(vehicles, drawn.header(vehicles.scene.stamp_ns, frame_id), axes)
    return MarkerArray(markers=[_filled(Marker(), fields) for fields in made])
