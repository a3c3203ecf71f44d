"""The graph in a car: a camera topic or device, SocketCAN, and nodes that restart if they die."""

from ihc_nodes.starting import launching
from ihc_nodes.starting.launch_arguments import CAR


def actions(given):
    return launching.nodes("ihc_nodes.starting.launch_plan:car", given)


def generate_launch_description():
    return launching.describe(CAR, actions)
