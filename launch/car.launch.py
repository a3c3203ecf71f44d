"""The graph in a car: a camera topic or device, SocketCAN, and nodes that restart if they die."""

from ihc_nodes import launching
from ihc_nodes.launch_arguments import CAR

DEFAULTS = {"camera.topic": "/camera/image_raw", "headlamp.can": "socketcan:can0"}


def actions(given):
    settings = launching.settings_from(given, CAR, DEFAULTS)
    # A camera that stops on time must not be started again.
    respawn = not settings.camera.duration_s
    return launching.nodes(launching.graph(settings, given), given, respawn)


def generate_launch_description():
    return launching.describe(CAR, actions)
