"""`ihc run` under launch: plays a recording, or listens to a topic beside `ros2 bag play`."""

from ihc_nodes import launching

ARGUMENTS = {
    "input": ("camera.source", "A video, image folder or bag; leave it out to listen to `topic`"),
    "fps": ("camera.fps", "Frame rate of an image folder"),
    "can_log": ("headlamp.can_log", "Recorded vehicle data"),
    **launching.INPUT,
    **launching.COMMON,
}


def actions(given):
    settings = launching.settings_from(given, ARGUMENTS, {})
    return launching.nodes(launching.graph(settings, given), given, respawn=False)


def generate_launch_description():
    return launching.describe(ARGUMENTS, actions)
