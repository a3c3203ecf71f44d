"""`ihc run` under launch: plays a recording, or listens to a topic beside `ros2 bag play`."""

from ihc_nodes.starting import launching
from ihc_nodes.starting.launch_arguments import REPLAY


def actions(given):
    return launching.nodes("ihc_nodes.starting.launch_plan:replay", given)


def generate_launch_description():
    return launching.describe(REPLAY, actions)
